"""An operator that is given by its matrices: what kind it is, and where its spectrum lies."""

import math
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array, issparse

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators import limits, schur, structure
from mgrit_bounds.operators.constraints import without_constraints
from mgrit_bounds.operators.enclosure import enclosing_interval, enclosing_polygon
from mgrit_bounds.operators.mass import Mass, check_same_size
from mgrit_bounds.operators.operator import Matrix, Operator
from mgrit_bounds.operators.round_off import EPSILON, cleaned
from mgrit_bounds.operators.signs import check_sign
from mgrit_bounds.operators.spectrum import Interval, Points, Spectrum
from mgrit_bounds.progress import progress


class MatrixOperator(Operator):
    """M⁻¹K from square matrices of finite entries. `rhs` says that K was negated for --rhs.

    The matrices are taken literally, unless `remove_constraints` is set.
    """

    def __init__(
        self,
        name: str,
        matrix: Matrix,
        mass: Matrix | None = None,
        *,
        rhs: bool = False,
        remove_constraints: bool = False,
        notes: tuple[str, ...] = (),
    ) -> None:
        self._matrix = _compressed(matrix)
        if mass is not None:
            check_same_size(mass, matrix.shape[0])
            mass = _compressed(mass)
        if remove_constraints:
            reduced = without_constraints(self._matrix, mass, name)
            self._matrix, mass, self.constrained = reduced.matrix, reduced.mass, reduced.constrained
            notes = (*notes, *reduced.notes)
        self.name, self.size, self.has_mass = name, self._matrix.shape[0], mass is not None
        self._single = matrix.dtype in (np.float32, np.complex64)
        self._solver_error = (8 + math.sqrt(self.size)) * EPSILON
        self._mass = None if mass is None else Mass(mass, self.size)
        self._hermitian = structure.is_hermitian(self._matrix)
        self._skew = not self._hermitian and structure.is_hermitian(self._matrix, -1)
        if self._hermitian or self._skew:
            self._small = self.size <= limits.MAX_HERMITIAN_EIGENVALUES or not issparse(matrix)
        else:
            self._small = self.size <= limits.MAX_GENERAL_EIGENVALUES
        if self._mass is not None:  # Either of these refuses a singular M.
            _ = self._mass.factor if self._small else self._mass.limits
        self._eigenvalues: Array | None = None
        with progress("finding the eigenvalues"):
            found = self._known_eigenvalues()
        if found is None:
            self.notes = (*notes, *self._check_sign_by_trace(rhs))
            return
        values, error = found
        error *= float(np.abs(values).max())
        self._eigenvalues, rounding = cleaned(values, error=error, single=self._single)
        self.notes = (*notes, *rounding, *check_sign(self._eigenvalues, name, rhs=rhs))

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
            raise InputError(
                f"{self.name}: this needs every eigenvalue, and {self.size:,} unknowns are too "
                f"many (the limit is {limits.MAX_HERMITIAN_EIGENVALUES:,} for a symmetric matrix, "
                f"otherwise {limits.MAX_GENERAL_EIGENVALUES:,}). Use a coarser discretisation, "
                "or --eigenvalues."
            )
        return self._eigenvalues

    @cached_property
    def normal(self) -> bool:  # type: ignore[override]
        if self._hermitian or self._skew or self._diagonalised is not None:
            return True
        if self._mass is None:
            return structure.is_normal(self._matrix)
        if self._mass.lumped:
            return structure.is_normal(structure.scaled(self._matrix, self._mass.diagonal))
        # The test would need solves with a large M. To say no only costs sharpness.
        return self._small and structure.is_normal(self._orthonormal())

    @cached_property
    def spectrum(self) -> Spectrum:
        if self.has_eigenvalues and (self.normal or self.size <= limits.MAX_MATRIX_SYMBOL):
            return Points(self.eigenvalues)
        if self._hermitian or self._skew:
            return enclosing_interval(self._matrix, self._mass, skew=self._skew)
        return enclosing_polygon(self._matrix, self._mass, normal=self.normal)

    @cached_property
    def schur_form(self) -> schur.Reduction:
        """L in upper triangular form, for an operator small enough for the matrix symbol."""
        limits.check_size(self.size, limits.MAX_MATRIX_SYMBOL, "unknowns", self.name)
        with progress("finding the Schur form"):
            form = schur.triangular(self._deflated)
        diagonal = np.diagonal(form.matrix)
        error = self._solver_error * float(np.abs(diagonal).max())
        np.fill_diagonal(form.matrix, cleaned(diagonal.copy(), error=error, single=self._single)[0])
        if self._mass is None:
            return form
        basis = linalg.solve_triangular(self._mass.factor, form.basis, lower=True, trans="C")
        return schur.Reduction(form.matrix, basis, form.zeros)

    def eigenvector(self, eigenvalue: complex) -> Array:
        if self.normal or not self._small:
            return super().eigenvector(eigenvalue)
        # Inverse iteration overflows on a long Jordan chain.
        shifted = self._orthonormal() - np.real_if_close(eigenvalue) * np.eye(self.size)
        vector: Array = linalg.svd(shifted)[2][-1].conj()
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
    def _deflated(self) -> schur.Reduction:
        return schur.deflated(self._orthonormal(), single=self._single)

    @cached_property
    def _diagonalised(self) -> tuple[Array, float] | None:
        """Eigenvalues and their relative error, if K and M are both diagonal or both circulant."""
        mass = self._mass
        if not self._matrix.nnz:
            return np.zeros(self.size), 0.0
        if structure.is_diagonal(self._matrix) and (mass is None or mass.lumped):
            return self._matrix.diagonal() / (1 if mass is None else mass.diagonal), 0.0
        values = structure.circulant_spectrum(self._matrix)
        masses = np.ones(1) if mass is None else structure.circulant_spectrum(mass.matrix)
        if values is None or masses is None:
            return None
        values = values.real if self._hermitian else 1j * values.imag if self._skew else values
        return values / masses.real, 16 * EPSILON

    def _known_eigenvalues(self) -> tuple[Array, float] | None:
        """All eigenvalues and their error relative to the largest, where they are within reach."""
        if self._diagonalised is not None:
            return self._diagonalised
        general = not self._hermitian and not self._skew
        if general and self._mass is None and min(structure.bandwidths(self._matrix)) == 0:
            return self._matrix.diagonal(), 0.0
        if not self._small:
            return None
        error = self._solver_error
        if general:
            return schur.eigenvalues(self._deflated), error
        if self._skew:
            return 1j * np.linalg.eigvalsh(-1j * self._orthonormal()), error
        if self._mass is None and structure.bandwidths(self._matrix) == (1, 1):
            diagonals = self._matrix.diagonal().real, np.abs(self._matrix.diagonal(1))
            return linalg.eigvalsh_tridiagonal(*diagonals), error
        return np.linalg.eigvalsh(self._orthonormal()), error

    def _check_sign_by_trace(self, rhs: bool) -> list[str]:
        """The sign check of a large matrix. Only a negative trace is worth an enclosure."""
        if self._skew or self._matrix.diagonal().real.sum() >= -1e-12 * abs(self._matrix).sum():
            return []
        spectrum = self.spectrum
        if isinstance(spectrum, Interval):
            low, high = spectrum.low, spectrum.high
        else:
            corners = spectrum.values if isinstance(spectrum, Points) else spectrum.vertices
            low, high = corners.real.min(), corners.real.max()
        return check_sign(np.array([low, low, high]), self.name, rhs=rhs)


def _compressed(matrix: Matrix) -> csr_array:
    """A private copy in doubles, with no duplicates and no stored zeros."""
    result = csr_array(matrix, dtype=complex if np.iscomplexobj(matrix) else float, copy=True)
    if np.iscomplexobj(result) and not result.data.imag.any():
        result = csr_array(result.real, copy=True)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result
