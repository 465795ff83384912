"""`mgrit-bounds diagnose`."""

from typing import Any

import click

from mgrit_bounds.cli import options as shared
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.output import deliver, output_options


@click.command(
    "diagnose",
    cls=Command,
    sections={"run": "Output"},
    short_help="Why did my run behave as it did?",
)
@click.argument("log", type=click.Path(readable=False))
@click.argument("fine", required=False, shell_complete=shared.complete_scheme)
@shared.coarse
@shared.lead_in
@shared.spectrum
@shared.operator
@shared.second_order
@shared.explicit
@shared.nt
@click.option("-k", "--k", "k", metavar="K", help="Coarsening factor: 4, or 16x4 by level.")
@click.option("--levels", metavar="N|max", help="Number of time grids.")
@click.option("--relax", metavar="NAME", help="F, FCF, FCFCF, ... on every level.")
@shared.choice("--cycle", values=("V", "F"), help="Cycle on more than two levels.")
@click.option("--c-weight", metavar="X", help="Weight of C-relaxation.")
@click.option("--run", metavar="N", help="One run of the log, counted from 1.  [default: all]")
@click.option(
    "--procs", metavar="P", help="Processors in time, for the advice.  [default: one an interval]"
)
@click.option("--no-advice", is_flag=True, help="Do not search for a better set-up.")
@output_options(plot="the residuals and their ratios beside the prediction")
def command(log: str, fine: str | None, **options: Any) -> None:
    """Set the LOG of an XBraid or PyMGRIT run beside the prediction, and explain it.

    The grid and the cycle come from the log; options supply what it lacks, and override it.
    Without the scheme FINE, you get what the log alone shows. The exit status is 1 if the run is
    worse than the bound.

    \b
    Examples:
      mgrit-bounds diagnose run.log
      mgrit-bounds diagnose run.log backward-euler --zmax 50
      mgrit-bounds diagnose run.log sdirk22 --matrix K.mtx --plot run.png
    """
    from mgrit_bounds.studies.diagnose.study import diagnose

    deliver(diagnose, log, fine, **options)
