"""Intervals and polygons around the spectrum of a matrix that is too large for an eigensolver."""

import math

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Complex
from mgrit_bounds.notes import remark
from mgrit_bounds.operators.algebra.structure import adjoint, is_graded
from mgrit_bounds.operators.pencils.edges import Edge, Evidence, HermitianPencil
from mgrit_bounds.operators.pencils.mass import Mass
from mgrit_bounds.operators.spectrum import CROUZEIX, Interval, Polygon
from mgrit_bounds.progress import progress

_CHEAP = 4e7
"""The cost of a factorisation that can be repeated for every side of a polygon."""
_AFFORDABLE = 2e9
"""The same, for the one side that decides whether all modes decay."""
_COST_PER_ENTRY = 100
"""A factorisation this cheap takes no longer than a few matrix–vector products."""
_SIDES_PER_QUADRANT = 8
_FINEST_TILT = 1e-7
"""A tangent to a parabola at this angle misses its vertex by round-off only."""
_ROUNDED = " Growth within the round-off of the entries counts as 0."


def enclosing_interval(matrix: csr_array, mass: Mass | None, *, skew: bool) -> Interval:
    """An interval that holds every eigenvalue of a Hermitian or skew-Hermitian K over M."""
    pencil = HermitianPencil(matrix, mass)
    opening = f"With {matrix.shape[0]:,} unknowns the spectrum is enclosed, not computed:"
    with progress("enclosing the spectrum"):
        lower, upper = _edges(pencil, matrix * 1j if skew else matrix)
    if skew:
        far = min(lower, upper, key=lambda edge: edge.value)
        note = (
            f"{opening} λ is imaginary and |λ| ≤ {-far.value:.6g}. That is {far.evidence.words}. "
            "The figures cover every smaller |λ|, so they may be pessimistic."
        )
        return Interval(0.0, -far.value, imaginary=True, notes=(remark("enclosed", note),))
    if lower.evidence is upper.evidence:
        how = f"Each end is {lower.evidence.words}."
    else:
        how = f"The lower end is {lower.evidence.words}. The upper end is {upper.evidence.words}."
    low, high = lower.value, 0.0 - upper.value
    note = f"{opening} it lies in the interval [{low:.6g}, {high:.6g}]. {how}"
    if low == 0:
        note += _ROUNDED
    return Interval(low, high, notes=(remark("enclosed", note),))


def enclosing_polygon(matrix: csr_array, mass: Mass | None, *, normal: bool) -> Polygon:
    """A polygon around the field of values {x*Kx / x*Mx}, by supporting lines (Johnson 1978).

    With K = H + iS, the field of values has a·Re λ + b·Im λ ≥ the least eigenvalue of aH + bS.
    """
    real_part, imaginary_part = (matrix + adjoint(matrix)) / 2, (matrix - adjoint(matrix)) / 2j
    pencil = HermitianPencil(abs(matrix) + abs(matrix.T), mass)
    support = pencil.by_cholesky if pencil.band.cost <= _CHEAP else pencil.by_discs
    mirrored = not np.iscomplexobj(matrix) and not (mass and np.iscomplexobj(mass.matrix))
    with progress("enclosing the field of values") as advance:
        # Begin with the rectangle of the extreme real and imaginary parts.
        left, right = _edges(pencil, real_part)
        bottom, top = _edges(pencil, imaginary_part)
        edges = [left, right, bottom, top]
        x0, x1, y0, y1 = left.value, -right.value, bottom.value, -top.value
        vertices = np.array([complex(x0, y0), complex(x1, y0), complex(x1, y1), complex(x0, y1)])
        # Cut off its corners. The field of values of a real pencil is its own mirror image.
        width, height = x1 - x0, (y1 - y0) / 2
        normals = _normals(x0, width, height)
        if is_graded(pencil.sizes(matrix)):
            # A few stiff rows stretch the set. Near the origin, the typical ones shape it.
            typical = (4 * float(np.median(pencil.sizes(p))) for p in (real_part, imaginary_part))
            normals += _normals(x0, *typical)
        for a, b in normals:
            for side in (1, -1):
                if side == 1 or not mirrored:
                    edges.append(support(a * real_part + (side * b) * imaginary_part))
                vertices = clipped(vertices, complex(a, side * b), edges[-1].value)
            advance()
    vertices.real = np.maximum(vertices.real, x0)
    weakest = max(edge.evidence for edge in edges)
    how = "Each side is" if weakest is Evidence.PROVED else "Its least certain side is"
    note = (
        f"With {matrix.shape[0]:,} unknowns the field of values is enclosed in a polygon, within "
        f"{x0:.4g} ≤ Re λ ≤ {x1:.4g} and {y0:.4g} ≤ Im λ ≤ {y1:.4g}. {how} {weakest.words}."
    )
    if x0 == 0:
        note += _ROUNDED
    return Polygon(vertices, 1.0 if normal else CROUZEIX, (remark("enclosed", note),))


def _edges(pencil: HermitianPencil, matrix: csr_array) -> tuple[Edge, Edge]:
    """Lower bounds for H and -H, by the best method that can be afforded."""
    if not matrix.nnz or pencil.band.cost <= max(_CHEAP, _COST_PER_ENTRY * matrix.nnz):
        return pencil.by_cholesky(matrix), pencil.by_cholesky(-matrix)
    lower, upper = pencil.by_lanczos(matrix)
    # Lanczos cannot resolve the slow end of a graded matrix.
    if pencil.band.cost <= _AFFORDABLE and (
        lower.evidence is Evidence.ASSUMED or (lower.value < 0 and is_graded(pencil.sizes(matrix)))
    ):
        lower = pencil.by_cholesky(matrix)
    return lower, upper


def _normals(left: float, width: float, height: float) -> list[tuple[float, float]]:
    """Inward normals for the lower half of a set that is about an ellipse and reaches ±height.

    They crowd towards the left end. There the set nears the origin like a parabola, at the
    distance `left`, and φ depends on Im λ² / Re λ.
    """
    if width <= 0 or height <= 0:
        return []
    clearance = left / width
    step = math.pi / (2 * _SIDES_PER_QUADRANT)
    angles = [j * step for j in range(2, 2 * _SIDES_PER_QUADRANT) if j != _SIDES_PER_QUADRANT]
    finest = max(math.sqrt(clearance), _FINEST_TILT) if clearance >= 0 else 1e-2
    angle = 2 * step
    while (angle := angle / math.sqrt(2)) > finest:
        angles.append(angle)
    return [(math.cos(angle), math.sin(angle) / 2 * width / height) for angle in angles]


def clipped(vertices: Complex, normal: complex, level: float) -> Complex:
    """The part of a convex polygon where Re(conj(normal)·λ) ≥ level."""
    heights = (normal.conjugate() * vertices).real - level
    kept = []
    following = zip(np.roll(vertices, -1), np.roll(heights, -1), strict=True)
    for here, height, (there, next_height) in zip(vertices, heights, following, strict=True):
        if height >= 0:
            kept.append(here)
        if min(height, next_height) < 0 < max(height, next_height):
            kept.append((here * next_height - there * height) / (next_height - height))
    # Round-off can cut away all of a set that has no area.
    return np.array(kept) if len(kept) > 2 else vertices
