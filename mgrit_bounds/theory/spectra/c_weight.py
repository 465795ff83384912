"""The search for the best weight of C-relaxation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.search.valley import lowest

_CONCAVITY = 10.0
"""What is allowed for, as −f''/2f, where the norm is not known to be convex in the weight."""


class WeightSearch(NamedTuple):
    """Where to look for the weight, to how many decimals, and what relative gain is too small."""

    bounds: tuple[float, float]
    decimals: int
    tolerance: float


PRECISE = WeightSearch((0.0, 3.0), 5, 1e-8)
ROUGH = WeightSearch((0.1, 2.0), 2, 1e-3)


def with_best_c_weight(
    predictor: Predictor, sup: Callable[[Predictor], float], search: WeightSearch = PRECISE
) -> Predictor:
    """The predictor with the C-weight that minimises `sup`, or as it is if none lowers that.

    On two levels the propagator is a power of an affine function of the weight. So the same root
    of its norm is convex or nearly so, with a single minimum. More levels are taken to keep that.
    """
    method, one = predictor.setup.method, 10**search.decimals
    degree = method.sweeps * len(method.thetas) * predictor.setup.power
    before = sup(predictor) if degree else math.inf
    if before in (0, math.inf):
        return predictor

    def weighted(units: int) -> Predictor:
        return replace(predictor, setup=predictor.setup.with_method(c_weight=units / one))

    def root(units: int) -> float:
        return float(min(sup(weighted(units)) / before, 1e100) ** (1 / degree))

    # Weights are counted in units of their last decimal. The best is usually a little above 1.
    start, step = round(method.c_weight * one), one // 10
    known = {start: 1.0, start + step: root(start + step)}
    third = start + 2 * step if known[start + step] < 1 else start - step
    known[third] = root(third)
    low, high = (round(bound * one) for bound in search.bounds)
    concavity = 0.0 if method.levels == 2 and degree == 1 else _CONCAVITY / one**2
    best = lowest(root, known, (low, high), search.tolerance, concavity)
    return weighted(best) if known[best] < 1 - search.tolerance else predictor
