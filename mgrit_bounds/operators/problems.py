"""Model problems, each with its exact spectrum and its matrix.

A problem is a frozen dataclass whose fields are the parameters of `--problem NAME:KEY=VALUE`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import partial
from typing import ClassVar

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, split_parameters
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import fraction, integer
from mgrit_bounds.operators import stencils
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.elements import LinearElements, tridiagonal
from mgrit_bounds.operators.limits import MAX_UNKNOWNS, check_size
from mgrit_bounds.operators.operator import KnownOperator, Operator
from mgrit_bounds.operators.stencils import Stencil

_MAX_COEFFICIENT = 1e50
_MAX_WIDTH = 1e9


class Problem(ABC):
    """A discretised equation M u' + K u = f."""

    name: ClassVar[str]
    nx: int

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.nx

    @abstractmethod
    def matrix(self) -> Matrix:
        """K, as a sparse array."""

    @abstractmethod
    def eigenvalues(self) -> Array:
        """The eigenvalues of M⁻¹K, from their closed form."""

    def operator(self, label: str) -> Operator:
        """The problem as an operator named `label`."""
        return KnownOperator(label, self.size, self.eigenvalues, self.matrix)


class _ProblemWithMass(Problem):
    """A problem whose M is not the identity."""

    @abstractmethod
    def mass(self) -> Matrix:
        """M, as a sparse array."""

    def operator(self, label: str) -> Operator:
        return KnownOperator(label, self.size, self.eigenvalues, self.matrix, self.mass)


@dataclass(frozen=True)
class Heat1d(Problem):
    """u_t = diffusion·u_xx by central differences on nx interior points, h = 1/(nx + 1)."""

    name = "heat1d"
    nx: int = 127
    diffusion: Fraction = Fraction(1)

    def matrix(self) -> Matrix:
        return tridiagonal(self.nx, -1, 2, -1) * float(self.diffusion * (self.nx + 1) ** 2)

    def eigenvalues(self) -> Real:
        return float(self.diffusion) * _frequencies(self.nx) ** 2


@dataclass(frozen=True)
class Heat2d(Problem):
    """The five-point stencil on nx × ny interior points of the unit square; ny = nx by default."""

    name = "heat2d"
    nx: int = 31
    ny: int | None = None
    diffusion: Fraction = Fraction(1)

    @property
    def size(self) -> int:
        return self.nx * (self.ny or self.nx)

    def matrix(self) -> Matrix:
        from scipy.sparse import csr_array, kronsum

        return csr_array(kronsum(*(line.matrix() for line in self._lines())))

    def eigenvalues(self) -> Real:
        along_x, along_y = (line.eigenvalues() for line in self._lines())
        return np.add.outer(along_y, along_x).ravel()

    def _lines(self) -> list[Heat1d]:
        return [Heat1d(n, self.diffusion) for n in (self.nx, self.ny or self.nx)]


@dataclass(frozen=True)
class HeatFem1d(_ProblemWithMass):
    """The heat equation with linear finite elements and their consistent mass matrix."""

    name = "heat-fem1d"
    nx: int = 127
    diffusion: Fraction = Fraction(1)

    def matrix(self) -> Matrix:
        return LinearElements(self.nx + 1).stiffness() * float(self.diffusion)

    def mass(self) -> Matrix:
        return LinearElements(self.nx + 1).mass()

    def eigenvalues(self) -> Real:
        return float(self.diffusion) * LinearElements(self.nx + 1).eigenvalues()


@dataclass(frozen=True)
class HeatFem2d(_ProblemWithMass):
    """Bilinear elements on nx × ny cells of (0, width) × (0, 1), with their consistent mass matrix.

    ny = nx by default. The unknowns are the nodes, with x running fastest, and without those of a
    Dirichlet boundary.
    """

    name = "heat-fem2d"
    nx: int = 32
    ny: int | None = None
    width: Fraction = Fraction(1)
    boundary: str = "dirichlet"
    diffusion: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        if not self.size:
            raise InputError(
                f"--problem {self.name}: one cell across has no interior node. "
                "Give nx and ny of 2 or more."
            )

    @property
    def size(self) -> int:
        x, y = self._lines()
        return x.size * y.size

    def matrix(self) -> Matrix:
        x, y = self._lines()
        laplacian = _kron(y.mass(), x.stiffness()) + _kron(y.stiffness(), x.mass())
        return laplacian * float(self.diffusion)

    def mass(self) -> Matrix:
        x, y = self._lines()
        return _kron(y.mass(), x.mass())

    def eigenvalues(self) -> Real:
        x, y = self._lines()
        return float(self.diffusion) * np.add.outer(y.eigenvalues(), x.eigenvalues()).ravel()

    def _lines(self) -> tuple[LinearElements, LinearElements]:
        free = self.boundary == "neumann"
        along_x = LinearElements(self.nx, float(self.width), free)
        return along_x, LinearElements(self.ny or self.nx, 1.0, free)


