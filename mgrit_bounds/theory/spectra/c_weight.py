"""The search for the best weight of C-relaxation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mgrit_bounds.theory.predictor import Predictor


class WeightSearch(NamedTuple):
    """Where to look for the weight, how closely, and how many decimals to keep."""

    bounds: tuple[float, float]
    tolerance: float
    decimals: int


PRECISE = WeightSearch((0.0, 3.0), 1e-5, 5)
ROUGH = WeightSearch((0.1, 2.0), 0.02, 2)


def with_best_c_weight(
    predictor: Predictor, sup: Callable[[Predictor], float], search: WeightSearch = PRECISE
) -> Predictor:
    """The predictor with the C-weight that minimises `sup`, or as it is if none lowers that.

    The symbol is a power of an affine function of the weight, so its norm has a single minimum.
    """
    from scipy.optimize import minimize_scalar

    def weighted(weight: float) -> Predictor:
        return replace(predictor, setup=predictor.setup.with_method(c_weight=float(weight)))

    before = sup(predictor) if predictor.setup.method.sweeps else math.inf
    if before in (0, math.inf):
        return predictor
    best = minimize_scalar(
        lambda weight: min(sup(weighted(weight)), 1e100),
        bounds=search.bounds,
        method="bounded",
        options={"xatol": search.tolerance},
    )
    lower = best.fun < before * (1 - 1e-9)
    return weighted(round(float(best.x), search.decimals)) if lower else predictor
