"""Does time-simultaneous multigrid work for this convection–diffusion problem?"""

from itertools import product

from mgrit_bounds.inputs.values import Number, Numbers
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.result import Row
from mgrit_bounds.studies.waveform.notes import idle_options, notes
from mgrit_bounds.studies.waveform.options import Experiment, read_setup
from mgrit_bounds.studies.waveform.result import Profile, WaveformResult


def waveform(
    *,
    case: str | None = None,
    nx: Number | None = None,
    dt: Number | None = None,
    steps: Numbers | None = None,
    diffusion: Number | None = None,
    velocity: Number | None = None,
    alpha: Numbers | None = None,
    gamma: Numbers | None = None,
    mass_matrix: str | None = None,
    convection: str | None = None,
    cycle: str | None = None,
    smoother: str | None = None,
    pre_smoothing: Number | None = None,
    post_smoothing: Number | None = None,
    omega: Number | None = None,
    tol: Number | None = None,
    max_iterations: Number | None = None,
    measure: bool = False,
    predict_only: bool = False,
) -> WaveformResult:
    """Predict and run multigrid in space over all time steps of u_t − ε u_xx + v u_x = f.

    The keywords are the options of `mgrit-bounds waveform`, whose help gives their defaults.
    There is a row for each `alpha`, `gamma` and number of `steps`, the last varying fastest.

    >>> row = waveform(nx=32, steps=64, alpha=0.1, diffusion=1e-6, mass_matrix="consistent").rows[0]
    >>> row["iterations"], row["converged"]
    (6, True)
    """
    given = dict(locals())
    setup = read_setup(given)
    problems = list(product(setup.levels, setup.steps))
    outcomes, profiles = ([{}] * len(problems), []) if setup.predict_only else _run(setup)
    factors = {level: setup.predict(level) for level in setup.levels}
    rows = [
        _unmeasured_row(setup, level, count, factors[level]) | outcome
        for (level, count), outcome in zip(problems, outcomes, strict=True)
    ]
    return WaveformResult(rows, notes(setup, rows) + idle_options(setup, given), setup, profiles)


def _run(setup: Experiment) -> tuple[list[Row], list[Profile]]:
    from mgrit_bounds.studies.waveform.runs import Runs  # a prediction alone needs no SciPy

    runs, outcomes = Runs(setup), []
    with progress("run", len(setup.levels) * len(setup.steps)) as advance:
        for level, steps in product(setup.levels, setup.steps):
            outcomes.append(runs.outcome(level, steps))
            advance()
    return outcomes, list(runs.profiles.values())


def _unmeasured_row(
    setup: Experiment, level: ConvectionDiffusion, steps: int, predicted: float
) -> Row:
    shape = ("minimum", "maximum", "total_variation") if setup.case == "step" else ()
    return {
        "alpha": level.alpha,
        "gamma": level.gamma,
        "steps": steps,
        **dict.fromkeys(("iterations", "converged", "error")),
        "predicted": predicted,
        **dict.fromkeys(("observed", "residual", "direct_error", "direct_difference", *shape)),
        "case": setup.case,
        "nx": level.cells,
        "dt": level.dt,
        "diffusion": level.diffusion,
        "velocity": level.velocity,
        "mass_matrix": level.mass_matrix,
        "convection": level.convection,
        "cycle": None if setup.predict_only else setup.cycle,
        "smoother": setup.smoother if setup.iterates else None,
        "residuals": [],
    }
