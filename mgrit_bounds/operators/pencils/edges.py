"""Bounds on the extreme eigenvalues of a large sparse Hermitian pencil (H, M).

Nothing here solves with M or makes a matrix dense. If m₀ ≤ M ≤ m₁ and H - σM ≥ f, then no
eigenvalue is below σ + f/m₁ (for f ≥ 0) or σ + f/m₀ (for f < 0). That is sharp when f is near 0.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.algebra.band import Band, is_definite, lowest_eigenvalue
from mgrit_bounds.operators.algebra.lanczos import FAILURE_PROBABILITY, Extent, extent
from mgrit_bounds.operators.algebra.round_off import noise_level
from mgrit_bounds.operators.algebra.structure import is_graded, local_sizes, row_sums, scaled
from mgrit_bounds.operators.pencils.mass import Mass

_STEPS = 120
_SHIFTED_STEPS = 160
_SEARCH_STEPS = 12
_SLACK = 0.01
_PATCH, _PATCH_STEPS = 30_000, 24


class Evidence(IntEnum):
    """How a bound is known, from strong to weak."""

    PROVED = 0
    PROBABLE = 1
    ASSUMED = 2

    @property
    def words(self) -> str:
        """The end of a sentence about the bound."""
        return (
            "proved, by Gershgorin's discs or a Cholesky factorisation",
            "a Lanczos bound, which fails for about one random start in "
            f"{1 / FAILURE_PROBABILITY:,.0f}",
            "assumed: Lanczos found no growing mode, but cannot exclude a slow one",
        )[self]


@dataclass(frozen=True)
class Edge:
    """A lower bound on the eigenvalues."""

    value: float
    evidence: Evidence


class HermitianPencil:
    """Lower bounds for Hermitian matrices that share a sparsity pattern and a mass matrix."""

    def __init__(self, pattern: csr_array, mass: Mass | None) -> None:
        self._mass = mass
        self._weights = 1.0 if mass is None else mass.diagonal
        self._least, self._most, proved = (1.0, 1.0, True) if mass is None else mass.limits
        self._evidence = Evidence.PROVED if proved else Evidence.PROBABLE
        self.band = Band(pattern if mass is None else abs(pattern) + abs(mass.matrix))

    def by_discs(self, matrix: csr_array) -> Edge:
        """From Gershgorin's discs: one pass over the entries."""
        low = self._discs(matrix)[0]
        return Edge(self._divided(low), self._evidence)

    def by_cholesky(self, matrix: csr_array) -> Edge:
        """Within 0.2% of the least eigenvalue, for some 15 factorisations in the band."""
        if not matrix.nnz:
            return Edge(0.0, Evidence.PROVED)
        low, high = self._discs(matrix)
        # The discs may lean on a Lanczos bound for M, so leave room for Cholesky to confirm them.
        start = self._divided(low)
        if self._evidence is not Evidence.PROVED:
            start -= abs(start)
        scale = max(-low, high) / self._least
        sizes, stored = self.sizes(matrix), self.band.store(matrix)
        finest = float(sizes[sizes > 0].min()) / self._least
        value = lowest_eigenvalue(stored, self._stored_mass, start, scale, finest)
        if -noise_level(scale) < value < 0:
            # It is round-off if a change of each row by its own round-off removes it.
            slack = self._weights * noise_level(np.maximum(2 * sizes, finest))
            if is_definite(stored + self.band.store(csr_array(diags_array(slack)))):
                value = 0.0
        return Edge(value, Evidence.PROVED)

    @cached_property
    def _stored_mass(self) -> Array | None:
        return None if self._mass is None else self.band.store(self._mass.matrix)

    def sizes(self, matrix: csr_array) -> Real:
        """The size of each row of M⁻¹H, roughly."""
        return local_sizes(self._unit(matrix))

    def by_lanczos(self, matrix: csr_array) -> tuple[Edge, Edge]:
        """Edges for H and for -H. One that cannot be told from 0 is assumed to be 0."""
        low, high = self._discs(matrix)
        unit = self._unit(matrix)
        consistent = self._mass is not None and not self._mass.lumped
        if low == 0 and not consistent and _patch_fills(unit, high):
            return Edge(0.0, self._evidence), Edge(self._divided(-high), self._evidence)

        def settled(found: Extent) -> bool:
            # An end that the discs put at or beyond 0 needs no more; with M, nor does a far end.
            slack = np.inf if consistent else _SLACK
            return all(
                disc >= 0 or (inner < 0 and inner - max(disc, outer) <= -slack * inner)
                for disc, outer, inner in _sides(low, high, found)
            )

        found = extent(unit, _STEPS, settled)
        # The constant vector finds smooth growing modes, which Lanczos is slowest to see.
        weight = matrix.shape[0] if self._mass is None else self._mass.diagonal.sum()
        constant = float(matrix.sum().real / weight)
        noise = noise_level(max(-low, high))
        edges = []
        for sign, (disc, outer, inner) in zip((1, -1), _sides(low, high, found), strict=True):
            evidence = self._evidence if disc >= outer else Evidence.PROBABLE
            edge = Edge(self._divided(max(disc, outer)), evidence)
            unseen = edge.value < 0 and min(inner, sign * constant) >= -noise
            if unseen and not _hides_growth(unit, sign):
                edge = Edge(0.0, Evidence.ASSUMED)
            elif inner < -noise and self._mass is not None and consistent:
                # The far end is wanted to 1% of the whole spectrum, so single precision will do.
                stiffness, mass = sign / -inner * unit, self._mass.unit
                if -inner > _SLACK * max(-low, high):
                    stiffness, mass = _single(stiffness), _single(mass)
                shifted = -inner * self._shifted(stiffness, mass, edge.value / -inner)
                edge = Edge(shifted, Evidence.PROBABLE) if shifted > edge.value else edge
            edges.append(edge)
        return edges[0], edges[1]

    def _shifted(self, matrix: csr_array, mass: csr_array, low: float) -> float:
        """A bound from a shift σ near the least eigenvalue, which the secant method finds.

        The matrix is scaled so that its own least eigenvalue is about −1.
        """

        def least(shift: float) -> float:
            return extent(matrix - shift * mass, _SEARCH_STEPS).inner_low

        # The least eigenvalue of H - σM is concave in σ, so secants close in from the right.
        shifts, values = [0.0, -1 / self._most], [-1.0]
        for _ in range(5):
            values.append(least(shifts[-1]))
            if values[-1] > -_SLACK * abs(shifts[-1]) * self._least or values[-1] <= values[-2]:
                break
            slope = (values[-1] - values[-2]) / (shifts[-1] - shifts[-2])
            shifts.append(max(low, shifts[-1] - values[-1] / slope))
        shift = shifts[-1]

        def settled(found: Extent) -> bool:
            return found.inner_low - found.low <= 2 * _SLACK * abs(shift) * self._least

        return shift + self._divided(extent(matrix - shift * mass, _SHIFTED_STEPS, settled).low)

    def _discs(self, matrix: csr_array) -> tuple[float, float]:
        """The reach of the discs of D⁻¹H, D the diagonal of M, or of D^(-1/2) H D^(-1/2).

        The first suit a graded mesh, and the second any units. A disc that misses 0 only by its
        own round-off is taken to touch it.
        """
        centres = matrix.diagonal().real / self._weights
        sums = [row_sums(matrix) / self._weights]
        if self._mass is not None:
            roots = self._mass.diagonal**-0.5
            sums.append(roots * (abs(matrix) @ roots))
        low, high = -np.inf, np.inf
        for total in sums:
            radii, noise = total - np.abs(centres), noise_level(total)
            left, right = (
                np.where(np.abs(end) < noise, 0.0, end)
                for end in (centres - radii, centres + radii)
            )
            low, high = max(low, float(left.min())), min(high, float(right.max()))
        return low, high

    def _unit(self, matrix: csr_array) -> csr_array:
        return matrix if self._mass is None else scaled(matrix, self._mass.diagonal)

    def _divided(self, bound: float) -> float:
        return bound / (self._most if bound >= 0 else self._least)


