"""Solves with a narrow band matrix, periodic or not, as products with small dense blocks.

Substitution waits for each unknown before it starts on the next, whereas products run at the
processor's full speed. So the unknowns are cut into blocks. With w diagonals on either side, the
first w unknowns of each block separate it from the one before. Their Schur complement is a much
smaller band matrix, and once they are known each block follows from its own inverse. This is the
partition method of H. H. Wang, ACM Trans. Math. Software 7 (1981).
"""

import threading
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count as count_from

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.matrices import Matrix, Solve, flushed

_MAX_WIDTH = 8
_MAX_INVERTED = 64  # separators, for which a product with the inverse beats substitution
_MAX_DIRECT = 16  # separators, for which one product with whole states is faster still


def offsets(matrix: Matrix) -> Array:
    """The diagonal on which each entry of a CSR matrix lies."""
    return np.asarray(matrix.indices - _rows(matrix))


def half_width(matrix: Matrix) -> int:
    """The diagonals on either side of a CSR matrix, counted round the corners."""
    distances = np.abs(offsets(matrix))
    return int(np.minimum(distances, matrix.shape[0] - distances).max(initial=1))


def is_banded(matrix: Matrix) -> bool:
    """Whether the band of a CSR matrix is narrow and long enough to partition."""
    size, width = matrix.shape[0], half_width(matrix)
    return width <= _MAX_WIDTH and size > 3 * _block_length(size, width)


def _block_length(size: int, width: int) -> int:
    """The unknowns in a block. The last one may have fewer, but holds a whole separator."""
    return next(n for n in count_from(8 + 8 * width) if not 0 < size % n < width or n > size)


class Partitioned:
    """The solve for three or more blocks, given a way to `factor` the Schur complement.

    Nothing is pivoted between blocks, so the caller must check the accuracy. Raises LinAlgError
    if a block is singular.
    """

    def __init__(self, matrix: Matrix, factor: Callable[[Matrix], Solve]) -> None:
        self.size, self.dtype = matrix.shape[0], matrix.dtype
        self.width = w = half_width(matrix)
        self.block = block = _block_length(self.size, w)
        windows = _windows(matrix, block, w)
        self.count = count = len(windows)

        # With constant coefficients only the last window differs, and two will do for all.
        kinds = np.arange(count)
        if (windows[:-1] == windows[0]).all():
            windows, kinds = windows[[0, -1]], kinds // (count - 1)

        # Eliminate each window's inner unknowns, in favour of the separators at its two ends.
        inner, ends = slice(w, block), np.array([*range(w), *range(block, block + w)])
        inverse = np.linalg.inv(windows[:, inner, inner])
        from_ends = -inverse @ windows[:, inner, ends]
        parts = windows[:, ends[:, None], ends] + windows[:, ends, inner] @ from_ends
        self._separators = _separator_solve(parts[kinds], factor)

        # `condense` maps a block's right-hand side to its share of the separators' right-hand
        # side. `expand` maps it, with the solved separators at its ends, to the block's solution.
        self._condense = condense = np.zeros((len(windows), block, 2 * w), self.dtype)
        self._expand = expand = np.zeros((len(windows), block + w, block), self.dtype)
        condense[:, :w, :w] = expand[:, :w, :w] = np.eye(w)
        condense[:, inner] = -(windows[:, ends, inner] @ inverse).mT
        expand[:, inner, inner], expand[:, ends, inner] = inverse.mT, from_ends.mT

        # The separators of a short state are a linear map of it, which the unit vectors give.
        self._short = None
        if count * w <= _MAX_DIRECT:
            shares = np.zeros((count, block, count, 2 * w), self.dtype)
            shares[np.arange(count), :, np.arange(count)] = condense[kinds]
            known = self._separators(shares.reshape(-1, count, 2 * w)[: self.size])[:, :-1]
            direct = flushed(known.reshape(self.size, -1))
            self._short = lru_cache(4)(partial(_short_solver, direct, self._expand))

    def __call__(self, states: Array, out: Array | None = None) -> Array:
        """The solutions, in `out` if that is given."""
        out = np.empty(states.shape, np.result_type(self.dtype, states)) if out is None else out
        if self._short:
            self._short(len(states), out.dtype, threading.get_ident())(states, out)
            return out
        w, block, count, rows = self.width, self.block, self.count, len(states)
        whole = (count - 1) * block
        rest, blocks = self.size - whole, (rows, count - 1, block)

        # Copy each block's right-hand side into its window.
        windows, shares = (np.empty((rows, count, n), out.dtype) for n in (block + w, 2 * w))
        windows[:, :-1, :block] = states[:, :whole].reshape(blocks)
        last = windows[:, -1]
        last[:, :rest], last[:, rest:] = states[:, whole:], 0

        # Solve for the separators, put them at the windows' ends, and find the rest from them.
        _blockwise(windows[:, :-1, :block], self._condense[:-1], shares[:, :-1])
        np.matmul(last[:, :block], self._condense[-1], shares[:, -1])
        known = self._separators(shares)
        windows[:, :, :w], windows[:, :, block:] = known[:, :-1], known[:, 1:]
        _blockwise(windows[:, :-1], self._expand[:-1], out[:, :whole].reshape(blocks))
        np.matmul(last, self._expand[-1, :, :rest], out[:, whole:])
        return out


