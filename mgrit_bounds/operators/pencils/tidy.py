"""K and M without what the assembly left behind: Dirichlet rows, a phase, and rounding."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, counted, remark
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.round_off import is_single
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils import rounded
from mgrit_bounds.operators.pencils.constraints import Mask, without_constraints
from mgrit_bounds.operators.pencils.mass import check_same_size, shared_phase, without_phase


class Tidied(NamedTuple):
    """Private copies of K and M, with a note on every change."""

    matrix: csr_array
    mass: csr_array | None
    kept: Mask | None
    phase: complex
    error: float
    """The relative error of the entries of K if they seem rounded, or else 0."""
    notes: tuple[Note, ...]


def tidied(
    name: str, matrix: Matrix, mass: Matrix | None, remove_constraints: bool, further: Matrix | None
) -> Tidied:
    """Dirichlet rows go first, since their entries have neither the phase nor the rounding."""
    if mass is not None:
        check_same_size(mass, matrix.shape[0])
    single, single_mass = is_single(matrix), mass is not None and is_single(mass)
    matrix, mass = compressed(matrix), None if mass is None else compressed(mass)
    kept: Mask | None = None
    notes: tuple[Note, ...] = ()
    if remove_constraints:
        further = None if further is None else compressed(further)
        matrix, mass, kept, notes = without_constraints(matrix, mass, name, further)
    phase: complex = 1
    if mass is not None:
        phase, divided = shared_phase(mass)
        matrix, mass = without_phase(matrix, phase), without_phase(mass, phase)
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
    return Tidied(matrix, mass, kept, phase, error, notes)


def further_term(
    matrix: Matrix, operator: Operator, option: str
) -> tuple[csr_array, tuple[Note, ...]]:
    """Another matrix of the operator's equation, less the same Dirichlet rows and phase."""
    rows, given = matrix.shape[0], operator.size + operator.constrained
    if rows != given:
        raise InputError(
            f"{option}: its size, {rows:,} × {rows:,}, does not match that of {operator.name}, "
            f"{given:,} × {given:,}. Export both from the same discretisation."
        )
    term, kept = compressed(matrix), operator.kept
    notes: tuple[Note, ...] = ()
    if kept is not None:
        if moved := int(np.count_nonzero(np.diff(csr_array(term[~kept][:, kept]).indptr))):
            text = (
                f"{option} ties {counted(moved, 'removed unknown')} to the others. That is "
                "harmless for a Dirichlet unknown. For any other, give --constraints keep."
            )
            notes = (remark("constrained", text),)
        term = csr_array(term[kept][:, kept])
    return without_phase(term, operator.phase), notes


def compressed(matrix: Matrix) -> csr_array:
    """A private copy in doubles, with no duplicates and no stored zeros."""
    result = csr_array(matrix, dtype=complex if np.iscomplexobj(matrix) else float, copy=True)
    if np.iscomplexobj(result) and not result.data.imag.any():
        result = csr_array(result.real, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result
