"""The norm of a set-up's propagator for second-order modes, by the cheapest method that applies."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.propagators.multilevel import norms
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks
from mgrit_bounds.theory.propagators.small_matrices.plain import PlainModes, is_plain

_FEW, _ROUGH = 8, 0.1  # the modes that set a first mark, and its accuracy
_SMALLEST = 1e-20
"""Without nt, a smaller mode is taken at this size, so that no power of it underflows."""


@dataclass(frozen=True)
class OscillatorNorm:
    """What a `Predictor` is for values of hλ, for flat arrays of modes hc + ihω."""

    pair: Pair
    setup: Setup

    @property
    def plain(self) -> bool:
        """Whether it is one iteration on two levels with no weight but θ, whose tests are cheap."""
        return is_plain(self.setup)

    @property
    def has_formula(self) -> bool:
        """Whether a norm has a closed form. Otherwise it takes some 30 Riccati tests."""
        return self.setup.nt is None and self.plain

    def values(self, modes: Complex, tolerance: float = norms.TOLERANCE) -> Real:
        """The norm of each mode, too large by at most the relative `tolerance`."""
        if self.has_formula:
            return self._plain(modes).symbol_maxima()
        return norms.norms(self._blocks(modes), self.setup, tolerance)

    def reaches(self, modes: Complex, limit: float = 1.0) -> Array:
        """Whether the norm of each mode is `limit` or more."""
        if self.has_formula:
            return self.values(modes) >= limit
        if not self.plain:
            return norms.exceeds(self._blocks(modes), self.setup, limit)
        plain, reached = self._plain(modes), np.zeros(modes.size, bool)
        rivals = plain.rivals(limit)
        reached[rivals] = plain.exceeds(rivals, limit)
        return reached

    def rank(
        self, modes: Complex, slack: float = 0.0, at_least: float = 0.0, doubt: float = 1.0
    ) -> tuple[int, float, Array]:
        """The worst mode, its norm, and which modes come within the relative `slack` of that.

        With a slack the norm may be too large by a part of it. It is known to be `at_least`,
        and likely to exceed that by no more than the relative `doubt`.
        """
        if self.has_formula:
            values = self.values(modes)
            return int(values.argmax()), float(values.max()), values >= values.max() * (1 - slack)
        tolerance, close = max(slack / 4, norms.TOLERANCE), np.zeros(modes.size, bool)
        if self.plain:
            plain = self._plain(modes)
            floor = min(at_least or float(plain.floors().max()), norms.CEILING / 2)
            rivals = plain.rivals(floor * (1 - slack))
            worst, value = _highest(plain, rivals, floor, max(slack, doubt), tolerance)
            reaching = partial(plain.exceeds, rivals)
        else:
            blocks, setup, rivals = self._blocks(modes), self.setup, np.arange(modes.size)
            if modes.size > _FEW and not at_least:
                at_least = norms.rough_floor(blocks[:: modes.size // _FEW], setup, _ROUGH)
            # One test rules out most, for both questions.
            if at_least and (near := norms.exceeds(blocks, setup, at_least * (1 - slack))).any():
                blocks, rivals = blocks[near], rivals[near]
            index, value = norms.largest(blocks, setup, tolerance, at_least=at_least)
            worst, reaching = int(rivals[index]), partial(norms.exceeds, blocks, setup)
        if slack and 0 < value < np.inf:
            close[rivals] = reaching(value * (1 - slack))
        close[worst] = True
        return worst, value, close

    def _plain(self, modes: Complex) -> PlainModes:
        return PlainModes(self.pair, self.setup, self._in_range(modes))

    def _blocks(self, modes: Complex) -> Blocks:
        return Blocks.of(self.pair, self.setup, self._in_range(modes))

    def _in_range(self, modes: Complex) -> Complex:
        if self.setup.nt is not None:
            return modes
        sizes = np.abs(modes)
        return np.asarray(modes * np.maximum(_SMALLEST / np.where(sizes > 0, sizes, 1), 1))


def _highest(
    plain: PlainModes, modes: Array, floor: float, doubt: float, tolerance: float
) -> tuple[int, float]:
    """As `norms.largest`, in the fewest calls: with two states, each costs more than its tests."""
    top, count = math.log(norms.CEILING), modes.size
    centre, low = (math.log(floor),) * 2 if floor * norms.CEILING > 1 else (0.0, -top)
    high = top
    while high - low > tolerance:
        # The cuts crowd within the doubt of the floor, and yet reach the ends of the range.
        probes = max(plain.free_tests(modes) // modes.size, 1)
        start, end = np.arcsinh(np.arcsinh((np.array([low, high]) - centre) / doubt))
        cuts = centre + doubt * np.sinh(np.sinh(np.linspace(start, end, probes + 2)[1:-1]))
        exceeded = plain.exceeds(np.tile(modes, probes), np.exp(cuts).repeat(modes.size))
        exceeded = exceeded.reshape(probes, -1)
        if passed := int(np.logical_and.accumulate(exceeded.any(axis=1)).sum()):
            modes, low = modes[exceeded[passed - 1]], cuts[passed - 1]
        high = cuts[passed] if passed < probes else high
    if modes.size == count > 1:  # none has passed a cut, so ask which one set the floor
        modes = modes[np.argsort(~plain.exceeds(modes, math.exp(low)), kind="stable")]
    return int(modes[0]), math.inf if high == top else 0.0 if low == -top else math.exp(high)
