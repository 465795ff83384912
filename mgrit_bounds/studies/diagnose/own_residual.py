"""How fast XBraid converges with braid_SetResidual and the usual residual of a one-step formula.

For (1 + θz) uᵢ = (1 − (1 − θ)z) uᵢ₋₁ that residual is 1 + θz times the one of MGRIT. The coarse
step divides its right-hand side by its own 1 + θkz. So each mode's correction is scaled by the
quotient g of the two, which for backward Euler is Ψ/Φ.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from operator import mul

import numpy as np

from mgrit_bounds import solvers
from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Spectrum

_MODES = 100
_ANGLES = np.concatenate([[0], np.geomspace(1e-4, math.pi, 200)])
_MOST_STEPS, _MOST_WORK, _ITERATIONS = 4096, 2**15, 25


@dataclass(frozen=True)
class _Diagonal:
    factors: Array

    def step(self, states: Array, intervals: solvers.Intervals) -> Array:
        return np.asarray(states * self.factors)


def own_residual_factor(spectrum: Spectrum, predictor: Predictor) -> float | None:
    """The largest factor of a mode; None if a scheme has no such residual. It is an estimate.

    Two levels have the symbol [1 − g(1 − Fw)/(1 − Ψw)]·[1 − c(1 − Fw)]^ν. On more, the scalings
    compound, and the figure is the largest ratio in a run of each mode.
    """
    pair, method, nt = predictor.pair, predictor.setup.method, predictor.setup.nt or 0
    if spectrum.by_frequency or spectrum.is_split or not spectrum.commutes:
        return None
    fine, coarse = _theta(pair.fine), _theta(pair.coarse)
    if fine is None or coarse is None or pair.lead_in is not None:
        return None
    try:
        z = spectrum.sample(nt).thinned(_MODES).z
    except NotImplementedError:
        return None
    strides = list(accumulate(method.factors, mul))
    implicit = [1 + fine * z, *(1 + coarse * stride * z for stride in strides)]
    scalings = [above / below for above, below in pairwise(implicit)]
    steps = [pair.fine.step.factor(z), *(pair.coarse.step.factor(n * z) for n in strides)]

    with np.errstate(all="ignore"):
        if method.levels == 2:
            w = np.exp(1j * np.r_[-_ANGLES, _ANGLES])[:, np.newaxis]
            gap = 1 - steps[0] ** method.k * w
            correction = 1 - scalings[0] * gap / (1 - steps[1] * w)
            return float(
                np.nanmax(np.abs(correction * (1 - method.c_weight * gap) ** method.sweeps))
            )
        nt = max(min(nt, _MOST_STEPS), strides[-1])
        if nt > _MOST_WORK:
            return None
        sizes: list[Array] = []

        def recording_norm(states: Array) -> float:
            sizes.append(np.linalg.norm(states, axis=0))
            return 1.0

        solvers.run_method(
            method,
            _Diagonal(steps[0]),
            np.zeros_like(z),
            nt=nt,
            dt=1.0,
            coarse=[
                solvers.CoarseLevel(_Diagonal(step), partial(np.multiply, scaling))
                for step, scaling in zip(steps[1:], scalings, strict=True)
            ],
            linear=True,
            guess="random",
            max_iterations=_ITERATIONS,
            residual_after_sweeps=True,
            norm=recording_norm,
        )
        # The solver measures the residual, and then the states.
        residuals = np.array(sizes[::2])
        ratios = (residuals[1:] / residuals[:-1])[residuals[1:] > 1e-12 * residuals[0]]
    return float(ratios.max()) if ratios.size else None


def _theta(scheme: Scheme) -> float | None:
    """θ, if the scheme steps as a θ-method does."""
    z = np.array([0.25, 0.5, 3.0])
    factors = scheme.step.factor(z)
    with np.errstate(all="ignore"):
        thetas = (1 / (1 - factors) - 1 / z).real
    return float(thetas[0]) if np.ptp(thetas) < 1e-9 and thetas[0] > 1e-9 else None
