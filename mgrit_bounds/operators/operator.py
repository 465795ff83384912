"""The operator L = M⁻¹K of M u' + K u = f, wherever it came from."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import Note
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.round_off import EPSILON
from mgrit_bounds.operators.spectrum import EigenvalueSet, Points


class Restriction(NamedTuple):
    """An operator on some of the modes of a pencil, with a definite mass matrix or none."""

    operator: "Operator"
    basis: Matrix
    """Its unknowns as those of the pencil, one a column. This keeps the norm."""


class Operator(ABC):
    """An operator, signed so that modes with Re λ > 0 decay. What is costly is made on demand."""

    name: str
    size: int
    normal: bool
    """Whether the eigenvectors are orthogonal in the inner product of `norm`."""
    has_mass: bool
    constrained: int = 0
    """How many Dirichlet unknowns were removed. `size`, `matrix` and `mass` are without them."""
    kept: NDArray[np.bool_] | None = None
    """Which of the given unknowns remain; None if all do."""
    phase: complex = 1
    """What the given K and M were divided by, to make the diagonal of M positive."""
    modes_at_infinity: bool = False
    """Whether there are algebraic constraints, as with a singular M. Each is a mode at λ = ∞.

    `eigenvalues`, `spectrum` and `normal` then describe the finite modes alone.
    """
    finite_part: Restriction | None = None
    """The finite modes, if M is singular or unsymmetric and they could be split off."""
    visible_part: Restriction | None = None
    """All modes that the norm sees, if those at ∞ are not orthogonal to the finite ones."""
    constraint_mode: Array | None = None
    """A mode at ∞ that the norm sees, if there is one."""
    notes: tuple[Note, ...]
    """What was skipped, assumed or rounded in reading it. The user should see every one."""

    @property
    @abstractmethod
    def matrix(self) -> Matrix:
        """K."""

    @property
    def unpinned(self) -> Matrix:
        """K before any unknowns that the equations leave free were held fixed."""
        return self.matrix

    @property
    @abstractmethod
    def mass(self) -> Matrix | None:
        """M, or None for the identity. It may be singular or unsymmetric: for norms use `gram`."""

    @property
    def gram(self) -> Matrix | None:
        """The G of `norm`, ‖u‖² = u*Gu: Hermitian and semidefinite, or None for the identity."""
        return self.mass

    @property
    @abstractmethod
    def eigenvalues(self) -> Array:
        """All eigenvalues of L. An InputError unless `has_eigenvalues`."""

    @property
    def has_eigenvalues(self) -> bool:
        """False for a matrix too large for an eigensolver."""
        return True

    @property
    def spectrum(self) -> EigenvalueSet:
        """The set to bound over. `Points` of a non-normal operator call for its matrix symbol."""
        return Points(self.eigenvalues)

    @property
    def norm(self) -> str:
        """The name of the norm in which bounds hold."""
        return "M-norm" if self.has_mass else "2-norm"

    def eigenvector(self, eigenvalue: complex) -> Array:
        """An eigenvector of L for one of its eigenvalues, of length 1 in `norm`."""
        from scipy.sparse import csc_array, csr_array, diags_array, eye_array
        from scipy.sparse.linalg import splu

        from mgrit_bounds.operators.algebra.structure import local_sizes, scaled

        mass = eye_array(self.size) if self.mass is None else csc_array(self.mass)
        # Inverse iteration, from just beside the eigenvalue so that the matrix is regular.
        offset = 1e-10 * abs(eigenvalue)
        if not eigenvalue:
            moduli = np.abs(self.eigenvalues)
            offset = 1e-4 * float(moduli[moduli > 0].min()) if moduli.any() else 1.0
        shift = (eigenvalue if eigenvalue.imag else eigenvalue.real) - offset
        # Even out the rows, whose units and speeds may differ widely.
        matrix, masses = csr_array(self.matrix), mass.diagonal().real
        sizes = masses * (local_sizes(scaled(matrix, masses)) + abs(shift))
        # The offset must also survive the rounding of each row.
        floor = diags_array(4 * EPSILON * np.abs(matrix.diagonal()))
        shifted = csc_array(scaled(csr_array(matrix - shift * mass + floor), sizes))
        solve, roots = splu(shifted).solve, np.sqrt(sizes)
        vector: Array = np.random.default_rng(0).standard_normal(self.size) / np.sqrt(masses)
        for _ in range(3):
            vector = solve((mass @ vector / roots).astype(shifted.dtype)) / roots
            vector /= np.abs(vector).max()
        vector /= np.sqrt(np.vdot(vector, mass @ vector).real)
        return vector

    def __repr__(self) -> str:
        kind = "normal" if self.normal else "non-normal"
        return f"<Operator {self.name}: {self.size:,} unknowns, {kind}>"


class KnownOperator(Operator):
    """A normal operator whose spectrum needs no eigensolver. By default its matrix is diagonal."""

    normal = True

    def __init__(
        self,
        name: str,
        size: int,
        eigenvalues: Callable[[], Array],
        matrix: Callable[[], Matrix] | None = None,
        mass: Callable[[], Matrix] | None = None,
        notes: tuple[Note, ...] = (),
    ) -> None:
        self.name, self.size, self.notes = name, size, notes
        self.has_mass = mass is not None
        self._eigenvalues, self._matrix, self._mass = eigenvalues, matrix, mass

    @cached_property
    def matrix(self) -> Matrix:
        if self._matrix is not None:
            return self._matrix()
        from scipy.sparse import diags_array

        return diags_array(self.eigenvalues, format="csr")

    @cached_property
    def mass(self) -> Matrix | None:
        return None if self._mass is None else self._mass()

    @cached_property
    def eigenvalues(self) -> Array:
        return self._eigenvalues()


class WithInfiniteEigenvalues(KnownOperator):
    """A list of eigenvalues, of which `count` more are infinite: unknowns without mass."""

    modes_at_infinity = True

    def __init__(self, finite: KnownOperator, count: int) -> None:
        from scipy.sparse import diags_array, eye_array

        size, values = finite.size + count, finite.eigenvalues
        rates, masses = np.append(values, np.ones(count)), 1.0 * (np.arange(size) < finite.size)
        matrix, mass = (partial(diags_array, each, format="csr") for each in (rates, masses))
        super().__init__(finite.name, size, partial(np.asarray, values), matrix, mass, finite.notes)
        self.finite_part = Restriction(finite, eye_array(size, finite.size))
        self.constraint_mode = 1 - masses

    @property
    def gram(self) -> None:
        return None

    @property
    def norm(self) -> str:
        return "2-norm"
