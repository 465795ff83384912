"""The best scheme of a family for a spectrum, from the search to a tableau."""

from collections.abc import Sequence

from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.design.family import Family
from mgrit_bounds.theory.design.search import Wanted, modes_of, optimum, with_coarse
from mgrit_bounds.theory.design.tableau import realised
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Spectrum


def best_scheme(
    family: Family,
    predictors: Sequence[Predictor],
    spectrum: Spectrum,
    wanted: Wanted | None = None,
) -> Scheme | None:
    """The member with the least bound in its worst set-up; None if the conditions leave none.

    A non-normal operator has no modes that give its bound. So one scheme is designed for its
    eigenvalues and one for its field of values, and the bound itself decides between them.
    A search is given up if its draft is not `wanted`.
    """
    if family.order > family.highest_order:
        return None
    found = []
    for each in filter(None, (spectrum, spectrum.enclosure)):
        best = optimum(family, predictors, modes_of(each, predictors), wanted)
        if best and (scheme := realised(family, best, f"designed-{family.kind}{family.stages}")):
            found.append(scheme)
    if len(found) < 2:
        return next(iter(found), None)
    return min(found, key=lambda s: max(spectrum.sup(with_coarse(p, s)) for p in predictors))
