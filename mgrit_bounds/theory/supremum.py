"""The supremum of any set-up over a continuous spectrum, by the search that suits its cost."""

from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.multilevel_search import cycle_supremum
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.ray import Supremum
from mgrit_bounds.theory.sector import supremum


def region_supremum(predictor: Predictor, region: Ray | Sector) -> Supremum:
    """The worst factor, where it occurs, and where the factor first reaches 1."""
    if has_formula(predictor.setup):
        return supremum(predictor.objective, region)
    return cycle_supremum(predictor.pair, predictor.setup, region)
