"""The fine steps of a small pencil, multiplied out by repeated squaring.

Far from the diagonal their entries are often negligible, as on a line of cells. Only the rest is
stored and multiplied.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.nonnormal.steps import flushed, times

_WIDTH = 100
_NEGLIGIBLE = 1e-30
"""Beside the largest entry of a block. It is far below round-off, since the norm has weights."""


class Formed:
    """A square matrix as blocks of columns, each without its negligible first and last rows."""

    def __init__(self, size: int, blocks: Iterable[tuple[slice, Array]]) -> None:
        self._size = size
        self._blocks = [(columns, *_trimmed(block)) for columns, block in blocks]

    @classmethod
    def of(cls, step: Callable[[Array], Array], size: int) -> "Formed":
        """The matrix of a linear map."""
        ends = pairwise([*range(0, size, _WIDTH), size])
        return cls(size, ((slice(a, b), step(np.eye(size, b - a, -a))) for a, b in ends))

    def __matmul__(self, other: "Formed") -> "Formed":
        products = (
            (columns, self.times(part, rows.start)) for columns, rows, part in other._blocks
        )
        return Formed(self._size, products)

    def times(self, x: Array, first: int = 0) -> Array:
        """The product with columns that are zero but for the rows from `first` that x gives."""
        image = np.zeros((self._size, x.shape[1]), np.result_type(x, self._blocks[0][2]))
        for columns, rows, block in self._blocks:
            low, high = max(columns.start, first), min(columns.stop, first + len(x))
            if low < high:
                part = block[:, low - columns.start : high - columns.start]
                image[rows] += times(part, x[low - first : high - first])
        return image

    def transposed_times(self, x: Array) -> Array:
        """The product of the transpose with columns."""
        return np.vstack([times(block.T, x[rows]) for _, rows, block in self._blocks])


def raised(known: dict[int, Formed], count: int) -> Formed:
    """A power of known[1]. It is added to those known, of which only a few stay."""
    if count not in known:
        half = raised(known, count // 2)
        known[count] = half @ half @ known[1] if count % 2 else half @ half
        for exponent in list(known)[1:-2]:
            del known[exponent]
    return known[count]


def _trimmed(block: Array) -> tuple[slice, Array]:
    """The rows that matter, and their entries. After an overflow, all do."""
    sizes = np.abs(block).max(axis=1)
    kept = np.flatnonzero(~(sizes < _NEGLIGIBLE * min(sizes.max(), 1)))
    rows = slice(int(kept[0]), int(kept[-1]) + 1)
    return rows, flushed(np.array(block[rows], order="C"))
