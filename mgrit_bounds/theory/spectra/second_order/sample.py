"""Second-order modes that stand in for a spectrum while set-ups are screened."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.method import Method
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks
from mgrit_bounds.theory.propagators.small_matrices.norm import OscillatorNorm
from mgrit_bounds.theory.propagators.small_matrices.oscillator import poles
from mgrit_bounds.theory.propagators.small_matrices.powers import BlockPowers
from mgrit_bounds.theory.spectra.sample import Sample

_ROUGH_POINTS, _ROUGH_STEPS = 256, 16
"""The C-points of a rough run, and the steps on its coarsest level, at the least."""


class OscillatorSample(Sample):
    """`z` holds the modes hc + ihω."""

    @property
    def has_modes(self) -> bool:
        return True

    def factors(self, scheme: Scheme, k: int = 1) -> Array:
        """The slower eigenvalue of each mode's step."""
        return 1 + poles(scheme, k * self.z).change[:, 1]

    def two_level(self, pairs: list[Pair], sweeps: int, nt: int) -> Real:
        setup = Setup(Method((pairs[0].k,), sweeps), nt)
        modes = (self._hierarchy(pair, setup).folded(sweeps, "error") for pair in pairs)
        return np.array([self.constant * each.floors(setup).max() for each in modes])

    def has_factor(self, predictor: Predictor, limit: float) -> bool:
        return bool(OscillatorNorm(predictor.pair, predictor.setup).reaches(self.z, limit).any())

    def powers(self, pair: Pair, setup: Setup, *, rough: bool = False) -> BlockPowers:
        """A `rough` answer comes from the start of a long grid, and so may be too low."""
        if rough and setup.nt is not None:
            start = max(_ROUGH_POINTS * setup.method.k, _ROUGH_STEPS * math.prod(setup.factors))
            setup = replace(setup, nt=min(setup.nt, start))
        return BlockPowers(self._hierarchy(pair, setup), self.z, setup)

    def _hierarchy(self, pair: Pair, setup: Setup) -> Blocks:
        return _blocks(self, pair, Setup(Method(setup.factors, 0), setup.nt, setup.all_points))


@lru_cache(maxsize=1024)
def _blocks(sample: OscillatorSample, pair: Pair, setup: Setup) -> Blocks:
    """Kept, because all relaxations and cycles share them."""
    return Blocks.of(pair, setup, sample.z)
