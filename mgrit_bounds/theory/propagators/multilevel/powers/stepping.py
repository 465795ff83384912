"""Time stepping u = step·(previous u) + b for many modes at once, as products of small matrices.

The first axis of an array runs over the modes, and the last over time. A step is a number or a
small matrix. With matrices, the last axis holds the components of each point in turn.
A solve keeps its arrays from call to call, so each result lasts only until the next.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from mgrit_bounds.arrays import Array

Linear: TypeAlias = Callable[[Array], Array]

_BLOCK = 16
_NEGLIGIBLE = 1e-150  # smaller powers of a step would lead to slow subnormal numbers


class Intervals:
    """A right-hand side of one shape, cut into intervals of k points that begin with a C-point.

    The first point is a C-point, or with `back` the last one is.
    """

    def __init__(self, step: Array, k: int, shape: tuple[int, ...], *, back: bool = False) -> None:
        (count, *outer, length), size = shape, components(step)
        whole, left_over = divmod(length // size - 1, k)
        self.coarse_shape = (count, *outer, (whole + 1) * size)
        span, lead = k * size, (k - back * left_over) * size

        # One padded array serves every call. These are views of it.
        total = math.prod(outer) * (whole + 2) * span
        padded = np.zeros((count, total + size), step.dtype)
        self._from_c_points = padded[:, :total].reshape(count, -1, span)
        self._up_to_c_points = padded[:, size:].reshape(count, -1, span)
        self._padded_shape, self._inside = (count, *outer, -1), np.s_[..., lead : lead + length]
        self._points = self._from_c_points.reshape(self._padded_shape)[self._inside]
        self._c_points = self._from_c_points.reshape(count, *outer, -1, span)[..., 1:, :size]

        powers = _powers(step, k - 1)
        self._to_c_point = _Product(powers[:, ::-1].swapaxes(2, 3).reshape(count, span, size))
        self._sweep = (
            _triangular(powers) if k <= 2 * _BLOCK else stepping(step, self._from_c_points.shape)
        )

    def residual(self, b: Array) -> Array:
        """Take a new right-hand side. What an F-sweep from zero leaves of it at the C-points."""
        self._points[...] = b
        gathered = self._to_c_point(self._up_to_c_points).reshape(self._padded_shape)
        return gathered[..., : self.coarse_shape[-1]]

    def swept(self, u: Array) -> Array:
        """All points, after an F-sweep from the values u at the C-points."""
        self._c_points[...] = u.reshape(self._c_points.shape)
        return self._sweep(self._from_c_points).reshape(self._padded_shape)[self._inside]


def stepping(step: Array, shape: tuple[int, ...]) -> Linear:
    """The exact solve for right-hand sides of this shape, by cyclic reduction if they are long."""
    points = shape[-1] // components(step)
    if points <= 2 * _BLOCK:
        solve = _triangular(_powers(step, points - 1))
        return lambda b: solve(b.reshape(len(b), -1, shape[-1])).reshape(shape)
    intervals = Intervals(step, _BLOCK, shape)
    across = stepping(_powers(step, _BLOCK)[:, -1].reshape(step.shape), intervals.coarse_shape)
    return lambda b: intervals.swept(across(intervals.residual(b)))


class Delay:
    """The step times the previous point."""

    def __init__(self, step: Array, dtype: DTypeLike) -> None:
        self._step, self._size, self._dtype = step, components(step), dtype

    def __call__(self, x: Array, out: Array | None = None) -> Array:
        result, size = np.empty(x.shape, x.dtype) if out is None else out, self._size
        result[:, :size] = 0
        if self._step.ndim == 1:
            np.multiply(self._step[:, np.newaxis], x[:, :-1], out=result[:, 1:])
        else:
            moved = self._product(x.reshape(len(x), -1, size))
            result[:, size:] = moved.reshape(x.shape)[:, :-size]
        return result

    @cached_property
    def _product(self) -> "_Product":
        return _Product(self._step.swapaxes(1, 2).astype(self._dtype))


def components(step: Array) -> int:
    """How many numbers a mode has at one point."""
    return 1 if step.ndim == 1 else step.shape[-1]


def _triangular(powers: Array) -> Linear:
    """The solve on rows of as many points as there are powers."""
    count, points, size, _ = powers.shape
    lag = np.arange(points) - np.arange(points)[:, np.newaxis]
    block = np.concatenate([powers, np.zeros_like(powers)], axis=1)[:, lag]
    return _Product(block.transpose(0, 1, 4, 2, 3).reshape(count, points * size, -1))


class _Product:
    """Rows times each mode's matrix. For thin matrices, real BLAS is the quicker by far."""

    def __init__(self, matrices: Array) -> None:
        self._dtype, (count, height, _) = matrices.dtype, matrices.shape
        if matrices.dtype.kind == "c":
            both = np.empty((count, height, 2, matrices.shape[2]), complex)
            both[:, :, 0], both[:, :, 1] = matrices, 1j * matrices
            matrices = both.view(float).reshape(count, 2 * height, -1)
        self._matrices, self._result = np.ascontiguousarray(matrices), None

    def __call__(self, rows: Array) -> Array:
        self._result = np.matmul(rows.view(float), self._matrices, out=self._result)
        return np.asarray(self._result).view(self._dtype)


def _powers(step: Array, last: int) -> Array:
    """The powers from 0 to `last`, as matrices."""
    if step.ndim == 1:
        powers = (step[:, np.newaxis] ** np.arange(last + 1))[..., np.newaxis, np.newaxis]
    else:
        powers = np.stack([np.broadcast_to(np.eye(components(step)), step.shape), step], axis=1)
        while (known := powers.shape[1] - 1) < last:
            further = powers[:, 1 : last - known + 1] @ powers[:, -1:]
            powers = np.concatenate([powers, further], axis=1)
    return np.where(np.abs(powers) < _NEGLIGIBLE, 0, powers)[:, : last + 1]