def _short_solver(
    direct: Array, expand: Array, rows: int, dtype: np.dtype, _thread: int
) -> Callable[[Array, Array], None]:
    """The solve of `Partitioned` for batches of so many short states.

    `direct` maps a state to its separators, and `expand` a window to its block's solution. Making
    arrays and views would take a third of the time, so they are kept, and each thread needs its
    own: `_thread` is there only as a key of the cache. The windows are overlapping views of one
    padded array, so that a state is copied into them in one piece.
    """
    size, block = len(direct), expand.shape[2]
    w = expand.shape[1] - block
    count = direct.shape[1] // w
    whole = (count - 1) * block
    padded, known = np.zeros((rows, count * block + w), dtype), np.empty((rows, count * w), dtype)
    strides = (block * padded.itemsize, *padded.strides)
    windows = np.ndarray((count, rows, block + w), dtype, padded, strides=strides)
    copies, separators, wrapped = padded[:, :size], windows[:, :, :w].swapaxes(0, 1), padded[:, -w:]
    by_block, first = known.reshape(separators.shape), known[:, :w]
    inner, inner_maps = windows[:-1], expand[:-1]
    last, last_map = windows[-1], expand[-1, :, : size - whole]

    def write(states: Array, out: Array) -> None:
        copies[...] = states
        np.matmul(copies, direct, known)
        separators[...], wrapped[...] = by_block, first
        np.matmul(inner, inner_maps, out[:, :whole].reshape(rows, -1, block).swapaxes(0, 1))
        np.matmul(last, last_map, out[:, whole:])

    return write


def _blockwise(blocks: Array, maps: Array, out: Array) -> None:
    """Block j of every state times map j, or times the only map, in as few products as may be."""
    if len(maps) > 1 or len(blocks) > blocks.shape[1]:
        blocks, out = blocks.swapaxes(0, 1), out.swapaxes(0, 1)
    np.matmul(blocks, maps, out)


def _separator_solve(parts: Array, factor: Callable[[Matrix], Solve]) -> Solve:
    """From each block's share of the right-hand side to the separators, the first again at the end.

    `parts` holds each block's share of the Schur complement.
    """
    count, w = len(parts), parts.shape[1] // 2
    size = count * w
    places = (w * np.arange(count)[:, None] + np.arange(2 * w)) % size
    rows, columns = (i.ravel() for i in np.broadcast_arrays(places[:, :, None], places[:, None, :]))
    if size <= _MAX_INVERTED:
        schur = np.zeros((size, size), parts.dtype)
        np.add.at(schur, (rows, columns), parts.ravel())
        inverse = np.linalg.inv(schur).T[places.reshape(-1, 1), np.arange(size + w) % size]
        return lambda shares: (shares.reshape(-1, 2 * size) @ inverse).reshape(-1, count + 1, w)
    from scipy.sparse import csr_array

    kept = np.flatnonzero(parts)
    schur = csr_array((parts.flat[kept], (rows[kept], columns[kept])), (size, size))
    solve = Partitioned(schur, factor) if w == 1 else factor(schur)  # a wider band would double

    def separators(shares: Array) -> Array:
        shares[:, 1:, :w] += shares[:, :-1, w:]
        shares[:, 0, :w] += shares[:, -1, w:]
        known = solve(shares[:, :, :w].reshape(-1, size)).reshape(-1, count, w)
        return np.concatenate([known, known[:, :1]], axis=1)

    return separators


def _windows(matrix: Matrix, block: int, width: int) -> Array:
    """The matrix as a sum of dense windows, each for a block and the separator after it."""
    size, side = matrix.shape[0], block + width
    count = -(-size // block)
    rows, columns = _rows(matrix), matrix.indices
    row_block, column_block = rows // block, columns // block
    # An entry between two blocks belongs to the earlier one's window. The first follows the last.
    ahead = row_block - column_block
    owner = np.where((ahead == 1) | (ahead == 1 - count), column_block, row_block)
    row = rows - block * (row_block - (row_block != owner))
    column = columns - block * (column_block - (column_block != owner))
    windows = np.zeros((count, side, side), matrix.dtype)
    np.add.at(windows.reshape(-1), (owner * side + row) * side + column, matrix.data)
    # Fill a short last block with equations x = 0.
    spare = np.arange(size - (count - 1) * block, block)
    windows[-1, spare, spare] = 1
    return windows


def _rows(matrix: Matrix) -> Array:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
