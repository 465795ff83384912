"""The `mgrit-bounds` program: it finds the command, and turns failures into exit statuses."""

import atexit
import gc
import io
import sys
from importlib import import_module
from typing import Any

import click

from mgrit_bounds import __version__, threads
from mgrit_bounds.cli.help import COMMANDS
from mgrit_bounds.cli.parallel import on_ranks
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.render.streams import tolerate_narrow_encoding

_COMMANDS = [name for names in COMMANDS.values() for name in names]
_INTERRUPTED = 130


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for purpose, names in COMMANDS.items():
            commands = filter(None, (self.get_command(ctx, name) for name in names))
            with formatter.section(purpose):
                formatter.write_dl([(f"{c.name:8}", c.short_help or "") for c in commands])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        try:
            name = choose(cmd_name, _COMMANDS, "command")
        except InputError as error:
            if ctx.resilient_parsing:
                return None
            raise _BadInput(error.for_command_line) from None
        command: click.Command = import_module(f"mgrit_bounds.cli.{name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with on_ranks(ctx.args):
                return super().invoke(ctx)
        except InputError as error:
            raise _BadInput(error.for_command_line) from None
        except MemoryError:
            raise _BadInput("the problem does not fit in memory. Make it smaller.") from None
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mgrit-bounds")
def cli() -> None:
    """Predict whether and how fast Parareal and MGRIT converge.

    \b
    Examples:
      mgrit-bounds bound sdirk22 -k 2,4,8
      mgrit-bounds verify sdirk22 --problem heat1d:nx=63 --dt 1/256 --nt 256

    \b
    Shell completion (for zsh or fish, change the word bash):
      eval "$(_MGRIT_BOUNDS_COMPLETE=bash_source mgrit-bounds)"
    """


def main() -> None:
    """Run the command line."""
    threads.set_default()
    # Passes of the collector over the imported modules would take a tenth of a quick command.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            tolerate_narrow_encoding(stream)
    cli(prog_name="mgrit-bounds")
