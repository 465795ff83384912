"""Powers of the two-level iteration with plain sweeps, at a cost that is free of the power.

Eʲ is aʲ L⁻ʲ, shifted, with a, r and L as in `finite_grid`, and of order Nc + 1 − j(ν + 1).
L⁻ʲ is the Toeplitz matrix of C(m + j − 1, m) rᵐ. A weight θ puts θΨ in place of Ψ, so an
iteration with θ = 0 has no L. All functions return logarithms.
"""

import math
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.bidiagonal import log_inverse_norm
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import ACCURACY, log_norms
from mgrit_bounds.theory.propagators.multilevel.powers.products import Convolution
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import with_theta

LONGEST = 2**15
"""Beyond this order the cap stands in for the norm."""
_NODES = 5
_FORGETFUL = 0.01
_SLACK = 2e-7  # for each point and round; a plateau on a long grid would take many dear rounds
_log_gamma = np.vectorize(math.lgamma, otypes=[float])  # scipy would slow a quick command


def is_toeplitz(method: Method) -> bool:
    """Whether E has this form: no weight but θ, and of that one value at most besides 0."""
    plain = method.correction_weight == 1 and (method.c_weight == 1 or not method.sweeps)
    return plain and method.levels == 2 and len(set(method.thetas) - {0}) <= 1


class _Pass(NamedTuple):
    """One pass through a list of θ is exp(`log_gain`) times L^(−`solves`), shifted by `delay`."""

    log_gain: Real
    margin: Real
    solves: int
    delay: int

    @classmethod
    def of(cls, modes: Modes, sweeps: int, thetas: tuple[float, ...]) -> "_Pass":
        relaxed = sweeps * np.log(np.abs(modes.ideal)) if sweeps else 0
        gains = [np.log(np.abs(with_theta(modes, theta).difference)) + relaxed for theta in thetas]
        margin, solves = with_theta(modes, max(thetas, key=abs)).margin, sum(map(bool, thetas))
        return cls(np.sum(gains, axis=0), margin, max(solves, 1), len(thetas) * (sweeps + 1))


@np.errstate(all="ignore")
def toeplitz_powers(
    modes: Modes, setup: Setup, tail: Real | float = 1.0, *, every: bool = False
) -> Real:
    """Bounds on each mode's norm. The largest is sharp, or with `every` all of them.

    On all points the last C-point counts with `tail`, as in `all_points_norm`.
    """
    one = _Pass.of(modes, setup.method.sweeps, setup.method.thetas)
    order = (setup.nt or 0) // setup.method.k + 1 - setup.power * one.delay
    if order <= 0:
        return np.full(one.margin.shape, -np.inf)
    scale, power = setup.power * one.log_gain, setup.power * one.solves
    taper = np.ones(scale.shape)
    if setup.all_points:
        scale, taper = scale + np.log(modes.spread), np.fmin(tail / modes.spread, 1)
    margin = np.nan_to_num(one.margin, nan=-1e300, neginf=-1e300)
    scale, log_r = np.nan_to_num(scale, nan=np.inf, neginf=-np.inf), np.log1p(-margin)
    gains = _cap(margin, order, power)

    # The cap is sharp where a mode forgets its start early.
    sharp = (power < _FORGETFUL * order * margin) | ~np.isfinite(scale) | (order > LONGEST)
    slack = ACCURACY / 10
    while True:
        floor = -np.inf if every else (scale + gains).max(where=sharp, initial=-np.inf)
        rivals = np.flatnonzero(~sharp & (scale + gains > floor + slack))
        if not rivals.size:
            return np.asarray(scale + gains)
        slack += _SLACK * order
        # The gain is convex in log r (Kingman 1961) and rises with the taper. So chords between a
        # few modes, at the highest taper, cap the rest.
        leader, rivals = rivals[(scale + gains)[rivals].argmax()], rivals[log_r[rivals].argsort()]
        nodes = np.append(rivals[np.linspace(0, rivals.size - 1, _NODES).astype(int)], leader)
        places, top = np.unique(log_r[nodes]), taper[rivals].max()
        found = _log_power_norms(places, top, order, power)
        gains[rivals] = np.minimum(gains[rivals], np.interp(log_r[rivals], places, found))
        # And (1 − r)ʲ ‖L⁻ʲ‖ falls as r rises, which is closer where many modes are equally slow.
        below = places.searchsorted(log_r[rivals], "right") - 1
        ratio = np.where(margin[rivals] > 0, -np.expm1(places[below]) / margin[rivals], np.inf)
        gains[rivals] = np.minimum(gains[rivals], found[below] + power * np.log(ratio))
        sharp |= np.isin(log_r, places) & (taper > top * (1 - ACCURACY))
        if not sharp[leader]:
            sharp[leader] = True
            gains[[leader]] = _log_power_norms(log_r[[leader]], taper[leader], order, power)


