"""An operator that is given by its matrices: what kind it is, and where its spectrum lies."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array, issparse

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import Note
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.algebra import Matrix, schur, structure
from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.operators.algebra.round_off import EPSILON, Accuracy, cleaned, is_single
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils import rounded
from mgrit_bounds.operators.pencils.constraints import kept_penalties
from mgrit_bounds.operators.pencils.enclosure import enclosing_interval, enclosing_polygon
from mgrit_bounds.operators.pencils.graded import GradedPencil
from mgrit_bounds.operators.pencils.mass import Mass
from mgrit_bounds.operators.pencils.tidy import tidied
from mgrit_bounds.operators.signs import check_sign
from mgrit_bounds.operators.spectrum import EigenvalueSet, Interval, Points
from mgrit_bounds.progress import progress

_WIDE = 1e8
"""The width of a spectrum from which an eigensolver leaves its low end under eight digits."""


class MatrixOperator(Operator):
    """M⁻¹K from square matrices of finite entries. `rhs` says that K was negated for --rhs.

    The matrices are taken literally, unless `remove_constraints` is set. A mode that matters at
    the step `dt` is not taken for round-off without a warning. `further` is another term of the
    equation, which may show that a row is no constraint. Unless `whole`, K is one part
    of a sum, and may have any sign.
    """

    def __init__(
        self,
        name: str,
        matrix: Matrix,
        mass: Matrix | None = None,
        *,
        rhs: bool = False,
        remove_constraints: bool = False,
        further: Matrix | None = None,
        dt: float | None = None,
        notes: tuple[Note, ...] = (),
        whole: bool = True,
    ) -> None:
        dense, self._single = not issparse(matrix), is_single(matrix)
        given, self._literal = matrix.shape[0], not remove_constraints
        tidy = tidied(name, matrix, mass, remove_constraints, further)
        matrix, mass, self.kept, self.phase, error, changes = tidy
        self.constrained, notes = given - matrix.shape[0], notes + changes
        self.name, self.size, self.has_mass = name, matrix.shape[0], mass is not None
        self._matrix, self._mass = matrix, None if mass is None else Mass(mass, self.size)

        # The structure decides up to which size every eigenvalue is computed.
        self._hermitian = structure.is_hermitian(self._unit)
        self._skew = not self._hermitian and structure.is_hermitian(self._unit, -1)
        if self._hermitian or self._skew:
            self._small = self.size <= limits.MAX_HERMITIAN_EIGENVALUES or dense
        else:
            self._small = self.size <= limits.MAX_GENERAL_EIGENVALUES
        if self._mass is not None:  # Either of these refuses a singular M.
            _ = self._mass.factor if self._small else self._mass.limits

        self._eigenvalues: Array | None = None
        with progress("finding the eigenvalues"):
            found = self._known_eigenvalues()
        if found is None:
            self.notes = (*notes, *(self._check_sign_by_diagonal(rhs) if whole else ()))
            return
        zeros = 0 if found[1] is None or self._diagonalised else self._null_space_size
        self._eigenvalues, rounding = cleaned(*found, single=self._single, dt=dt, zeros=zeros)
        rounding += rounded.growth_from_rounding(self._eigenvalues, error, name)
        signs = check_sign(self._eigenvalues, name, rhs=rhs) if whole else []
        self.notes = (*notes, *rounding, *signs)

    @property
    def matrix(self) -> csr_array:
        return self._matrix

    @property
    def mass(self) -> csr_array | None:
        return None if self._mass is None else self._mass.matrix

    @property
    def has_eigenvalues(self) -> bool:
        return self._eigenvalues is not None

    @property
    def eigenvalues(self) -> Array:
        if self._eigenvalues is None:
            raise limits.too_large_for_eigenvalues(self.name, self.size)
        return self._eigenvalues

    @cached_property
    def normal(self) -> bool:  # type: ignore[override]
        if self._hermitian or self._skew or self._diagonalised is not None:
            return True
        if self._small and self._graded:
            return self._graded_form.is_diagonal
        if self._mass is None or self._mass.lumped:
            return structure.is_normal(self._unit)
        # The test would need solves with a large M. To say no only costs sharpness.
        return self._small and structure.is_normal(self._orthonormal())

    @cached_property
    def spectrum(self) -> EigenvalueSet:
        if self.has_eigenvalues and (self.normal or self.size <= limits.MAX_MATRIX_SYMBOL):
            return Points(self.eigenvalues)
        if self._hermitian or self._skew:
            return enclosing_interval(self._matrix, self._mass, skew=self._skew)
        polygon = enclosing_polygon(self._matrix, self._mass, normal=self.normal)
        if not self._literal:
            return polygon
        return replace(polygon, notes=(*polygon.notes, *kept_penalties(self._matrix, self.mass)))

    @cached_property
    def schur_form(self) -> schur.SchurForm:
        """L in upper triangular form, for an operator small enough for the matrix symbol."""
        limits.check_size(self.size, limits.MAX_MATRIX_SYMBOL, "unknowns", self.name)
        with progress("finding the Schur form"):
            form = self._graded_form if self._graded else schur.triangular(self._deflated)
        matrix, basis = form.matrix.copy(), form.basis
        diagonal = np.diagonal(form.matrix)
        accuracy = form.accuracy or Accuracy.uniform(diagonal)
        np.fill_diagonal(matrix, cleaned(diagonal, accuracy, single=self._single)[0])
        if self._mass is not None:
            basis = linalg.solve_triangular(self._mass.factor, basis, lower=True, trans="C")
        return replace(form, matrix=matrix, basis=basis)

    @cached_property
    def eigenbasis(self) -> Eigenbasis | None:
        """The eigenvectors in coordinates with the plain 2-norm, if they are well conditioned."""
        basis = None if self._graded else self._deflated.eigenbasis
        if basis is None:
            return None
        values = cleaned(basis.values, Accuracy.uniform(basis.values), single=self._single)[0]
        return replace(basis, values=values)

    @cached_property
    def nearby_eigenbasis(self) -> Eigenbasis | None:
        """That, or else the one of a matrix that is the same to about seven digits."""
        return None if self._graded else self.eigenbasis or self._deflated.perturbed_eigenbasis

    def eigenvector(self, eigenvalue: complex) -> Array:
        if self.normal or not self._small:
            return super().eigenvector(eigenvalue)
        # Inverse iteration overflows on a long Jordan chain.
        vector: Array
        shift = np.real_if_close(eigenvalue) * np.eye(self.size)
        if self._graded:
            form = self._graded_form
            sizes = np.abs(form.matrix).max(axis=0) + abs(eigenvalue)
            sizes[sizes == 0] = sizes[sizes > 0].min()
            vector = form.basis @ (linalg.svd((form.matrix - shift) / sizes)[2][-1].conj() / sizes)
            vector /= np.linalg.norm(vector)
        else:
            vector = linalg.svd(self._orthonormal() - shift)[2][-1].conj()
        if self._mass is not None:
            vector = linalg.solve_triangular(self._mass.factor, vector, lower=True, trans="C")
        return vector

    def _orthonormal(self) -> Array:
        """C⁻¹ K C⁻* with M = C C*: dense L in coordinates whose 2-norm is the M-norm."""
        dense: Array = self._matrix.toarray()
        if self._mass is not None:
            for _ in range(2):
                dense = linalg.solve_triangular(self._mass.factor, dense, lower=True).conj().T
        return dense

    @cached_property
    def _unit(self) -> csr_array:
        """K in the units that give M a unit diagonal. It is the same whatever units came in."""
        if self._mass is None:
            return self._matrix
        return structure.scaled(self._matrix, self._mass.diagonal)

    @cached_property
    def _graded(self) -> bool:
        """Whether the rows of K, or the pivots of M, differ widely in size."""
        sizes = [structure.local_sizes(self._unit)]
        if self._mass is not None and not self._mass.lumped:
            sizes.append(np.abs(np.diagonal(self._mass.factor)) ** 2 / self._mass.diagonal)
        return any(structure.is_graded(each, single=self._single) for each in sizes)

    @cached_property
    def _graded_form(self) -> schur.SchurForm:
        return GradedPencil(self._unit, self._mass).schur_form(single=self._single)

    @property
    def _null_space_size(self) -> int:
        """How many eigenvalues were set to 0 before the eigensolver saw them."""
        if self._hermitian or self._skew:
            return 0
        return (self._graded_form if self._graded else self._deflated).zeros

    @cached_property
    def _deflated(self) -> schur.SchurForm:
        return schur.deflated(self._orthonormal(), single=self._single)

    @cached_property
    def _diagonalised(self) -> tuple[Array, Accuracy | None] | None:
        """Eigenvalues and their accuracy, if K and M are both diagonal or both circulant."""
        mass = self._mass
        if not self._matrix.nnz:
            return np.zeros(self.size), None
        if structure.is_diagonal(self._matrix) and (mass is None or mass.lumped):
            return self._matrix.diagonal() / (1 if mass is None else mass.diagonal), None
        values = structure.circulant_spectrum(self._matrix)
        masses = np.ones(1) if mass is None else structure.circulant_spectrum(mass.matrix)
        if values is None or masses is None:
            return None
        values = values.real if self._hermitian else 1j * values.imag if self._skew else values
        values = values / masses.real
        return values, Accuracy.uniform(values, 16 * EPSILON)

    def _known_eigenvalues(self) -> tuple[Array, Accuracy | None] | None:
        """All eigenvalues, where they are within reach, and their accuracy unless exact."""
        if self._diagonalised is not None:
            return self._diagonalised
        general = not self._hermitian and not self._skew
        lumped = self._mass is None or self._mass.lumped
        if general and lumped and min(structure.bandwidths(self._matrix)) == 0:
            return self._unit.diagonal(), None
        if not self._small:
            return None
        if not general:
            values, accuracy = self._hermitian_eigenvalues(-1j if self._skew else 1)
            return (1j * values if self._skew else values), accuracy
        if self._graded:
            return np.diagonal(self._graded_form.matrix).copy(), self._graded_form.accuracy
        values = schur.eigenvalues(self._deflated)
        return values, Accuracy.uniform(values)

    def _hermitian_eigenvalues(self, factor: complex) -> tuple[Array, Accuracy]:
        """Those of factor · L. The ladder of shifts is dearer, so it is the second resort."""
        if self._mass is None and self._hermitian and structure.bandwidths(self._matrix) == (1, 1):
            diagonals = self._matrix.diagonal().real, np.abs(self._matrix.diagonal(1))
            values = linalg.eigvalsh_tridiagonal(*diagonals)
        else:
            values = np.linalg.eigvalsh(factor * self._orthonormal())
        moduli = np.abs(values)
        if (self._single or moduli.max() > _WIDE * moduli.min()) and self._graded:
            return GradedPencil(factor * self._unit, self._mass).hermitian_eigenvalues()
        return values, Accuracy.uniform(values)

    def _check_sign_by_diagonal(self, rhs: bool) -> list[Note]:
        """The sign check of a large matrix. Only a negative diagonal is worth an enclosure."""
        diagonal = self._unit.diagonal().real
        if self._skew or diagonal.min() >= 0:
            return []
        clear = np.abs(diagonal) > 1e-12 * structure.row_sums(self._unit)
        if np.sign(diagonal[clear]).sum() >= 0:
            return []
        spectrum = self.spectrum
        if isinstance(spectrum, Interval):
            low, high = spectrum.low, spectrum.high
        else:
            corners = spectrum.values if isinstance(spectrum, Points) else spectrum.vertices
            low, high = corners.real.min(), corners.real.max()
        return check_sign(np.array([low, low, high]), self.name, rhs=rhs)
