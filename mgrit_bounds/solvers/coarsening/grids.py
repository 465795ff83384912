"""Periodic grids, one for each time point, held as the rows of padded arrays.

Every grid is a subset of the finest one that contains its point 0. Faces lie halfway between
points. Lengths are in units of the finest cell, which makes them exact in floating point.
"""

from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real


@dataclass(frozen=True)
class Grids:
    """Row i has `counts[i]` cells. After them come cells of no width at `nx`, as padding."""

    nx: int
    counts: Array
    points: Array
    faces: Real
    """The right face of each cell."""
    widths: Real
    inverse_widths: Real
    """Zero in the padding, and on a grid of one cell, where the two fluxes are the same."""

    @classmethod
    def uniform(cls, nx: int, stride: int, times: int) -> "Grids":
        return cls.from_mask((np.arange(nx) % stride == 0)[None]).repeated(times)

    @classmethod
    def from_mask(cls, keep: Array) -> "Grids":
        """Row i consists of the points of the finest grid at which `keep[i]` is true."""
        times, nx = keep.shape
        if times > 1 and (keep == keep[0]).all():
            return cls.from_mask(keep[:1]).repeated(times)
        counts = keep.sum(axis=1)
        present = np.arange(counts.max()) < counts[:, None]
        points = np.full(present.shape, nx)
        points[present] = np.nonzero(keep)[1]
        faces = (points + np.column_stack([points[:, 1:], np.full(times, nx)])) / 2
        first_face = faces[np.arange(times), counts - 1] - nx
        widths = np.diff(faces, prepend=first_face[:, None]) * present
        active = present & (counts > 1)[:, None]
        inverse = np.divide(1, widths, out=np.zeros_like(widths), where=active)
        return cls(nx, counts, points, faces, widths, inverse)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, rows: slice) -> "Grids":
        return Grids(self.nx, *(array[rows] for array in self._arrays()))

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
    def gaps(self) -> Real:
        """The distance from each point to the next."""
        return np.asarray(2 * (self.faces - self.points))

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
        return self.counts, self.points, self.faces, self.widths, self.inverse_widths
