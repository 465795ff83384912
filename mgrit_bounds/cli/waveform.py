"""`mgrit-bounds waveform`."""

from typing import Any

import click

from mgrit_bounds.cli.help import Command
from mgrit_bounds.cli.options import choice, max_iterations
from mgrit_bounds.cli.output import deliver, output_options


@click.command(
    "waveform",
    cls=Command,
    sections={"dt": "Time grid"},
    short_help="Does time-simultaneous multigrid work here?",
)
@choice(
    "--case",
    values=("smooth", "step"),
    help="A manufactured solution, or a periodic step.  [default: smooth]",
)
@click.option("--nx", metavar="N", help="Number of cells, a power of two.  [default: 128]")
@click.option("--dt", metavar="H", help="The time step.  [default: 1/nx]")
@click.option("--steps", metavar="LIST", help="Time steps solved at once.  [default: to t = 1]")
@click.option("--diffusion", metavar="X", help="ε.  [default: 1e-3; for the step, 0]")
@click.option("--velocity", metavar="X", help="v.  [default: 1]")
@click.option("--alpha", metavar="LIST", help="Weights of the stabilisation.  [default: 0]")
@click.option(
    "--gamma", metavar="LIST", help="Each coarsening divides alpha by 2^gamma.  [default: 2]"
)
@choice("--mass-matrix", values=("lumped", "consistent"), help="[default: lumped]")
@choice("--convection", values=("galerkin", "upwind"), help="[default: galerkin]")
@choice(
    "--cycle",
    values=("two-grid", "V", "F", "direct"),
    help="[default: two-grid; for the step, direct]",
)
@choice("--smoother", values=("gmres", "jacobi"), help="[default: gmres; with --omega, jacobi]")
@click.option(
    "--pre-smoothing",
    metavar="N",
    help="Steps before the correction.  [default: gmres 4, jacobi 2]",
)
@click.option("--post-smoothing", metavar="N", help="Steps after it.  [default: gmres 4, jacobi 2]")
@click.option("--omega", metavar="X", help="Damping of block Jacobi.  [default: 1/2]")
@click.option("--tol", metavar="X", help="Relative residual to reach.  [default: 1e-8]")
@max_iterations
@click.option("--measure", is_flag=True, help="Also measure the factor on a random error.")
@click.option("--predict-only", is_flag=True, help="Skip the run.")
@output_options(plot="cycles and error, or the step's profiles")
def command(**options: Any) -> None:
    """Predict and run multigrid in space over all time steps at once.

    The equation is u_t - ε u_xx + v u_x = f on (0, 1), with linear elements, Crank-Nicolson and
    variational multiscale stabilisation of weight alpha.

    \b
    What stabilisation gains in cycles and loses in accuracy:
      mgrit-bounds waveform --steps 64 --diffusion 1e-6 --alpha 0,0.01,0.1,1 \\
          --mass-matrix consistent

    \b
    What it does to a discontinuity:
      mgrit-bounds waveform --case step --alpha 0,0.1 --plot step.png
    """
    from mgrit_bounds.studies.waveform.study import waveform

    deliver(waveform, **options)
