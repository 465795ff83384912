"""`mgrit-bounds table`."""

from typing import Any

import click

from mgrit_bounds.cli.bound import bound_options
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.options import several_schemes
from mgrit_bounds.cli.output import deliver, output_options


@click.command(
    "table", cls=Command, sections={"tol": "Output"}, short_help="How do schemes compare?"
)
@several_schemes
@bound_options
@output_options(plot="φ against hλ for each scheme")
def command(schemes: tuple[str, ...], **options: Any) -> None:
    """Put the bounds of several schemes against k.

    By default, the nine schemes of Table 2 in Friedhoff and Southworth (2019).

    \b
    Examples:
      mgrit-bounds table
      mgrit-bounds table sdirk22 radau-iia3 -k 2,8 --sector 45 --format latex
    """
    from mgrit_bounds.studies.table import table

    deliver(table, *schemes, **options)
