"""`mgrit-bounds schemes`."""

from typing import Any

import click

from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.options import several_schemes
from mgrit_bounds.cli.output import deliver, output_options
from mgrit_bounds.render.formats import FORMATS

_FORMATS = (*FORMATS, "toml")


@click.command(
    "schemes", cls=Command, short_help="What is in the catalogue, and what is this tableau?"
)
@several_schemes
@output_options(plot=None, formats=_FORMATS)
def command(schemes: tuple[str, ...], **options: Any) -> None:
    """List the catalogue, or show schemes with their tableau and stability function.

    A SCHEME is a name from the catalogue or a file, with any parameters after a colon. The file
    may hold TOML, JSON, a grid with bars, a LaTeX array, ARKODE's printed table, or assignments
    in MATLAB, Python or Julia. `-o FILE.toml` saves any of them as a tableau file.

    \b
    Examples:
      mgrit-bounds schemes
      mgrit-bounds schemes sdirk22 tr-bdf2:gamma=1/2
      mgrit-bounds schemes pasted.tex -o mine.toml
    """
    from mgrit_bounds.studies.schemes.study import schemes as study

    deliver(study, *schemes, formats=_FORMATS, **options)
