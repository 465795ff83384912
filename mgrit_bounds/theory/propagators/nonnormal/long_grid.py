"""The largest eigenvalue of E*E on a long grid with few unknowns.

There the eigenvalues crowd like 1/nt², and Lanczos takes hundreds of steps. But away from the ends
of the grid the matrix is block Toeplitz, so an FFT nearly diagonalises it (Chan and Ng, SIAM Review
38, 1996). With that preconditioner, Davidson's method (J. Comput. Phys. 17, 1975) takes about 20.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array

_Map: TypeAlias = Callable[[Array], Array]

_POINTS_PER_ORDER = 10
"""Lanczos takes about a step for two time points. The FFT needs a product for each block column."""
_MOST_ENTRIES = 6e6
_LASTING = 1e-2
_MOST_STEPS = 60


def leading_pair(
    apply: _Map, start: Array, period: int, tolerance: float
) -> tuple[float, Array] | None:
    """The eigenvalue and a flat unit eigenvector, or None where Lanczos does better.

    The `start` is random, with the unknowns in rows and the time points in columns. The matrix
    repeats itself after `period` points.
    """
    (size, points), order = start.shape, len(start) * period
    if points < _POINTS_PER_ORDER * order or points * size * order > _MOST_ENTRIES:
        return None
    circulant = _Circulant(apply, start, period)
    if not circulant.is_close():
        return None
    basis, images = np.empty((2, _MOST_STEPS, start.size), start.dtype)
    projected, change = np.zeros((_MOST_STEPS, _MOST_STEPS), start.dtype), start.ravel()
    for j in range(_MOST_STEPS):
        for _ in range(2):
            change = change - (basis[:j] @ change.conj()).conj() @ basis[:j]
        basis[j] = change / np.linalg.norm(change)
        images[j] = apply(basis[j])
        projected[j, : j + 1] = basis[: j + 1] @ images[j].conj()
        values, weights = np.linalg.eigh(projected[: j + 1, : j + 1])
        value, vector = float(values[-1]), weights[:, -1] @ basis[: j + 1]
        residual = weights[:, -1] @ images[: j + 1] - value * vector
        change = circulant.solved(value, residual)
        # This product is about what the eigenvalue has left to gain.
        if abs(np.vdot(residual, change)) <= tolerance * value / 1e4:
            return value, vector
    return None


class _Circulant:
    """The block circulant matrix that has the columns of `apply` in the middle of the grid."""

    def __init__(self, apply: _Map, like: Array, period: int) -> None:
        self._apply, self._like, self._period = apply, like, period
        self._periods = -(-like.shape[1] // period)
        self._length = 32 * (self._periods // 28 + 1)  # with some room, and quick to transform
        self._real = np.isrealobj(like)

    def is_close(self) -> bool:
        """Whether the response to an impulse fades within a quarter of the grid."""
        impulse, quarter = np.zeros_like(self._like), self._periods // 4 * self._period
        middle = np.s_[:, 2 * quarter : 2 * quarter + self._period]
        impulse[middle] = self._like[middle]
        response = self._apply(impulse.ravel()).reshape(impulse.shape)
        whole = np.abs(self._spectrum(response)).max()
        response[:, quarter : 3 * quarter] = 0
        return bool(np.abs(self._spectrum(response)).max() < _LASTING * whole < np.inf)

    def solved(self, shift: float, vector: Array) -> Array:
        """(shift − C)⁻¹ vector, where all eigenvalues above the shift count as just below it.

        So no hump of the symbol that may hold a larger eigenvalue is favoured over another.
        """
        values, vectors = self._diagonalised
        # The finite grid lowers the top of a hump by some multiple of (π/periods)².
        gaps = np.maximum(shift - values, 0) + shift * (np.pi / self._periods) ** 2
        weights = (self._spectrum(vector).conj()[:, None] @ vectors)[:, 0].conj() / gaps
        back = np.fft.irfft if self._real else np.fft.ifft
        image = back((vectors @ weights[..., None])[..., 0], self._length, axis=0)
        size, points = self._like.shape
        return np.ravel(
            image.reshape(self._length, size, -1).swapaxes(0, 1).reshape(size, -1)[:, :points]
        )

    @cached_property
    def _diagonalised(self) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors of the symbol at each frequency."""
        columns, middle = [], self._periods // 2
        for unknown, place in np.ndindex(len(self._like), self._period):
            impulse = np.zeros_like(self._like)
            impulse[unknown, middle * self._period + place] = 1
            columns.append(self._spectrum(self._apply(impulse.ravel()), middle))
        symbol = np.stack(columns, axis=-1)
        return np.linalg.eigh((symbol + symbol.conj().swapaxes(1, 2)) / 2)

    def _spectrum(self, vector: Array, origin: int = 0) -> Array:
        """A row for each frequency, with the unknowns at all points of one period."""
        size, points = self._like.shape
        padded = np.zeros((size, self._length * self._period), self._like.dtype)
        padded[:, :points] = vector.reshape(size, points)
        periods = padded.reshape(size, self._length, -1).swapaxes(0, 1).reshape(self._length, -1)
        forth = np.fft.rfft if self._real else np.fft.fft
        return forth(np.roll(periods, -origin, axis=0), axis=0)
