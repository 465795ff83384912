"""Floors under the candidates' bounds and iterations, from a sample of modes.

The formulas for two levels are taken for all the coarse schemes at once, and kept.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeAlias

from mgrit_bounds.method import Method
from mgrit_bounds.studies.advise.candidate import Candidate
from mgrit_bounds.studies.advise.integrators import PricedScheme
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Quantity, Setup
from mgrit_bounds.theory.spectra.c_weight import ROUGH, with_best_c_weight
from mgrit_bounds.theory.spectra.sample import Sample

_SOME_MODES, _FEW_MODES = 100, 24
_ROUGH_NORM = 0.05
_POWER_GAIN = 0.7
"""Where φ stands in for its powers, they are taken to save at most 30% of the iterations."""
_WEIGHING = 1e-3
"""The accuracy of the norms that a C-weight is chosen by."""
_DEPTH_GAIN = 1.15
"""More levels are taken to lower the φ of a cycle by at most this factor."""
_BETWEEN_GAIN = 4.0
"""The same for the levels between the finest and the coarsest, against having none."""
_WEIGHT_GAIN = 0.5
"""A C-weight is taken to lower the bound by at most this factor in each sweep."""

_Run: TypeAlias = tuple[Sample, PricedScheme, Setup]


class Screen:
    """Floors that grow closer and dearer: `least_iterations`, `by_coarsest_level`, `by_runs`.

    The formulas allow for coarse schemes whose factors may yet be multiplied by a `gain`.
    """

    def __init__(self, sample: Sample, candidates: list[Candidate], gain: float = 1.0) -> None:
        self.sample, self._task, self._scheme_gain = sample, candidates[0].task, gain
        self._all, self._some, self._few = map(sample.scalar, (None, _SOME_MODES, _FEW_MODES))
        coarse = dict.fromkeys(candidate.coarse for candidate in candidates)
        self._places = {each: place for place, each in enumerate(coarse)}
        nt, tol = self._task.nt, self._task.tol

        @cache
        def pairs(k: int) -> list[Pair]:
            return [self._task.pair(each, k) for each in coarse]

        self._norms = cache(lambda k, sweeps: self._all.two_level(pairs(k), sweeps, nt))
        self._counts = cache(
            lambda k, sweeps, gain: self._some.two_level_counts(pairs(k), sweeps, nt, tol, gain)
        )
        self._powers = cache(
            lambda k, sweeps, power: self._some.two_level_powers(pairs(k), sweeps, nt, power)
        )
        self._reaches = cache(self._few.reaches)
        # Where steps are matrices, the modes themselves have the last word.
        self._in_full = sample.thinned(_FEW_MODES)
        self._is_simplified = self._all is not sample
        self._depths = cache(_by_depth)
        self._runs: dict[_Run, tuple[int, bool]] = {}
        self._races: dict[_Run, Callable[[int], int]] = {}

    def floor(self, candidate: Candidate) -> float:
        """The two-level φ. More levels are taken to do no better than an exact solve."""
        method, place = candidate.setup.method, self._places[candidate.coarse]
        return float(self._norms(method.k, method.sweeps)[place]) * self._gain(method)

    def least_iterations(self, candidate: Candidate) -> int:
        """The same for the count. Where steps do not commute, φ has to stand in for its powers."""
        method, place = candidate.setup.method, self._places[candidate.coarse]
        if not self._all.commutes:
            return max(int(candidate.iterations(self.floor(candidate)) * _POWER_GAIN), 1)
        count = self._counts(method.k, method.sweeps, self._gain(method))[place]
        return min(int(count), candidate.exact_after)

    def by_coarsest_level(self, candidate: Candidate) -> int:
        """A floor under the count of a deep cycle, which is taken to save one at the most."""
        place, gain = self._places[candidate.coarse], self._gain(candidate.setup.method)
        counts = (
            math.ceil(self._counts(k, sweeps, gain)[place] / visits) - 1
            for k, sweeps, visits in self._shortcuts(candidate)
        )
        return min(max(counts, default=1), candidate.exact_after)

    def by_runs(self, candidate: Candidate, known: int, most: int) -> int:
        """A floor above the `known` one, if runs on a few modes show one. They stop after `most`.

        The same cycle on fewer levels is tried first. It is cheaper, is shared by many
        candidates, and is taken to need at most one iteration more than a deeper one.
        """
        depths = self._depths(candidate.setup, self._task.machine.residual)
        trials = [] if _has_sharp_floors(candidate.setup) else [(self._few, d) for d in depths]
        if self._is_simplified:
            trials.append((self._in_full, depths[-1]))
        for sample, setup in trials:
            slack = setup is not depths[-1]
            count = self._run(sample, candidate, setup, most + slack) - slack
            if min(count, candidate.exact_after) > known:
                return min(count, candidate.exact_after)
        return known

    def clearly_reaches(self, candidate: Candidate, limit: float) -> bool:
        """Whether the formulas for two levels show that φ is `limit` or more."""
        place, gain = self._places[candidate.coarse], self._gain(candidate.setup.method)
        return self.floor(candidate) >= limit or any(
            self._powers(k, sweeps, visits)[place] * gain**visits >= limit * _BETWEEN_GAIN
            for k, sweeps, visits in self._shortcuts(candidate)
        )

    def reaches(self, candidate: Candidate, limit: float = 1.0) -> bool:
        """Whether they or a few modes do. As in `by_runs`, fewer levels go first."""
        if self.clearly_reaches(candidate, limit):
            return True
        if _has_sharp_floors(candidate.setup):
            return False
        *shallow, setup = self._depths(candidate.setup, candidate.setup.acts_on)
        pair = candidate.predictor.pair
        return (
            any(self._reaches(pair, each, limit * _DEPTH_GAIN) for each in shallow)
            or self._reaches(pair, setup, limit)
            or (self._is_simplified and self._in_full.reaches(pair, setup, limit))
        )

    def best_weighted(self, candidate: Candidate) -> Candidate:
        """With the C-weight, to two decimals, that is best on the sample."""

        def norm(predictor: Predictor) -> float:
            return self.sample.norm(predictor.pair, predictor.setup, _WEIGHING)

        return replace(candidate, setup=with_best_c_weight(candidate.predictor, norm, ROUGH).setup)

    def _gain(self, method: Method) -> float:
        return self._scheme_gain * (_WEIGHT_GAIN**method.sweeps if method.weighted else 1.0)

    def _shortcuts(self, candidate: Candidate) -> list[tuple[int, int, int]]:
        """The k, sweeps and power of a two-level iteration for each level from the third on.

        It goes straight to that level, with a sweep more for those that it skips. Each visit of
        the cycle to the level is taken to gain no more than one such iteration.
        """
        method = candidate.setup.method
        levels = range(2, method.levels) if self._all.commutes else ()
        return [
            (math.prod(method.factors[:level]), method.sweeps + 1, level if method.f_cycle else 1)
            for level in levels
        ]

    def _run(self, sample: Sample, candidate: Candidate, setup: Setup, most: int) -> int:
        key = sample, candidate.coarse, setup
        count, ended = self._runs.get(key, (0, False))
        if not ended and count <= most:
            pair = self._task.pair(candidate.coarse, setup.method.k)
            tol = self._task.tol / self.sample.constant
            if self._all.commutes:
                race = self._races.pop(key, None)
                race = race or sample.powers(pair, setup, rough=True).race(tol)
                if (count := race(most)) > most:
                    self._races[key] = race
            else:
                factor = sample.norm(pair, setup, _ROUGH_NORM)
                count = int(candidate.iterations(factor) * _POWER_GAIN)
            self._runs[key] = count, count <= most
        return count


def _has_sharp_floors(setup: Setup) -> bool:
    """Whether the formulas of the screen are those of the set-up itself."""
    return setup.method.levels == 2 and not setup.method.weighted


def _by_depth(setup: Setup, acts_on: Quantity) -> list[Setup]:
    """The same cycle on three levels, on four, and so on up to its own number."""
    factors, setup = setup.factors, replace(setup, acts_on=acts_on)
    depths = range(min(2, len(factors)), len(factors) + 1)
    return [setup.with_method(factors=factors[:depth]) for depth in depths]
