"""The norm of a set-up's propagator for second-order modes, by the cheapest method that applies."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.propagators.multilevel import norms
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks, spread
from mgrit_bounds.theory.propagators.small_matrices.oscillator import IDENTITY, pair_steps, poles
from mgrit_bounds.theory.propagators.small_matrices.symbol import symbol_maximum

_FREE_TESTS = 128
_FEW, _ROUGH = 8, 0.1  # the modes that set a first mark, and its accuracy
_SMALLEST = 1e-20
"""Without nt, a smaller mode is taken at this size, so that no power of it underflows."""


@dataclass(frozen=True)
class OscillatorNorm:
    """What a `Predictor` is for values of hλ, for flat arrays of modes hc + ihω."""

    pair: Pair
    setup: Setup

    @property
    def has_formula(self) -> bool:
        """Whether a norm has a closed form. Otherwise it takes some 30 Riccati tests."""
        return self.setup.nt is None and self.plain

    def values(self, modes: Complex, tolerance: float = norms.TOLERANCE) -> Real:
        """The norm of each mode, too large by at most the relative `tolerance`."""
        if self.has_formula:
            return self._symbol(modes)
        return norms.norms(*self._blocks(modes), tolerance)

    def reaches(self, modes: Complex, limit: float = 1.0) -> Array:
        """Whether the norm of each mode is `limit` or more."""
        if not self.has_formula and 0 < modes.size <= _FREE_TESTS:  # caps would save nothing
            return norms.exceeds(*self._blocks(modes), limit)
        reached = self._caps(modes) >= limit
        if reached.any() and not self.has_formula:
            reached[reached] = norms.exceeds(*self._blocks(modes[reached]), limit)
        return reached

    def rank(
        self, modes: Complex, slack: float = 0.0, at_least: float = 0.0, doubt: float = 1.0
    ) -> tuple[int, float, Array]:
        """The worst mode, its norm, and which modes come within the relative `slack` of that.

        With a slack the norm may be too large by a part of it. It is known to be `at_least`,
        and likely to exceed that by no more than the relative `doubt`.
        """
        caps = self._caps(modes)
        if self.has_formula:
            return int(caps.argmax()), float(caps.max()), caps >= caps.max() * (1 - slack)
        blocks, setup = self._blocks(modes)
        if self.plain:
            floor = min(float(blocks.floors(setup).max()), norms.CEILING / 2)
            at_least = max(at_least, floor if floor * norms.CEILING > 1 else 0)
        elif modes.size > _FEW and not at_least:
            at_least = norms.rough_floor(blocks[:: modes.size // _FEW], setup, _ROUGH)
        rivals = np.flatnonzero(caps >= min(at_least * (1 - slack), caps.max()))
        if at_least and not self.plain:  # one test rules out most, for both questions
            near = norms.exceeds(blocks[rivals], setup, at_least * (1 - slack))
            rivals = rivals[near] if near.any() else rivals
        blocks, tolerance = blocks[rivals], max(slack / 4, norms.TOLERANCE)
        if self.plain and at_least:
            worst, value = _highest(blocks, setup, at_least, tolerance, max(slack, doubt))
        else:
            worst, value = norms.largest(blocks, setup, tolerance, at_least=at_least)
        close = np.arange(modes.size) == rivals[worst]
        if slack and 0 < value < np.inf:
            close[rivals] |= norms.exceeds(blocks, setup, value * (1 - slack))
        return int(rivals[worst]), value, close

    @property
    def plain(self) -> bool:
        """Whether it is one iteration on two levels without weights, whose tests are cheap."""
        method = self.setup.method
        return method.levels == 2 and not method.weighted and self.setup.power == 1

    def _caps(self, modes: Complex) -> Real:
        """The symbol bounds every finite grid, and spares most modes their Riccati tests."""
        if not self.plain:
            return np.full(modes.size, np.inf)
        return self._symbol(modes) * (1 if self.has_formula else 1 + 1e-6)

    def _symbol(self, modes: Complex) -> Real:
        pair, setup, modes = self.pair, self.setup, _in_range(modes)
        with np.errstate(all="ignore"):
            ideal, coarse, difference = pair_steps(pair, modes)
            sweeps = [ideal.matrix] * setup.method.sweeps
            left, right = {
                "error": ([], [difference, *sweeps]),
                "residual": ([difference], sweeps),
                "relaxed-residual": ([*sweeps, difference], []),
            }[setup.acts_on]
            output = spread(pair, modes, pair.k if setup.all_points else 1)
            first, last = reduce(np.matmul, left, output), reduce(np.matmul, right, IDENTITY)
            return symbol_maximum(first, coarse.change, poles(pair.coarse, pair.k * modes), last)

    def _blocks(self, modes: Complex) -> tuple[Blocks, Setup]:
        """The modes for the Riccati method, and the set-up to take them in."""
        setup, sweeps, k = self.setup, self.setup.method.sweeps, self.pair.k
        blocks = Blocks.of(self.pair, setup, _in_range(modes) if setup.nt is None else modes)
        if not self.plain or setup.nt is None or setup.nt // k <= sweeps:
            return blocks, setup
        # Plain sweeps only delay the error and multiply it by F, which needs no state.
        shorter = replace(setup.with_method(sweeps=0), nt=setup.nt - sweeps * k, acts_on="error")
        return blocks.folded(sweeps, setup.acts_on), shorter


def _highest(
    blocks: Blocks, setup: Setup, floor: float, tolerance: float, doubt: float
) -> tuple[int, float]:
    """As `norms.largest`, in the fewest calls: with two states, each costs more than its tests."""
    propagator, modes = blocks.propagator(setup), np.arange(len(blocks))
    low, high, top = math.log(floor), math.inf, math.log(norms.CEILING)
    while high - low > tolerance and low < top:
        probes = max(_FREE_TESTS // modes.size, 1)
        width, doubt = (2 * doubt, 8 * doubt) if high == math.inf else (high - low, doubt)
        cuts = np.minimum(low + width * np.arange(1, probes + 1) / (probes + 1), top)
        exceeded = propagator.exceeds(np.tile(modes, probes), np.exp(cuts).repeat(modes.size))
        exceeded = exceeded.reshape(probes, -1)
        if passed := int(np.logical_and.accumulate(exceeded.any(axis=1)).sum()):
            modes, low = modes[exceeded[passed - 1]], cuts[passed - 1]
        high = cuts[passed] if passed < probes else high
    if modes.size == len(blocks) > 1:  # none has passed a cut, so ask which one set the floor
        modes = np.argsort(~propagator.exceeds(modes, np.full(modes.size, floor)), kind="stable")
    return int(modes[0]), math.exp(high)


def _in_range(modes: Complex) -> Complex:
    sizes = np.abs(modes)
    return np.asarray(modes * np.maximum(_SMALLEST / np.where(sizes > 0, sizes, 1), 1))
