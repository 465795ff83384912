"""`mgrit-bounds verify`."""

from typing import Any

import click

from mgrit_bounds.cli import options as shared
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.output import output_options
from mgrit_bounds.cli.parallel import deliver_on_ranks, mpi


@click.command("verify", cls=Command, short_help="Does a real run agree?")
@click.argument("fine", required=False, shell_complete=shared.complete_scheme)
@shared.operator
@shared.second_order
@shared.explicit_operator
@shared.own_steps
@click.option("--nt", metavar="LIST", help="Number of fine time steps.")
@shared.coarse
@shared.k_option("2,4,8")
@shared.relax
@shared.lead_in
@shared.weights
@shared.levels
@shared.estimate
@shared.points
@shared.tol
@shared.max_iterations
@shared.choice(
    "--guess",
    values=("random", "zero", "worst"),
    help="The start; worst is the slowest error.  [default: random]",
)
@shared.seed
@mpi
@output_options(plot="the residuals under their predicted envelope")
def command(fine: str | None, **options: Any) -> None:
    """Run MGRIT on an operator, and print the prediction beside what happened.

    The solver steps the stage equations of FINE in physical space and shares no code with the
    theory. The exit status is 1 if a run exceeds a bound that should hold.

    \b
    Examples:
      mgrit-bounds verify sdirk22 --problem heat1d --dt 1/1024 --nt 1024
      mgrit-bounds verify sdirk33 --matrix K.mtx --dt 0.01 --nt 256 --levels 3
      mgrit-bounds verify gauss4 --problem wave1d --dt 1e-3 --nt 256 --guess worst
    """
    from mgrit_bounds.studies.verify.study import verify

    deliver_on_ranks(verify, fine, **options)
