"""Floors under the candidates' bounds, from a sample of modes."""

import math
from dataclasses import replace
from functools import cache

from mgrit_bounds.studies.advise.candidate import Candidate
from mgrit_bounds.studies.advise.integrators import PricedScheme
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.c_weight import ROUGH, with_best_c_weight
from mgrit_bounds.theory.spectra.sample import Sample

_SOME_MODES, _FEW_MODES, _NEIGHBOURS = 100, 20, 9
_WEIGHING = 1e-3
"""The accuracy of the norms that a C-weight is chosen by."""
_DEPTH_GAIN = 1.15
"""Further levels are taken to lower the bound by at most this factor."""
_WEIGHT_GAIN = 0.5
"""A C-weight is taken to lower the bound by at most this factor in each sweep."""


class Screen:
    """Lower bounds on a candidate's φ, from the cheapest to the sharpest.

    They are `floor`, `reaches`, `cycle_floor` and `peak_floor`.
    """

    def __init__(self, sample: Sample, candidates: list[Candidate]) -> None:
        self.sample, self._task = sample, candidates[0].task
        self._some, self._few = sample.thinned(_SOME_MODES), sample.thinned(_FEW_MODES)
        self._coarse = list(dict.fromkeys(candidate.coarse for candidate in candidates))
        self._two_level = cache(self._all_schemes)
        self._brackets: dict[tuple[PricedScheme, Setup], tuple[float, float]] = {}
        self._worst: dict[Candidate, complex] = {}

    def floor(self, candidate: Candidate) -> float:
        """The two-level figure. More levels are taken to do no better than an exact solve."""
        method = candidate.setup.method
        figure = self._two_level(candidate.setup.method.k, method.sweeps)[candidate.coarse]
        return figure * _WEIGHT_GAIN**method.sweeps if method.weighted else figure

    def reaches(self, candidate: Candidate, limit: float) -> bool:
        """Whether a few modes show the bound to be `limit` or more.

        The same cycle on fewer levels is tried first. It is cheaper to test, is shared by many
        candidates, and is taken to converge about as well or better.
        """
        setup = candidate.setup
        for depth in range(2, len(setup.factors)):
            shallow = setup.with_method(factors=setup.factors[:depth])
            if self._test(candidate.coarse, shallow, limit * _DEPTH_GAIN):
                return True
        return self._test(candidate.coarse, setup, limit)

    def cycle_floor(self, candidate: Candidate, known: float) -> float:
        """The norm of the whole cycle on some of the modes, if it is above the `known` floor."""
        pair = candidate.predictor.pair
        self._worst[candidate], floor = self._some.cycle(pair, candidate.setup, known)
        return floor

    def peak_floor(self, candidate: Candidate, known: float) -> float:
        """The same on all the modes beside the worst of those."""
        near = self.sample.around(self._worst[candidate], _NEIGHBOURS)
        return near.cycle(candidate.predictor.pair, candidate.setup, known)[1]

    def best_weighted(self, candidate: Candidate) -> Candidate:
        """With the C-weight, to two decimals, that is best on the sample."""

        def norm(predictor: Predictor) -> float:
            return self.sample.cycle(predictor.pair, predictor.setup, 0.0, _WEIGHING)[1]

        return replace(candidate, setup=with_best_c_weight(candidate.predictor, norm, ROUGH).setup)

    def _test(self, coarse: PricedScheme, setup: Setup, limit: float) -> bool:
        low, high = self._brackets.get((coarse, setup), (0.0, math.inf))
        if low < limit < high:
            reached = self._few.reaches(self._task.pair(coarse, setup.method.k), setup, limit)
            low, high = self._brackets[coarse, setup] = (limit, high) if reached else (low, limit)
        return limit <= low

    def _all_schemes(self, k: int, sweeps: int) -> dict[PricedScheme, float]:
        pairs = [self._task.pair(each, k) for each in self._coarse]
        figures = self.sample.two_level(pairs, sweeps, self._task.nt)
        return dict(zip(self._coarse, figures.tolist(), strict=True))
