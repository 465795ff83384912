"""One two-level iteration for modes with 2 × 2 steps, with no weight but a single θ.

Plain sweeps only delay the error and multiply it by F. So but for a delay the propagator is block
Toeplitz with the symbol L (I − wΨ)⁻¹ R, for real L and R, and two states carry it.
"""

from functools import cached_property, reduce
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.propagators.finite_grid import finite_norm
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.riccati import FactoredStretch
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import (
    AMPLIFYING,
    largest_entry,
    schur_basis,
    spreads,
)
from mgrit_bounds.theory.propagators.small_matrices.oscillator import (
    IDENTITY,
    Poles,
    pair_steps,
    poles,
)
from mgrit_bounds.theory.propagators.small_matrices.symbol import symbol_maximum

_MOST_STEPS = 2**22
"""The powers of Ψ are taken in plain arithmetic, which loses one rounding for each coarse step."""
_FREE_TESTS, _FREE_ROOTS = 768, 48
_BREAKDOWN = 1 - 1e-13
_ADJUGATE = np.array([[1.0, -1.0], [-1.0, 1.0]])[..., np.newaxis]

_Stretch: TypeAlias = tuple[Real, Real, Real]
"""A, G and H."""


def is_plain(setup: Setup) -> bool:
    """Whether `PlainModes` serves the set-up."""
    method = setup.method
    once = method.levels == 2 and len(method.thetas) == setup.power == 1
    unweighted = method.correction_weight == 1 and (method.c_weight == 1 or not method.sweeps)
    return once and unweighted and (setup.nt or 0) // method.k <= _MOST_STEPS


