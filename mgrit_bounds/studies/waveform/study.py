"""Does time-simultaneous multigrid work for this convection–diffusion problem?"""

from typing import Unpack

from mgrit_bounds.keywords import with_keywords
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.waveform.notes import idle_options, notes
from mgrit_bounds.studies.waveform.options import Experiment, WaveformOptions, read_setup
from mgrit_bounds.studies.waveform.result import ShapeKeys, WaveformResult, WaveformRow


@with_keywords
def waveform(**options: Unpack[WaveformOptions]) -> WaveformResult:
    """Predict and run multigrid in space over all time steps of u_t − ε u_xx + v u_x = f.

    Parameters
    ----------
    **options

    Returns
    -------
    WaveformResult
        A row for each `alpha`, `gamma` and number of `steps`, the last varying fastest.

    Notes
    -----
    The method and its stabilisation are those of Drews, Turek and Lohmann (2024). The
    prediction is a two-grid Fourier estimate with the block Jacobi smoother, not a bound.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> result = mb.waveform(nx=32, steps=64, alpha=0.1, diffusion=1e-6, mass_matrix="consistent")
    >>> result.rows[0]["iterations"], result.rows[0]["converged"]
    (6, True)
    """
    setup, runs = read_setup(options), None
    if not setup.predict_only:
        from mgrit_bounds.studies.waveform.runs import Runs  # a prediction alone needs no SciPy

        runs = Runs(setup)
    rows = []
    with progress("run", len(setup.levels) * len(setup.steps)) as advance:
        for level in setup.levels:
            predicted = setup.predict(level)
            for steps in setup.steps:
                row = _unmeasured_row(setup, level, steps, predicted)
                rows.append(runs.measured(level, row) if runs else row)
                advance()
    profiles = list(runs.profiles.values()) if runs else []
    return WaveformResult(rows, notes(setup, rows) + idle_options(setup, options), setup, profiles)


def _unmeasured_row(
    setup: Experiment, level: ConvectionDiffusion, steps: int, predicted: float
) -> WaveformRow:
    shape: ShapeKeys = {}
    if setup.case == "step":
        shape = {"minimum": None, "maximum": None, "total_variation": None}
    return {
        "alpha": level.alpha,
        "gamma": level.gamma,
        "steps": steps,
        "iterations": None,
        "converged": None,
        "error": None,
        "predicted": predicted,
        "observed": None,
        "residual": None,
        "direct_error": None,
        "direct_difference": None,
        **shape,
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
