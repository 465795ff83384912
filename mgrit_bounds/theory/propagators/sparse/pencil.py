"""Functions of L = M⁻¹K, applied through sparse factorisations of M + σK.

M itself is factorised only for an explicit step, so it may be singular.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import SuperLU, splu

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.structure import (
    adjoint,
    bandwidths,
    is_diagonal,
    is_hermitian,
    row_sums,
)
from mgrit_bounds.theory.propagators.sparse.formed import Powers
from mgrit_bounds.theory.propagators.sparse.recent import Recent

Map: TypeAlias = Callable[[Array], Array]

_KEPT_ENTRIES = 3e7
_FEWEST_KEPT, _MOST_KEPT = 4, 16
_REGULARISATION = 1e-13
_EVEN = 1e6
_PANEL = 4
"""Columns that SuperLU updates at once. Its default takes more time and memory on a 2D mesh."""


class SingularShiftError(InputError):
    """M + σK has no factors."""


class _Tridiagonal:
    """LAPACK's LU factors of three diagonals. They take a tenth of SuperLU's time to make."""

    def __init__(self, diagonals: list[Array]) -> None:
        factorise, self._solve = get_lapack_funcs(("gttrf", "gttrs"), diagonals)
        *self._factors, singular = factorise(*diagonals)
        self.regular, self.nnz = not singular, 4 * len(diagonals[1])

    def solve(self, x: Array, mode: str) -> Array:
        """As `SuperLU.solve`."""
        return np.asarray(self._solve(*self._factors, x, trans="C" if mode == "H" else mode)[0])


class Pencil:
    """K, M and the G of the norm ‖u‖² = u*Gu, in units that even out the rows of M + hK.

    The field of values lies in Re z ≥ `leftmost`.
    """

    def __init__(
        self,
        matrix: Matrix,
        mass: Matrix | None,
        gram: Matrix | None,
        dt: float,
        leftmost: float = -np.inf,
    ) -> None:
        self.size, self.leftmost = matrix.shape[0], leftmost
        K, M, G = (
            csr_array(eye_array(self.size) if m is None else m) for m in (matrix, mass, gram)
        )
        self.units = _units(abs(M) + dt * abs(K))
        """A vector here, times these, is a vector of the user's unknowns."""
        scale = diags_array(self.units)
        self.real = all(map(np.isrealobj, (K, M, G)))
        self.matrix, self.mass, self.gram = (
            csr_array(scale @ m @ scale, dtype=float if self.real else complex) for m in (K, M, G)
        )
        self._adjoints = csr_array(adjoint(self.matrix)), csr_array(adjoint(self.mass))
        self._own_norm = not (M - G).count_nonzero() and is_hermitian(self.mass)
        self._weights = np.abs(self.gram.diagonal())
        self._lumped, self._definite = is_diagonal(self.gram), bool(self._weights.all())
        seen = self._weights[self._weights > 0]
        self.evenly_weighted = bool(seen.max(initial=0) <= _EVEN * seen.min(initial=np.inf))
        self._masses = self.mass.diagonal() if is_diagonal(self.mass) else None
        self._factors: dict[complex, SuperLU | _Tridiagonal] = {}
        self._diagonals = None
        if self.size > 2 and max(*bandwidths(self.matrix), *bandwidths(self.mass)) <= 1:
            self._diagonals = [(self.mass.diagonal(j), self.matrix.diagonal(j)) for j in (-1, 0, 1)]
        self.low_ranks: Recent[Any] = Recent(3)
        """The last few F of low rank, or None for those that have none."""
        self.powers: Recent[Powers | None] = Recent(5)
        """Those of the last few fine steps that were formed, or None for one that is too wide."""

    def shifted(self, shift: complex, x: Array) -> Array:
        """B x, for B = (M + σK)⁻¹M = (I + σL)⁻¹."""
        return self._solve(shift, self._product(x, False, mass=True), False)

    def rational(self, factors: Iterable[tuple[complex, complex]], x: Array, star: bool) -> Array:
        """Π (I + aL)/(I + bL) x over the pairs (a, b), or with `star` its adjoint in the norm."""
        # If M is the norm's own matrix, the adjoint of L is M⁻¹K*. Otherwise it is G⁻¹K*M⁻*G.
        plain = star and not self._own_norm
        x = self.gram @ x if plain else x
        for a, b in factors:
            if plain:
                image = self._product(self._solve(b, x, star), star, mass=bool(b))
            else:
                image = self._solve(b, self._product(x, star, mass=bool(b)), star)
            keep, add = (a / b, 1 - a / b) if b else (1, a)
            x = keep.conjugate() * x + add.conjugate() * image if star else keep * x + add * image
        return self.unweigh(x) if plain else x

    def weigh(self, x: Array) -> Array:
        """G x."""
        diagonal = self._lumped and x.ndim == 1
        return np.asarray(self._weights * x if diagonal else self.gram @ x)

    def unweigh(self, x: Array) -> Array:
        """G⁻¹ x, on the unknowns that the norm sees."""
        if self._lumped and self._definite and x.ndim == 1:
            return np.asarray(x / self._weights)
        return _solved(self._gram_factors, x, "N", self.real)

    def norm(self, x: Array) -> float:
        """The norm of a vector."""
        return float(np.sqrt(abs(np.vdot(x, self.weigh(x)))))

    def rayleigh(self, x: Array) -> complex:
        """x*Kx / x*Mx, which is the eigenvalue if x is an eigenvector."""
        return complex(np.vdot(x, self.matrix @ x) / np.vdot(x, self.mass @ x))

    def visible(self, x: Array) -> Array:
        """The vector without the unknowns that the norm does not see, such as a pressure."""
        return x if self._definite else x * (self._weights > 0)

    def random(self, seed: int = 0) -> Array:
        """A unit vector in which all unknowns weigh alike. It is the same in every run."""
        x = np.random.default_rng(seed).standard_normal(self.size)
        x = self.visible(x / np.sqrt(np.where(self._weights > 0, self._weights, 1)))
        return np.asarray(x / self.norm(x), float if self.real else complex)

    @cached_property
    def reach(self) -> float:
        """Roughly the largest finite |λ|."""
        masses = np.abs(self.mass.diagonal())
        return float((row_sums(self.matrix)[masses > 0] / masses[masses > 0]).max(initial=0))

    def _product(self, x: Array, star: bool, *, mass: bool) -> Array:
        """M x or K x, or that of the adjoint. A diagonal M avoids scipy's overhead."""
        if mass and self._masses is not None and x.ndim == 1:
            return np.asarray((self._masses.conj() if star else self._masses) * x)
        K, M = self._adjoints if star else (self.matrix, self.mass)
        return np.asarray((M if mass else K) @ x)

    def _solve(self, shift: complex, x: Array, star: bool) -> Array:
        """(M + σK)⁻¹x or its adjoint. The factors that were used last are kept."""
        if self.real and shift.imag < 0:
            return self._solve(shift.conjugate(), x.conj(), star).conj()
        factors = self._factors.pop(shift, None)
        if factors is None:
            while len(self._factors) >= _MOST_KEPT or (
                len(self._factors) >= _FEWEST_KEPT
                and sum(each.nnz for each in self._factors.values()) > _KEPT_ENTRIES
            ):
                del self._factors[next(iter(self._factors))]
            factors = self._factorised(shift if shift.imag else shift.real)
        self._factors[shift] = factors
        return _solved(factors, x, "H" if star else "N", self.real and not shift.imag)

    def _factorised(self, shift: complex) -> SuperLU | _Tridiagonal:
        if self._diagonals is not None:
            factors = _Tridiagonal([mass + shift * matrix for mass, matrix in self._diagonals])
            if factors.regular:
                return factors
        return factorised(self.mass + shift * self.matrix)

    @cached_property
    def _gram_factors(self) -> SuperLU:
        return factorised(self.gram + diags_array(1.0 * (self._weights == 0)))


