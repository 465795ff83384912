"""Powers of the two-level iteration without weights, at a cost that is free of the power.

Eʲ is aʲ L⁻ʲ, shifted, with a, r and L as in `finite_grid`, and of order Nc + 1 − j(ν + 1).
L⁻ʲ is the Toeplitz matrix of C(m + j − 1, m) rᵐ. All functions return logarithms.
"""

import math
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.bidiagonal import log_inverse_norm
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import (
    ACCURACY,
    log_norms,
    normalised,
)
from mgrit_bounds.theory.propagators.setup import Setup

LONGEST = 2**15
"""Beyond this order the cap stands in for the norm."""
_NODES = 5
_FORGETFUL = 0.01
_log_gamma = np.vectorize(math.lgamma, otypes=[float])  # scipy would slow a quick command


@np.errstate(all="ignore")
def toeplitz_powers(modes: Modes, setup: Setup, *, every: bool = False) -> Real:
    """Bounds on each mode's norm. The largest is sharp, or with `every` all of them."""
    power, sweeps = setup.power, setup.method.sweeps
    scale = power * _log_gain(modes, sweeps)
    if setup.all_points:
        scale += np.log(modes.spread)
    if setup.nt is None:
        bounds = np.where(modes.margin > 0, scale - power * np.log(modes.margin), np.inf)
        return np.where(modes.difference == 0, -np.inf, np.nan_to_num(bounds, nan=np.inf))
    order = setup.nt // setup.method.k + 1 - power * (sweeps + 1)
    if order <= 0:
        return np.full(scale.shape, -np.inf)
    margin = np.nan_to_num(modes.margin, nan=-1e300, neginf=-1e300)
    scale, log_r = np.nan_to_num(scale, nan=np.inf, neginf=-np.inf), np.log1p(-margin)
    gains = _cap(margin, order, power)

    # The cap is sharp where a mode forgets its start early.
    sharp = (power < _FORGETFUL * order * margin) | ~np.isfinite(scale) | (order > LONGEST)
    while True:
        floor = -np.inf if every else (scale + gains).max(where=sharp, initial=-np.inf)
        rivals = np.flatnonzero(~sharp & (scale + gains > floor + ACCURACY / 10))
        if not rivals.size:
            return np.asarray(scale + gains)
        # The gain is convex in log r (Kingman 1961), so chords between a few modes cap the rest.
        leader, rivals = rivals[(scale + gains)[rivals].argmax()], rivals[log_r[rivals].argsort()]
        nodes = np.append(rivals[np.linspace(0, rivals.size - 1, _NODES).astype(int)], leader)
        places = np.unique(log_r[nodes])
        chords = np.interp(log_r[rivals], places, _log_power_norms(places, order, power))
        gains[rivals] = np.minimum(gains[rivals], chords)
        sharp |= np.isin(log_r, places)


def least_counts(modes: Modes, sweeps: int, coarse_steps: int, tol: float, most: int) -> Array:
    """For each row of modes, a power that the first within `tol` does not precede.

    The logarithm of a mode's norm is concave in the power, so it crosses once.
    """
    low = np.zeros(modes.margin.shape[:-1], int)
    high = np.full(low.shape, min(most, coarse_steps // (sweeps + 1)) + 1)
    while (high - low > 1).any():
        rows = high - low > 1
        power = np.minimum(4 * low[rows] + 8, (low[rows] + high[rows]) // 2)[:, np.newaxis]
        floors = toeplitz_floors(modes[rows], sweeps, coarse_steps, power)
        above = floors.max(axis=-1) > math.log(tol)
        low[rows] = np.where(above, power[:, 0], low[rows])
        high[rows] = np.where(above, high[rows], power[:, 0])
    return np.asarray(high)


@np.errstate(all="ignore")
def toeplitz_floors(modes: Modes, sweeps: int, coarse_steps: int, power: Array) -> Real:
    """Numbers that the norms reach, from the mean row sum and Jensen's inequality."""
    order = np.maximum(coarse_steps + 1.0 - power * (sweeps + 1), 0)
    # The whole series, for the same r or a smaller one.
    memory = 1 / np.maximum(modes.margin, (power + 1) / (order + power))
    fading = power * np.log(memory) + np.log1p(-power / order * (memory - 1))
    # The terms up to the end of the grid, with r at their mean exponent.
    above, below, factorial = _log_gamma([order + power + 1, order + 1, power + 2])
    mean = power * (order - 1) / (power + 2)
    lasting = above - below - factorial + mean * np.log1p(-modes.margin)
    floors = power * _log_gain(modes, sweeps) + np.fmax(fading, lasting)
    return np.where(order > 0, np.where(np.isnan(floors), np.inf, floors), -np.inf)


def _log_gain(modes: Modes, sweeps: int) -> Real:
    relaxed = sweeps * np.log(np.abs(modes.ideal)) if sweeps else 0
    return np.asarray(np.log(np.abs(modes.difference)) + relaxed)


def _cap(margin: Real, order: int, power: int) -> Real:
    """Scaling point m by xᵐ turns r into rx, and changes a norm by at most x^(1 − order)."""
    damped = np.maximum(margin, power / (order - 1 + power + (order == 1)))
    scaling = np.where(damped > margin, (order - 1) * (np.log1p(-margin) - np.log1p(-damped)), 0)
    plain = power * log_inverse_norm(margin, order)
    return np.asarray(np.minimum(plain, scaling + power * log_inverse_norm(damped, order)))


def _log_power_norms(log_r: Real, order: int, power: int) -> Real:
    """log ‖L⁻ʲ‖. No entry is negative, so nothing cancels in the Fourier transform."""
    lags = np.arange(1.0, order)
    entries = np.zeros((log_r.size, order))
    entries[:, 1:] = np.cumsum(np.log1p((power - 1) / lags) + log_r[:, np.newaxis], axis=1)
    top = entries.max(axis=1)
    column = np.exp(entries - top[:, np.newaxis])
    transform = np.fft.rfft(column, _fft_length(2 * order))
    reached = np.cumsum(column, axis=1)[:, ::-1]
    start = reached * np.sin(np.pi * (np.arange(order) + 1) / (order + 1)) ** 0.5
    return np.asarray(top + log_norms(_Convolution(transform), start)[0])


def _fft_length(least: int) -> int:
    """An even length with small prime factors."""
    return min(odd << max((-(-least // odd) - 1).bit_length(), 1) for odd in (1, 3, 5))


@dataclass(frozen=True)
class _Convolution:
    """A Toeplitz matrix with its rows reversed, which makes it symmetric."""

    transform: Array

    def forward(self, x: Array) -> tuple[Array, Real]:
        size = 2 * (self.transform.shape[1] - 1)
        return normalised(
            np.fft.irfft(self.transform * np.fft.rfft(x, size))[:, x.shape[1] - 1 :: -1]
        )

    adjoint = forward

    def __getitem__(self, modes: Array) -> "_Convolution":
        return _Convolution(self.transform[modes])
