"""`mgrit-bounds lfa`."""

from collections.abc import Callable
from typing import Any

import click
from click.shell_completion import CompletionItem

from mgrit_bounds.cli import options as shared
from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.output import deliver, output_options


def _completion(
    *words: str,
) -> Callable[[click.Context, click.Parameter, str], list[CompletionItem]]:
    """Completes these words as well as the schemes."""

    def complete(
        context: click.Context, option: click.Parameter, typed: str
    ) -> list[CompletionItem]:
        own = [CompletionItem(word) for word in words if word.startswith(typed.lower())]
        schemes = shared.complete_scheme(context, option, typed)
        return own + [item for item in schemes if not own or item.type != "file"]

    return complete


@click.command(
    "lfa",
    cls=Command,
    sections={"problem": "Problem", "nt": "Run"},
    short_help="What happens to advection?",
)
@click.argument("fine", metavar="SCHEME", shell_complete=_completion("semi-lagrangian:order="))
@click.option("--cfl", metavar="LIST", help="CFL numbers: 0.8, 0.7,4/5 or 0.5..1:200.  [required]")
@click.option(
    "--coarse",
    metavar="NAME",
    shell_complete=_completion("rediscretised", "corrected", "ideal"),
    help="rediscretised, corrected, ideal or a scheme.  [default: rediscretised]",
)
@shared.k_option("2,4,8")
@shared.relax
@click.option("--nx", metavar="N", help="Only the modes of N grid points.  [default: all ω]")
@click.option("--upwind", metavar="P", help="Upwind differences of order 1 to 5.  [default: 1]")
@click.option("--stencil", metavar="LIST", help="Your own Δx·d/dx, as OFFSET:WEIGHT pairs.")
@click.option(
    "--problem",
    metavar="NAME",
    multiple=True,
    help="Central differences: advection1d:order=4,... Repeat it to compare several.",
)
@click.option("--diffusion", metavar="X", help="Add X·u_xx, at unit speed and with Δx = 1/nx.")
@click.option("--peclet", metavar="X", help="Add diffusion of this cell Péclet number.")
@click.option("--run", is_flag=True, help="Also measure the factor in a real run.")
@click.option(
    "--nt", metavar="N", help="Fine steps of the run.  [default: 4096·k, less for k > 16]"
)
@shared.seed
@output_options(plot="the (ω, θ) plane, ρ against the CFL number, or ρ(ω) for each problem")
def command(fine: str, **options: Any) -> None:
    """Fourier analysis of two-level MGRIT for periodic advection.

    SCHEME is semi-lagrangian:order=P, for P from 1 to 9, or a Runge-Kutta scheme, which steps
    the differences of --upwind, --stencil or --problem.

    \b
    Why rediscretising fails, and the cure, with a run of each:
      mgrit-bounds lfa semi-lagrangian:order=3 --cfl 0.8 -k 4 --run
      mgrit-bounds lfa semi-lagrangian:order=3 --cfl 0.8 -k 4 --run \\
          --coarse corrected

    \b
    Which CFL numbers converge:
      mgrit-bounds lfa semi-lagrangian:order=1 --cfl 0.5..1:200 --plot cfl.png

    \b
    The method of lines, on a stencil of your own:
      mgrit-bounds lfa sdirk33 --cfl 1 --stencil=-2:1/6,-1:-1,0:1/2,1:1/3
    """
    from mgrit_bounds.studies.lfa.study import lfa

    deliver(lfa, fine, **options)
