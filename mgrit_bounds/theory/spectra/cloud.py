"""The worst of many eigenvalues.

Plain arithmetic, with an allowance for its round-off, caps every mode's factor cheaply. Only the
modes whose cap is high enough to matter are then evaluated with care.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.modes import whole_power
from mgrit_bounds.theory.propagators.multilevel.norms import free_tests
from mgrit_bounds.theory.propagators.multilevel.search import worst_mode
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.search.objective import Grid

CHUNK = 2**13  # arrays of this length stay in the processor's cache
_ROUND_OFF = 1e-13
_FIRST_GUESSES = 256


@dataclass(frozen=True, eq=False)
class Cloud:
    """Values of z = hλ in order of rising |z|."""

    z: Array

    def worst(self, predictor: Predictor) -> tuple[int, float]:
        """The index and the factor of the worst mode; of the first, if some are unbounded."""
        if not has_formula(predictor.setup):
            index, value = worst_mode(predictor.pair, predictor.setup, self.z)
        else:
            index, value = self._worst_by_formula(predictor)
        first = self.first_reaching(predictor, 1e139) if value == np.inf else None
        return index if first is None else first, value

    def first_reaching(self, predictor: Predictor, limit: float = 1.0) -> int | None:
        """The index of the first mode whose factor is `limit` or more."""
        return next((int(found[0]) for found in self.reaching(predictor, limit)), None)

    def reaching(self, predictor: Predictor, limit: float = 1.0) -> Iterator[Array]:
        """The indices of the modes whose factor is `limit` or more, some at a time.

        Where each takes a test, the first come in small parts, for one who wants no more.
        """
        rest = np.flatnonzero(self._caps(predictor) >= limit)
        size = CHUNK if has_formula(predictor.setup) else 4 * free_tests(predictor.setup)
        while rest.size:
            part, rest, size = rest[:size], rest[size:], min(size + size // 3, CHUNK)
            if (found := part[predictor.reaches(self.z[part], limit)]).size:
                yield found

    def growing(self, grid: Grid) -> Array:
        """The indices of the modes that a step amplifies by more than round-off."""

        def grows(z: Array) -> Array:
            return np.abs(grid.step.factor(grid.scale * z)) > 1 + _ROUND_OFF

        suspects = np.arange(self.z.size)
        if grid.step.a_stable:
            suspects = np.flatnonzero(self.z.real < 0)
        return suspects[_in_chunks(grows, self.z[suspects])] if suspects.size else suspects

    def _worst_by_formula(self, predictor: Predictor) -> tuple[int, float]:
        rivals = np.arange(self.z.size)
        if self.z.size > CHUNK:
            caps = self._caps(predictor)
            guesses = np.r_[np.argmax(caps), rivals[:: self.z.size // _FIRST_GUESSES]]
            floor = predictor.values(self.z[guesses]).max()
            rivals = guesses if floor == np.inf else np.union1d(guesses, rivals[caps > floor])
        values = _in_chunks(predictor.values, self.z[rivals])
        return int(rivals[values.argmax()]), float(values.max())

    def _caps(self, predictor: Predictor) -> Real:
        """For each mode, a number that its factor does not exceed."""
        setup, method = predictor.setup, predictor.setup.method
        if self.z.size <= CHUNK or not has_formula(setup) or predictor.estimate == "upper":
            return np.full(self.z.size, np.inf)
        ideal, coarse, gap = _sizes(self, predictor.pair)
        c, g = method.c_weight, method.correction_weight
        caps = np.ones(self.z.size)
        with np.errstate(all="ignore"):
            # The triangle inequality, applied to the symbol of the iteration.
            for theta in method.thetas:
                shifted = gap if theta == 1 else gap + abs(1 - theta) * coarse
                caps *= abs(1 - g) + g * shifted / np.maximum(1 - abs(theta) * coarse, 0)
                if method.sweeps:
                    caps *= (abs(1 - c) + c * ideal) ** method.sweeps
            if setup.all_points:
                caps *= _in_chunks(lambda z: predictor.pair.modes(z).spread, self.z) * (1 + 1e-9)
        caps[np.isnan(caps)] = np.inf
        return caps


@lru_cache(maxsize=1)
def _sizes(cloud: Cloud, pair: Pair) -> tuple[Real, Real, Real]:
    """Upper bounds on |F|, |Ψ| and |Ψ − F|, which all relaxations of one pair share."""

    def sizes(z: Array) -> Array:
        ideal = np.prod(
            [whole_power(step.factor(z), count) for step, count in pair.fine_steps], axis=0
        )
        coarse = pair.coarse_step.factor(pair.k * z)
        moduli = np.abs([ideal, coarse, coarse - ideal])
        return np.asarray(moduli + _ROUND_OFF * (1 + pair.k * moduli[0] + moduli[1]))

    ideal, coarse, gap = _in_chunks(sizes, cloud.z)
    return ideal, coarse, gap


def _in_chunks(function: Callable[[Array], Array], z: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.concatenate(
            [function(z[i : i + CHUNK]) for i in range(0, z.size, CHUNK)], axis=-1
        )
