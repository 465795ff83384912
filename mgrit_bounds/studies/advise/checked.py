"""A ranking for a large operator: found on its reduction, and checked on the operator itself."""

from dataclasses import replace

from mgrit_bounds.notes import Note, remark
from mgrit_bounds.progress import progress
from mgrit_bounds.studies.advise.candidate import Candidate, Rated
from mgrit_bounds.studies.advise.search import Ranking, rank, with_best_weights
from mgrit_bounds.theory.spectra.base import Spectrum

_SPARE_CHECKS = 2


def checked_ranking(
    candidates: list[Candidate], spectrum: Spectrum, top: int, *, tuned: bool
) -> tuple[Ranking, list[Note]]:
    """The best few with their full bounds, each at its best C-weight if `tuned`.

    Each check teaches the stand-in how far it falls short, and may change the order of the rest.
    """

    def ranked(some: list[Candidate], count: int) -> Ranking:
        modes = spectrum.stand_in or spectrum
        ranking = rank(some, modes, count)
        return with_best_weights(ranking, modes) if tuned else ranking

    if spectrum.stand_in is None:
        return ranked(candidates, top), []
    checked: dict[object, Rated] = {}
    with progress("checks on the full operator") as advance:
        # The first leader alone sets the scale. Later rounds check whatever has come to the top.
        for most in (1, top, top + _SPARE_CHECKS):
            ranking = ranked(candidates, top)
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
    return replace(ranking, best=best[:top]), [remark("ranked-on-reduction", text)]


def _in_full(rated: Rated, spectrum: Spectrum) -> Rated:
    """Each iteration is taken to fall short of the reduction's by as much as the first."""
    sup = float(spectrum.sup(rated.candidate.predictor))
    candidate, count = rated.candidate, rated.iterations
    if sup > rated.sup > 0:
        rate = candidate.task.tol ** (1 / count) * sup / rated.sup
        count = max(count, min(candidate.iterations(rate), candidate.iterations(sup)))
    return Rated(candidate, sup, count)
