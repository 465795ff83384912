"""The supremum of any set-up over a continuous spectrum, by the search that suits its cost."""

import math
from fractions import Fraction

from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.multilevel.search import cycle_supremum
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.search.ray import Supremum
from mgrit_bounds.theory.search.sector import supremum
from mgrit_bounds.theory.search.tail import with_tail


def region_supremum(predictor: Predictor, region: Ray | Sector) -> Supremum:
    """The worst factor, where it occurs, and where the factor first reaches 1."""
    setup = predictor.setup
    if not has_formula(setup):
        return cycle_supremum(predictor.pair, setup, region)
    found = supremum(predictor.objective, region)
    if region.zmax < math.inf or setup.nt is not None or setup.iteration.weighted:
        return found
    angles = {region.angle, Fraction(0)} if isinstance(region, Sector) else {region.angle}
    tails = (with_tail(found, predictor, angle, region.zmin) for angle in sorted(angles))
    return min(tails, key=lambda each: each.threshold or math.inf)