def least_counts(
    modes: Modes,
    sweeps: int,
    coarse_steps: int,
    tol: float,
    most: int,
    thetas: tuple[float, ...] = (1.0,),
) -> Array:
    """For each row of modes, a power that the first within `tol` does not precede.

    The logarithm of a mode's norm is concave in the power, so it crosses once.
    """
    low = np.zeros(modes.margin.shape[:-1], int)
    high = np.full(low.shape, min(most, coarse_steps // (sweeps + 1)) + 1)
    while (high - low > 1).any():
        rows = high - low > 1
        power = np.minimum(4 * low[rows] + 8, (low[rows] + high[rows]) // 2)[:, np.newaxis]
        floors = toeplitz_floors(modes[rows], sweeps, coarse_steps, power, thetas)
        above = floors.max(axis=-1) > math.log(tol)
        low[rows] = np.where(above, power[:, 0], low[rows])
        high[rows] = np.where(above, high[rows], power[:, 0])
    return np.asarray(high)


@np.errstate(all="ignore")
def toeplitz_floors(
    modes: Modes, sweeps: int, coarse_steps: int, power: Array, thetas: tuple[float, ...] = (1.0,)
) -> Real:
    """Numbers that the norms reach, from the mean row sum and Jensen's inequality."""
    one = _Pass.of(modes, sweeps, thetas)
    order, solves = np.maximum(coarse_steps + 1.0 - power * one.delay, 0), power * one.solves
    # The whole series, for the same r or a smaller one.
    memory = 1 / np.maximum(one.margin, (solves + 1) / (order + solves))
    fading = solves * np.log(memory) + np.log1p(-solves / order * (memory - 1))
    # The terms up to the end of the grid, with r at their mean exponent.
    above, below, factorial = _log_gamma([order + solves + 1, order + 1, solves + 2])
    mean = solves * (order - 1) / (solves + 2)
    lasting = above - below - factorial + mean * np.log1p(-one.margin)
    floors = power * one.log_gain + np.fmax(fading, lasting)
    return np.where(order > 0, np.where(np.isnan(floors), np.inf, floors), -np.inf)


def _cap(margin: Real, order: int, power: int) -> Real:
    """Scaling point m by xᵐ turns r into rx, and changes a norm by at most x^(1 − order)."""
    damped = np.maximum(margin, power / (order - 1 + power + (order == 1)))
    scaling = np.where(damped > margin, (order - 1) * (np.log1p(-margin) - np.log1p(-damped)), 0)
    plain = power * log_inverse_norm(margin, order)
    return np.asarray(np.minimum(plain, scaling + power * log_inverse_norm(damped, order)))


def _log_power_norms(log_r: Real, taper: float, order: int, power: int) -> Real:
    """log ‖L⁻ʲ‖, its last row times `taper`. No entry is negative, so no transform cancels."""
    lags = np.arange(1.0, order)
    entries = np.zeros((log_r.size, order))
    entries[:, 1:] = np.cumsum(np.log1p((power - 1) / lags) + log_r[:, np.newaxis], axis=1)
    top = entries.max(axis=1)
    column = np.exp(entries - top[:, np.newaxis])
    reached = np.cumsum(column, axis=1)[:, ::-1]
    start = reached * np.sin(np.pi * (np.arange(order) + 1) / (order + 1)) ** 0.5
    return log_norms(Convolution.of(column, top, taper), start)[0]