@dataclass(frozen=True)
class Advection1d(Problem):
    """Periodic u_t + u_x = diffusion·u_xx by central differences of one order, Δx = 1/nx.

    `dissipation` is the ε of Dobrev et al. (2017), equation A.5.
    """

    name = "advection1d"
    nx: int = 128
    order: int = 2
    dissipation: Fraction = Fraction(0)
    diffusion: Fraction = Fraction(0)

    @property
    def transport(self) -> Stencil:
        """h·L without the diffusion: the part that does not depend on nx."""
        damping = stencils.dissipation(self.order) * self.dissipation
        return stencils.first_derivative(self.order) + damping

    @property
    def stencil(self) -> Stencil:
        """h·L, so that z is the CFL number times its symbol."""
        return self.transport - stencils.second_derivative(self.order) * (self.diffusion * self.nx)

    @property
    def parts(self) -> tuple[Stencil, Stencil]:
        """`stencil` as an IMEX pair takes it: all that damps, and then the advection."""
        advection = stencils.first_derivative(self.order)
        return self.stencil - advection, advection

    def matrix(self) -> Matrix:
        return (self.stencil * self.nx).matrix(self.nx)

    def eigenvalues(self) -> Array:
        return (self.stencil * self.nx).eigenvalues(self.nx)


@dataclass(frozen=True)
class Wave1d(Problem):
    """u_tt = u_xx on nx interior points, in the energy variables (Bu, u_t).

    B is the Cholesky factor of the matrix of heat1d. So K is skew, and the square of the
    2-norm is the discrete energy.
    """

    name = "wave1d"
    nx: int = 127

    @property
    def size(self) -> int:
        return 2 * self.nx

    def matrix(self) -> Matrix:
        from scipy.sparse import block_array, diags_array

        pivots = np.sqrt(1 + 1 / np.arange(1, self.nx + 1))
        shape = (self.nx, self.nx)
        factor = diags_array([pivots, -1 / pivots[:-1]], offsets=[0, 1], shape=shape)
        return block_array([[None, -factor], [factor.T, None]], format="csr") * (self.nx + 1)

    def eigenvalues(self) -> Array:
        return np.outer(_frequencies(self.nx), [1j, -1j]).ravel()


@dataclass(frozen=True)
class UpwindInflow(Problem):
    """u_t + u_x = 0 by first-order upwinding on nx cells with inflow, Δx = 1/nx: a Jordan block."""

    name = "upwind-inflow"
    nx: int = 32

    def matrix(self) -> Matrix:
        return tridiagonal(self.nx, -1, 1, 0) * self.nx

    def eigenvalues(self) -> Real:
        return np.full(self.nx, float(self.nx))

    def operator(self, label: str) -> Operator:
        from mgrit_bounds.operators.pencils.matrices import MatrixOperator

        return MatrixOperator(label, self.matrix())


PROBLEMS = {
    kind.name: kind
    for kind in (Heat1d, Heat2d, HeatFem1d, HeatFem2d, Advection1d, Wave1d, UpwindInflow)
}


def parse_problem(text: str) -> Problem:
    """The problem that `advection1d:nx=64,order=4` names."""
    if not isinstance(text, str):
        raise InputError(f"--problem: {quoted(text)} is not a name. Write it like heat1d:nx=127.")
    name, settings = split_parameters(text)
    kind: type = PROBLEMS[choose(name, PROBLEMS, "--problem")]
    origin = f"--problem {name}"
    values = {}
    for typed, value in settings.items():
        key = choose(typed, [field.name for field in fields(kind)], origin)
        if key in values:
            raise InputError(f"{origin}: {key} is set twice. Keep one.")
        values[key] = _PARSERS[key](value, f"{origin}: {key}")
    problem: Problem = kind(**values)
    check_size(problem.size, MAX_UNKNOWNS, "unknowns", origin)
    return problem


def _order(value: str, option: str) -> int:
    return int(choose(integer(value, option), map(str, stencils.CENTRAL_ORDERS), option))


_PARSERS: dict[str, Callable[[str, str], object]] = {
    "nx": partial(integer, least=1, most=MAX_UNKNOWNS),
    "ny": partial(integer, least=1, most=MAX_UNKNOWNS),
    "width": partial(fraction, least=1 / _MAX_WIDTH, most=_MAX_WIDTH),
    "boundary": lambda value, option: choose(value, ("dirichlet", "neumann"), option),
    "order": _order,
    "dissipation": partial(fraction, least=0, most=_MAX_COEFFICIENT),
    "diffusion": partial(fraction, least=0, most=_MAX_COEFFICIENT),
}


def _frequencies(nx: int) -> Real:
    """The square roots of the eigenvalues of -D₊D₋ with Dirichlet ends."""
    return 2 * (nx + 1) * np.sin(np.pi / 2 * np.arange(1, nx + 1) / (nx + 1))


def _kron(outer: Matrix, inner: Matrix) -> Matrix:
    from scipy.sparse import csr_array, kron

    return csr_array(kron(outer, inner, format="csr"))
