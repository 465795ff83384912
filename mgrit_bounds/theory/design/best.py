"""The best scheme of a family for a spectrum, from the search to a tableau."""

from collections.abc import Sequence
from functools import cache

from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.design.family import Family
from mgrit_bounds.theory.design.search import Search, Wanted, modes_of, with_coarse
from mgrit_bounds.theory.design.tableau import realised
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Spectrum


class Designer:
    """Designs for set-ups that share a coarse scheme. `sup` keeps each bound that it has taken.

    A non-normal operator has no modes that give its bound. So one scheme is designed for its
    eigenvalues and one for its field of values, and the bound itself decides between them.
    """

    def __init__(self, predictors: Sequence[Predictor], spectrum: Spectrum) -> None:
        self._predictors, self.spectrum, self.sup = predictors, spectrum, cache(spectrum.sup)
        sets = filter(None, (spectrum, spectrum.enclosure))
        self._searches = [Search(predictors, modes_of(each, predictors)) for each in sets]

    def best(self, family: Family, wanted: Wanted | None = None) -> Scheme | None:
        """The member with the least bound in its worst set-up.

        None if the conditions leave none, or if no draft of it is `wanted`.
        """
        if family.order > family.highest_order:
            return None
        found, name = [], f"designed-{family.kind}{family.stages}"
        for search in self._searches:
            best = search.optimum(family, wanted)
            if best and (scheme := realised(family, best, name)):
                found.append(scheme)
        if len(found) < 2:
            return next(iter(found), None)
        return min(found, key=lambda s: max(self.sup(with_coarse(p, s)) for p in self._predictors))
