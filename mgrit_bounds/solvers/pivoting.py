"""Factor any dense or sparse matrix with row exchanges, and check that the factors can be trusted.

Partial pivoting lets the factors of some well-conditioned matrices grow exponentially (S. J.
Wright, SIAM J. Sci. Comput. 14, 1993). Periodic advection with a mass matrix is among them.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.matrices import Matrix, Solve, is_sparse, multiply

_ALIKE = 4  # rows within this factor of each other are not weighted, which costs a tenth of a solve
_SHORT_COLUMN = 200
_STABLE = 1e-13  # the backward error of factors that have not grown


def pivoted(matrix: Matrix) -> Solve:
    """The solve for each row of a batch. Raises LinAlgError if the matrix is singular."""
    weights = _row_weights(matrix)
    alike = weights.max() <= _ALIKE * weights.min()
    solve = _stable(matrix) if alike else _after(weights, _stable(matrix * weights[:, None]))
    if matrix.dtype.kind == "c":
        return solve
    return lambda b: solve(b.real) + 1j * solve(b.imag) if b.dtype.kind == "c" else solve(b)


def units(matrix: Matrix) -> Array:
    """The scale of each unknown, as far as the diagonal shows it."""
    roots = np.sqrt(np.abs(matrix.diagonal()))
    return np.where(roots > 0, roots, 1)


def _after(weights: Array, solve: Solve) -> Solve:
    return lambda states: solve(states * weights)


def _row_weights(matrix: Matrix) -> Array:
    """Powers of two that give all rows one size, whatever the units of the unknowns.

    Pivoting compares rows, so without them a penalty row or a change of units would mislead it.
    """
    sizes = abs(matrix) @ (1 / units(matrix))
    exponents = np.frexp(sizes)[1]
    return np.asarray(np.ldexp(1.0, int(np.median(exponents)) - exponents))


def _stable(matrix: Matrix) -> Solve:
    """The first factorisation with a small backward error or, if there is none, the best."""
    tried: dict[float, Solve] = {}
    for solve in _sparse_solves(matrix) if is_sparse(matrix) else _dense_solves(matrix):
        if (error := _backward_error(matrix, solve)) <= _STABLE:
            return solve
        tried.setdefault(error, solve)
    if not tried:
        raise np.linalg.LinAlgError
    return tried[min(tried)]


def _backward_error(matrix: Matrix, solve: Solve) -> float:
    """For one random solution. Unlike the error of that, it does not grow with the condition."""
    solution = np.random.default_rng(0).normal(size=(1, matrix.shape[0])) / units(matrix)
    with np.errstate(all="ignore"):
        right = multiply(matrix, solution)
        found = solve(right)
        defect = np.abs(multiply(matrix, found) - right).max()
        error = float(defect / multiply(abs(matrix), np.abs(found)).max())
    return math.inf if math.isnan(error) else error


def _sparse_solves(matrix: Matrix) -> Iterator[Solve]:
    """SuperLU with one order of the unknowns after another, since growth depends on the order."""
    from scipy.sparse.linalg import splu

    columns = matrix.tocsc()
    if _pivots_on_diagonal(columns):
        # Row exchanges would undo this order: the factors of a periodic band can fill completely.
        with suppress(RuntimeError):
            factors = splu(
                columns, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
            yield partial(_by_rows, factors.solve)
    with suppress(RuntimeError):  # a zero pivot
        for order in ("COLAMD", "MMD_ATA"):
            yield partial(_by_rows, splu(columns, order).solve)


def _pivots_on_diagonal(columns: Matrix) -> bool:
    """Whether an ordering for diagonal pivots is likely to pay. On a 2D mesh it halves the fill.

    Long columns slow that ordering.
    """
    lengths = np.diff(columns.indptr)
    diagonal = np.repeat(np.abs(columns.diagonal()), lengths)
    return bool(lengths.max() <= _SHORT_COLUMN and (np.abs(columns.data) <= diagonal).all())


def _dense_solves(matrix: Array) -> Iterator[Solve]:
    """LU, and then QR, which takes twice the work and cannot grow."""
    from scipy import linalg

    with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
        factors = linalg.lu_factor(matrix, check_finite=False)
    if not factors[0].diagonal().all():
        return
    yield partial(_by_rows, partial(linalg.lu_solve, factors, check_finite=False))
    q, r = linalg.qr(matrix, check_finite=False)
    if r.diagonal().all():
        substitute = partial(linalg.solve_triangular, r, check_finite=False)
        yield lambda states: _by_rows(substitute, (states.conj() @ q).conj())


def _by_rows(solve_columns: Solve, states: Array) -> Array:
    return np.asarray(solve_columns(states.T).T)