class PlainModes:
    """L, Ψ and R for the modes hc + ihω. Here Ψ includes θ."""

    @np.errstate(all="ignore")
    def __init__(self, pair: Pair, setup: Setup, modes: Complex) -> None:
        (theta,), sweeps = setup.method.thetas, setup.method.sweeps
        ideal, coarse, difference = pair_steps(pair, modes)
        self._change = coarse.change
        if theta != 1:
            self._change = theta * coarse.matrix - IDENTITY
            difference = theta * difference + (theta - 1) * ideal.matrix
        swept = [ideal.matrix] * sweeps
        left, right = {
            "error": ([], [difference, *swept]),
            "residual": ([difference], swept),
            "relaxed-residual": ([*swept, difference], []),
        }[setup.acts_on]
        each = np.zeros(difference.shape)
        self._outputs = [reduce(np.matmul, left, s + each) for s in spreads(pair, setup, modes)]
        self._right = reduce(np.matmul, right, IDENTITY + each)
        self._amplifies = ~(largest_entry(ideal.matrix, self._change + IDENTITY) <= AMPLIFYING)
        self._pair, self._setup, self._modes = pair, setup, modes
        self._steps = (setup.nt or 0) // setup.method.k - sweeps

    @cached_property
    def _poles(self) -> Poles:
        (theta,), pair = self._setup.method.thetas, self._pair
        found = poles(pair.coarse, pair.k * self._modes)
        if theta == 1:
            return found
        return Poles(theta * found.change + (theta - 1), 1 - abs(theta) + abs(theta) * found.margin)

    @np.errstate(all="ignore")
    def symbol_maxima(self) -> Real:
        """The norms without nt, which bound those on every grid."""
        return symbol_maximum(self._outputs[0], self._change, self._poles, self._right)

    @np.errstate(all="ignore")
    def floors(self) -> Real:
        """Numbers that the norms reach on the grid.

        A left eigenvector y of Ψ sees the propagator of a scalar mode that is fed by y*R.
        """
        basis = schur_basis(self._change, self._poles)
        a, b = (self._outputs[0] @ basis).transpose(2, 0, 1)
        # The output of an error with y*e = 1 is at least the distance of b from the span of a.
        seen = np.abs(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / np.linalg.norm(a, axis=1)
        fed = np.linalg.norm(basis[:, np.newaxis, :, 1].conj() @ self._right, axis=(1, 2))
        pole, margin = 1 + self._poles.change[:, 1], self._poles.margin[:, 1]
        mode = Modes(np.ones(fed.size), pole, np.nan_to_num(seen * fed), margin)
        return finite_norm(mode, 0, self._steps - self._setup.all_points) * (1 - 1e-6)

    def free_tests(self, rows: Array) -> int:
        """How many tests of these modes at once cost little more than one."""
        return _FREE_ROOTS if self._amplifies[rows].any() else _FREE_TESTS

    def rivals(self, limit: float) -> Array:
        """Some modes, among them all that reach the limit. The symbol spares many their tests."""
        rows = np.arange(self._modes.size)
        if rows.size <= self.free_tests(rows):
            return rows
        caps = self.symbol_maxima() * (1 + 1e-6)
        return np.asarray(rows[caps >= min(limit, caps.max())])

    @np.errstate(all="ignore")
    def exceeds(self, rows: Array, limits: Real | float) -> Array:
        """Whether the norm of the mode `rows[i]` on the grid reaches `limits[i]`."""
        exceeded = np.zeros(rows.size, bool)
        if self._steps <= 0:
            return exceeded
        root, amplifies = np.reshape(limits, (-1, 1, 1)) ** -0.5, self._amplifies[rows]
        outputs = (each[rows].swapaxes(1, 2) * root for each in self._outputs)
        point = self._change[rows] + IDENTITY, self._right[rows] * root, *outputs
        for test, part in ((_by_doubling, ~amplifies), (_by_roots, amplifies)):
            if part.any():
                exceeded[part] = test(self._steps, *(matrix[part] for matrix in point))
        return exceeded


def _by_doubling(steps: int, coarse: Real, *roots: Real) -> Array:
    """The test of `riccati`, from the roots of G and H at a point, and of any other H at the last.

    For two real states every operation has a formula. With the modes along the last axis, that is
    several times as quick as the general method.
    """
    loudest = np.zeros(len(coarse))

    def times(left: Real, right: Real) -> Real:
        return np.einsum("ijn,jkn->ikn", left, right)  # type: ignore[no-any-return]

    def join(first: _Stretch, second: _Stretch) -> _Stretch:
        (a1, g1, h1), (a2, g2, h2) = first, second
        (a, b), (c, d) = loop = times(g1, h2)
        across = b * c
        np.maximum(loudest, (a + d) + np.sqrt(np.abs((a - d) ** 2 + 4 * across)), out=loudest)
        gap = IDENTITY[..., np.newaxis] - loop
        inverse = gap[::-1, ::-1].swapaxes(0, 1) * _ADJUGATE / (gap[0, 0] * gap[1, 1] - across)
        ahead, behind = times(a2, inverse), times(inverse, a1)
        reach = g2 + times(times(ahead, g1), a2.swapaxes(0, 1))
        return times(ahead, a1), reach, h1 + times(a1.swapaxes(0, 1), times(h2, behind))

    a, *factors = (np.ascontiguousarray(each.transpose(1, 2, 0)) for each in (coarse, *roots))
    g, h, *last = (times(each, each.swapaxes(0, 1)) for each in factors)
    point: _Stretch = a, g, h
    whole = point
    for digit in f"{steps + 1 - len(last):b}"[1:]:
        whole = join(whole, whole)
        whole = join(whole, point) if digit == "1" else whole
    if last:
        join(whole, (a, g, last[0]))
    return np.asarray(~(loudest <= 2 * _BREAKDOWN))


def _by_roots(steps: int, coarse: Real, entry: Real, *outputs: Real) -> Array:
    """The same without forming G and H, which span too many digits where a step amplifies."""
    broken, ones = ~np.isfinite(largest_entry(coarse, entry, *outputs)), np.ones((len(coarse), 2))
    points = [FactoredStretch(-np.inf * ones, ones, coarse, entry, c, broken) for c in outputs]
    return points[0].repeated(steps).then(points[-1]).exceeded
