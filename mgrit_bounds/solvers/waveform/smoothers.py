"""The two smoothers. Each turns a residual b − S U into a correction of U, and overwrites it."""

from collections.abc import Callable

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.solvers.waveform.system import AllAtOnce

Smoother = Callable[[AllAtOnce, Real, int], Real]

_BREAKDOWN = 1e-14  # what is left of a Krylov vector is then rounding error
_CANCELLATION = 1e-2  # below this, one pass of Gram–Schmidt has lost digits


def jacobi(system: AllAtOnce, residual: Real, steps: int, *, omega: float) -> Real:
    """`steps` ≥ 1 sweeps of block Jacobi, damped by `omega`."""
    correction = omega * system.solve_diagonal(residual.copy())
    for _ in range(steps - 1):
        correction += omega * system.solve_diagonal(system.residual(correction, residual))
    return correction


def gmres(system: AllAtOnce, residual: Real, steps: int) -> Real:
    """`steps` ≥ 1 steps of GMRES on D⁻¹ S E = D⁻¹ r, from E = 0.

    SciPy's GMRES is built to reach a tolerance: used as a smoother it spends one more product
    with S, and orthogonalises a vector at a time.
    """
    shape = residual.shape
    vector = system.solve_diagonal(residual).ravel()
    initial = length = np.linalg.norm(vector)
    if initial == 0:
        return np.zeros(shape)
    basis = np.empty((steps, vector.size))
    hessenberg = np.zeros((steps + 1, steps))
    for size in range(1, steps + 1):
        np.multiply(vector, 1 / length, out=basis[size - 1])
        vector = system.solve_diagonal(system.apply(basis[size - 1].reshape(shape))).ravel()
        column = hessenberg[: size + 1, size - 1]
        column[:] = _orthogonalise(vector, basis[:size])
        length = column[-1]
        if length <= _BREAKDOWN * np.linalg.norm(column):
            break
    if not np.isfinite(hessenberg).all():
        return np.full(shape, np.nan)  # the iteration has overflowed, and its caller will stop
    target = initial * np.eye(size + 1)[0]
    weights = np.linalg.lstsq(hessenberg[: size + 1, :size], target)[0]
    correction: Real = weights @ basis[:size]
    return correction.reshape(shape)


def _orthogonalise(vector: Real, basis: Real) -> Real:
    """Remove from `vector` its parts along the rows of `basis`: their sizes, then what is left."""
    parts = np.zeros(len(basis))
    for _ in range(2):
        overlap = basis @ vector
        vector -= np.dot(overlap, basis)
        parts += overlap
        length = np.linalg.norm(vector)
        if length > _CANCELLATION * np.linalg.norm(overlap):
            break
    return np.append(parts, length)
