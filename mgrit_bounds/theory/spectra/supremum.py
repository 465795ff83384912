"""The supremum of a set-up's factor over a continuous spectrum."""

from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.search.ray import Supremum
from mgrit_bounds.theory.search.sector import supremum


def region_supremum(predictor: Predictor, region: Ray | Sector) -> Supremum:
    """The worst factor, where it occurs, and where the factor first reaches 1."""
    return supremum(predictor.objective, region)
