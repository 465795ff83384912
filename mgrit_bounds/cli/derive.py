"""`mgrit-bounds derive`."""

from typing import Any

import click

from mgrit_bounds.cli import options as shared
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.output import deliver, output_options


@click.command("derive", cls=Command, short_help="What is the closed form?")
@shared.fine
@shared.coarse
@shared.k_option("2; k is the symbol")
@shared.relax
@shared.lead_in
@shared.choice("--axis", values=("real", "imag"), help="The axis of hλ.  [default: real]")
@click.option("--zmin", metavar="X", help="Least |hλ| of the supremum.  [default: 0]")
@click.option("--zmax", metavar="X", help="Largest |hλ| of the supremum.  [default: inf]")
@click.option("--symbolic", metavar="NAMES", help="Tableau parameters to leave as symbols.")
@output_options(plot="φ against hλ")
def command(fine: str, **options: Any) -> None:
    """Derive the two-level bound φ, its limits and its exact supremum.

    FINE is a scheme: a name that `schemes` lists, or a tableau file. An exact figure comes in
    radicals or as the root of a polynomial. Where the algebra would take long, you get a decimal
    and a note.

    \b
    Examples:
      mgrit-bounds derive backward-euler -k 2
      mgrit-bounds derive trapezoid -k k --relax F
      mgrit-bounds derive theta --symbolic theta --format latex
    """
    from mgrit_bounds.studies.derive.study import derive

    deliver(derive, fine, **options)
