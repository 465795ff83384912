"""The supremum of a convergence factor along a ray, with its limits at 0 and ∞."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.exponential import ExponentialStep
from mgrit_bounds.integrators.rational import RayStability
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.search.brackets import first_crossing
from mgrit_bounds.theory.search.objective import Grid, Objective, Shortcuts
from mgrit_bounds.theory.search.scan import local_peaks, scan

_LIMIT_DECADES = 26
_CORE_MARGIN = 300
_OUTER_THINNING = 8
_CLUSTER_DECADES = 13
_FARTHEST = 1e290
_GUIDE_DENSITY = 64
_GUIDE_PEAKS = 3
_SETTLED = 1e-3
_ON_THE_RAY = 1e-14


@dataclass(frozen=True)
class Supremum:
    """The worst factor on a set of z, the |z| where it occurs, and the least |z| where it is 1."""

    value: float
    argmax: float
    threshold: float | None


def ray_supremum(objective: Objective, ray: Ray, *, threshold_only: bool = False) -> Supremum:
    """The global supremum on a ray. If it is a limit, the argmax is 0 or ∞.

    With `threshold_only` the value and the argmax are rough, which is quicker.
    """
    unbounded = unbounded_from(objective, ray)
    if unbounded <= ray.zmin:
        return Supremum(math.inf, ray.zmin, ray.zmin)
    ray = replace(ray, zmax=min(unbounded, ray.zmax))
    shortcuts = objective.shortcuts
    nodes = _sparse_nodes(objective, shortcuts, ray) if shortcuts else ray_nodes(objective, ray)

    # The limits at the open ends come first, since they spare the scan the lower peaks.
    # Those of a dear factor wait until the scan has shown that they matter.
    open_ends = {0.0: nodes[0] * np.array([1, 100]), math.inf: nodes[-1] * np.array([1, 0.01])}
    probes = {end: t * ray.direction for end, t in open_ends.items() if end in (ray.zmin, ray.zmax)}
    limits = {} if shortcuts else {e: _limit(objective, z) for e, z in probes.items()}
    if ray.zmax == unbounded < math.inf:
        limits[unbounded] = math.inf
    far_value = objective.far_value if shortcuts and math.inf in probes else None
    if far_value and far_value(ray.angle, math.inf) == math.inf:  # no peak needs its digits
        limits[math.inf] = math.inf
    floor = math.inf if threshold_only else max(limits.values(), default=0)

    # The maximum is the highest peak, unless a limit is as high.
    found = scan(objective, lambda t: t * ray.direction, nodes, floor=floor)
    argmax, value = found.peak()
    matters = floor < math.inf or value >= 1 - objective.tolerance  # a limit of 1 is no threshold
    for end, z in probes.items():
        if shortcuts and argmax == open_ends[end][0] and matters and end not in limits:
            limits[end] = _limit(objective, z, guess=value)
    for end, limit in sorted(limits.items(), reverse=True):
        if limit >= value * (1 - objective.tolerance):
            argmax, value = end, limit
    if value == 0:  # all of it has underflowed, or the grid is too short to leave an error
        argmax = ray.zmin

    # The threshold lies among the nodes, at the maximum, or beyond the last node.
    if (threshold := found.crossing()) is not None:
        return Supremum(value, argmax, ray.zmin if threshold == nodes[0] else threshold)
    if value >= 1 - objective.tolerance and 0 < argmax < math.inf:
        # It touches 1, or it passes 1 too close to a pole for any sample to show.
        return Supremum(max(value, 1.0), argmax, argmax)
    within = Supremum(value, argmax, None)
    return _with_far_field(within, objective, ray) if ray.zmax == math.inf else within


def _with_far_field(found: Supremum, objective: Objective, ray: Ray) -> Supremum:
    """`found`, corrected if the factor passes 1 only on its way to |z| = ∞.

    The threshold is ∞ if that happens beyond the range of doubles.
    """
    far_value = objective.far_value
    limit = far_value(ray.angle, math.inf) if far_value else 0.0
    if limit <= 1 and found.value < math.inf:
        return found

    def passes(radii: Real) -> Array:
        if far_value and limit > 1:
            return np.array([far_value(ray.angle, radius) > 1 for radius in radii])
        return objective.values(radii * ray.direction) > 1

    threshold = math.inf
    if passes(np.array([_FARTHEST]))[0]:
        bracket = max(ray.zmin, hump_range(objective)[1]), _FARTHEST
        threshold = first_crossing(passes, bracket, cuts=1 if limit > 1 else 31)
    return Supremum(max(found.value, _rounded(limit)), math.inf, threshold)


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
    return grid.step.stability(ray.angle, 1.0 if grid.weight is None else grid.weight)


def ray_nodes(objective: Objective, ray: Ray) -> Real:
    """Values of |z| that leave no hump between them, out to where the limits hold to round-off."""
    grids = objective.grids
    small, large = hump_range(objective)
    order = max((g.step.order for g in grids if g.step.order < math.inf), default=1)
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


def _sparse_nodes(objective: Objective, shortcuts: Shortcuts, ray: Ray) -> Real:
    """For a dear factor: few nodes far from the steps' scales, and the peaks of its guides."""
    crowding = 1 if ray.angle <= 60 else 4
    density = objective.density * crowding
    nodes = ray_nodes(replace(objective, density=density), ray)
    reach = max([10 * objective.reach, *(1e3 * grid.scale for grid in objective.grids)])
    inner = (nodes > 1 / reach) & (nodes < reach)
    parts = [nodes[inner], nodes[~inner][:: density // 2], nodes[[0, -1]]]

    # A hump just inside an end shows only at nodes whose values differ by more than the noise.
    offsets = np.exp(math.sqrt(objective.tolerance) * np.array([1, 10]))
    beside = np.concatenate([ray.zmin * offsets, ray.zmax / offsets])
    parts.append(beside[(beside > nodes[0]) & (beside < nodes[-1])])

    dense = ray_nodes(replace(objective, density=_GUIDE_DENSITY * crowding), ray)
    guides = shortcuts.guides(dense * ray.direction)
    for guide in guides:
        peaks = local_peaks(guide, 1e-9)
        parts.append(dense[peaks[np.argsort(guide[peaks])[-_GUIDE_PEAKS:]]])
    nodes = np.unique(np.concatenate(parts))
    if crowding > 1:
        return nodes

    # Once the finest steps have all but reached their limits, the factor just tends to its own.
    with np.errstate(all="ignore"):
        moving = ~(np.abs(guides[0] / guides[0][-1] - 1) < _SETTLED)
    return np.union1d(nodes[nodes <= 2 * dense[moving].max(initial=nodes[0])], nodes[-1])


def hump_range(objective: Objective) -> tuple[float, float]:
    """The |z| between which the schemes' own scales lie. Outside, a factor varies slowly."""
    grids = objective.grids or (Grid(ExponentialStep()),)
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


def _limit(objective: Objective, z: Array, guess: float = 0.0) -> float:
    """The limit from two points deep in the series' range, the deeper one first.

    A `guess` of it spares a dear factor most of its bisection.
    """
    oscillates = np.iscomplexobj(z) and objective.turning(z)[0] > 1
    if objective.ceiling and oscillates:
        values = objective.ceiling(z)
    elif objective.shortcuts and 0 < guess < math.inf:
        tolerances = np.array([objective.shortcuts.tolerance, 0.5])  # the nearer shows only a trend
        values = objective.shortcuts.values_near(z, np.full(2, guess), 0.0, tolerances)
    else:
        values = objective.values(z)
    deeper, nearer = map(float, values)
    # A factor that has no finite, nonzero limit changes with a whole power of z.
    if deeper > 10 * nearer or deeper == math.inf:
        return math.inf
    if abs(deeper - 1) <= objective.tolerance:
        return 1.0
    return 0.0 if deeper < nearer / 10 else _rounded(deeper)


def _rounded(limit: float) -> float:
    """Without the last digits, which are noise, so that a limit like 8 comes out as 8."""
    return float(f"{limit:.14g}")