def _patch_fills(matrix: csr_array, high: float) -> bool:
    """Whether a block of a large H already has eigenvalues near both 0 and `high`.

    Then so has H, by Cauchy's interlacing theorem, and Lanczos could not improve on such discs.
    """
    size = matrix.shape[0]
    if size < 4 * _PATCH:
        return False
    patch = np.s_[(size - _PATCH) // 2 : (size + _PATCH) // 2]
    found = extent(matrix[patch, patch], _PATCH_STEPS)
    return max(found.inner_low, high - found.inner_high) <= _SLACK * found.inner_high


def _single(matrix: csr_array) -> csr_array:
    return matrix.astype(np.complex64 if np.iscomplexobj(matrix) else np.float32)


def _hides_growth(matrix: csr_array, sign: int) -> bool:
    """Whether a graded ±H has a negative eigenvalue that the round-off of its largest rows hides.

    Evening out the rows keeps the signs of the eigenvalues (Sylvester's law of inertia).
    """
    sizes = local_sizes(matrix)
    if not is_graded(sizes):
        return False
    found = extent(sign * scaled(matrix, sizes), _STEPS)
    return bool(found.inner_low < -noise_level(found.inner_high))


def _sides(low: float, high: float, found: Extent) -> list[tuple[float, float, float]]:
    """For H and for -H: the bound of the discs, that of Lanczos, and the least Ritz value."""
    return [(low, found.low, found.inner_low), (-high, -found.high, -found.inner_high)]
