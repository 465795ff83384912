"""Floors under the candidates' bounds and iterations, from a sample of modes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from mgrit_bounds.method import Method
from mgrit_bounds.studies.advise.candidate import Candidate
from mgrit_bounds.studies.advise.integrators import PricedScheme
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import c_points
from mgrit_bounds.theory.propagators.multilevel.powers.windows import SHARP
from mgrit_bounds.theory.propagators.setup import Quantity, Setup
from mgrit_bounds.theory.spectra.base import tolerable_growth
from mgrit_bounds.theory.spectra.c_weight import ROUGH, with_best_c_weight
from mgrit_bounds.theory.spectra.sample import Sample

_SOME_MODES, _FEW_MODES = 100, 24
_ROUGH_NORM = 0.05
_POWER_GAIN = 0.7
"""Where φ stands in for its powers, they are taken to save at most 30% of the iterations."""
_WEIGHING = 1e-3
"""The accuracy of the norms that a C-weight is chosen by."""
_DEPTH_GAIN = 1.15
_WEIGHT_GAIN = 0.5
"""A C-weight is taken to lower the bound by at most this factor in each sweep."""


class Screen:
    """Floors under a candidate's iterations. The first is cheap, and `closer` gives the others."""

    def __init__(self, sample: Sample, candidates: list[Candidate]) -> None:
        self.sample, self._task = sample, candidates[0].task
        self._some, self._few = sample.thinned(_SOME_MODES), sample.thinned(_FEW_MODES)
        self._coarse = list(dict.fromkeys(candidate.coarse for candidate in candidates))
        self._two_level = cache(self._all_schemes)
        self._counts = cache(self._all_counts)
        self._reaches = cache(self._few.reaches)
        self._depths = cache(_by_depth)
        self._runs: dict[tuple[PricedScheme, Setup], tuple[int, bool]] = {}
        self._races: dict[tuple[PricedScheme, Setup], Callable[[int], int]] = {}

    def floor(self, candidate: Candidate) -> float:
        """The two-level φ. More levels are taken to do no better than an exact solve."""
        method = candidate.setup.method
        figure = self._two_level(method.k, method.sweeps)[candidate.coarse]
        return figure * _gain(method)

    def least_iterations(self, candidate: Candidate) -> int:
        """The same for the count. Where steps do not commute, φ has to stand in for its powers."""
        method = candidate.setup.method
        if not self.sample.commutes:
            return max(int(candidate.iterations(self.floor(candidate)) * _POWER_GAIN), 1)
        count = self._counts(method.k, method.sweeps, _gain(method))[candidate.coarse]
        return min(count, candidate.exact_after)

    def closer(self, candidate: Candidate, known: int, most: int) -> int:
        """A floor above the `known` one, if runs on a few modes show one. They stop after `most`.

        The same cycle on fewer levels is tried first. It is cheaper, is shared by many
        candidates, and is taken to need at most one iteration more than a deeper one.
        """
        if self._is_counted(candidate.setup):
            return known
        depths = self._depths(candidate.setup, self._task.machine.residual)
        for shallow in depths:
            slack = shallow is not depths[-1]
            count = min(self._run(candidate, shallow, most + slack) - slack, candidate.exact_after)
            if count > known:
                return count
        return known

    def closest(self, candidate: Candidate, most: int) -> int:
        """A floor from more modes on the whole grid, if that is short. Runs stop after `most`."""
        setup = candidate.residual.setup
        if self._is_counted(setup) or not self.sample.has_modes or c_points(setup) > SHARP.whole:
            return 1
        race = self._some.powers(candidate.predictor.pair, setup).race
        return min(race(self._task.tol / self.sample.constant)(most), candidate.exact_after)

    def reaches(self, candidate: Candidate, limit: float = 1.0) -> bool:
        """Whether a few modes show that φ is `limit` or more."""
        if self.floor(candidate) >= limit or has_formula(candidate.setup):
            return self.floor(candidate) >= limit
        # As in `closer`, fewer levels go first. A deeper cycle is taken to gain at most 15%.
        *shallow, setup = self._depths(candidate.setup, candidate.setup.acts_on)
        pair = self._task.pair(candidate.coarse, setup.method.k)
        return any(
            self._reaches(pair, each, limit * _DEPTH_GAIN) for each in shallow
        ) or self._reaches(pair, setup, limit)

    def amplifies_round_off(self, candidate: Candidate) -> bool:
        """Whether a few modes show a φ so large that no real run would reach the tolerance."""
        return self.reaches(candidate, tolerable_growth(self._task.tol))

    def best_weighted(self, candidate: Candidate) -> Candidate:
        """With the C-weight, to two decimals, that is best on the sample."""

        def norm(predictor: Predictor) -> float:
            return self.sample.cycle(predictor.pair, predictor.setup, 0.0, _WEIGHING)[1]

        return replace(candidate, setup=with_best_c_weight(candidate.predictor, norm, ROUGH).setup)

    def _is_counted(self, setup: Setup) -> bool:
        """Whether runs could add nothing to `least_iterations`."""
        return has_formula(setup) and (self.sample.commutes or not self.sample.has_modes)

    def _run(self, candidate: Candidate, setup: Setup, most: int) -> int:
        key = candidate.coarse, setup
        count, ended = self._runs.get(key, (0, False))
        if not ended and count <= most:
            pair = self._task.pair(candidate.coarse, setup.method.k)
            tol = self._task.tol / self.sample.constant
            if self.sample.has_modes:
                race = self._races.pop(key, None)
                race = race or self._few.powers(pair, setup, rough=True).race(tol)
                if (count := race(most)) > most:
                    self._races[key] = race
            else:
                factor = self._few.cycle(pair, setup, 0.0, _ROUGH_NORM)[1]
                count = int(candidate.iterations(factor) * _POWER_GAIN)
            self._runs[key] = count, count <= most
        return count

    def _all_counts(self, k: int, sweeps: int, gain: float) -> dict[PricedScheme, int]:
        pairs = [self._task.pair(each, k) for each in self._coarse]
        setup = Setup(Method((k,), sweeps), self._task.nt)
        counts = self._some.two_level_counts(pairs, setup, self._task.tol, gain)
        return dict(zip(self._coarse, counts.tolist(), strict=True))

    def _all_schemes(self, k: int, sweeps: int) -> dict[PricedScheme, float]:
        pairs = [self._task.pair(each, k) for each in self._coarse]
        figures = self.sample.two_level(pairs, sweeps, self._task.nt)
        return dict(zip(self._coarse, figures.tolist(), strict=True))


def _by_depth(setup: Setup, acts_on: Quantity) -> list[Setup]:
    """The same cycle on three levels, on four, and so on up to its own number."""
    factors, setup = setup.factors, replace(setup, acts_on=acts_on)
    depths = range(min(2, len(factors)), len(factors) + 1)
    return [setup.with_method(factors=factors[:depth]) for depth in depths]


def _gain(method: Method) -> float:
    return _WEIGHT_GAIN**method.sweeps if method.weighted else 1.0
