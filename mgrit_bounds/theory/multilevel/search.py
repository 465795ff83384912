"""The worst z for a cycle, among eigenvalues, on a ray or in a sector. It is searched, not proved.

This serves every set-up without a formula, so also two levels with weights on a finite grid. It
compares most z with the best so far, in one test each, where `sector.supremum` and `Cloud.worst`
would work on all of them, at tens of times the cost.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.finite_grid import finite_norm
from mgrit_bounds.theory.multilevel.norms import (
    RESOLUTION,
    TOLERANCE,
    exceeds,
    free_tests,
    largest,
    norms,
)
from mgrit_bounds.theory.multilevel.propagator import Hierarchy, Setup
from mgrit_bounds.theory.pair import Pair
from mgrit_bounds.theory.search.objective import Grid, Objective
from mgrit_bounds.theory.search.ray import Supremum, ray_nodes, unbounded_from
from mgrit_bounds.theory.search.screening import Ranking, few, screened_maximum
from mgrit_bounds.theory.search.sector import poles_inside, unbounded_radius

_DEAR = 40  # states, beyond which a search takes fewer samples and settles for five digits
_FIRST_SLACK = 0.1
_ZOOM = 6
_ONE = 1 + RESOLUTION  # a norm that only tends to 1 stays below this


def search_tolerance(setup: Setup) -> float:
    """The relative accuracy of a searched maximum. Its place is known to the root of this."""
    return 1e-9 if setup.states <= _DEAR else 1e-5


def exhaustive_limit(setup: Setup) -> int:
    """Up to this many different eigenvalues, `worst_mode` tests every one."""
    return min(max(2**18 // setup.states**2, 24), 4096)


def worst_mode(
    pair: Pair, setup: Setup, z: Array, tolerance: float = TOLERANCE, budget: int | None = None
) -> tuple[int, float]:
    """The index of the worst z, and its norm. More than `budget` different z are screened."""

    def judge(points: Array, slack: float) -> Ranking:
        hierarchy = Hierarchy.of(pair, setup, points)
        worst, value = largest(hierarchy, setup, tolerance)
        if not slack or value in (0, math.inf):
            return Ranking(worst, value, np.array([worst]))
        return Ranking(worst, value, np.flatnonzero(exceeds(hierarchy, setup, value * (1 - slack))))

    return screened_maximum(np.ravel(z), judge, budget or exhaustive_limit(setup))


def cycle_grids(pair: Pair, setup: Setup) -> tuple[Grid, ...]:
    """Every step, finest first. Without nt the coarsest must decay, or nothing bounds the norm."""
    grids, scale = [Grid(step, 1.0, count) for step, count in pair.fine_steps], float(pair.k)
    for k in setup.factors[1:]:
        grids.append(Grid(pair.coarse_step, scale, k))
        scale *= k
    weight = max(map(abs, setup.iteration.thetas))
    exact = pair.coincide and len(setup.factors) == 1 and setup.iteration.thetas == (1.0,)
    bounded = exact or not weight or setup.nt is not None
    return (*grids, Grid(pair.coarse_step, scale, 1, None if bounded else weight))


def cycle_objective(pair: Pair, setup: Setup, tolerance: float = 1e-3) -> Objective:
    """The norm as a function of z, to the digits that a plot needs."""

    def values(z: Array) -> Real:
        return norms(Hierarchy.of(pair, setup, z), setup, tolerance).reshape(np.shape(z))

    return Objective(values, cycle_grids(pair, setup), None, tolerance, 8, setup.nt or 1)


def cycle_supremum(pair: Pair, setup: Setup, region: Ray | Sector) -> Supremum:
    """The supremum of the norm over a region, in the terms of `sector.supremum`."""
    objective = cycle_objective(pair, setup)
    setup.check()
    if isinstance(region, Ray):
        return _on_ray(pair, setup, region)
    edge = _on_ray(pair, setup, region.edge)
    unbounded = unbounded_radius(objective, region)
    angles = np.linspace(0, math.radians(region.angle), 25 if setup.states <= _DEAR else 7)
    angles = np.union1d(angles, np.abs(np.angle(poles_inside(objective, region))))
    candidates = [(edge.value, edge.argmax)]
    if unbounded < math.inf:
        candidates.append((math.inf, unbounded))
    else:
        for radius in (r for r in (region.zmin, region.zmax) if 0 < r < math.inf):
            value = _peak(pair, setup, partial(_on_arc, radius), angles)[1]
            if value > edge.value * (1 + 4 * search_tolerance(setup)):
                candidates.append((value, radius))
    value, argmax = max(candidates, key=lambda candidate: (candidate[0], -candidate[1]))
    if value <= _ONE or edge.threshold == region.zmin:
        return Supremum(value, argmax, edge.threshold)
    end = min(region.zmax, unbounded, edge.threshold or math.inf)
    if end == region.zmin:
        return Supremum(value, argmax, end)
    radii = np.geomspace(region.zmin or end * 1e-12, end, 7)
    threshold = first_crossing(pair, setup, np.exp(1j * angles), radii)
    return Supremum(value, argmax, region.zmin if threshold == radii[0] else threshold or end)


def first_crossing(pair: Pair, setup: Setup, z: Array, scales: Real) -> float | None:
    """The least s at which the norm at some s·z passes 1, refined from the rising `scales`."""

    def first(candidates: Real, limit: float) -> int:
        above = exceeds(Hierarchy.of(pair, setup, np.outer(candidates, z)), setup, limit)
        return int(np.append(above.reshape(-1, len(z)).any(axis=1), True).argmax())

    index = first(scales, _ONE)
    if index in (0, len(scales)):
        return None if index else float(scales[0])
    low, high = scales[index - 1 : index + 1]
    while high > low * (1 + search_tolerance(setup)):
        cuts = np.geomspace(low, high, max(free_tests(setup) // len(z), 1) + 2)
        index = first(cuts[1:-1], 1.0)
        low, high = cuts[index : index + 2]
    return float(high)


def _on_arc(radius: float, angles: Real) -> Array:
    return np.asarray(radius * np.exp(1j * angles))


def _on_ray(pair: Pair, setup: Setup, ray: Ray) -> Supremum:
    unbounded = unbounded_from(cycle_objective(pair, setup), ray)
    if unbounded <= ray.zmin:
        return Supremum(math.inf, ray.zmin, ray.zmin)
    end = min(unbounded, ray.zmax)
    nodes = _nodes(pair, setup, Ray(ray.angle, ray.zmin, end))
    if end == unbounded < math.inf:
        value, argmax = math.inf, end
    else:
        place, value = _peak(pair, setup, lambda t: t * ray.direction, nodes)
        value, argmax = _with_limits(pair, setup, ray, nodes, place, value)
        nodes = np.union1d(nodes, [place])
    if value <= _ONE:
        return Supremum(value, argmax, None)
    threshold = first_crossing(pair, setup, np.array([ray.direction]), nodes) or argmax
    return Supremum(value, argmax, ray.zmin if threshold == nodes[0] else threshold)


def _nodes(pair: Pair, setup: Setup, ray: Ray) -> Real:
    """Sparse samples, and the places where the cheap two-level norm peaks."""
    objective = cycle_objective(pair, setup)
    density = (4 if setup.states > _DEAR else 8) * (1 if ray.angle <= 60 else 4)
    nodes = ray_nodes(replace(objective, density=density), ray)
    dense = ray_nodes(replace(objective, density=256), ray)
    steps = (setup.nt or 10**15) // pair.k
    cheap = finite_norm(pair.modes(dense * ray.direction), setup.iteration.sweeps, steps)
    inner = _is_inner(setup, nodes)
    outer = nodes[~inner][:: density // 2]
    return np.unique([*nodes[inner], *outer, nodes[0], nodes[-1], dense[cheap.argmax()]])


def _peak(
    pair: Pair, setup: Setup, path: Callable[[Real], Array], nodes: Real
) -> tuple[float, float]:
    """The highest point on a path. Each round divides the gaps beside the contenders."""
    tolerance, slack = search_tolerance(setup), _FIRST_SLACK
    hierarchy = Hierarchy.of(pair, setup, path(nodes))
    worst, value = largest(hierarchy, setup, tolerance)
    place, close = nodes[worst], np.flatnonzero(_is_inner(setup, np.abs(path(nodes))))
    close = close[exceeds(hierarchy[close], setup, value * (1 - slack))]
    while slack > tolerance and 0 < value < math.inf:
        kept = np.union1d(few(close), np.flatnonzero(nodes == place))
        gaps = np.intersect1d([kept - 1, kept], np.arange(len(nodes) - 1))
        nodes = np.unique(np.linspace(nodes[gaps], nodes[gaps + 1], _ZOOM + 1))
        hierarchy, slack = Hierarchy.of(pair, setup, path(nodes)), slack / _ZOOM**2
        close = np.flatnonzero(exceeds(hierarchy, setup, value * (1 - slack - tolerance)))
        higher = close[exceeds(hierarchy[close], setup, value * (1 + tolerance))]
        if higher.size:
            worst, value = largest(hierarchy[higher], setup, tolerance, at_least=value)
            place = nodes[higher[worst]]
            close = close[exceeds(hierarchy[close], setup, value * (1 - slack - tolerance))]
        close = close[_is_inner(setup, np.abs(path(nodes[close])))]
        if not close.size:
            break
    return float(place), value


def _is_inner(setup: Setup, size: Real) -> NDArray[np.bool_]:
    """Whether |z| is near the scales of the steps. Far from them the norm has no humps."""
    reach = max(1e3 * math.prod(setup.factors), 10 * (setup.nt or 1))
    return (size > 1 / reach) & (size < reach)


def _with_limits(
    pair: Pair, setup: Setup, ray: Ray, nodes: Real, place: float, value: float
) -> tuple[float, float]:
    """The supremum and its argmax, which is an end of the ray if the norm is as large there."""
    if value == 0:
        return 0.0, ray.zmin
    noise = max(4 * search_tolerance(setup), RESOLUTION)
    level = min(value, 1e139) * (1 - noise)
    for end, node, inwards in ((ray.zmin, nodes[0], 100), (ray.zmax, nodes[-1], 0.01)):
        hierarchy = Hierarchy.of(pair, setup, np.array([node, node * inwards]) * ray.direction)
        if exceeds(hierarchy[:1], setup, level)[0]:
            # A norm without a finite limit grows with a whole power of z.
            if end in (0, math.inf) and not exceeds(hierarchy[1:], setup, level / 10)[0]:
                return math.inf, end
            return 1.0 if abs(value - 1) < noise else value, end
    return value, place
