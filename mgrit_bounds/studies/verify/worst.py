"""The start for `--guess worst`: the residual that one iteration reduces least."""

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.studies.spectra.eigenvalues import Eigenvalues, Stepped
from mgrit_bounds.studies.spectra.enclosures import Enclosed
from mgrit_bounds.theory.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.multilevel.worst import slowest_history
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.search.supremum import region_supremum


def require_worst(spectrum: Stepped, predictor: Predictor) -> None:
    """Refuse a case whose prediction is not the norm of the propagator: no start attains it."""
    operator, setup = spectrum.operator, predictor.setup
    if not isinstance(spectrum, Eigenvalues | Enclosed):
        reason = f"{operator.name} is too large for more than its field of values to be known"
    elif operator.normal:
        return
    elif len(setup.factors) > 1:
        reason = f"{operator.name} is not normal, and there are more than two levels"
    else:
        from mgrit_bounds.theory.nonnormal.grid import affordable

        if affordable(operator.size, (setup.nt or 0) // setup.factors[0]):
            return
        reason = f"{operator.name} is not normal, and the space-time grid is too large"
    raise InputError(f"--guess: the slowest error is not known, as {reason}. Use --guess random.")


def slowest_residual(spectrum: Stepped, predictor: Predictor) -> Array:
    """One row for each C-point, the one at t = 0 included."""
    operator, setup, pair = spectrum.operator, predictor.setup, predictor.pair
    nt = setup.nt or 0
    if not operator.normal:
        from mgrit_bounds.studies.spectra.nonnormal import step_matrices
        from mgrit_bounds.theory.nonnormal.grid import FiniteGrid

        # On two levels, the residual has the same propagator as the error.
        steps = step_matrices(operator, spectrum.dt, pair)
        return FiniteGrid(steps, setup.iteration, nt).worst_error()
    z = _worst_z(spectrum, predictor)
    history = slowest_history(Hierarchy.of(pair, setup, np.array([z])), setup, nt // pair.k)
    residual: Array = np.outer(history, operator.eigenvector(z / spectrum.dt))
    if any(m is not None and np.iscomplexobj(m) for m in (operator.matrix, operator.mass)):
        return residual
    # The conjugate mode is as slow, so either part will do, and the run stays real.
    return max(residual.real, residual.imag, key=lambda part: float(np.abs(part).max()))


def _worst_z(spectrum: Stepped, predictor: Predictor) -> complex:
    if isinstance(spectrum, Eigenvalues):
        z: complex = spectrum.cloud.z[spectrum.cloud.worst(predictor)[0]]
        return z
    rays = spectrum.rays if isinstance(spectrum, Enclosed) else []
    suprema = [(region_supremum(predictor, ray), ray) for ray in rays]
    worst, ray = max(suprema, key=lambda each: each[0].value)
    return worst.argmax * ray.direction
