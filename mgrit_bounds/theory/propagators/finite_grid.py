"""The two-level iteration without weights on a finite grid of Nc coarse steps.

On C-points the error propagator is a·L⁻¹, shifted, where a = |F|^ν |Ψ − F| and L is the
bidiagonal matrix with 1 and −r = −|Ψ|, of order n = Nc − ν. No cost here depends on n.
"""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.bidiagonal import log_inverse_norm, log_tapered_inverse_norm
from mgrit_bounds.theory.propagators.modes import Modes

Estimate: TypeAlias = Literal["exact", "geometric", "lower", "upper"]
ESTIMATES: tuple[Estimate, ...] = ("exact", "geometric", "lower", "upper")

_UPPER_CONSTANT = 6


def finite_norm(modes: Modes, sweeps: int, coarse_steps: int, estimate: Estimate = "exact") -> Real:
    """The 2-norm of the error propagator on C-points for each mode, or an estimate of it.

    `geometric` (Dobrev et al. 2017, Theorem 2.3) is always at least the norm, and `lower`
    (Friedhoff and Southworth 2019, equation 8) always at most. Their `upper` holds for every
    |Ψ| ≤ 1 if Nc − ν ≥ 3. It fails on shorter grids when |Ψ| is near 1, and on every grid once
    |Ψ| exceeds about 1 + 0.38/(Nc − ν). The result is 0 for Nc ≤ ν,
    and inf where it overflows.
    """
    n = coarse_steps - sweeps
    formulas: dict[Estimate, Callable[[Real], Real]] = {
        "exact": lambda margin: log_inverse_norm(margin, n),
        "geometric": lambda margin: _log_geometric(margin, n),
        "lower": lambda margin: _log_published(margin, n, 1),
        "upper": lambda margin: _log_published(margin, n, _UPPER_CONSTANT),
    }
    return _scaled(modes, sweeps, n, formulas[estimate])


def all_points_norm(modes: Modes, sweeps: int, coarse_steps: int, tail: Real | float = 1.0) -> Real:
    """The exact 2-norm on all points.

    The last C-point has only nt mod k F-points after it, so it counts with `tail` in place of
    `modes.spread`: 1 if k divides nt, and otherwise as `multilevel.tail_spread` gives it.
    """
    n = coarse_steps - sweeps

    def log_gain(margin: Real) -> Real:
        if n == 1:
            return np.log(np.ravel(tail + np.zeros(modes.spread.shape)))
        taper = np.fmin(np.ravel(tail / modes.spread), 1)
        return log_tapered_inverse_norm(margin, n, taper) + np.log(np.ravel(modes.spread))

    return _scaled(modes, sweeps, n, log_gain)


def exact_after(method: Method, coarse_steps: int) -> int | None:
    """The iterations after which the run equals sequential stepping, on any number of levels.

    Each C-sweep and each correction makes one more C-point exact, unless it is weighted.
    None if all of them are.
    """
    gained = method.sweeps * (method.c_weight == 1) + (method.correction_weight == 1)
    return -(-coarse_steps // gained) if gained else None


def _scaled(modes: Modes, sweeps: int, n: int, log_gain: Callable[[Real], Real]) -> Real:
    """a·gain, through logarithms, since either factor may leave the range of doubles."""
    shape = np.shape(modes.margin)
    if n <= 0:
        return np.zeros(shape)
    with np.errstate(all="ignore"):
        margin, log_a = np.ravel(modes.margin), np.log(np.abs(np.ravel(modes.difference)))
        if sweeps:
            log_a += sweeps * np.log(np.abs(np.ravel(modes.ideal)))
        finite = np.isfinite(margin)
        norm = np.exp(log_a + log_gain(np.where(finite, margin, 0.0)))
    norm = np.where(log_a == -np.inf, 0.0, np.where(finite & ~np.isnan(norm), norm, np.inf))
    return norm.reshape(shape)


def _log_geometric(margin: Real, n: int) -> Real:
    """log((1 − rⁿ)/(1 − r))."""
    log_power = float(n) * np.log1p(-margin)
    total = np.maximum(log_power, 0) + np.log(-np.expm1(-np.abs(log_power)) / np.abs(margin))
    return np.where(margin == 0, math.log(n), total)


def _log_published(margin: Real, n: int, constant: int) -> Real:
    """−½ log((1 − r)² + π² r/(C n²))."""
    return np.asarray(-np.log(np.hypot(margin, np.pi / n * np.sqrt((1 - margin) / constant))))
