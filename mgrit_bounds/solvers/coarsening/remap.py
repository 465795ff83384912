"""The conservative map between two grids, for data that are constant in each cell."""

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.solvers.coarsening.grids import Grids

ALL = slice(None)


class Remap:
    """Row by row, gives each target cell the mean of the source data over it.

    The faces of both grids cut the circle into pieces, each inside one cell of either grid.
    """

    def __init__(self, source: Grids, target: Grids) -> None:
        times = len(source)
        if source.steady and target.steady:
            source, target = source[:1], target[:1]
        self._identity = np.array_equal(source.points, target.points)
        if self._identity:
            return
        self._cells = target.points.shape[1]
        # The circle is opened at point 0, so its last piece belongs to cell 0 again.
        cuts = np.column_stack([source.faces, target.faces, np.full(len(source), source.nx)])
        order = np.argsort(cuts, axis=1, kind="stable")
        lengths = np.diff(np.take_along_axis(cuts, order, axis=1), prepend=0)
        of_source = order < source.points.shape[1]
        sources, targets = _cell_of_piece(of_source, source), _cell_of_piece(~of_source, target)
        weights = lengths / np.take_along_axis(target.widths, targets, axis=1)
        self._sources, self._targets, self._weights = (
            np.broadcast_to(array, (times, array.shape[1])) for array in (sources, targets, weights)
        )

    def __call__(self, values: Real, rows: slice = ALL) -> Real:
        """Map `values`, which belong to these rows of the grids."""
        if self._identity:
            return values
        count, batch = len(values), np.arange(len(values))[:, None]
        pieces = values.take(self._sources[rows] + values.shape[1] * batch) * self._weights[rows]
        targets = self._targets[rows] + self._cells * batch
        sums = np.bincount(targets.ravel(), pieces.ravel(), count * self._cells)
        return np.asarray(sums, dtype=float).reshape(count, self._cells)


def _cell_of_piece(ends_at_face: Array, grids: Grids) -> Array:
    faces_passed = np.cumsum(ends_at_face, axis=1) - ends_at_face
    return np.where(faces_passed < grids.counts[:, None], faces_passed, 0)
