"""Any pencil (K, M): its norm, its constraints and, if it is small, its finite modes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array, diags_array

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, counted, remark, warning
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.fill import excess_entries
from mgrit_bounds.operators.algebra.lanczos import extent
from mgrit_bounds.operators.algebra.round_off import is_single
from mgrit_bounds.operators.algebra.structure import adjoint, is_hermitian, row_sums, scaled
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils.elimination import Elimination, Kernel
from mgrit_bounds.operators.pencils.mass import Mass, NoInnerProductError
from mgrit_bounds.operators.pencils.matrices import MatrixOperator
from mgrit_bounds.operators.pencils.regularity import (
    MAX_PINS,
    Balanced,
    constraint_mode,
    gauged,
    singular_pencil,
)
from mgrit_bounds.operators.pencils.rounded import entry_error
from mgrit_bounds.operators.pencils.tidy import compressed, tidied
from mgrit_bounds.operators.signs import sign_remedy
from mgrit_bounds.operators.spectrum import EigenvalueSet, Polygon
from mgrit_bounds.progress import progress

_NULL = 1e-12
"""A singular value of the balanced M below this fraction of the largest counts as 0."""
_DEFINITE = 1e-10
_LANCZOS_STEPS = 100


class ExplicitPart(NamedTuple):
    """E of M u' + (K + E) u = f, with the sign of its file."""

    matrix: Matrix


def pencil_operator(
    name: str,
    matrix: Matrix,
    mass: Matrix | None = None,
    *,
    rhs: bool = False,
    remove_constraints: bool = False,
    further: Matrix | ExplicitPart | None = None,
    dt: float | None = None,
    notes: tuple[Note, ...] = (),
) -> Operator:
    """A `MatrixOperator` if M is symmetric and definite, and otherwise a `GeneralPencil`.

    Beside an explicit part, K is refused for its sign only if their sum is too.
    """
    term = further.matrix if isinstance(further, ExplicitPart) else further

    def build(matrix: Matrix, *, whole: bool) -> Operator:
        def of_kind(kind: "type[MatrixOperator | GeneralPencil]") -> Operator:
            return kind(
                name,
                matrix,
                mass,
                rhs=rhs,
                remove_constraints=remove_constraints,
                further=term,
                dt=dt,
                notes=notes,
                whole=whole,
            )

        with suppress(NoInnerProductError):
            return of_kind(MatrixOperator)
        with progress("splitting off the constraints"):
            return of_kind(GeneralPencil)

    if not isinstance(further, ExplicitPart) or further.matrix.shape != matrix.shape:
        return build(matrix, whole=True)
    with suppress(InputError):
        if not _growth_warnings(alone := build(matrix, whole=True)):
            return alone
    part = build(matrix, whole=False)
    total = compressed(matrix) + (-1 if rhs else 1) * compressed(further.matrix)
    part.notes += _growth_warnings(build(total, whole=True))
    return part


def _growth_warnings(operator: Operator) -> tuple[Note, ...]:
    return tuple(note for note in operator.notes if note.code == "growing-modes")


