"""The norm of a set-up's propagator for second-order modes, by the cheapest method that applies."""

from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.propagators.multilevel import norms
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks, spread
from mgrit_bounds.theory.propagators.small_matrices.oscillator import pair_steps, poles
from mgrit_bounds.theory.propagators.small_matrices.symbol import symbol_maximum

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
        setup, method = self.setup, self.setup.method
        return setup.nt is None and method.levels == 2 and not method.weighted and setup.power == 1

    def values(self, modes: Complex, tolerance: float = norms.TOLERANCE) -> Real:
        """The norm of each mode, too large by at most the relative `tolerance`."""
        if not self.has_formula:
            return norms.norms(self._blocks(modes), self.setup, tolerance)
        pair, setup, modes = self.pair, self.setup, self._in_range(modes)
        with np.errstate(all="ignore"):
            ideal, coarse, difference = pair_steps(pair, modes)
            sweeps = np.linalg.matrix_power(ideal.matrix, setup.method.sweeps)
            before, after = {
                "error": ([], [difference, sweeps]),
                "residual": ([difference], [sweeps]),
                "relaxed-residual": ([sweeps, difference], []),
            }[setup.acts_on]
            left, right = spread(pair, modes, pair.k if setup.all_points else 1), np.eye(2)
            for factor in before:
                left = left @ factor
            for factor in after:
                right = right @ factor
            return symbol_maximum(left, coarse.change, poles(pair.coarse, pair.k * modes), right)

    def reaches(self, modes: Complex, limit: float = 1.0) -> Array:
        """Whether the norm of each mode is `limit` or more."""
        if self.has_formula:
            return self.values(modes) >= limit
        return norms.exceeds(self._blocks(modes), self.setup, limit)

    def rank(
        self, modes: Complex, slack: float = 0.0, at_least: float = 0.0
    ) -> tuple[int, float, Array]:
        """The worst mode, its norm, and which modes come within the relative `slack` of that.

        With a slack the norm may be too large by a part of it. It is known to be `at_least`.
        """
        if self.has_formula:
            values = self.values(modes)
            return int(values.argmax()), float(values.max()), values >= values.max() * (1 - slack)
        blocks, tolerance = self._blocks(modes), max(slack / 4, norms.TOLERANCE)
        worst, value = norms.largest(blocks, self.setup, tolerance, at_least=at_least)
        if not slack or value in (0, np.inf):
            return worst, value, np.arange(modes.size) == worst
        return worst, value, norms.exceeds(blocks, self.setup, value * (1 - slack))

    def _blocks(self, modes: Complex) -> Blocks:
        return Blocks.of(self.pair, self.setup, self._in_range(modes))

    def _in_range(self, modes: Complex) -> Complex:
        sizes = np.abs(modes)
        if self.setup.nt is not None:
            return modes
        return np.asarray(modes * np.maximum(_SMALLEST / np.where(sizes > 0, sizes, 1), 1))
