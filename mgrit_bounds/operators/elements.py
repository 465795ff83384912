"""Linear finite elements on an interval: their matrices and their exact spectrum."""

from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.operators.algebra import Matrix


@dataclass(frozen=True)
class LinearElements:
    """−u_xx on equal cells of (0, length). Free ends are unknowns, and fixed ones are not."""

    cells: int
    length: float = 1.0
    free: bool = False

    @property
    def size(self) -> int:
        return self.cells + (1 if self.free else -1)

    def stiffness(self) -> Matrix:
        return self._assembled(1, -1) * (self.cells / self.length)

    def mass(self) -> Matrix:
        return self._assembled(2, 1) / (6 * self.cells / self.length)

    def eigenvalues(self) -> Real:
        """6(1 − cos t)/(h²(2 + cos t)) at t = jπ/cells, in a form that does not cancel."""
        j = np.arange(self.size) + (not self.free)
        squares: Real = (2 * np.sin(np.pi / 2 * j / self.cells)) ** 2
        return (self.cells / self.length) ** 2 * squares / (1 - squares / 6)

    def _assembled(self, on: float, off: float) -> Matrix:
        """The sum over the cells of the element matrix [[on, off], [off, on]]."""
        matrix = tridiagonal(self.size, off, 2 * on, off)
        if self.free:
            matrix[0, 0] = matrix[-1, -1] = on
        return matrix


def tridiagonal(nx: int, below: float, on: float, above: float) -> Matrix:
    """The sparse nx × nx matrix with these three constant diagonals."""
    from scipy.sparse import diags_array

    shape = (nx, nx)
    return diags_array([below, on, above], offsets=[-1, 0, 1], shape=shape, dtype=float).tocsr()