class GeneralPencil(Operator):
    """M u' + K u = f where M is singular or not symmetric. The arguments are `MatrixOperator`'s.

    In `matrix`, unknowns that the equations leave free are pinned, so that M + hK is regular.
    """

    has_mass = True

    def __init__(
        self,
        name: str,
        matrix: Matrix,
        mass: Matrix,
        *,
        rhs: bool,
        remove_constraints: bool,
        further: Matrix | None,
        dt: float | None,
        notes: tuple[Note, ...],
        whole: bool,
    ) -> None:
        self._whole = whole
        given, single = matrix.shape[0], is_single(mass)
        _refuse_empty_rows(compressed(matrix), compressed(mass))
        tidy = tidied(name, matrix, mass, remove_constraints, further)
        matrix, mass, self.kept, self.phase, error, changes = tidy
        self.name, self.size, self.notes = name, matrix.shape[0], notes + changes
        self.constrained, self._mass = given - self.size, mass
        if not mass.nnz:
            raise InputError("--mass: the mass matrix is zero, so no mode evolves. Check the file.")
        tolerance = _NULL + 10 * entry_error(mass, single=single)
        masses, self._used = np.abs(mass.diagonal()), row_sums(mass.T) > 0
        self._hermitian = is_hermitian(scaled(mass, masses))
        if self._hermitian:
            _refuse_indefinite(scaled(mass, masses)[self._used][:, self._used], tolerance)
        if (entries := excess_entries(abs(matrix) + abs(mass))) is not None:
            raise InputError(
                f"{name}: its sparse factors would have about {entries:.0e} entries, which is too "
                "many, and a singular or unsymmetric M allows no other bound. A coarser mesh of "
                "the same problem usually gives nearly the same figure."
            )
        self._unpinned = matrix
        self._matrix, self._free = gauged(matrix, mass, error)
        if self._free:
            shared = (
                "many null vectors" if self._free > MAX_PINS else counted(self._free, "null vector")
            )
            text = (
                f"K and M share {shared}, as with a free pressure constant or gauge. That is "
                "harmless: the norm does not see it, and it is held fixed."
            )
            self.notes += (remark("free-unknowns", text),)

        block = scaled(matrix, masses)[self._used][:, self._used]
        symmetric = self._hermitian and is_hermitian(block)
        limit = limits.MAX_HERMITIAN_EIGENVALUES if symmetric else limits.MAX_MATRIX_SYMBOL
        # Dense algebra needs no tiny diagonal, which would only blur the zero eigenvalues.
        exact = matrix if self._free > MAX_PINS else self._matrix
        if self.size > limit or not self._eliminate(exact, tolerance, rhs, dt):
            self._inspect(rhs)
        self.normal = self.finite_part is not None and self.finite_part.operator.normal

    @property
    def matrix(self) -> csr_array:
        return self._matrix

    @property
    def unpinned(self) -> csr_array:
        return self._unpinned

    @property
    def mass(self) -> csr_array:
        return self._mass

    @property
    def gram(self) -> csr_array | None:
        return None if self._norm == "2-norm" else self._gram

    @property
    def norm(self) -> str:
        return self._norm

    @property
    def has_eigenvalues(self) -> bool:
        return self.finite_part is not None and self.finite_part.operator.has_eigenvalues

    @property
    def eigenvalues(self) -> Array:
        if self.finite_part is None:
            raise limits.too_large_for_eigenvalues(self.name, self.size)
        return self.finite_part.operator.eigenvalues

    @property
    def spectrum(self) -> EigenvalueSet:
        if self.finite_part is None:
            return Polygon(np.empty(0, complex))  # nothing is enclosed
        return self.finite_part.operator.spectrum

    def _eliminate(self, matrix: csr_array, tolerance: float, rhs: bool, dt: float | None) -> bool:
        """Split off the finite modes by dense algebra. False if they prove too many for that."""
        pencil = Balanced(matrix, self._mass)
        left = right = Kernel.of(pencil.mass, tolerance)
        if not self._hermitian:
            left = Kernel.of(csr_array(adjoint(pencil.mass)), tolerance)
        nullity = right.null.shape[1]
        self._check_free(nullity)
        self.modes_at_infinity = nullity > 0
        if self._hermitian or nullity == (~self._used).sum():
            self._choose_norm(diags_array(1.0 * self._used), self._used)
        else:
            null = linalg.qr(pencil.columns[:, None] * right.null, mode="economic")[0]
            projector = np.eye(self.size) - null @ adjoint(null)
            # The norm is definite off the null space if it is so on any complement of it.
            inside = np.ones(self.size, dtype=bool)
            inside[linalg.qr(null.T, mode="r", pivoting=True)[1][:nullity]] = False
            self._choose_norm(csr_array(projector), inside)
        found = Elimination(pencil, left, right, self._gram, dt)
        if found.is_oblique and self.size > limits.MAX_MATRIX_SYMBOL:
            return False
        self.finite_part = found.finite_part(
            self.name, rhs=rhs, by_mass=self._hermitian, whole=self._whole
        )
        self.visible_part = found.visible_part(self.finite_part) if found.is_oblique else None
        self.constraint_mode = found.constraint_mode
        self.notes += self.finite_part.operator.notes
        return True

    def _inspect(self, rhs: bool) -> None:
        """Find the norm and the constraints of a large pencil, from sparse factors."""
        rates = (self._matrix.diagonal() * self._mass.diagonal().conj()).real
        if self._whole and np.sign(rates).sum() < -np.count_nonzero(self._mass.diagonal()) / 2:
            text = f"The diagonal of {self.name} suggests growth in time. {sign_remedy(rhs=rhs)}"
            self.notes += (warning("growing-modes", text),)
        if self._used.all():
            self._check_free(self._free)
        self.modes_at_infinity = self._hermitian or not self._used.all()
        self._choose_norm(diags_array(1.0 * self._used), self._used)
        if not self.modes_at_infinity and self.gram is None:
            alone = Balanced(csr_array(self._mass.shape), self._mass)
            self.modes_at_infinity = alone.is_singular
        if self.modes_at_infinity:
            self.constraint_mode = constraint_mode(self._matrix, self._mass, self._gram)

    def _choose_norm(self, projector: csr_array, inside: Array) -> None:
        """M itself, its symmetric part or the identity, each without the null space of M."""
        if self._hermitian:
            self._gram, self._norm = self._mass, f"M-{'semi' * self.modes_at_infinity}norm"
            return
        ending = "norm" if inside.all() else "seminorm"
        part = projector @ (self._mass + adjoint(self._mass)) @ projector / 2
        part = compressed((part + adjoint(part)) / 2)
        if _is_definite(csr_array(part[inside][:, inside])):
            self._gram, self._norm = part, f"sym(M)-{ending}"
            text = "M is not symmetric, so the norm is that of sym(M) = (M + Mᵀ)/2."
        else:
            self._gram, self._norm = compressed(projector), f"2-{ending}"
            text = "M is not symmetric, and (M + Mᵀ)/2 is not definite, so neither gives a norm."
        self.notes += (remark("unsymmetric-mass", text),)

    def _check_free(self, nullity: int) -> None:
        """A free unknown is harmless among constraints. Without any, it shows a wrong matrix."""
        if self._free and self._free >= nullity > (~self._used).sum():
            raise singular_pencil("K vanishes wherever M does")


