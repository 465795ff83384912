"""First-order recurrences in time, solved for all nodes at once by matrix products."""

from functools import cached_property

import numpy as np

from mgrit_bounds.arrays import Real

_BLOCK = 16
_LAGS = np.arange(_BLOCK) - np.arange(_BLOCK)[:, np.newaxis]


class Recurrence:
    """y[k] = factor · y[k − 1] + scale · r[k] along every row, from y = 0, for |factor| ≤ 1.

    Within a block of steps the solution is a product with a small triangular Toeplitz matrix,
    and the values at the ends of the blocks obey a recurrence of the same kind. BLAS does this
    several times faster than a filter or a banded solve, which wait for each step in turn.
    """

    def __init__(self, factor: float, scale: float = 1.0) -> None:
        self._factor = factor
        self._powers: Real = np.triu(factor ** np.abs(_LAGS))
        self._response: Real = scale * self._powers

    @cached_property
    def _across_blocks(self) -> "Recurrence":
        return Recurrence(self._factor**_BLOCK)

    def solve(self, forcing: Real) -> Real:
        """The solution y. To save a copy, `forcing` is overwritten."""
        rows, steps = forcing.shape
        if steps <= _BLOCK:
            return forcing @ self._response[:steps, :steps]
        if steps % _BLOCK:
            padded = np.zeros((rows, steps + -steps % _BLOCK))
            padded[:, :steps] = forcing
            return self.solve(padded)[:, :steps]
        blocks = forcing.reshape(-1, _BLOCK)
        ends = self._across_blocks.solve((blocks @ self._powers[:, -1].copy()).reshape(rows, -1))
        ends[:, -1] = 0  # the block after a row's last belongs to the next row
        blocks[1:, 0] += self._factor * ends.ravel()[:-1]
        return (blocks @ self._response).reshape(rows, steps)
