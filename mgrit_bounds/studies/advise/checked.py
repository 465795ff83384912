"""A ranking for a large operator: found on its reduction, and checked on the operator itself."""

import heapq
import math
from dataclasses import replace

from mgrit_bounds.notes import Note, remark
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.advise.candidate import Candidate, Offer, Rated
from mgrit_bounds.studies.advise.screen import Screen
from mgrit_bounds.studies.advise.search import Ranking, rank, with_best_weights
from mgrit_bounds.theory.spectra.base import Spectrum

_SPARE_CHECKS = 1
_MOST_CYCLES = 16
"""Set-ups on more than two levels that one ranking estimates."""


def checked_ranking(
    candidates: list[Candidate], offers: list[Offer], spectrum: Spectrum, top: int, *, tuned: bool
) -> tuple[Ranking, list[Note]]:
    """The best few with their full bounds, each at its best C-weight if `tuned`.

    Each check teaches the stand-in how far it falls short, and may change the order of the rest.
    """

    def weighted(ranking: Ranking, modes: Spectrum) -> Ranking:
        return with_best_weights(ranking, modes) if tuned else ranking

    if spectrum.stand_in is None:
        return weighted(rank(candidates, spectrum, top, offers), spectrum), []
    candidates = candidates + [each for offer in offers for each in offer(math.inf)]
    checked: dict[object, Rated] = {}
    with progress("checks on the full operator") as advance:
        # The first leader alone sets the scale. Later rounds check whatever has come to the top.
        for most in (1, top, top + _SPARE_CHECKS):
            modes = spectrum.stand_in
            ranking = weighted(rank(_shortlist(candidates, modes, top), modes, top), modes)
            fresh = [each for each in ranking.best if each.candidate.predictor not in checked]
            for each in fresh[: most - len(checked)]:
                checked[each.candidate.predictor] = _in_full(each, spectrum)
                advance()
    best = sorted(checked.values(), key=lambda each: (not each.converges, each.cost, each.sup))
    best = [each for each in best if each.converges] or best
    text = (
        "The set-ups were ranked on the operator reduced to about 100 unknowns, so a slightly "
        "faster one may exist. Each φ shown was then found as `bound` finds it. The warnings on "
        "doubled steps and on parity come from the reduction alone."
    )
    ranking = replace(ranking, best=best[:top], searched=len(candidates))
    return ranking, [remark("ranked-on-reduction", text)]


def _shortlist(candidates: list[Candidate], modes: Spectrum, count: int) -> list[Candidate]:
    """The cheapest by their estimated φ. More levels are taken to do no better than two."""
    queue = [(each.cost(1), 0.0, 0, index) for index, each in enumerate(candidates)]
    heapq.heapify(queue)
    screen = Screen(modes.sample(candidates[0].task.nt), candidates)
    found: list[Candidate] = []
    cycles = 0
    while queue and len(found) < count:
        *_, looks, index = heapq.heappop(queue)
        each = candidates[index]
        factors = each.setup.factors
        # Each look is closer: a floor from single modes, then two levels, then the whole cycle.
        if looks > min(len(factors), 2):
            found.append(each)
            continue
        if looks == 0:
            sup = screen.floor(each)
        elif looks == 1:
            top = each.setup.with_method(factors=factors[:1], cycle="V")
            sup = modes.sup(replace(each.predictor, setup=top))
        elif screen.clearly_reaches(each, 1) or (cycles := cycles + 1) > _MOST_CYCLES:
            continue
        else:
            sup = 1.0 if screen.reaches(each, 1) else modes.sup(each.predictor)
        if sup < 1:
            heapq.heappush(queue, (each.cost(each.iterations(sup)), sup, looks + 1, index))
    return found or sorted(candidates, key=_size)[:count]


def _size(candidate: Candidate) -> tuple[int, int]:
    return len(candidate.setup.factors), candidate.setup.method.k


def _in_full(rated: Rated, spectrum: Spectrum) -> Rated:
    """Each iteration is taken to fall short of the reduction's by as much as the first."""
    sup = float(spectrum.sup(rated.candidate.predictor))
    candidate, count = rated.candidate, rated.iterations
    if sup > rated.sup > 0:
        rate = candidate.task.tol ** (1 / count) * sup / rated.sup
        count = max(count, min(candidate.iterations(rate), candidate.iterations(sup)))
    return Rated(candidate, sup, count)
