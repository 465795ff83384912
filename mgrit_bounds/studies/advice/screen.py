"""Floors under the candidates' bounds, from a sample of modes."""

import math
from functools import cache

from mgrit_bounds.studies.advice.candidate import Candidate
from mgrit_bounds.studies.advice.integrators import Integrator
from mgrit_bounds.studies.advice.samples import Sample
from mgrit_bounds.theory.multilevel_search import worst_mode

_ROUGH = 0.005
_WEIGHT_GAIN = 0.5
"""A C-weight is taken to lower the bound by at most this factor in each sweep."""


class Screen:
    """Three looks at a candidate, each closer and dearer than the one before."""

    def __init__(self, sample: Sample, candidates: list[Candidate]) -> None:
        self.sample, self._task = sample, candidates[0].task
        self._coarse = list(dict.fromkeys(candidate.coarse for candidate in candidates))
        self._two_level = cache(self._all_schemes)

    def floor(self, candidate: Candidate) -> float:
        """The two-level figure. More levels are taken to do no better than an exact solve."""
        iteration = candidate.setup.iteration
        figure = self._two_level(candidate.setup.factors[0], iteration.sweeps)[candidate.coarse]
        return figure * _WEIGHT_GAIN**iteration.sweeps if iteration.weighted else figure

    def reaches(self, candidate: Candidate, limit: float) -> bool:
        """Whether a single test on a few modes shows the bound to be `limit` or more."""
        sample = self.sample
        return bool(candidate.predictor.reaches(sample.few, limit / sample.constant).any())

    def cycle_floor(self, candidate: Candidate) -> float:
        """The norm of the whole cycle on the sample."""
        _, value = worst_mode(candidate.predictor.pair, candidate.setup, self.sample.z, _ROUGH)
        return self.sample.constant * value * math.exp(-_ROUGH)

    def _all_schemes(self, k: int, sweeps: int) -> dict[Integrator, float]:
        schemes = [each.scheme for each in self._coarse]
        figures = self.sample.two_level(self._task.fine.scheme, schemes, k, sweeps, self._task.nt)
        return dict(zip(self._coarse, figures.tolist(), strict=True))
