"""A step that Python gives as a `LinearOperator`, tried out before any figure depends on it."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.limits import check_matrix_shape

_Map: TypeAlias = Callable[[Array], Array]

_TOLERANCE = 1e-5
"""It lets single precision and an accurate inner solver pass."""
_PROBES = 3


def read_linear_operator(given: LinearOperator, origin: str) -> LinearOperator:
    """The same step, safe for blocks of real or complex columns, which it leaves unchanged."""
    step = aslinearoperator(given)
    check_matrix_shape(step.shape, origin, sparse=True)
    random = np.random.default_rng(0)
    x, y, imaginary = random.standard_normal((3, step.shape[0], _PROBES))
    # A dtype is only a promise, so look at what comes back too.
    is_complex = np.iscomplexobj(step) or np.iscomplexobj(_tried(step.matvec, x, origin, "matvec"))
    if is_complex:
        x, y = x + 1j * imaginary, y.astype(complex)
    images = _tried(step.matvec, x, origin, "matvec")

    weights = random.standard_normal((_PROBES, 1)) + 2
    if not _close(_tried(step.matvec, x @ weights, origin, "matvec"), images @ weights):
        raise InputError(
            f"{origin}: the step is not linear. Leave out the forcing and the boundary values, "
            "linearise it, and let any inner solver reach 1e-8."
        )
    backward = _tried(step.rmatvec, y, origin, "rmatvec")
    if not _close(backward.conj().T @ x, y.T @ images):
        raise InputError(
            f"{origin}: rmatvec is not the adjoint of matvec, as y*(Ax) differs from (A*y)*x. "
            "Give the conjugate transpose in the plain inner product, also with --mass."
        )

    matmat = _for_blocks(step.matvec, step.matmat, x, images, is_complex)
    rmatmat = _for_blocks(step.rmatvec, step.rmatmat, y, backward, is_complex)
    return LinearOperator(
        step.shape,
        lambda vector: matmat(vector.reshape(-1, 1)),
        lambda vector: rmatmat(vector.reshape(-1, 1)),
        matmat=matmat,
        rmatmat=rmatmat,
        dtype=complex if is_complex else float,
    )


def _tried(apply: _Map, columns: Array, origin: str, name: str) -> Array:
    try:
        images = _one_by_one(apply, columns)
    except NotImplementedError:
        raise InputError(
            f"{origin}: the operator has no adjoint, which a norm needs. Give it an rmatvec, "
            "or give the step as a matrix."
        ) from None
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{origin}: {name} failed on a vector of {len(columns):,} numbers ({error}). "
            "Let it return a vector of that length."
        ) from error
    if images.dtype.kind not in "iufc" or not np.isfinite(images).all():
        raise InputError(f"{origin}: {name} returned values that are not finite. Check the step.")
    return images


def _for_blocks(single: _Map, block: _Map, probes: Array, images: Array, is_complex: bool) -> _Map:
    """The block product if it works. scipy's default passes n × 1 arrays, which few expect."""
    try:
        works = _close(np.asarray(block(probes.copy())), images)
    except (TypeError, ValueError, IndexError, NotImplementedError, MemoryError):
        works = False
    apply = block if works else partial(_one_by_one, single)

    def product(columns: Array) -> Array:
        if np.iscomplexobj(columns) and not is_complex:
            return product(columns.real) + 1j * product(columns.imag)
        dtype = complex if is_complex else float
        return np.array(apply(np.array(columns, dtype)), dtype)

    return product


def _one_by_one(apply: _Map, columns: Array) -> Array:
    # Copies on both sides: the function may work in place, or return a buffer that it reuses.
    return np.array([np.array(apply(column.copy())) for column in columns.T]).T


def _close(found: Array, expected: Array) -> bool:
    error = np.linalg.norm(found - expected) if found.shape == expected.shape else math.inf
    return bool(error <= _TOLERANCE * np.linalg.norm(expected))
