"""`mgrit-bounds advise`."""

from typing import Any

import click

from mgrit_bounds.cli import options as shared
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.output import deliver, output_options
from mgrit_bounds.errors import InputError


@click.command(
    "advise", cls=Command, sections={"tol": "Time grid"}, short_help="Which set-up should I use?"
)
@shared.fine
@shared.nt
@click.option("--procs", metavar="P", help="Number of processors in time.")
@shared.tol
@shared.scheme_option(
    "--coarse", "A coarse scheme to try; repeat for more.  [default: the catalogue]", multiple=True
)
@click.option("--design", is_flag=True, help="Try designed schemes of two and three stages too.")
@shared.coarse_steps
@shared.k_option("a spread from 2 to nt/2")
@shared.relax
@shared.lead_in
@shared.c_weight
@click.option("--levels", metavar="LIST", help="Numbers of levels: 2, 2..4 or max.  [default: any]")
@shared.choice("--cycle", values=("V", "F"), help="Cycle on more than two levels.  [default: both]")
@click.option(
    "--cost",
    metavar="SCHEME=X",
    multiple=True,
    help="Cost of a step of a scheme, of `fine` or of `coarse`; repeatable. Set them all to use "
    "another unit, such as seconds.  [default: its implicit stage solves]",
)
@click.option("--latency", metavar="X", help="Cost of a message, in the same unit.  [default: 0]")
@shared.spectrum
@shared.operator
@shared.second_order
@shared.explicit
@click.option("--top", metavar="N", help="How many set-ups to show.  [default: 5]")
@shared.choice(
    "--export", values=("xbraid", "pymgrit"), help="Print only the winner, as that library's calls."
)
@output_options(plot="speed-up against processors")
def command(fine: str, **options: Any) -> None:
    """Rank MGRIT set-ups by their estimated speed-up over sequential stepping.

    Give your scheme FINE, its spectrum or operator, --nt and --procs. The search covers coarse
    schemes, k, relaxation, levels and cycles. Iterations come from the convergence bound, and
    their cost from a model of the stage solves on the critical path.

    \b
    Examples:
      mgrit-bounds advise sdirk22 --nt 4096 --procs 256
      mgrit-bounds advise sdirk33 --problem heat1d:nx=127 --dt 1/4096 \\
          --nt 4096 --procs 512 --tol 1e-8 --export xbraid
    """
    if options["export"] is not None and options["format"] is not None:
        raise InputError("--format: --export prints code, not a table. Keep one of them.")
    if None not in (options["export"], options["top"]) and options["plot"] is None:
        raise InputError("--top: --export prints the winner alone. Keep one of them.")
    from mgrit_bounds.studies.advise.study import advise

    deliver(advise, fine, **options)
