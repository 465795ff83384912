"""A uniform mesh of (0, 1), with its stencil matrices and its interpolation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Real


@dataclass(frozen=True)
class Mesh:
    """Unknowns sit at the interior nodes, and also at x = 0 if the ends are periodic."""

    cells: int
    periodic: bool

    @property
    def nodes(self) -> Real:
        return np.arange(self._first, self.cells) / self.cells

    @property
    def _first(self) -> int:
        return 0 if self.periodic else 1

    def tridiagonal(self, weights: Sequence[float]) -> csr_array:
        """The matrix that applies `weights` to a node's left neighbour, itself and its right."""
        rows = np.repeat(np.arange(self.cells), 3)
        columns = (rows + np.tile([-1, 0, 1], self.cells)) % self.cells
        entries = np.tile(np.asarray(weights, dtype=float), self.cells)
        wrapped = csr_array((entries, (rows, columns)), shape=(self.cells, self.cells))
        # Both ends are node 0 of the periodic mesh: dropping it imposes u = 0 there.
        return wrapped[self._first :, self._first :]

    def interpolation(self) -> csr_array:
        """Linear interpolation from the mesh of twice the width."""
        return self.tridiagonal([0.5, 1, 0.5])[:, self._first :: 2]
