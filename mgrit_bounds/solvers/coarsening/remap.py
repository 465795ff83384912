"""The conservative map between two grids, for data that are constant in each cell."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.solvers.coarsening.grids import Grids, block_rows, blocks

ALL = slice(None)


class _Pieces(NamedTuple):
    """The faces of two grids cut the circle into pieces, each inside one cell of either grid."""

    sources: Array
    targets: Array
    lengths: Array


class _Joined(NamedTuple):
    """The pieces of some rows end to end, with their cells numbered through all those rows."""

    sources: Array
    targets: Array
    lengths: Array
    widths: Array
    """Those of the target cells, with 1 for the 0 in the padding."""


@dataclass(frozen=True)
class Remap:
    """Row by row, gives each target cell the mean of the source data over it."""

    source: Grids
    target: Grids
    pieces: _Pieces | None
    """None if the grids are the same."""
    _kept: dict[range, _Joined] = field(default_factory=dict, init=False)

    @classmethod
    def between(cls, source: Grids, target: Grids) -> "Remap":
        times = 1 if source.steady and target.steady else len(source)
        if np.array_equal(source.points[:times], target.points[:times]):
            return cls(source, target, None)
        shape, cell = (times, source.width + target.width + 1), np.min_scalar_type(source.nx - 1)
        pieces, most = (
            (np.zeros(shape, cell), np.zeros(shape, cell), np.zeros(shape, np.float32)),
            0,
        )
        for rows in blocks(*shape):
            # Where faces coincide a piece has no length. Those are up to half, and are left out.
            cut = _cut(source[rows], target[rows])
            real = cut.lengths > 0
            counts = real.sum(axis=1)
            most, places = max(most, counts.max()), np.arange(shape[1]) < counts[:, None]
            for stored, found in zip(pieces, cut, strict=True):
                stored[rows][places] = found[real]
        views = (np.broadcast_to(stored[:, :most], (len(source), most)) for stored in pieces)
        return cls(source, target, _Pieces(*views))

    def __getitem__(self, rows: slice) -> "Remap":
        pieces = self.pieces and _Pieces(*(array[rows] for array in self.pieces))
        return Remap(self.source[rows], self.target[rows], pieces)

    def reversed(self) -> "Remap":
        """The map from the target to the source, which has the same pieces."""
        pieces = self.pieces and _Pieces(self.pieces.targets, self.pieces.sources, self.pieces[2])
        return Remap(self.target, self.source, pieces)

    def __call__(self, values: Real, rows: slice = ALL) -> Real:
        """Map `values`, which belong to these rows of the grids."""
        if self.pieces is None:
            return values
        pieces, (times, count) = self.pieces, self.pieces.lengths.shape
        wanted, size = range(times)[rows], block_rows(count)
        if len(values) > size:
            mapped = np.empty((len(values), self.target.width))
            for part in blocks(len(values), count):
                some = wanted[part]
                mapped[part] = self(values[part], slice(some.start, some.stop, some.step))
            return mapped
        # Joined pieces take three times the memory, so they are kept only if they are few.
        steady = not pieces.lengths.strides[0]
        wanted = range(len(wanted)) if steady else wanted
        joined = self._kept.get(wanted) or self._joined(pieces, wanted)
        if steady or times <= size:
            self._kept[wanted] = joined
        amounts = values.take(joined.sources).astype(float, copy=False)
        amounts *= joined.lengths
        sums = np.bincount(joined.targets, amounts.ravel(), joined.widths.size)
        return np.asarray(sums.reshape(joined.widths.shape) / joined.widths)

    def _joined(self, pieces: _Pieces, wanted: range) -> _Joined:
        rows = slice(wanted.start, wanted.stop, wanted.step)
        sources, targets = pieces.sources[rows], pieces.targets[rows]
        if len(wanted) > 1:
            batch = np.arange(len(wanted))[:, None]
            sources = sources + self.source.width * batch
            targets = targets + self.target.width * batch
        return _Joined(
            sources.astype(np.intp, copy=False),
            targets.astype(np.intp, copy=False).ravel(),
            pieces.lengths[rows].astype(float),
            np.maximum(self.target.widths[rows], 1).astype(float),
        )


def _cut(source: Grids, target: Grids) -> _Pieces:
    # The circle is opened at point 0, so its last piece belongs to cell 0 again.
    cuts = np.column_stack([source.faces, target.faces, np.full(len(source), source.nx)])
    order = np.argsort(cuts, axis=1, kind="stable")
    lengths = np.diff(np.take_along_axis(cuts, order, axis=1), prepend=0)
    of_source = order < source.width
    return _Pieces(_cell_of_piece(of_source, source), _cell_of_piece(~of_source, target), lengths)


def _cell_of_piece(ends_at_face: Array, grids: Grids) -> Array:
    faces_passed = np.cumsum(ends_at_face, axis=1) - ends_at_face
    return np.where(faces_passed < grids.counts[:, None], faces_passed, 0)
