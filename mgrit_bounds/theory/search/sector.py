"""The supremum of a convergence factor over a sector.

Where the factor is finite its logarithm is subharmonic, so the supremum lies on the boundary: the
edge and the two arcs. By the same principle, once the factor reaches 1 inside some radius, it does
so on the arc of that radius or on the edge.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.search.objective import Grid, Objective
from mgrit_bounds.theory.search.ray import Supremum, cluster, grid_stability, ray_supremum
from mgrit_bounds.theory.search.scan import scan

_MAX_DESCENTS = 30


def supremum(objective: Objective, region: Ray | Sector) -> Supremum:
    """The supremum on a ray or over a sector."""
    if isinstance(region, Ray):
        return ray_supremum(objective, region)

    # The maximum lies on the edge or on an arc, unless a step breaks down inside.
    edge = ray_supremum(objective, region.edge)
    unbounded = _unbounded_radius(objective, region)
    if unbounded <= region.zmin:
        return Supremum(math.inf, region.zmin, region.zmin)
    candidates = [(edge.value, edge.argmax)]
    if unbounded <= region.zmax and unbounded < math.inf:
        candidates.append((math.inf, unbounded))
    else:
        radii = [radius for radius in (region.zmin, region.zmax) if 0 < radius < math.inf]
        arcs = [(_arc_peak(objective, region, radius, edge.value)[1], radius) for radius in radii]
        candidates += [arc for arc in arcs if arc[0] > edge.value * (1 + objective.tolerance)]
    value, argmax = max(candidates, key=lambda candidate: (candidate[0], -candidate[1]))
    if (
        (value <= 1 and edge.threshold is None)
        or edge.threshold == region.zmin
        or not objective.thresholds
    ):
        return Supremum(value, argmax, edge.threshold)

    # The factor may reach 1 sooner inside the sector than on its edge.
    def crossing(ray: Ray) -> float:
        found = edge if ray == region.edge else ray_supremum(objective, ray, threshold_only=True)
        return math.inf if found.threshold is None else found.threshold

    threshold = _least_radius(
        objective, replace(region, zmax=min(region.zmax, unbounded)), crossing
    )
    return Supremum(value, argmax, min(threshold, unbounded))


def _unbounded_radius(objective: Objective, sector: Sector) -> float:
    """The least |z| in the sector at which a step has a pole or a coarse step stops decaying."""
    poles = [abs(pole) for pole in _poles_inside(objective, sector)]
    onsets = [unstable_from(grid, sector) for grid in objective.grids if grid.weight is not None]
    return min([*poles, *onsets], default=math.inf)


def unstable_from(grid: Grid, region: Ray | Sector) -> float:
    """The least |z| in the region at which a step grows; ∞ if there is none.

    For a grid with a weight, a step that merely fails to decay counts too.
    """

    def onset(ray: Ray) -> float:
        stability, start = grid_stability(grid, ray), ray.zmin * grid.scale
        first = stability.first_growth if grid.weight is None else stability.first_without_decay
        found = first(start) / grid.scale
        return found if found <= ray.zmax else math.inf

    def modulus(z: Array) -> Real:
        with np.errstate(all="ignore"):
            size = np.exp(grid.step.signed_log(grid.scale * z)[1].real)
        return np.asarray(size * (1.0 if grid.weight is None else grid.weight))

    if isinstance(region, Ray):
        return onset(region)
    return _least_radius(Objective(modulus, (grid,)), region, onset)


def _least_radius(objective: Objective, sector: Sector, along: Callable[[Ray], float]) -> float:
    """The least radius at which the objective reaches 1, given that radius `along` any ray.

    The worst point of the arc at the best radius so far names a ray that does better still.
    """
    poles = (math.degrees(abs(np.angle(pole))) for pole in _poles_inside(objective, sector))
    angles = {sector.angle, Fraction(0), *map(Fraction, poles)}
    radius = min(along(Ray(angle, sector.zmin, sector.zmax)) for angle in angles)
    above_one = 1 + 10 * objective.tolerance
    if sector.zmin > 0 and _arc_peak(objective, sector, sector.zmin, 1.0)[1] > above_one:
        return sector.zmin
    for _ in range(_MAX_DESCENTS):
        reach = min(radius, sector.zmax)
        if not sector.zmin < reach < math.inf:
            break
        angle, value = _arc_peak(objective, sector, reach, 1.0)
        better = along(Ray(angle, sector.zmin, reach)) if value > above_one else math.inf
        if better >= radius:
            break
        radius = better
    return radius


def _poles_inside(objective: Objective, sector: Sector) -> list[complex]:
    """The poles of any step that lie in the sector."""
    widest = math.radians(sector.angle)
    return [
        pole
        for pole in objective.poles
        if abs(np.angle(pole)) <= widest and sector.zmin <= abs(pole) <= sector.zmax
    ]


def _arc_peak(
    objective: Objective, sector: Sector, radius: float, floor: float
) -> tuple[Fraction, float]:
    """The angle and value of the maximum on an arc, or rough ones if it stays below `floor`."""
    widest = float(sector.angle)
    # Only near the imaginary axis does the factor change within a small angle of the edge.
    finest = max((90 - widest) / 10, 1e-6) if objective.shortcuts else 1e-6
    near_poles = np.degrees(np.angle(objective.poles[objective.poles.imag > 0]))
    nodes = np.concatenate(
        [
            np.linspace(0, widest, 4 * objective.density),
            *(cluster(angle, finest, objective.density) for angle in [widest, *near_poles]),
        ]
    )

    def path(degrees: Real) -> Array:
        return radius * (np.sin(np.radians(90 - degrees)) + 1j * np.sin(np.radians(degrees)))

    nodes = np.unique(nodes[nodes <= widest])
    angle, value = scan(replace(objective, thresholds=False), path, nodes, floor=floor).peak()
    return min(Fraction(angle), sector.angle), value
