"""The conservative map between two grids, for data that are constant in each cell."""

from dataclasses import dataclass, field
from functools import cached_property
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
    inverse_widths: Real
    """Those of the target cells."""


@dataclass(frozen=True)
class Remap:
    """Row by row, gives each target cell the mean of the source data over it."""

    source: Grids
    target: Grids
    pieces: _Pieces | None
    """None if the grids are the same."""
    _kept: dict[range | int, _Joined] = field(default_factory=dict, init=False)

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
            # Up to half the pieces have no length, and are left out.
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
        size, steady = block_rows(count), not pieces.lengths.strides[0]
        if len(values) > 2 * size:  # a stepper's block has up to twice as many pieces as cells
            mapped = np.empty((len(values), self.target.width))
            for part in blocks(len(values), count):
                some = range(times)[rows][part]
                mapped[part] = self(values[part], slice(some.start, some.stop, some.step))
            return mapped
        if steady or times <= size:  # joined pieces take more memory, so only few are kept
            key = len(values) if steady else range(times)[rows]
            if key not in self._kept:
                joined = self._joined(pieces, rows)
                self._kept[key] = joined._replace(lengths=joined.lengths.astype(float))
            sources, targets, lengths, inverse_widths = self._kept[key]
        else:
            sources, targets, lengths, inverse_widths = self._joined(pieces, rows)
        amounts = values.take(sources).astype(float, copy=False)
        amounts *= lengths
        sums = np.bincount(targets, amounts.ravel(), inverse_widths.size)
        return np.asarray(sums.reshape(inverse_widths.shape) * inverse_widths)

    def _joined(self, pieces: _Pieces, rows: slice) -> _Joined:
        return _Joined(
            _through_rows(pieces.sources[rows], self.source.width),
            _through_rows(pieces.targets[rows], self.target.width).ravel(),
            pieces.lengths[rows],
            self._inverse_widths[rows],
        )

    @cached_property
    def _inverse_widths(self) -> Real:
        """Those of the target, which has 0 for a grid of one cell."""
        target = self.target
        single = target.counts == 1
        if not single.any():
            return target.inverse_widths
        inverse_widths = target.inverse_widths.copy()
        inverse_widths[single, 0] = 1 / target.nx
        return inverse_widths


def _through_rows(cells: Array, width: int) -> Array:
    """Cells of each row, numbered through all rows. Short integers are added faster."""
    if len(cells) > 1:
        end = len(cells) * width
        cells = cells + np.arange(0, end, width, dtype=np.min_scalar_type(end))[:, None]
    return cells.astype(np.intp)


def _cut(source: Grids, target: Grids) -> _Pieces:
    """Merge the faces of both grids. Where two coincide, a piece has no length."""
    # Four times a face is an even number, so its last bit can say which grid it came from.
    # The circle is opened at point 0, and its last piece belongs to cell 0 again.
    cuts = np.zeros((len(source), source.width + target.width + 2), np.int32)
    cuts[:, 1 : source.width + 1] = 4 * source.faces
    cuts[:, source.width + 1 : -1] = 4 * target.faces + 1
    cuts[:, -1] = 4 * source.nx + 1
    cuts.sort()
    targets = np.cumsum(cuts[:, :-1] & 1, axis=1, dtype=np.int32)
    sources = np.arange(targets.shape[1], dtype=np.int32) - targets
    for faces_passed, grids in ((sources, source), (targets, target)):
        faces_passed[faces_passed >= grids.counts[:, None]] = 0
    return _Pieces(sources, targets, np.diff(cuts >> 1) / 2)
