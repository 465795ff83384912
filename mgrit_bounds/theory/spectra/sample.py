"""A few hundred modes that stand in for a spectrum while set-ups are screened."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import mul
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import finite_norm
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, Modes
from mgrit_bounds.theory.propagators.multilevel.norms import exceeds, largest
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.screening import representatives

if TYPE_CHECKING:  # a plain bound need not load the powers
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

_MODES = 300
_DENSE_REAL, _DENSE_COMPLEX = 1500, 6000
_STIFF, _STILL = 1e3, 1e-4
_GROWTH = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Sample:
    """Values of z = hλ. The bound is at least `constant` times the factor of any of them.

    The arithmetic is plain and quick, so every floor allows for what round-off may have added.
    """

    z: Array
    constant: float = 1.0
    commutes: bool = True
    """Whether the steps do, so that error and residual have one propagator on two levels."""

    @classmethod
    def of(cls, z: Array, constant: float = 1.0) -> "Sample":
        """A few hundred of the values, spread over them all."""
        return cls(_thinned(z, _MODES), constant)

    @classmethod
    def on(cls, regions: Sequence[Ray | Sector], nt: int, count: int = _MODES) -> "Sample":
        """Points on the boundaries of the regions, where the factor is largest."""
        return cls(np.concatenate([_on_region(region, nt, count) for region in regions]))

    def scalar(self, count: int | None = None) -> "Sample":
        """All the modes or about so many, with steps that are numbers, whose floors are cheap."""
        return self if count is None else self.thinned(count)

    def is_amplified_by(self, scheme: Scheme) -> bool:
        """Whether a step amplifies one of these modes that should decay."""
        return bool((np.abs(self.factors(scheme))[self.z.real >= 0] > _GROWTH).any())

    def thinned(self, count: int) -> "Sample":
        """About so many of the modes."""
        return replace(self, z=_thinned(self.z, count))

    def factors(self, scheme: Scheme, k: int = 1) -> Array:
        """R(−kz) for each mode."""
        with np.errstate(all="ignore"):
            return scheme.step.factor(k * self.z)

    def two_level(self, pairs: list[Pair], sweeps: int, nt: int) -> Real:
        """For pairs that differ in the coarse scheme, numbers that the two-level bounds reach."""
        worst = finite_norm(self._two_level_modes(pairs), sweeps, nt // pairs[0].k).max(axis=1)
        return np.asarray(self.constant * np.maximum(worst * (1 - 1e-6) - ROUND_OFF * nt, 0))

    def two_level_counts(
        self, pairs: list[Pair], sweeps: int, nt: int, tol: float, gain: float
    ) -> Array:
        """For the same pairs, the fewest iterations, even if each did better by `gain`."""
        from mgrit_bounds.theory.propagators.multilevel.powers.toeplitz import least_counts

        modes, steps = self._lowered_modes(pairs, gain), nt // pairs[0].k
        return least_counts(modes, sweeps, steps, tol / self.constant, steps)

    def two_level_powers(self, pairs: list[Pair], sweeps: int, nt: int, power: int) -> Real:
        """For the same pairs, numbers that the norms of so many iterations reach."""
        from mgrit_bounds.theory.propagators.multilevel.powers.toeplitz import toeplitz_floors

        modes, powers = self._lowered_modes(pairs), np.full((len(pairs), 1), power)
        logs = toeplitz_floors(modes, sweeps, nt // pairs[0].k, powers).max(axis=1)
        with np.errstate(over="ignore"):
            return np.asarray(self.constant * np.exp(logs))

    def reaches(self, pair: Pair, setup: Setup, limit: float) -> bool:
        """Whether these modes show that the bound of any cycle is `limit` or more."""
        noisy = limit / self.constant + ROUND_OFF * (setup.nt or 0)
        return bool(exceeds(self._hierarchy(pair, setup), setup, noisy).any())

    def has_factor(self, predictor: Predictor, limit: float) -> bool:
        """Whether the factor of one of these modes, computed with care, is `limit` or more."""
        return bool(predictor.reaches(self.z, limit).any())

    def norm(self, pair: Pair, setup: Setup, tolerance: float) -> float:
        """A number that the bound of any cycle reaches: these modes' own, to the `tolerance`."""
        value = largest(self._hierarchy(pair, setup), setup, tolerance)[1]
        floor = value * math.exp(-tolerance) - ROUND_OFF * (setup.nt or 0)
        return self.constant * max(floor, 0.0)

    def powers(self, pair: Pair, setup: Setup, *, rough: bool = False) -> "ModePowers":
        """The norms of several iterations on these modes."""
        from mgrit_bounds.theory.propagators.multilevel.powers.windows import SCREENING, SHARP
        from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

        return ModePowers(
            self._hierarchy(pair, setup), self.z, setup, SCREENING if rough else SHARP
        )

    def _two_level_modes(self, pairs: list[Pair]) -> Modes:
        below = np.array([self.factors(pair.coarse, pair.k) for pair in pairs])
        return Modes.from_factors(np.broadcast_to(self._ideal(pairs[0]), below.shape), below, 1)

    def _lowered_modes(self, pairs: list[Pair], gain: float = 1.0) -> Modes:
        """With |Ψ − F| less its round-off, and times `gain`."""
        modes = self._two_level_modes(pairs)
        with np.errstate(all="ignore"):
            difference = gain * np.maximum(np.abs(modes.difference) - ROUND_OFF * pairs[0].k, 0)
        return replace(modes, difference=difference)

    def _ideal(self, pair: Pair) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(math.prod(self.factors(each) ** n for each, n in pair.fine_schemes))

    def _hierarchy(self, pair: Pair, setup: Setup) -> Hierarchy:
        steps = [self.factors(pair.coarse, stride) for stride in accumulate(setup.factors, mul)]
        above, powers = [self._ideal(pair), *steps], [1, *setup.factors[1:]]
        return Hierarchy(tuple(map(Modes.from_factors, above, steps, powers)))


