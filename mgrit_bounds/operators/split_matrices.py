"""Two matrices as the parts of an operator: whether they commute, and their common modes."""

from functools import partial

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array, eye_array

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.algebra import structure
from mgrit_bounds.operators.algebra.round_off import Accuracy, cleaned
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.split import SharedModes, fourier_vector, unit_vector

_COMMUTING = 1e-12
_WIDE = 1e8
"""Beyond this ratio, round-off in the large eigenvalues may hide a coupling of the small ones."""
_MIXTURE = np.exp(0.7j) * 0.618
"""No structure of a real problem makes this combination of the parts degenerate."""


def shared_modes(implicit: Operator, explicit: csr_array) -> SharedModes | None:
    """The common orthonormal eigenvectors of two normal parts that commute, if they are found."""
    size = implicit.size
    mass = csr_array(eye_array(size) if implicit.mass is None else implicit.mass)
    if not structure.is_hermitian(mass):
        return None
    matrices = [csr_array(implicit.matrix), explicit, mass]
    if all(map(structure.is_diagonal, matrices)):
        first, second, masses = (each.diagonal() for each in matrices)
        return SharedModes(first / masses, second / masses, partial(unit_vector, size))
    symbols = [each for each in map(structure.circulant_spectrum, matrices) if each is not None]
    if len(symbols) == len(matrices):
        first, second = (_cleaned(each / symbols[2].real) for each in symbols[:2])
        return SharedModes(first, second, partial(fourier_vector, size))
    if size > limits.MAX_MATRIX_SYMBOL or not implicit.normal:
        return None

    # Normal matrices that commute are both diagonal in the Schur basis of a combination.
    inverse = linalg.inv(linalg.cholesky(mass.toarray()))
    parts = [inverse.conj().T @ (each @ inverse) for each in matrices[:2]]
    first, second = (each / (linalg.norm(each) or 1) for each in parts)
    if linalg.norm(first @ second - second @ first) > _COMMUTING:
        return None
    basis = linalg.schur(first + _MIXTURE * second)[1]
    values = []
    for part in parts:
        form = basis.conj().T @ part @ basis
        values.append(_cleaned(np.diagonal(form)))
        sizes, coupling = np.abs(values[-1]), np.abs(form - np.diag(np.diagonal(form))).max()
        if coupling > 100 * _COMMUTING * sizes.max():
            return None
        if sizes.max() > _WIDE * sizes[sizes > 0].min(initial=np.inf):
            return None
    return SharedModes(values[0], values[1], partial(np.take, inverse @ basis, axis=1))


def _cleaned(values: Array) -> Array:
    return cleaned(values, Accuracy.uniform(values))[0]
