"""K and M without what the assembly left behind: Dirichlet rows, a phase, and rounding."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.notes import Note
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.round_off import is_single
from mgrit_bounds.operators.pencils import rounded
from mgrit_bounds.operators.pencils.constraints import Mask, without_constraints
from mgrit_bounds.operators.pencils.mass import check_same_size, without_phase


class Tidied(NamedTuple):
    """Private copies of K and M, with a note on every change."""

    matrix: csr_array
    mass: csr_array | None
    kept: Mask | None
    error: float
    """The relative error of the entries of K if they seem rounded, or else 0."""
    notes: tuple[Note, ...]


def tidied(name: str, matrix: Matrix, mass: Matrix | None, remove_constraints: bool) -> Tidied:
    """Dirichlet rows go first, since their entries have neither the phase nor the rounding."""
    if mass is not None:
        check_same_size(mass, matrix.shape[0])
    single, single_mass = is_single(matrix), mass is not None and is_single(mass)
    matrix, mass = compressed(matrix), None if mass is None else compressed(mass)
    kept: Mask | None = None
    notes: tuple[Note, ...] = ()
    if remove_constraints:
        matrix, mass, kept, notes = without_constraints(matrix, mass, name)
    if mass is not None:
        matrix, mass, divided = without_phase(matrix, mass)
        notes += divided
    error = rounded.entry_error(matrix, single=single)
    if single:
        matrix, averaged = rounded.symmetrised(matrix, mass, name)
        notes += averaged
    if error:
        matrix, adjusted = rounded.with_constant_mode(matrix, error, name)
        notes += adjusted
    if single_mass:
        mass, averaged = rounded.symmetrised(mass, mass, "The mass matrix")
        notes += averaged
    return Tidied(matrix, mass, kept, error, notes)


def compressed(matrix: Matrix) -> csr_array:
    """A private copy in doubles, with no duplicates and no stored zeros."""
    result = csr_array(matrix, dtype=complex if np.iscomplexobj(matrix) else float, copy=True)
    if np.iscomplexobj(result) and not result.data.imag.any():
        result = csr_array(result.real, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result
