"""The supremum of a convergence factor over a convex polygon, which lies on its boundary."""

import math

import numpy as np

from mgrit_bounds.arrays import Complex, Real
from mgrit_bounds.theory.search.objective import Objective
from mgrit_bounds.theory.search.scan import scan


def polygon_supremum(objective: Objective, vertices: Complex) -> tuple[complex, float]:
    """The worst z and the factor there, for vertices in anticlockwise order."""
    vertices = np.asarray(vertices, dtype=complex)
    edges = np.roll(vertices, -1) - vertices
    extent = np.abs(vertices - vertices.mean()).max()
    for pole in objective.poles:
        left_of_edges = (np.conj(edges) * (pole - vertices)).imag >= 0
        if left_of_edges.all() and abs(pole - vertices.mean()) <= extent:
            return complex(pole), math.inf

    def path(s: Real) -> Complex:
        side = s.astype(int) % edges.size
        return np.asarray(vertices[side] + s % 1 * edges[side])

    sides = enumerate(zip(vertices, edges, strict=True))
    parts = [side + _nodes(start, edge, objective.density) for side, (start, edge) in sides]
    nodes = np.unique(np.concatenate(parts))
    # The path goes on past the first vertex, since a scan would miss a hump beside its ends.
    nodes = np.append(nodes, edges.size + nodes[1:3])
    found = scan(objective, path, nodes, corners=range(edges.size + 1))
    place, value = found.peak()
    return complex(path(np.array([place]))[0]), value


def _nodes(start: complex, edge: complex, density: int) -> Real:
    """Fractions of an edge, spaced in proportion to the distance from the origin."""
    if not edge:
        return np.zeros(1)
    nearest = min(max(-(start / edge).real, 0.0), 1.0)
    distance = max(abs(start / edge + nearest), 1e-12)
    reach = math.asinh(1 / distance)
    offsets = distance * np.sinh(np.linspace(0, reach, 4 + int(reach * density / 2)))
    return np.concatenate([nearest - offsets, nearest + offsets, [0.0, 1.0]]).clip(0, 1)
