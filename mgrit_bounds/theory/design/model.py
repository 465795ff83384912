"""The bound over a list of modes, for thousands of coarse schemes at a time.

On two levels and for any nt this is φ itself. A finite grid and further levels enter by estimates,
which `Model.corrected` scales, mode by mode, to the true norms of the best scheme so far.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, whole_power

_HUGE = 1e20
_LARGEST_CORRECTION = 10.0
_BATCH = 2**16
"""The bytes of an array. Larger ones take fresh memory, which costs more than the arithmetic."""


@dataclass(frozen=True)
class Model:
    """The last axis of each array runs over the modes, and a first one over the coarse levels."""

    x: Array
    """hλ times the length of a level's step."""
    factors: Array
    """The coarsening from the level above. It is 1 where a set-up has fewer levels than others."""
    floors: Real
    """What a finite grid adds to 1 − |Ψ|: the least singular value of a level with |Ψ| = 1."""
    ideal: Array
    weight: Real
    """|F|^ν, times the correction."""
    sweeps: int
    f_cycle: bool

    @classmethod
    def of(cls, predictors: Sequence[Predictor], z: Array) -> "Model":
        """The modes z under each predictor in turn. Their coarse schemes play no part."""
        depth, method = max(len(p.setup.factors) for p in predictors), predictors[0].setup.method
        parts = []
        for each in predictors:
            setup, ideal = each.setup, each.pair.ideal(z)
            factors = np.array([*setup.factors, *[1] * depth][:depth])[:, None]
            strides = np.cumprod(factors, axis=0, dtype=float)
            steps = np.maximum(setup.nt // strides - method.sweeps, 1) if setup.nt else np.inf
            ideal = np.where(np.abs(ideal) < _HUGE, ideal, _HUGE)
            weight = np.minimum(np.abs(ideal), 10) ** method.sweeps
            weight *= np.minimum(each.pair.modes(z).spread, _HUGE) if setup.all_points else 1
            columns = np.broadcast_arrays(strides * z, factors, math.pi / (2 * steps + 1))
            parts.append((*columns, ideal, weight))
        x, factors, floors, ideal, weight = (
            np.concatenate(a, -1) for a in zip(*parts, strict=True)
        )
        x = x / np.maximum(np.abs(x) / _HUGE, 1)
        return cls(x, factors, floors, ideal, weight, method.sweeps, method.f_cycle)

    def __getitem__(self, modes: Array) -> "Model":
        names = ("x", "factors", "floors", "ideal", "weight")
        return replace(self, **{name: getattr(self, name)[..., modes] for name in names})

    def values(self, P: Real, Q: Real) -> Real:
        """The factor of each mode, in one row for each scheme."""
        powers = np.ones((len(self.x), P.shape[1], self.x.shape[1]), self.x.dtype)
        for degree in range(1, P.shape[1]):
            powers[:, degree] = powers[:, degree - 1] * self.x
        parts, kind = powers.view(float), powers.dtype  # a real product is the quicker
        result, rows = np.empty((len(P), self.x.shape[1])), max(_BATCH // self.x[0].nbytes, 1)
        for some in (np.s_[start : start + rows] for start in range(0, len(P), rows)):
            steps = ((P[some] @ each).view(kind) / (Q[some] @ each).view(kind) for each in parts)
            np.sqrt(self._squares(steps), out=result[some])
        result *= self.weight
        return result

    def corrected(self, P: Real, Q: Real, norms: Real) -> "Model":
        """The model that gives these true `norms` for one scheme, as far as is plausible."""
        ratio = np.nan_to_num(norms / self.values(P, Q)[0], nan=1.0)
        ratio = np.clip(ratio, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)
        return replace(self, weight=self.weight * ratio)

    def spread_out(self, count: int) -> Array:
        """The indices of about so many modes, dense where Ψ or F changes."""
        x = self.x[0]
        size = np.log(np.abs(x))
        change = np.abs(np.diff(size)) * np.where(np.abs(size[1:] - 1) < 4, 1, 0.2)
        change += np.abs(np.diff(np.angle(x))) + 2 * np.abs(np.diff(self.ideal))
        length = np.r_[0, np.cumsum(np.minimum(change, 1) + 1e-9)]
        return np.unique(np.searchsorted(length, np.linspace(0, length[-1], count)))

    def _squares(self, steps: Iterator[Array]) -> Real:
        """The squares of the factors without their weight, from the Ψ of each level."""
        coarse = next(steps)
        first, size = self._level(0, coarse, self.ideal)
        deeper: Real | float = 0.0
        for level, k in enumerate(self.factors[1:], start=1):
            # The level's own two-level factor on all its points is the error of its solve.
            ideal = whole_power(coarse, int(k[0])) if (k == k[0]).all() else coarse**k
            loss, coarse = np.maximum(1 - size * size, 1 / k), next(steps)
            square, size = self._level(level, coarse, ideal)
            if self.sweeps:
                square *= whole_power(np.minimum(np.abs(ideal), 1), 2 * self.sweeps)
            square /= loss
            deeper += square
        first += deeper**2 if self.f_cycle else deeper  # an F-cycle solves each level twice
        return first

    def _level(self, level: int, coarse: Array, ideal: Array) -> tuple[Real, Real]:
        """The square of |Ψ − F| over the least singular value of the level's system, and |Ψ|."""
        size = np.abs(coarse)
        margin = np.maximum(1 - size, ROUND_OFF)
        margin *= margin
        margin += self.floors[level] ** 2
        square = np.maximum(np.abs(coarse - ideal) - ROUND_OFF, 0)
        square *= square
        square /= margin
        return square, size