def powers_on(regions: Sequence[Ray | Sector], predictor: Predictor) -> "ModePowers":
    """The norms of several iterations on a dense sample of the regions."""
    real = all(region.angle in (0, 180) and isinstance(region, Ray) for region in regions)
    count = _DENSE_REAL if real else _DENSE_COMPLEX
    setup = predictor.setup
    z = Sample.on(regions, grid_length(setup), count).z
    if setup.method.weighted and setup.nt is not None:
        # A weight leaves an error in a mode that does not move at all, which may be the slowest.
        rays = (region.edge if isinstance(region, Sector) else region for region in regions)
        still = _STILL * np.abs(z).min()
        z = np.append([max(ray.zmin, still) * ray.direction for ray in rays], z)
    return predictor.powers(z)


def grid_length(setup: Setup) -> int:
    """The nt to sample for: without one, that of a long grid."""
    return setup.nt or 1000 * math.prod(setup.factors)


def _on_region(region: Ray | Sector, nt: int, count: int) -> Array:
    ray = region.edge if isinstance(region, Sector) else region
    # Below 1/nt a mode hardly moves, and far above 1 every step is at its limit.
    low = max(ray.zmin, min(0.1 / nt, ray.zmax / 10))
    high = min(ray.zmax, max(_STIFF, 10 * low))
    stiff = np.geomspace(high, min(ray.zmax, high * _STIFF * nt), count // 10)
    sizes = np.unique([*np.geomspace(low, high, count), *stiff])
    z = sizes * ray.direction
    if isinstance(region, Sector):
        arc = np.exp(1j * math.radians(region.angle) * np.linspace(0, 1, count // 23))
        z = np.concatenate([z, sizes[0] * arc, sizes[-1] * arc])
    return np.asarray(z)


def _thinned(z: Array, count: int) -> Array:
    """The extreme modes stay, since an instability shows there first."""
    extremes = [np.abs(z).argmax(), np.abs(z.imag).argmax(), z.real.argmin()]
    return z[np.union1d(representatives(z, count), extremes)]
