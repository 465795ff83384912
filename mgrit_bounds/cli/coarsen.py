"""`mgrit-bounds coarsen`."""

from typing import Any

import click

from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.options import choice, k_option, max_iterations, seed
from mgrit_bounds.cli.output import output_options
from mgrit_bounds.cli.parallel import deliver_on_ranks, mpi


@click.command(
    "coarsen",
    cls=Command,
    sections={"coarse_step": "Discretisation"},
    short_help="Does spatial coarsening help?",
)
@click.argument("case", required=False)
@choice(
    "--stepping",
    values=("implicit", "explicit"),
    help="Backward or forward Euler.  [default: implicit]",
)
@click.option(
    "--coarsening",
    metavar="LIST",
    help="Any of none, uniform, adaptive.  [default: adaptive; with --predict-only, uniform]",
)
@choice(
    "--coarse-step",
    values=("galerkin", "rediscretised"),
    help="[default: galerkin if implicit and coarsened]",
)
@click.option("--speed", metavar="FORMULA", help="Your own wave speed a, in x and t.")
@click.option("--initial", metavar="FORMULA", help="Your own initial data, in x.")
@click.option("--domain", metavar="A,B", help="The periodic interval.  [default: the case's]")
@click.option("--nx", metavar="N", help="Number of fine cells.  [default: 128]")
@click.option(
    "--nt",
    metavar="N",
    help="Number of fine steps.  [default: nx; if explicit, enough for a Courant number of 1/2]",
)
@click.option("--t-final", metavar="T", help="The final time.  [default: 4]")
@k_option("2")
@click.option("--relax", metavar="LIST", help="Any of F, FCF, FCFCF, ...  [default: FCF]")
@click.option("--levels", metavar="N|max", help="Number of time grids.  [default: 2]")
@choice("--cycle", values=("V", "F"), help="Cycle on more than two levels.  [default: V]")
@choice("--guess", values=("random", "zero", "initial"), help="The start.  [default: random]")
@seed
@click.option("--tol", metavar="X", help="Relative reduction of the residual, in place of --atol.")
@click.option("--atol", metavar="X", help="Residual to stop at.  [default: 2.5e-11 sqrt(nx nt)]")
@max_iterations
@click.option("--predict-only", is_flag=True, help="Skip the run.")
@mpi
@output_options(plot="the grids over the wave speed, and the residuals")
def command(**options: Any) -> None:
    """Predict and run MGRIT that coarsens space as well as time.

    The method and the cases are those of Howse et al. 2019. Advection is u_t + (a u)_x = 0,
    periodic on [-2, 2], from sin(pi x/2). With --speed, CASE may be left out. --cycle F alone
    implies --levels max.

    \b
    CASE is one of
      A1  a = 1                                  constant and fast
      A2  a = 0.1                                constant and slow
      A3  a = -(0.1 + 0.9 cos^2(pi (x + 2)/4))   slow in the middle
      A4  a = -sin^2(pi (x - t))                 with slow bands that travel
      A5  a = -sin(2.5 pi t) sin(pi x)           reversing in space and time
      B1  Burgers' equation on [-4, 4], from 0.25 - sin(pi x/16);
          a shock forms at t = 5.09

    \b
    Uniform coarsening stalls where waves are slow, and adaptive cures it:
      mgrit-bounds coarsen A3 --coarsening none,uniform,adaptive

    \b
    Explicit steps through a shock, on all levels:
      mgrit-bounds coarsen B1 --stepping explicit --nt 256 --t-final 8 \\
          --levels max --cycle F --plot shock.png
    """
    from mgrit_bounds.studies.coarsen.study import coarsen

    deliver_on_ranks(coarsen, **options)
