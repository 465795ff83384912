"""The fastest few candidates, found without bounding the others in full.

Each candidate has a floor under its bound, and so under its cost. The one that may still be the
cheapest is looked at next, each time more closely, until none can displace those already rated.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from mgrit_bounds.progress import progress
from mgrit_bounds.studies.advise.candidate import Candidate, Rated
from mgrit_bounds.studies.advise.screen import Screen
from mgrit_bounds.theory.predictor import has_formula
from mgrit_bounds.theory.spectra.base import Spectrum
from mgrit_bounds.theory.spectra.sample import Sample

_SPARE_BOUNDS = 200
"""Full bounds that a search may spend beyond those that it shows."""
_SPARE_ENTRIES = 1e6
"""The same for a non-normal operator, summed over the entries of its matrix."""
_SAMPLING_ERROR = 0.03
_SHORTER = (16, 4)
_FEWEST_STEPS = 8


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
    SAMPLED = auto()
    PEAK = auto()


def rank(candidates: list[Candidate], spectrum: Spectrum, top: int) -> Ranking:
    """The fastest that converge. If none does, those that come nearest to it."""
    sample = spectrum.sample(candidates[0].task.nt)
    screen = Screen(sample, candidates)
    with progress("set-ups") as advance:
        search = _Search(spectrum, top, advance)
        if (field := spectrum.enclosure) is None:
            complete = search.explore(candidates, screen, _SPARE_BOUNDS)
        else:
            complete = _explore_nonnormal(search, candidates, screen, field)
        best = search.leaders()
        if not best:
            nearest = sorted(
                candidates, key=lambda c: (len(c.setup.factors), screen.floor(c), c.cost(1))
            )
            best = sorted((search.rate(each, sample) for each in nearest[:top]), key=_merit)
    return Ranking(best, len(candidates), len(search.rated), complete)


def with_best_weights(ranking: Ranking, spectrum: Spectrum) -> Ranking:
    """Each at its best C-weight, unless it is faster without: a weight slows down exactness."""
    candidates = [rated.candidate for rated in ranking.best]
    sample = spectrum.sample(candidates[0].task.nt)
    screen, best = Screen(sample, candidates), []
    with progress("C-weights") as advance:
        search = _Search(spectrum, len(candidates), advance)
        for plain in ranking.best:
            tuned = screen.best_weighted(plain.candidate)
            weighted = search.rate(tuned, sample) if tuned.setup.method.weighted else plain
            best.append(min(plain, weighted, key=_merit))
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
    def __init__(self, spectrum: Spectrum, top: int, advance: Callable[[], object]) -> None:
        self.spectrum, self._top, self._advance = spectrum, top, advance
        self.rated: dict[Candidate, Rated] = {}

    def rate(self, candidate: Candidate, sample: Sample) -> Rated:
        """The bound in full."""
        if candidate not in self.rated:
            sup = float(self.spectrum.sup(candidate.predictor))
            self.rated[candidate] = Rated(candidate, sup, self._rate(candidate, sup, sample))
            self._advance()
        return self.rated[candidate]

    def leaders(self) -> list[Rated]:
        """The best so far among those that converge."""
        return sorted((r for r in self.rated.values() if r.sup < 1), key=_merit)[: self._top]

    def explore(
        self, candidates: list[Candidate], screen: Screen, spare: int, *, shorten: bool = False
    ) -> bool:
        """Rate all that could be among the leaders. False if `spare` bounds were too few.

        With `shorten`, each is tried on shorter grids first.
        """
        budget = self._top + spare
        # Each entry is a candidate's least possible cost, its floor under φ, and how that is known.
        queue = [(each.cost(0), 0.0, i, _Known.NOTHING) for i, each in enumerate(candidates)]
        heapq.heapify(queue)
        # The costs that the best candidates are likely to have, and the cost and φ to beat.
        likely_costs = {leader.candidate: leader.cost for leader in self.leaders()}
        to_beat = self._to_beat()
        while queue and queue[0][:2] < to_beat:
            _, floor, index, known = heapq.heappop(queue)
            candidate = candidates[index]
            # No floor is left to try, so bound it in full.
            if known is _Known.PEAK or candidate in self.rated:
                budget -= candidate not in self.rated
                if budget < 0:
                    return False
                if (
                    shorten
                    and candidate not in self.rated
                    and self._loses_early(candidate, to_beat[0])
                ):
                    continue
                rated = self.rate(candidate, screen.sample)
                likely_costs[candidate], to_beat = (
                    rated.cost if rated.sup < 1 else math.inf,
                    self._to_beat(),
                )
                continue
            # Otherwise raise its floor by the next test.
            if known is _Known.NOTHING:
                floor = screen.floor(candidate)
                known = _Known.PEAK if has_formula(candidate.setup) else _Known.TWO_LEVEL
            elif known is _Known.SAMPLED:
                floor, known = screen.peak_floor(candidate, floor), _Known.PEAK
            elif screen.reaches(candidate, limit := self._allowed(candidate, floor, likely_costs)):
                # It is behind the likely winners for now, which one cheap comparison shows.
                floor = limit * (1 + 1e-9)
            else:
                floor, known = screen.cycle_floor(candidate, floor), _Known.SAMPLED
            # It waits its turn again, unless it cannot converge.
            if floor < 1:
                heapq.heappush(queue, (candidate.cost(floor), floor, index, known))
                if known in (_Known.SAMPLED, _Known.PEAK):
                    likely_costs[candidate] = candidate.cost(floor)
            else:
                likely_costs.pop(candidate, None)
        return True

    def _loses_early(self, candidate: Candidate, cost: float) -> bool:
        """The norm on a shorter grid is smaller and far cheaper, and may already be too large."""
        factors = candidate.setup.factors
        for nt in (candidate.task.nt // share for share in _SHORTER):
            if nt >= max(_FEWEST_STEPS * factors[0], math.prod(factors)):
                shorter = replace(candidate.predictor, setup=replace(candidate.setup, nt=nt))
                floor = self.spectrum.sup(shorter) * (1 - _SAMPLING_ERROR)
                if floor >= 1 or candidate.cost(floor) > cost:
                    return True
        return False

    def _rate(self, candidate: Candidate, sup: float, sample: Sample) -> float:
        """A run stops by its residual, which on more than two levels has a bound of its own."""
        iterations = candidate.iterations(sup)
        if (
            len(candidate.setup.factors) == 1 and sample.commutes
        ) or iterations == candidate.exact_after:
            return sup
        residual = replace(candidate.predictor, setup=replace(candidate.setup, acts_on="residual"))
        harmless = candidate.task.tol ** (1 / iterations) * (1 - _SAMPLING_ERROR)
        # The sample can clear the residual only if it is fine enough to show the error's peak.
        peak = sup * (1 - _SAMPLING_ERROR) / sample.constant
        if not sample.has_factor(residual, harmless / sample.constant) and sample.has_factor(
            candidate.predictor, peak
        ):
            return sup
        rate = float(self.spectrum.sup(residual))
        return rate if candidate.iterations(rate) > iterations else sup

    def _to_beat(self) -> tuple[float, float]:
        """The cost and the bound that a newcomer must beat."""
        leaders = self.leaders()
        return _merit(leaders[-1])[:2] if len(leaders) == self._top else (math.inf, math.inf)

    def _allowed(
        self, candidate: Candidate, floor: float, likely_costs: dict[Candidate, float]
    ) -> float:
        """The largest bound with which it would keep up with the likely winners."""
        if len(likely_costs) < self._top:
            return 1.0
        rival = heapq.nsmallest(self._top, likely_costs.values())[-1]
        iterations = (rival - candidate.opening_cost) / candidate.iteration_cost
        if iterations >= candidate.exact_after:
            return 1.0
        return math.pow(candidate.task.tol, 1 / max(int(iterations), candidate.iterations(floor)))


def _merit(rated: Rated) -> tuple[float, float, int]:
    return rated.cost, rated.sup, len(rated.candidate.setup.factors)
