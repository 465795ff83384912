"""`mgrit-bounds schemes`."""

from typing import Any

import click

from mgrit_bounds.cli.options import several_schemes
from mgrit_bounds.cli.output import deliver, output_options


@click.command("schemes", short_help="What is in the catalogue, and what is this tableau?")
@several_schemes
@output_options(plot=None)
def command(schemes: tuple[str, ...], **options: Any) -> None:
    """List the catalogue, or show schemes with their tableau and stability function.

    A SCHEME is a name from the catalogue or a TOML file, with any parameters after a colon.

    \b
    Examples:
      mgrit-bounds schemes
      mgrit-bounds schemes sdirk22 tr-bdf2:gamma=1/2
    """
    from mgrit_bounds.studies.schemes.study import schemes as study

    deliver(study, *schemes, **options)
