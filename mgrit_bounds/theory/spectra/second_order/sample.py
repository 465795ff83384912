"""Second-order modes that stand in for a spectrum while set-ups are screened."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks
from mgrit_bounds.theory.propagators.small_matrices.norm import OscillatorNorm
from mgrit_bounds.theory.propagators.small_matrices.oscillator import poles
from mgrit_bounds.theory.propagators.small_matrices.powers import BlockPowers
from mgrit_bounds.theory.spectra.sample import Sample

_ROUGH_POINTS = 1024
"""The C-points of a rough run, if its coarsest level gets two steps."""


class OscillatorSample(Sample):
    """`z` holds the modes hc + ihω."""

    def scalar(self, count: int | None = None) -> Sample:
        return _Eigenvalues.of_modes(super().scalar(count).z, self.constant)

    def factors(self, scheme: Scheme, k: int = 1) -> Array:
        """The slower eigenvalue of each mode's step."""
        return 1 + poles(scheme, k * self.z).change[:, 1]

    def has_factor(self, predictor: Predictor, limit: float) -> bool:
        return bool(OscillatorNorm(predictor.pair, predictor.setup).reaches(self.z, limit).any())

    def powers(self, pair: Pair, setup: Setup, *, rough: bool = False) -> BlockPowers:
        """A `rough` answer comes from the start of a long grid, and so may be too low."""
        if rough and setup.nt is not None:
            start = max(_ROUGH_POINTS * setup.method.k, 2 * math.prod(setup.factors))
            setup = replace(setup, nt=min(setup.nt, start))
        return BlockPowers(self._hierarchy(pair, setup), self.z, setup)

    def _hierarchy(self, pair: Pair, setup: Setup) -> Blocks:
        return Blocks.of(pair, setup, self.z)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Eigenvalues(Sample):
    """The roots z of z² − hc·z + (hω)², each beside its mode.

    A stability function steps each eigenvector by itself, so the norms of these z are floors.
    Other Newmark steps turn the eigenvectors too, which is taken not to help.
    """

    modes: Complex

    @classmethod
    def of_modes(cls, modes: Complex, constant: float) -> "_Eigenvalues":
        """Of a conjugate pair, one is enough. A rigid motion has one root, for its velocity."""
        mean, frequency = modes.real / 2, modes.imag
        offset = np.sqrt((mean - frequency) * (mean + frequency) + 0j)
        # Near critical damping, a small change of a step moves its eigenvalues far.
        clear = np.abs(offset) > frequency / 2
        larger, modes = (mean + np.where(mean < 0, -offset.conj(), offset))[clear], modes[clear]
        real = (larger.imag == 0) & (modes.imag > 0)
        z = np.r_[0, larger, modes[real].imag ** 2 / larger[real]]  # 0 stays if all others go
        return cls(z, constant, modes=np.r_[0, modes, modes[real]])

    def factors(self, scheme: Scheme, k: int = 1) -> Array:
        """Of a Newmark step's two eigenvalues, one that grows, or the nearer to the trapezoid's."""
        single, count = substeps(scheme)
        if single.equation_order == 1:
            return super().factors(scheme, k)
        z, (change, margin) = k / count * self.z, poles(single, k / count * self.modes)
        with np.errstate(all="ignore"):
            may_grow = self.z.real >= self.modes.real / 2  # not the slower of two real roots
            faster, slower = np.abs(change.T + 2 * z / (2 + z))
            grows = (margin[:, 1] < np.minimum(margin[:, 0], 0)) & may_grow
            chosen = np.where((faster < slower) & ~grows, change[:, 0], change[:, 1])
            return np.asarray((1 + chosen) ** count)
