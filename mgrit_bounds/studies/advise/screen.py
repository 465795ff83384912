"""Floors under the candidates' bounds, from a sample of modes."""

import math
from dataclasses import replace
from functools import cache

from mgrit_bounds.studies.advise.candidate import Candidate
from mgrit_bounds.studies.advise.integrators import Integrator
from mgrit_bounds.studies.advise.samples import Sample
from mgrit_bounds.theory.multilevel.propagator import Setup

_SOME_MODES, _FEW_MODES = 100, 20
_DEPTH_GAIN = 1.15
"""Further levels are taken to lower the bound by at most this factor."""
_WEIGHT_GAIN = 0.5
"""A C-weight is taken to lower the bound by at most this factor in each sweep."""


class Screen:
    """Three looks at a candidate, each closer and dearer than the one before."""

    def __init__(self, sample: Sample, candidates: list[Candidate]) -> None:
        self.sample, self._task = sample, candidates[0].task
        self._some, self._few = sample.thinned(_SOME_MODES), sample.thinned(_FEW_MODES)
        self._coarse = list(dict.fromkeys(candidate.coarse for candidate in candidates))
        self._two_level = cache(self._all_schemes)
        self._brackets: dict[tuple[Integrator, Setup], tuple[float, float]] = {}

    def floor(self, candidate: Candidate) -> float:
        """The two-level figure. More levels are taken to do no better than an exact solve."""
        iteration = candidate.setup.iteration
        figure = self._two_level(candidate.setup.factors[0], iteration.sweeps)[candidate.coarse]
        return figure * _WEIGHT_GAIN**iteration.sweeps if iteration.weighted else figure

    def reaches(self, candidate: Candidate, limit: float) -> bool:
        """Whether a few modes show the bound to be `limit` or more.

        The same cycle on fewer levels is tried first. It is cheaper to test, is shared by many
        candidates, and is taken to converge about as well or better.
        """
        setup = candidate.setup
        for depth in range(2, len(setup.factors)):
            shallow = replace(setup, factors=setup.factors[:depth])
            if self._test(candidate.coarse, shallow, limit * _DEPTH_GAIN):
                return True
        return self._test(candidate.coarse, setup, limit)

    def cycle_floor(self, candidate: Candidate, known: float) -> float:
        """The norm of the whole cycle on some of the modes, if it is above the `known` floor."""
        fine, coarse = self._task.fine.scheme, candidate.coarse.scheme
        return self._some.cycle(fine, coarse, candidate.setup, known)

    def _test(self, coarse: Integrator, setup: Setup, limit: float) -> bool:
        low, high = self._brackets.get((coarse, setup), (0.0, math.inf))
        if low < limit < high:
            reached = self._few.reaches(self._task.fine.scheme, coarse.scheme, setup, limit)
            low, high = self._brackets[coarse, setup] = (limit, high) if reached else (low, limit)
        return limit <= low

    def _all_schemes(self, k: int, sweeps: int) -> dict[Integrator, float]:
        schemes = [each.scheme for each in self._coarse]
        figures = self.sample.two_level(self._task.fine.scheme, schemes, k, sweeps, self._task.nt)
        return dict(zip(self._coarse, figures.tolist(), strict=True))
