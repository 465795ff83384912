"""Bounds on the extreme eigenvalues of a large sparse Hermitian pencil (H, M).

Nothing here solves with M or makes a matrix dense. If m₀ ≤ M ≤ m₁ and H - σM ≥ f, then no
eigenvalue is below σ + f/m₁ (for f ≥ 0) or σ + f/m₀ (for f < 0). That is sharp when f is near 0.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.operators.band import Band, lowest_eigenvalue
from mgrit_bounds.operators.lanczos import FAILURE_PROBABILITY, Extent, extent
from mgrit_bounds.operators.mass import Mass
from mgrit_bounds.operators.round_off import noise_level
from mgrit_bounds.operators.structure import row_sums, scaled

_STEPS = 120
_SHIFTED_STEPS = 160
_SEARCH_STEPS = 12
_SLACK = 0.01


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


class Pencil:
    """Lower bounds for Hermitian matrices that share a sparsity pattern and a mass matrix."""

    def __init__(self, pattern: csr_array, mass: Mass | None) -> None:
        self._mass = mass
        self._least, self._most, proved = (1.0, 1.0, True) if mass is None else mass.limits
        self._evidence = Evidence.PROVED if proved else Evidence.PROBABLE
        self.band = Band(pattern if mass is None else abs(pattern) + abs(mass.matrix))

    def by_discs(self, matrix: csr_array) -> Edge:
        """From Gershgorin's discs: one pass over the entries."""
        low = self._discs(matrix)[0]
        return Edge(self._divided(low), self._evidence)

    def by_cholesky(self, matrix: csr_array) -> Edge:
        """Within 0.2% of the least eigenvalue, for some 15 factorisations in the band."""
        low, high = self._discs(matrix)
        if not matrix.nnz:
            return Edge(0.0, Evidence.PROVED)
        mass = None if self._mass is None else self.band.store(self._mass.matrix)
        # The discs may lean on a Lanczos bound for M, so leave room for Cholesky to confirm them.
        start = self._divided(low)
        if self._evidence is not Evidence.PROVED:
            start -= abs(start)
        scale = max(-low, high) / self._least
        value = lowest_eigenvalue(self.band.store(matrix), mass, start, scale)
        return Edge(0.0 if -noise_level(scale) < value < 0 else value, Evidence.PROVED)

    def by_lanczos(self, matrix: csr_array) -> tuple[Edge, Edge]:
        """Edges for H and for -H. One that cannot be told from 0 is assumed to be 0."""
        low, high = self._discs(matrix)
        unit = matrix if self._mass is None else scaled(matrix, self._mass.diagonal)
        consistent = self._mass is not None and not self._mass.lumped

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
            if edge.value < 0 and min(inner, sign * constant) >= -noise:
                edge = Edge(0.0, Evidence.ASSUMED)
            elif inner < -noise and self._mass is not None and consistent:
                shifted = self._shifted(sign * unit, self._mass.unit, edge.value, inner)
                edge = Edge(shifted, Evidence.PROBABLE) if shifted > edge.value else edge
            edges.append(edge)
        return edges[0], edges[1]

    def _shifted(self, matrix: csr_array, mass: csr_array, low: float, inner: float) -> float:
        """A bound from a shift σ near the least eigenvalue, which the secant method finds."""

        def least(shift: float) -> float:
            return extent(matrix - shift * mass, _SEARCH_STEPS).inner_low

        # The least eigenvalue of H - σM is concave in σ, so secants close in from the right.
        shifts, values = [0.0, inner / self._most], [inner]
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
        """The reach of the discs of D⁻¹H, D the diagonal of M. Round-off around 0 is dropped."""
        centres = matrix.diagonal().real
        radii = row_sums(matrix) - np.abs(centres)
        weights = 1.0 if self._mass is None else self._mass.diagonal
        low = float(((centres - radii) / weights).min())
        high = float(((centres + radii) / weights).max())
        noise = noise_level(max(-low, high))
        return (0.0 if abs(low) < noise else low), (0.0 if abs(high) < noise else high)

    def _divided(self, bound: float) -> float:
        return bound / (self._most if bound >= 0 else self._least)


def _sides(low: float, high: float, found: Extent) -> list[tuple[float, float, float]]:
    """For H and for -H: the bound of the discs, that of Lanczos, and the least Ritz value."""
    return [(low, found.low, found.inner_low), (-high, -found.high, -found.inner_high)]
