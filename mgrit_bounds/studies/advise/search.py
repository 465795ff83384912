"""The fastest few candidates, found without bounding the others in full.

Each candidate has a floor under its iterations, and so under its cost. The one that may still be
cheapest is looked at next, each time more closely, until none can displace those already rated.
"""

import heapq
import math
from bisect import insort
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache

from mgrit_bounds.progress import progress
from mgrit_bounds.studies.advise.candidate import Candidate, Offer, Rated
from mgrit_bounds.studies.advise.screen import Screen
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.spectra.base import Spectrum, tolerable_growth
from mgrit_bounds.theory.spectra.forecast import Envelope

_SPARE_BOUNDS = 200
"""Full bounds that a search may spend beyond those that it shows."""
_SPARE_ENTRIES = 2e5
"""The same for a non-normal operator, summed over the entries of its matrix."""
_FURTHER = 3
"""The fewest iterations by which a run of the screen goes beyond the known floor."""
_NARROW = 100
_CLEARLY = 1.001
_STALLS = 1 - 1e-6
"""Where φ tends to 1 for stiff modes, a sample of them comes only this near."""
_LONG_RUN = 12
"""Iterations from which a set-up is tested for huge growth. A shorter run gets a warning."""
_SHORTER = (16, 4)
_FEWEST_STEPS = 3
"""Coarse steps for each iteration, below which exactness makes a shorter grid useless."""


@dataclass(frozen=True)
class Ranking:
    """The best candidates, fastest first."""

    best: list[Rated]
    searched: int
    bounded: int
    complete: bool
    """False if the search ran out of full bounds before it had ruled out all the others."""


class _Known(Enum):
    """The closest of the screen's floors that a candidate has been given."""

    NOTHING = auto()
    TWO_LEVEL = auto()
    COARSEST = auto()
    RUNS = auto()


def rank(
    candidates: list[Candidate], spectrum: Spectrum, top: int, offers: Sequence[Offer] = ()
) -> Ranking:
    """The fastest that converge. If none does, those that come nearest to it."""
    sample = spectrum.sample(candidates[0].task.nt)
    with progress("set-ups") as advance:
        search = _Search(spectrum, top, advance, wide=len(candidates) > _NARROW)

        def explore(some: list[Candidate]) -> bool:
            if (field := spectrum.enclosure) is None:
                return search.explore(some, Screen(sample, some), _SPARE_BOUNDS)
            return _explore_nonnormal(search, some, Screen(sample, some), field)

        complete = explore(candidates)
        for offer in offers:
            if offered := offer(search.to_beat()):
                complete &= explore(offered)
                candidates = candidates + offered
        best = search.leaders()
        if not best:
            screen = Screen(sample, candidates)
            nearest = sorted(
                candidates,
                key=lambda c: (len(c.setup.factors), screen.floor(c), c.cost(c.exact_after)),
            )
            best = sorted((search.rate(each) for each in nearest[:top]), key=_merit)
    return Ranking(best, len(candidates), len(search.counts), complete)


def with_best_weights(ranking: Ranking, spectrum: Spectrum) -> Ranking:
    """Each at its best C-weight, unless it is faster without: a weight slows down exactness."""
    candidates = [rated.candidate for rated in ranking.best]
    sample = spectrum.sample(candidates[0].task.nt)
    screen, best = Screen(sample, candidates), []
    with progress("C-weights") as advance:
        search = _Search(spectrum, len(candidates), advance)
        for plain in ranking.best:
            tuned = screen.best_weighted(plain.candidate)
            # One that takes longer needs neither its whole count nor its bound.
            keeps_up = tuned.setup.method.weighted and search.count(tuned, plain.iterations)
            best.append(min(plain, search.rate(tuned), key=_merit) if keeps_up else plain)
    return replace(ranking, best=sorted(best, key=_merit))


