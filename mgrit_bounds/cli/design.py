"""`mgrit-bounds design`."""

from typing import Any

import click

from mgrit_bounds.cli import options as shared
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.output import deliver, output_options, refuse_overwriting
from mgrit_bounds.render.files import check_writable
from mgrit_bounds.render.formats import FORMATS

_FORMATS = (*FORMATS, "toml")
_UNSERVED = ("--second-order", "--damping", "--rayleigh", "--explicit-", "--fine-", "--coarse-f")


class _Design(Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Say why the further spectra of `bound` are missing here."""
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if not error.option_name.startswith(_UNSERVED):
                raise
            from mgrit_bounds.studies.design.study import SCOPE

            raise click.UsageError(f"{error.option_name}: {SCOPE}.") from None


@click.command("design", cls=_Design, short_help="Which coarse scheme is best?")
@shared.fine
@shared.choice(
    "--family",
    values=("sdirk", "dirk", "irk"),
    help="One repeated pole, real poles, or any.  [default: sdirk, and without --stages irk]",
)
@click.option("--stages", metavar="LIST", help="From 1 to 4.  [default: 1,2,3; dirk 2,3; irk 2]")
@click.option("--order", metavar="P", help="The least order of the scheme.  [default: 1]")
@click.option("--l-stable", is_flag=True, help="Require R(∞) = 0.")
@click.option("--waive-a-stability", is_flag=True, help="Require stability on the spectrum only.")
@shared.k_option("8")
@click.option("--common", is_flag=True, help="Find one scheme for all the k.")
@shared.relax
@shared.lead_in
@shared.levels
@shared.spectrum
@shared.operator
@click.option("--nt", metavar="LIST", help="Number of fine time steps.  [default: any]")
@shared.points
@click.option("--certify", is_flag=True, help="Add a proved enclosure of each bound.")
@click.option("--save", type=click.Path(), metavar="FILE", help="Write the scheme as a TOML file.")
@output_options(plot="φ before and after", formats=_FORMATS)
def command(fine: str, **options: Any) -> None:
    """Design the A-stable coarse scheme with the least convergence factor.

    Give your scheme FINE, and k, the relaxation and the spectrum as for `bound`. The answer is a
    Butcher tableau with short coefficients, beside FINE and backward Euler on the coarse grid.

    \b
    Examples:
      mgrit-bounds design sdirk22 -k 8
      mgrit-bounds design sdirk33 -k 4,8,16 --common --relax FCF --stages 2 \\
          --sector 30 --save coarse.toml
    """
    if options["save"] is not None:
        check_writable(options["save"], "--save")
        others = [value for name, value in options.items() if name != "save"]
        refuse_overwriting(options["save"], [fine, *others], "--save")
    from mgrit_bounds.studies.design.study import design

    deliver(design, fine, formats=_FORMATS, **options)
