"""Proof by Cholesky: H - σM has a factor exactly when σ is below every eigenvalue of (H, M)."""

import math

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra.round_off import EPSILON
from mgrit_bounds.operators.algebra.structure import bandwidths

_MAX_STORAGE = 30_000_000
_MAX_REORDERED = 1_500_000
"""Entries up to which a narrower ordering is looked for."""
_NARROW = 8
_ACCURACY = 2e-3


class Band:
    """Band storage for Hermitian matrices whose entries lie within a symmetric pattern."""

    def __init__(self, pattern: csr_array) -> None:
        self.size = pattern.shape[0]
        self.width = max(bandwidths(pattern))
        self._position: Array | None = None
        if self.width > _NARROW and pattern.nnz <= _MAX_REORDERED:
            position = np.argsort(reverse_cuthill_mckee(pattern, symmetric_mode=True))
            entries = pattern.tocoo()
            width = int(np.abs(position[entries.row] - position[entries.col]).max())
            if width < self.width:
                self.width, self._position = width, position

    @property
    def cost(self) -> float:
        """Roughly the operations of one factorisation, with LAPACK's overhead for each column."""
        if self.size * self.width > _MAX_STORAGE:
            return math.inf
        return float((self.size - 2 * self.width / 3) * (self.width + 15) ** 2)

    def store(self, matrix: csr_array) -> Array:
        """The lower triangle, as LAPACK wants it."""
        entries = matrix.tocoo()
        rows, columns = entries.row, entries.col
        if self._position is not None:
            rows, columns = self._position[rows], self._position[columns]
        lower = rows >= columns
        stored = np.zeros((self.width + 1, self.size), dtype=matrix.dtype, order="F")
        stored[(rows - columns)[lower], columns[lower]] = entries.data[lower]
        return stored


def lowest_eigenvalue(
    matrix: Array, mass: Array | None, low: float, scale: float, finest: float | None = None
) -> float:
    """Raise the lower bound `low` to within 0.2% of the least eigenvalue, by bisection.

    Both matrices are in band storage, and `scale` bounds the moduli of the eigenvalues. Cholesky's
    round-off stays within each row, so the size `finest` of the least row sets the resolution.
    """
    noise = 4 * EPSILON * (finest or scale) * math.sqrt(len(matrix))

    def is_below(level: int) -> bool:
        shift = noise * math.sinh(level * _ACCURACY)
        if mass is None:
            shifted = matrix.copy(order="F")
            shifted[0] -= shift
        else:
            shifted = matrix - shift * mass
        return is_definite(shifted)

    # On the scale of asinh, bisection gives relative accuracy on both sides of zero. Whole levels
    # make the result independent of where it starts.
    below, above = (math.ceil(math.asinh(end / noise) / _ACCURACY) for end in (low, scale))
    if not is_below(below):
        return low
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if is_below(middle) else (below, middle)
    return max(low, noise * math.sinh(below * _ACCURACY) - noise)


def is_definite(matrix: Array) -> bool:
    """Whether a matrix in band storage is positive definite. It may be overwritten."""
    if len(matrix) == 2:  # LAPACK's routine for three diagonals is several times as quick
        (factorise,) = get_lapack_funcs(["pttrf"], [matrix])
        diagonals = matrix[0].real.copy(), matrix[1, :-1].copy()
        return bool(factorise(*diagonals, overwrite_d=1, overwrite_e=1)[2] == 0)
    (factorise,) = get_lapack_funcs(["pbtrf"], [matrix])
    return bool(factorise(matrix, lower=1, overwrite_ab=1)[1] == 0)
