"""The supremum of a convergence factor along a ray, with its limits at 0 and ∞."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.schemes.rational import RayStability, ray_stability
from mgrit_bounds.theory.search.objective import Grid, Objective
from mgrit_bounds.theory.search.scan import scan

_LIMIT_DECADES = 26
_CORE_MARGIN = 300
_OUTER_THINNING = 8
_CLUSTER_DECADES = 13
_FARTHEST = 1e290
_ON_THE_RAY = 1e-14


@dataclass(frozen=True)
class Supremum:
    """The worst factor on a set of z, the |z| where it occurs, and the least |z| where it is 1."""

    value: float
    argmax: float
    threshold: float | None


def ray_supremum(objective: Objective, ray: Ray) -> Supremum:
    """The global supremum on a ray. If it is a limit, the argmax is 0 or ∞."""
    unbounded = unbounded_from(objective, ray)
    if unbounded <= ray.zmin:
        return Supremum(math.inf, ray.zmin, ray.zmin)
    end = min(unbounded, ray.zmax)
    nodes = ray_nodes(objective, Ray(ray.angle, ray.zmin, end))
    limits = {}
    if ray.zmin == 0:
        limits[0.0] = _limit(objective, nodes[0] * np.array([1, 100]) * ray.direction)
    if end == math.inf:
        limits[end] = _limit(objective, nodes[-1] * np.array([1, 0.01]) * ray.direction)
    elif end == unbounded:
        limits[end] = math.inf
    found = scan(
        objective, lambda t: t * ray.direction, nodes, floor=max(limits.values(), default=0)
    )
    argmax, value = found.peak()
    for place, limit in sorted(limits.items(), reverse=True):
        if limit >= value * (1 - objective.tolerance):
            argmax, value = place, limit
    if value == 0:  # all of it has underflowed, or the grid is too short to leave an error
        argmax = ray.zmin
    threshold = found.crossing()
    if threshold is None and value == end == math.inf:
        # It grows without bound, but from so little that it passes 1 beyond the last node.
        beyond = np.append(nodes[-1], _geometric(nodes[-1], _FARTHEST, 1))
        threshold = scan(objective, lambda t: t * ray.direction, beyond).crossing() or math.inf
    if threshold == nodes[0]:
        threshold = ray.zmin
    if threshold is None and value >= 1 - objective.tolerance and 0 < argmax < math.inf:
        # It touches 1, or it passes 1 too close to a pole for any sample to show.
        threshold, value = argmax, max(value, 1.0)
    return Supremum(value, argmax, threshold)


def unbounded_from(objective: Objective, ray: Ray) -> float:
    """The least |z| ≥ zmin at which a step has a pole or a coarse step stops decaying."""
    poles = objective.poles / ray.direction
    on_ray = poles.real[np.abs(poles.imag) <= _ON_THE_RAY * poles.real]
    onsets = [
        grid_stability(grid, ray).first_without_decay(ray.zmin * grid.scale) / grid.scale
        for grid in objective.grids
        if grid.weight is not None
    ]
    return float(min([*on_ray[on_ray >= ray.zmin], *onsets], default=math.inf))


def grid_stability(grid: Grid, ray: Ray) -> RayStability:
    """Where a grid's step decays along the ray, in terms of its own scale · |z|."""
    if grid.step.rational is None:
        return RayStability((), (0.0, math.inf), (1 if ray.angle < 90 else 0,))
    weight = 1.0 if grid.weight is None else grid.weight
    return ray_stability(grid.step.rational, ray.angle, weight)


def ray_nodes(objective: Objective, ray: Ray) -> Real:
    """Values of |z| that leave no hump between them, out to where the limits hold to round-off."""
    grids = objective.grids
    small, large = hump_range(objective)
    order = max(grid.step.rational.order if grid.step.rational else 1 for grid in grids)
    # Ψ − F falls like z^(order + 1), and must not underflow.
    decades = min(_LIMIT_DECADES, 280 / (order + 3))
    first = ray.zmin or min(small, ray.zmax) * 10.0**-decades
    last = ray.zmax if ray.zmax < math.inf else max(large, ray.zmin) * 10.0**_LIMIT_DECADES
    parts = [
        _geometric(small, large, objective.density),
        _geometric(first, last, max(objective.density // _OUTER_THINNING, 1)),
        *(
            cluster(centre, width, objective.density)
            for centre, width in _landmarks(objective, ray)
        ),
        *(end * np.array([1 - 1e-5, 1, 1 + 1e-5]) for end in (ray.zmin, ray.zmax)),
    ]
    nodes = np.concatenate([[first, last], *parts])
    return np.unique(nodes[(nodes >= first) & (nodes <= last)])


def hump_range(objective: Objective) -> tuple[float, float]:
    """The |z| between which the schemes' own scales lie. Outside, a factor varies slowly."""
    grids = objective.grids
    small = min(g.step.scales[0] / max(g.scale * g.count, objective.reach) for g in grids)
    large = max(g.step.scales[1] * max(g.count, objective.reach / g.scale**2) for g in grids)
    return small / _CORE_MARGIN, large * _CORE_MARGIN


def cluster(centre: float, width: float, density: int) -> Real:
    """Nodes that close in on `centre` from both sides, down to a fraction of `width`."""
    nearest = max(width / 8, centre * 10.0**-_CLUSTER_DECADES)
    offsets = _geometric(nearest, centre / 2, max(density // 4, 1))
    return np.concatenate([centre - offsets, [centre], centre + offsets])


def _landmarks(objective: Objective, ray: Ray) -> Iterator[tuple[float, float]]:
    """Where narrow features can be, and how wide: near poles, and near any |R| = 1."""
    points = list(objective.poles / ray.direction)
    for grid in objective.grids:
        points += [root / grid.scale for root in grid_stability(grid, ray).roots]
    return iter({(t.real, abs(t.imag)) for t in points if abs(t.imag) < t.real / 2})


def _geometric(first: float, last: float, density: int) -> Real:
    low, high = math.log10(first), math.log10(last)
    return 10.0 ** np.linspace(low, high, max(math.ceil((high - low) * density), 2) + 1)[1:-1]


def _limit(objective: Objective, z: Array) -> float:
    """The limit from two points deep in the series' range, the deeper one first."""
    oscillates = np.iscomplexobj(z) and objective.turning(z)[0] > 1
    function = objective.ceiling if objective.ceiling and oscillates else objective.values
    deeper, nearer = map(float, function(z))
    # A factor that has no finite, nonzero limit changes with a whole power of z.
    if deeper > 10 * nearer or deeper == math.inf:
        return math.inf
    if abs(deeper - 1) <= objective.tolerance:
        return 1.0
    return 0.0 if deeper < nearer / 10 else float(f"{deeper:.14g}")
