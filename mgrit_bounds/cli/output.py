"""The output options, and the one way in which every command delivers its result."""

import os
import shutil
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from mgrit_bounds.cli.options import Decorator, choice, group
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.keywords import is_given
from mgrit_bounds.progress import progress
from mgrit_bounds.render.cells import WIDTH, printable
from mgrit_bounds.render.figures import check_plot_path
from mgrit_bounds.render.files import check_writable, write_whole
from mgrit_bounds.render.formats import FORMATS
from mgrit_bounds.render.streams import shows_unicode
from mgrit_bounds.studies.result import Result

_SUFFIXES = {".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex", ".html": "html"}
_SUFFIXES |= {".toml": "toml"}  # for the commands that have this format
_FAILED_CHECK = 1


def output_options(plot: str | None, formats: Sequence[str] = FORMATS) -> Decorator:
    """`--format`, `-o` and, if `plot` says what it draws, `--plot`."""
    options = [
        choice("--format", values=formats, help="[default: table, or as -o's ending says]"),
        click.option("-o", "--output", type=click.Path(), metavar="FILE", help="Write to FILE."),
        click.option("--explain", is_flag=True, help="Say in full what the figures mean."),
    ]
    if plot is not None:
        text = f"Draw {plot} (png, svg or pdf)."
        options.append(click.option("--plot", type=click.Path(), metavar="FILE", help=text))
    return group(*options)


def deliver(
    study: Callable[..., Result],
    *arguments: object,
    formats: Sequence[str] = FORMATS,
    **options: Any,
) -> None:
    """Call the study with the options that were given, then print, save and plot its result."""
    format, output, plot = (options.pop(name, None) for name in ("format", "output", "plot"))
    explain = options.pop("explain", False)
    output = None if output == "-" else output
    if format is None:
        implied = _SUFFIXES.get(Path(output or "").suffix.lower())
        format = implied if implied in formats else "table"
    format = choose(format, formats, "--format")
    if plot is not None:
        check_plot_path(plot)
    if output is not None:
        check_writable(output, "-o")
        refuse_overwriting(output, [plot, *arguments, *options.values()])
    with progress(study.__name__):
        result = study(*arguments, **given_options(options))
        if plot is not None:
            result.plot(plot)
    if listing := result.listing:
        format = "table"
        for warning in listing.warnings:
            click.echo(printable(warning), err=True)
    if output is None:
        _print(result, format, explain)
    else:
        write_whole(output, result.render(format, explain=explain).encode(errors="replace"), "-o")
    if result.failed:
        sys.exit(_FAILED_CHECK)


def given_options(options: dict[str, Any]) -> dict[str, Any]:
    """Those that the user set. The study has the defaults of the others."""
    return {name: value for name, value in options.items() if is_given(value) and value != ()}


def refuse_overwriting(output: str, values: list[object], option: str = "-o") -> None:
    """Refuse to write to a file that one of the other `values` names."""
    target = Path(output).resolve()
    texts = [x for value in values for x in (value if isinstance(value, tuple) else [value])]
    # A path may carry a variable or parameters after a colon.
    names = [name for x in texts if isinstance(x, str) for name in (x, x.rpartition(":")[0])]
    paths = [name for name in names if Path(name).suffix]
    if any(Path(os.path.realpath(path)) == target for path in paths):
        raise InputError(f"{option}: the command also uses {output}. Choose another name.")


def _print(result: Result, format: str, explain: bool) -> None:
    if format == "table":
        from mgrit_bounds.render.terminal import as_text

        terminal = sys.stdout.isatty()
        styled = terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        width = max(shutil.get_terminal_size().columns, 40) if terminal else WIDTH
        text = as_text(result, width, shows_unicode(sys.stdout), styled, explain=explain)
    else:
        text = result.render(format)
    sys.stdout.write(text)
    sys.stdout.flush()  # a closed pipe must show here, where click ends the program quietly
