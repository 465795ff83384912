"""The start for `--guess worst`: the residual that one iteration reduces least."""

from typing import cast

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.worst import slowest_history
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues, Stepped
from mgrit_bounds.theory.spectra.enclosures import Enclosed
from mgrit_bounds.theory.spectra.supremum import region_supremum


def is_sharp(spectrum: Stepped, setup: Setup) -> bool:
    """Whether the prediction is the norm of the propagator, and not just a bound on it."""
    if not isinstance(spectrum, Eigenvalues | Enclosed):
        return False
    if spectrum.operator.normal:
        return True
    from mgrit_bounds.theory.propagators.nonnormal.grid import affordable  # it needs scipy

    return affordable(spectrum.operator.size, setup)


def require_worst(spectrum: Stepped, setup: Setup) -> None:
    """Refuse a case whose prediction no start attains."""
    if is_sharp(spectrum, setup):
        return
    reason = (
        "not normal, and the space-time grid is too large"
        if isinstance(spectrum, Eigenvalues)
        else "too large for more than its field of values to be known"
    )
    raise InputError(
        f"--guess: the slowest error is not known, as {spectrum.operator.name} is {reason}. "
        "Use --guess random."
    )


def slowest_residual(spectrum: Stepped, predictor: Predictor) -> Array:
    """One row for each C-point, the one at t = 0 included."""
    operator, setup, pair = spectrum.operator, predictor.setup, predictor.pair
    nt = setup.nt or 0
    if not operator.normal:
        from mgrit_bounds.theory.spectra.nonnormal import NonNormal

        return cast(NonNormal, spectrum).finite_grid(predictor).worst_error()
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
