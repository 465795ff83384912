"""Norms of a batch of states, taken over all its rows together and without a weight in time."""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.matrices import Matrix, MatrixLike, as_matrix, dense, multiply, pieces

Norm = Callable[[Array], float]
_CANCELLED, _NULL, _MAX_ROOT = 1e-9, 1e-14, 3_000
_SHORT_ROW, _UNTHREADED = 16, 8192
_ROUNDING = 1e-5
"""How far rounded entries may take a semidefinite form below 0, relative to its terms."""


def two_norm(states: Array) -> float:
    """The 2-norm over all states together, safe from overflow and underflow.

    Parameters
    ----------
    states : ndarray
        One state in each row.

    Returns
    -------
    float
        The root of the sum of all squared magnitudes.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> import numpy as np
    >>> mb.solvers.two_norm(np.array([[3.0], [4.0]]))
    5.0
    """
    return _scaled(states, lambda scaled: _inner(scaled, scaled))


def mass_norm(mass: MatrixLike) -> Norm:
    """The norm that a mass matrix defines.

    Parameters
    ----------
    mass : matrix
        M, which must be Hermitian and positive definite. A semidefinite one gives a seminorm.

    Returns
    -------
    callable
        It takes states u, one in each row, and returns the root of the sum of u* M u.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> import numpy as np
    >>> mb.solvers.mass_norm([9, 16])(np.ones((1, 2)))
    5.0
    """
    matrix = as_matrix(mass, "--mass")

    weights = np.abs(matrix if matrix.ndim == 1 else matrix.diagonal())
    root = cache(partial(_root, matrix, weights))

    def square(states: Array) -> float:
        parts = pieces(states)
        found = sum(_inner(states[p], multiply(matrix, states[p])) for p in parts)
        terms = sum(_inner(states[p], weights * states[p]) for p in parts)
        if not found < _CANCELLED * terms < math.inf:
            return found
        if found < -_ROUNDING * terms:
            raise InputError(
                "--mass: the matrix is not positive definite, so it defines no norm. "
                "Use the 2-norm."
            )
        # The states lie almost in the null space, whose round-off swamps the rest of u* M u.
        if len(weights) > _MAX_ROOT:
            return max(found, 0.0)
        return float(np.linalg.norm(states @ root()) ** 2)

    return lambda states: _scaled(states, square)


def joined(sizes: Sequence[float], order: float) -> float:
    """The norm over all slices, from that of each; `inf` after an overflow."""
    if any(map(math.isnan, sizes)):
        return math.inf
    return math.hypot(*sizes) if order == 2 else float(np.linalg.norm(sizes, order))


def find_order_in_time(norm: Norm, shape: tuple[int, ...]) -> float:
    """The p for which a user's norm of many states is the p-norm of the norms of each."""
    state = np.random.default_rng(0).random((1, *shape))
    parts, whole_norm = [norm(state), norm(2 * state)], norm(np.concatenate([state, 2 * state]))
    for order in (2, math.inf, 1):
        if math.isclose(joined(parts, order), whole_norm, rel_tol=1e-6):
            return order
    raise InputError(
        "norm: it cannot be put together from slices of time. With comm, give one that is a "
        "1-norm, a 2-norm or a maximum over the rows."
    )


def _inner(left: Array, right: Array) -> float:
    """Re Σ conj(left)·right, in place and in pieces that are too short for BLAS to wake threads.

    Its threads gain nothing here, and then spin on cores that other ranks need.
    """
    left, right = np.asarray(left), np.asarray(right)
    adjoining = left.flags.c_contiguous and right.flags.c_contiguous
    if adjoining or left.ndim != 2 or left.shape[1] <= _SHORT_ROW:
        left, right = left.ravel(), right.ravel()
    whole = left.shape[-1] // _UNTHREADED * _UNTHREADED
    shape = (*left.shape[:-1], whole // _UNTHREADED, _UNTHREADED)
    with np.errstate(all="ignore"):
        total = np.vecdot(left[..., whole:], right[..., whole:]).sum()
        if whole:
            total += np.vecdot(*(each[..., :whole].reshape(shape) for each in (left, right))).sum()
    return float(total.real)


def _root(matrix: Matrix, weights: Array) -> Array:
    """The R with u* M u = ‖uᵀR‖², without the eigenvalues of M that are round-off."""
    units = np.sqrt(np.where(weights > 0, weights, 1))
    values, vectors = np.linalg.eigh(dense(matrix) / np.outer(units, units))
    kept = values > max(_NULL * values[-1], -10 * values[0])
    return np.asarray(units[:, None] * vectors[:, kept].conj() * np.sqrt(values[kept]))


def _scaled(states: Array, square_of: Callable[[Array], float]) -> float:
    """Squares leave the range of doubles long before the states do, so scale when they have."""
    square, scale = square_of(states), 1.0
    if not 1e-280 < abs(square) < math.inf:
        scale = float(np.abs(states).max())
        if not np.finfo(float).tiny < scale < math.inf:
            return scale
        square = square_of(states / scale)
    return scale * math.sqrt(square)
