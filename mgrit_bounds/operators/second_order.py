"""The operator of M u'' + C u' + K u = f, as a first-order system for the state (u, v)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, counted, warning
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.spectrum import Interval, Points

_ROUNDED = 1e-6
"""A negative ω² this small beside the largest is taken for a rigid motion with rounded entries."""


class Rayleigh(NamedTuple):
    """C = A·M + B·K."""

    A: float = 0.0
    B: float = 0.0

    def rates(self, squares: Real) -> Real:
        """The c of the modes with these ω²."""
        return self.A + self.B * squares

    def __str__(self) -> str:
        return f"C = {self.A:.6g}·M + {self.B:.6g}·K" if any(self) else "no damping"


@dataclass(frozen=True, eq=False)
class Damping:
    """A matrix C that is not of Rayleigh's form."""

    name: str
    matrix: Matrix
    rates: Real | None = None
    """The c of each mode by rising ω, if C is diagonal in the modes."""
    shapes: Matrix | None = None
    """Those modes, in columns of length 1 in the M-norm."""

    def __str__(self) -> str:
        kind = "damping that couples the modes" if self.rates is None else "modal damping"
        return f"{kind} from {self.name}"


class SecondOrder(Operator):
    """u' = v and M v' + C v + K u = f, in the energy norm. `structure` is the pencil (K, M)."""

    normal, has_mass = False, True

    def __init__(
        self, structure: Operator, damping: Rayleigh | Damping, notes: tuple[Note, ...] = ()
    ) -> None:
        self.structure, self.damping, self.name = structure, damping, structure.name
        self.size, self.constrained = 2 * structure.size, structure.constrained
        self.squares, rounding = squared_frequencies(structure)
        """Every ω² in rising order, or an interval that holds them."""
        self.notes = (*structure.notes, *notes, *rounding)

    @cached_property
    def matrices(self) -> tuple[Matrix, Matrix, Matrix]:
        """M, C and K."""
        from scipy.sparse import csr_array, eye_array

        given, damping = self.structure.mass, self.damping
        mass = csr_array(eye_array(self.structure.size) if given is None else given)
        stiffness = csr_array(self.structure.matrix)
        if isinstance(damping, Damping):
            return mass, damping.matrix, stiffness
        return mass, damping.A * mass + damping.B * stiffness, stiffness

    @cached_property
    def matrix(self) -> Matrix:
        from scipy.sparse import block_array, eye_array

        mass, damping, stiffness = self.matrices
        return block_array([[None, -eye_array(*mass.shape)], [stiffness, damping]], format="csr")

    @cached_property
    def mass(self) -> Matrix:
        from scipy.sparse import block_array, eye_array

        mass = self.matrices[0]
        return block_array([[eye_array(*mass.shape), None], [None, mass]], format="csr")

    @cached_property
    def gram(self) -> Matrix:
        from scipy.sparse import block_array

        mass, _, stiffness = self.matrices
        return block_array([[stiffness, None], [None, mass]], format="csr")

    @property
    def norm(self) -> str:
        return "energy norm"

    @property
    def has_eigenvalues(self) -> bool:
        return False

    @property
    def eigenvalues(self) -> Array:
        raise InputError("--second-order: this needs a first-order operator. Leave it out.")


def squared_frequencies(structure: Operator) -> tuple[Real | Interval, list[Note]]:
    """The eigenvalues of (K, M), which must be such that u*Ku + v*Mv is an energy."""
    name = structure.name
    if structure.modes_at_infinity or structure.gram is not structure.mass:
        raise InputError(
            "--mass: --second-order needs a symmetric positive definite M, and finite ω. Condense "
            "any massless unknowns out of K, or give them a small mass."
        )
    known = structure.spectrum if structure.normal else None
    if isinstance(known, Interval) and not known.imaginary:
        return Interval(max(known.low, 0.0), known.high, notes=known.notes), []
    if not isinstance(known, Points) or known.values.imag.any():
        raise InputError(
            f"{name}: with --second-order the eigenvalues are ω², and these are not those of a "
            "symmetric K and M, so there is no energy norm. Give the stiffness matrix, and any "
            "gyroscopic terms with --damping. For a model of waves, take the K of --problem heat1d."
        )
    squares = np.sort(known.values.real)
    if squares[0] < -_ROUNDED * squares[-1]:
        raise InputError(
            f"{name}: it has ω² = {squares[0]:.6g}, so K is not positive semidefinite and there is "
            "no energy norm. Check its sign, and whether a prestress buckles the structure."
        )
    text = (
        f"{name} has {counted(int((squares < 0).sum()), 'negative eigenvalue')}, down to ω² = "
        f"{squares[0]:.3g}. Each is taken for a rigid motion with ω = 0. A true one would grow "
        f"like exp({math.sqrt(abs(squares[0])):.2g} t)."
    )
    return np.maximum(squares, 0), [warning("rounded-rigid", text)] if squares[0] < 0 else []