def _refuse_empty_rows(matrix: csr_array, mass: csr_array) -> None:
    """An unused unknown is harmless beside constraints, like a pressure in a corner cell."""
    both = abs(matrix) + abs(mass)
    if ((row_sums(mass) == 0) & (row_sums(matrix) > 0)).any():
        return
    for what, each in (("row", both), ("column", both.T)):
        if (empty := np.flatnonzero(row_sums(each) == 0)).size:
            raise singular_pencil(f"{what} {empty[0] + 1:,} is zero in both matrices")


def _refuse_indefinite(unit: csr_array, tolerance: float) -> None:
    if unit.diagonal().real.min() <= 0:
        least = -1.0
    elif unit.shape[0] <= limits.MAX_HERMITIAN_EIGENVALUES:
        least = linalg.eigvalsh(unit.toarray(), subset_by_index=(0, 0))[0]
    else:
        least = extent(unit, _LANCZOS_STEPS).inner_low
    if least < -tolerance * row_sums(unit).max():
        raise InputError(
            "--mass: the mass matrix is symmetric but not positive definite or semidefinite, so it "
            "defines no norm. Check the file, or change the sign of the negative rows in K and M."
        )


def _is_definite(matrix: csr_array) -> bool:
    try:
        return Mass(matrix, matrix.shape[0]).limits[0] > _DEFINITE
    except NoInnerProductError:
        return False