def factorised(matrix: Matrix) -> SuperLU:
    """LU factors. A free constant, as in a pressure, is fixed by a change at round-off level."""
    # A symmetric ordering halves the fill, but only while the pivots can stay on the diagonal.
    sizes = row_sums(matrix)
    symmetric = bool((np.abs(matrix.diagonal()) > 0.01 * sizes).all())
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01} if symmetric else {}
    for nudge in (0, _REGULARISATION):
        try:
            nudged = csc_array(matrix + diags_array(nudge * sizes) if nudge else matrix)
            return splu(nudged, panel_size=_PANEL, options={"SymmetricMode": symmetric}, **options)
        except RuntimeError as error:
            if "singular" not in str(error):
                raise MemoryError from error
    raise SingularShiftError(
        "--matrix: M + hK is singular, so a step has no unique solution. Check that every "
        "unknown has an equation, and that an explicit scheme has a regular mass matrix."
    )


def _solved(factors: SuperLU | _Tridiagonal, x: Array, mode: str, real: bool) -> Array:
    """Real factors take the real and imaginary parts of x as columns."""
    if not real:
        return np.asarray(factors.solve(x.astype(complex, copy=False), mode))
    if x.dtype.kind == "f":
        return np.asarray(factors.solve(x, mode))
    parts = np.ascontiguousarray(x).view(float).reshape(len(x), -1)
    return np.ascontiguousarray(factors.solve(parts, mode)).view(complex).reshape(x.shape)


def _units(sizes: csr_array) -> Array:
    """Scales that give a unit diagonal, or unit rows where the diagonal is zero."""
    diagonal = sizes.diagonal()
    units = np.divide(1, np.sqrt(diagonal), out=np.zeros(len(diagonal)), where=diagonal > 0)
    rows = sizes @ units
    return np.where(diagonal > 0, units, 1 / np.where(rows > 0, rows, 1))
