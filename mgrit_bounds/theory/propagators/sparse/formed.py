"""The fine steps of a small or narrow pencil, multiplied out by repeated squaring.

Far from the diagonal their entries are often negligible, as on a line of cells. Only the rest is
found, stored and multiplied, and then the work grows in proportion to the unknowns.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.nonnormal.steps import flushed

Map: TypeAlias = Callable[[Array], Array]

MOST_ENTRIES = 3e6
_WIDTH = 64
_NEGLIGIBLE = 1e-18
"""Beside the largest entry of a block. That needs unknowns of about equal weight in the norm."""
_ROUND_OFF = 1e-13


class _Block(NamedTuple):
    rows: slice
    columns: slice
    entries: Array


class Formed:
    """A square matrix as blocks of columns, each without its negligible first and last rows."""

    def __init__(self, size: int, blocks: Iterable[_Block]) -> None:
        self._size, self._blocks = size, list(blocks)
        self._type = self._blocks[0].entries.dtype

    @classmethod
    def of(cls, step: Map, size: int) -> "Formed | None":
        """The matrix of a linear map, unless it is too wide. A random vector tests the reach."""
        reach, x = reach_of(step, size), np.random.default_rng(0).random(size)
        while size * min(reach, size) <= MOST_ENTRIES:
            formed = cls(size, _probed(step, size, reach))
            if reach >= size or np.allclose(formed.times(x), step(x), _ROUND_OFF, _ROUND_OFF):
                return formed
            reach = 2 * reach + _WIDTH
        return None

    def __matmul__(self, other: "Formed") -> "Formed":
        return Formed(self._size, map(self._times_block, other._blocks))

    def times(self, x: Array) -> Array:
        """The product with a vector or with columns."""
        parts, image, result = self._operands(x)
        for rows, columns, entries in self._blocks:
            image[rows] += entries.dot(parts[columns])
        return result

    def transposed_times(self, x: Array) -> Array:
        """The same for the transpose."""
        parts, image, result = self._operands(x)
        for rows, columns, entries in self._blocks:
            entries.T.dot(parts[rows], image[columns])
        return result

    def _operands(self, x: Array) -> tuple[Array, Array, Array]:
        """x and a zero image as columns of the entries' type, and that image in the shape of x."""
        x = np.ascontiguousarray(x, np.result_type(x, self._type))
        result = np.zeros_like(x)
        parts, image = (each.reshape(len(x), -1).view(self._type) for each in (x, result))
        return parts, image, result

    def _times_block(self, block: _Block) -> _Block:
        low, high = block.rows.start, block.rows.stop
        met = self._blocks[low // _WIDTH : (high - 1) // _WIDTH + 1]
        first, last = min(each.rows.start for each in met), max(each.rows.stop for each in met)
        image = np.zeros((last - first, block.entries.shape[1]), self._type)
        for rows, columns, entries in met:
            shared = slice(max(columns.start, low), min(columns.stop, high))
            part = entries[:, _moved(shared, columns.start)] @ block.entries[_moved(shared, low)]
            image[_moved(rows, first)] += part
        return _trimmed(first, block.columns, image)


class Powers:
    """The powers of a matrix. The last two that were asked for stay, to build on."""

    def __init__(self, first: Formed) -> None:
        self._known = {1: first}

    def __getitem__(self, count: int) -> Formed:
        if count not in (known := self._known):
            half = self[count // 2]
            known[count] = half @ half @ known[1] if count % 2 else half @ half
            for exponent in list(known)[1:-2]:
                del known[exponent]
        return known[count]


def reach_of(step: Map, size: int) -> int:
    """How far from the diagonal the entries matter, in the first, a middle and the last column."""
    places = np.array([0, size // 2, size - 1])
    sizes = np.abs(step(1.0 * (np.arange(size)[:, None] == places)))
    rows, columns = np.nonzero(_matter(sizes))
    return int(np.abs(rows - places[columns]).max())


def _probed(step: Map, size: int, reach: int) -> Iterator[_Block]:
    """Columns too far apart to meet are found in one product (Curtis, Powell and Reid 1974)."""
    period = (2 * reach // _WIDTH + 2) * _WIDTH
    places, images = np.arange(size)[:, None] % period, []
    for first in range(0, size, _WIDTH):
        if first < period:
            images.append(step(1.0 * (places == first + np.arange(min(_WIDTH, size - first)))))
        columns, top = slice(first, min(first + _WIDTH, size)), max(first - reach, 0)
        image = images[first % period // _WIDTH][top : columns.stop + reach]
        yield _trimmed(top, columns, image[:, : columns.stop - first])


def _trimmed(first: int, columns: slice, entries: Array) -> _Block:
    """The rows that matter, of entries that begin in the row `first`."""
    top, bottom = np.flatnonzero(_matter(np.abs(entries).max(axis=1)))[[0, -1]].tolist()
    kept = flushed(np.array(entries[top : bottom + 1], order="C"))
    return _Block(slice(first + top, first + bottom + 1), columns, kept)


def _matter(sizes: Array) -> Array:
    """Which are not negligible. After an overflow, none is."""
    return ~(sizes < _NEGLIGIBLE * min(sizes.max(), 1))


def _moved(indices: slice, origin: int) -> slice:
    return slice(indices.start - origin, indices.stop - origin)
