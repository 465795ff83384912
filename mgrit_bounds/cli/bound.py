"""`mgrit-bounds bound`."""

from typing import Any

import click

from mgrit_bounds.cli import options as shared
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.output import deliver, output_options

bound_options = shared.group(
    shared.coarse,
    shared.k_option("2,4,8,16,32,64"),
    shared.relax,
    shared.lead_in,
    shared.weights,
    shared.levels,
    shared.spectrum,
    shared.operator,
    shared.second_order,
    shared.explicit,
    shared.own_steps,
    shared.factors,
    click.option("--nt", metavar="LIST", help="Number of fine time steps.  [default: any]"),
    shared.estimate,
    shared.points,
    click.option("--tol", metavar="X", help="Add the iterations that reduce the error by X."),
    click.option(
        "--certify", is_flag=True, help="Add intervals proved to hold φ and the threshold."
    ),
    click.option("--digits", metavar="N", help="Add the figures to N digits, at most 50."),
)


@click.command(
    "bound", cls=Command, sections={"tol": "Output"}, short_help="How fast will it converge?"
)
@click.argument("fine", required=False, shell_complete=shared.complete_scheme)
@bound_options
@click.option("--plane", is_flag=True, help="Make --plot draw φ over the complex plane.")
@output_options(plot="φ, or with --tol the error's bound after each iteration")
def command(fine: str | None, **options: Any) -> None:
    """Bound the convergence factor φ of Parareal (F) and MGRIT (FCF).

    FINE is your time-stepping scheme: a name that `schemes` lists, or a tableau file. The problem
    is u' + Lu = f, with step h and eigenvalues λ of L. Without an operator, the bound is over all
    real hλ > 0.

    \b
    Examples:
      mgrit-bounds bound sdirk22 -k 2,4,8
      mgrit-bounds bound trapezoid --coarse backward-euler --zmax 100
      mgrit-bounds bound sdirk33 --problem heat1d:nx=127 --dt 1/512 --nt 512
    """
    if options["plane"] and options["plot"] is None:
        raise click.UsageError("--plane: it chooses what --plot draws. Add --plot FILE.")
    from mgrit_bounds.studies.bound.study import bound

    deliver(bound, fine, **options)
