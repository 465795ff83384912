"""Periodic grids, one for each time point, held as the rows of padded arrays.

Every grid is a subset of the finest one that contains its point 0. Faces lie halfway between
points. Lengths are in units of the finest cell, which makes them exact in single precision.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real

_BLOCK_CELLS = 2**15


def block_rows(width: int) -> int:
    """How many rows to work on at once, so that temporary arrays stay small."""
    return max(_BLOCK_CELLS // width, 1)


def blocks(rows: int, width: int) -> Iterator[slice]:
    size = block_rows(width)
    return (slice(start, min(start + size, rows)) for start in range(0, rows, size))


@dataclass(frozen=True)
class Grids:
    """Row i has `counts[i]` cells. After them come cells of no width at `nx`, as padding."""

    nx: int
    counts: Array
    points: Array
    widths: Array
    inverse_widths: Real
    """Zero in the padding, and on a grid of one cell, where the two fluxes are the same."""

    @classmethod
    def uniform(cls, nx: int, stride: int, times: int) -> "Grids":
        return cls.from_mask((np.arange(nx) % stride == 0)[None]).repeated(times)

    @classmethod
    def from_mask(cls, keep: Array, width: int | None = None) -> "Grids":
        """Row i consists of the points of the finest grid at which `keep[i]` is true."""
        times, nx = keep.shape
        if times > 1 and (keep == keep[0]).all():
            return cls.from_mask(keep[:1], width).repeated(times)
        counts = keep.sum(axis=1)
        shape = times, width or counts.max()
        arrays = np.full(shape, nx, np.int32), np.empty(shape, np.float32), np.zeros(shape)
        grids = cls(nx, counts, *arrays)
        for rows in blocks(times, nx):
            part, present = grids[rows], np.arange(shape[1]) < counts[rows, None]
            part.points[present] = np.nonzero(keep[rows])[1]
            faces = part.faces
            first_face = faces[np.arange(len(part)), part.counts - 1] - nx
            part.widths[:] = widths = np.diff(faces, prepend=first_face[:, None]) * present
            active = present & (part.counts > 1)[:, None]
            np.divide(1, widths, out=part.inverse_widths, where=active)
        return grids

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, rows: slice) -> "Grids":
        cells = self.points[rows], self.widths[rows], self.inverse_widths[rows]
        return Grids(self.nx, self.counts[rows], *cells)

    def repeated(self, times: int) -> "Grids":
        """The first grid at every time, without copies."""
        views = (np.broadcast_to(a[:1], (times, *a.shape[1:])) for a in self._arrays())
        return Grids(self.nx, *views)

    @property
    def steady(self) -> bool:
        """Whether all rows are views of one grid."""
        return len(self) == 1 or self.points.strides[0] == 0

    @property
    def present(self) -> Array:
        """False in the padding."""
        return np.asarray(self.points < self.nx)

    @property
    def width(self) -> int:
        """The length of a row, with its padding."""
        return int(self.points.shape[1])

    @property
    def faces(self) -> Real:
        """The right face of each cell."""
        faces = np.empty(self.points.shape)
        faces[:, :-1], faces[:, -1] = self.points[:, 1:], self.nx
        return np.asarray((faces + self.points) / 2)

    def to_the_right(self, values: Array) -> Array:
        """The value of each cell's right neighbour."""
        shifted = np.concatenate([values[:, 1:], values[:, :1]], axis=1)
        if not self.steady or self.counts[0] < values.shape[1]:
            shifted[np.arange(len(values)), self.counts - 1] = values[:, 0]
        return shifted

    def to_the_left(self, values: Array) -> Array:
        """The value of each cell's left neighbour."""
        last = values[np.arange(len(values)), self.counts - 1]
        return np.concatenate([last[:, None], values[:, :-1]], axis=1)

    def _arrays(self) -> tuple[Array, ...]:
        return self.counts, self.points, self.widths, self.inverse_widths
