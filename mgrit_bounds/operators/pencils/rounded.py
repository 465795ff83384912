"""Matrices in single precision, or printed with few digits, and what that rounding has broken.

Each repair changes the entries by no more than their rounding, and has a note.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import Note, remark, warning
from mgrit_bounds.operators.algebra import structure
from mgrit_bounds.operators.algebra.round_off import printed_digits

_SINGLE = 2e-7
"""The relative error of an entry that was summed in single precision."""
_LEAST_DIGITS = 6
"""Entries with fewer are taken as exact."""
_EXACT = 1e-13


def entry_error(matrix: csr_array, *, single: bool) -> float:
    """The relative error of the entries if they seem rounded, or else 0.

    Only the couplings count: a diagonal such as 2.000001 is more likely a weak reaction.
    """
    if single:
        return _SINGLE
    sample = np.arange(0, matrix.nnz, max(1, matrix.nnz // 1000))
    rows = np.searchsorted(matrix.indptr, sample, side="right") - 1
    couplings = matrix.data[sample[matrix.indices[sample] != rows]].real
    digits = printed_digits(couplings[couplings % 1 != 0])
    return 0.0 if digits is None or digits < _LEAST_DIGITS else max(5 * 10.0**-digits, _SINGLE)


def symmetrised(
    matrix: csr_array, mass: csr_array | None, name: str
) -> tuple[csr_array, tuple[Note, ...]]:
    """The Hermitian or skew part, if the rest is the round-off of single-precision sums."""
    unit = matrix if mass is None else structure.scaled(matrix, np.abs(mass.diagonal()))
    for sign, kind in ((1, "symmetric"), (-1, "skew")):
        if structure.is_hermitian(unit, sign):
            break
        if structure.is_hermitian(unit, sign, single=True):
            text = f"{name} is {kind} to single precision, and is taken as exactly {kind}."
            part = (matrix + sign * structure.adjoint(matrix)) / 2
            return csr_array(part), (remark("symmetrised", text),)
    return matrix, ()


def with_constant_mode(
    matrix: csr_array, error: float, name: str
) -> tuple[csr_array, tuple[Note, ...]]:
    """Make the rows sum to 0 if all do within their rounding, as with Neumann conditions.

    Otherwise the constant mode could grow, and make every scheme look unstable.
    """
    sums, sizes = matrix @ np.ones(matrix.shape[0]), structure.row_sums(matrix)
    may_grow = (sums.real < -_EXACT * sizes).any()
    # A skew matrix has no diagonal to change, and no mode of it grows.
    if not may_grow or (np.abs(sums) > error * sizes).any() or not matrix.diagonal().any():
        return matrix, ()
    text = (
        f"The rows of {name} sum to 0 within the rounding of their entries ({error:.0e}). The "
        "diagonal is adjusted to make that exact, so that the constant mode does not grow. A "
        "reaction term this small is lost; export all digits to keep it."
    )
    return csr_array(matrix - diags_array(sums)), (warning("constant-mode", text),)


def growth_from_rounding(values: Array, error: float, name: str) -> list[Note]:
    """A warning if the rounding of the entries could explain all growing modes."""
    growth = -float(values.real.min())
    if not 0 < growth <= error * np.abs(values).max():
        return []
    text = (
        f"Some modes grow, with Re λ down to {-growth:.3g}. They are kept, but the entries of "
        f"{name} seem rounded (to {error:.0e}), which could explain them. Export all digits."
    )
    return [warning("doubtful-growth", text)]