def _explore_nonnormal(
    search: "_Search", candidates: list[Candidate], eigenvalues: Screen, field: Spectrum
) -> bool:
    """More than two levels on a long grid are bounded over the field of values.

    Elsewhere only the eigenvalues give a floor, often a low one. So the field of values goes
    first there too: it points to good candidates, which then rule out the others.
    """
    size, nt = field.origin[0].size if field.origin else 1, candidates[0].task.nt
    spare = min(_SPARE_BOUNDS, max(int(_SPARE_ENTRIES / size**2), 2))
    sample = field.sample(nt)
    sharp: list[Candidate] = []
    enclosed: list[Candidate] = []
    for each in candidates:
        (enclosed if search.spectrum.is_pessimistic(each.setup) else sharp).append(each)
    search.explore(sharp, Screen(replace(sample, constant=1.0), candidates), spare // 4)
    complete = search.explore(enclosed, Screen(sample, candidates), spare)
    two_level = [each for each in sharp if len(each.setup.factors) == 1]
    complete &= search.explore(two_level, eigenvalues, spare, shorten=True)
    deeper = [each for each in sharp if len(each.setup.factors) > 1]  # many, and each is dear
    return search.explore(deeper, eigenvalues, spare // 20, shorten=True) and complete


class _Search:
    """A `wide` search follows a set-up with φ ≥ 1 only while it may beat sequential stepping."""

    def __init__(
        self, spectrum: Spectrum, top: int, advance: Callable[[], object], *, wide: bool = False
    ) -> None:
        self.spectrum, self._top, self._advance, self._wide = spectrum, top, advance, wide
        self.counts: dict[Candidate, int] = {}
        """The iterations of those that were counted in full."""
        self._envelopes: dict[Candidate, Envelope] = {}
        self._costs: list[float] = []  # of those that converge
        self._converging: list[Candidate] = []
        self._sup = cache(lambda predictor: float(spectrum.sup(predictor)))

    def rate(self, candidate: Candidate) -> Rated:
        """The bound and the count in full."""
        if candidate not in self.counts:
            self.count(candidate, candidate.exact_after)
        return Rated(candidate, self._sup(candidate.predictor), self.counts[candidate])

    def leaders(self) -> list[Rated]:
        """The best so far among those that converge. Only they need their φ, which breaks ties."""
        bar = self.to_beat()
        fastest = (each for each in self._converging if each.cost(self.counts[each]) <= bar)
        return sorted(map(self.rate, fastest), key=_merit)[: self._top]

    def to_beat(self) -> float:
        """The cost that a newcomer must not exceed."""
        return self._costs[self._top - 1] if len(self._costs) >= self._top else math.inf

    def explore(
        self, candidates: list[Candidate], screen: Screen, spare: int, *, shorten: bool = False
    ) -> bool:
        """Count all that could be among the leaders. False if `spare` counts were too few.

        With `shorten`, each is tried on shorter grids first.
        """
        budget = self._top + spare
        # Each entry is a candidate's least possible cost, its iterations, and how they are known.
        # Among equal costs the lowest φ goes first, and may then rule out the others.
        queue = [(each.cost(1), 1, 0.0, i, _Known.NOTHING) for i, each in enumerate(candidates)]
        heapq.heapify(queue)
        while queue and queue[0][0] <= self.to_beat():
            cost, least, _, index, known = heapq.heappop(queue)
            candidate = candidates[index]
            most = candidate.affordable(self.to_beat())
            tied = cost == self.to_beat() and known is not _Known.NOTHING
            if candidate in self.counts or (tied and self._loses_tie(candidate, screen, known)):
                continue
            if known is _Known.NOTHING:
                least, known = screen.least_iterations(candidate), _Known.TWO_LEVEL
            elif known is _Known.TWO_LEVEL:
                least, known = max(least, screen.by_coarsest_level(candidate)), _Known.COARSEST
            elif self._is_unfit(candidate, least, screen, known):
                continue
            elif known is _Known.COARSEST:
                closer = screen.by_runs(candidate, least, min(most, least + _FURTHER + least // 4))
                least, known = closer, _Known.RUNS if closer == least else known
            else:
                # No floor is left to try, so count in full, but not far beyond the floor.
                budget -= candidate not in self._envelopes
                if budget < 0:
                    return False
                if (
                    shorten
                    and candidate not in self._envelopes
                    and self._loses_early(candidate, most)
                ):
                    continue
                most = most if least >= _LONG_RUN else min(most, _LONG_RUN - 1)
                least = min(most, least + 1 + least // 3)
                if self.count(candidate, least):
                    continue
                least += 1
            floor = screen.floor(candidate) if known is _Known.RUNS else 0.0
            heapq.heappush(queue, (candidate.cost(least), least, floor, index, known))
        return True

    def count(self, candidate: Candidate, most: int) -> bool:
        """Count by the powers of the residual's propagator. False if it takes more than `most`."""
        if candidate not in self._envelopes:
            predictor = self._residual(candidate)
            cheap = has_formula(predictor.setup) and self.spectrum.enclosure is None
            cheap &= not self.spectrum.by_frequency
            known = self._sup(predictor) if cheap else None
            self._envelopes[candidate] = Envelope(self.spectrum, predictor, known)
            self._advance()
        found = self._envelopes[candidate].iterations(candidate.task.tol, most)
        if found is None and most < candidate.exact_after:
            return False
        count = self.counts[candidate] = found or candidate.exact_after
        if candidate.ends_early(count) or self._sup(candidate.predictor) < 1:
            self._converging.append(candidate)
            insort(self._costs, candidate.cost(count))
        return True

    def _residual(self, candidate: Candidate) -> Predictor:
        same = candidate.setup.method.levels == 2 and self.spectrum.commutes
        return candidate.predictor if same else candidate.residual

    def _is_unfit(self, candidate: Candidate, least: int, screen: Screen, known: _Known) -> bool:
        """Whether its φ is too large for a run of at least so many iterations."""
        gains = candidate.cost(least) < candidate.task.sequential_cost
        if not candidate.ends_early(least) or (self._wide and not gains):
            return screen.reaches(candidate, _STALLS)
        reaches = screen.reaches if known is _Known.RUNS else screen.clearly_reaches
        return least >= _LONG_RUN and reaches(candidate, tolerable_growth(candidate.task.tol))

    def _loses_tie(self, candidate: Candidate, screen: Screen, known: _Known) -> bool:
        """Whether its φ is above the last leader's. Modes are asked only before a full count."""
        bar = self.to_beat()
        tied = (each for each in self._converging if each.cost(self.counts[each]) == bar)
        last = sorted(self.rate(each).sup for each in tied)[self._top - self._costs.index(bar) - 1]
        return screen.floor(candidate) >= last or (
            known is _Known.RUNS and screen.reaches(candidate, last * _CLEARLY)
        )

    def _loses_early(self, candidate: Candidate, most: int) -> bool:
        """The norm on a shorter grid is smaller and far cheaper, and may already be too large."""
        predictor, factors = self._residual(candidate), candidate.setup.factors
        for nt in (candidate.task.nt // share for share in _SHORTER):
            if nt >= max(_FEWEST_STEPS * most * factors[0], math.prod(factors)):
                shorter = replace(predictor, setup=replace(predictor.setup, nt=nt, power=most))
                if self.spectrum.sup_up_to(shorter, candidate.task.tol) > candidate.task.tol:
                    return True
        return False


def _merit(rated: Rated) -> tuple[float, float, int]:
    """Bounds that differ only by their noise tie, and then fewer levels go first."""
    return rated.cost, float(f"{rated.sup:.6g}"), len(rated.candidate.setup.factors)
