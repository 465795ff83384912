"""Periodic finite-difference stencils with exact weights, on a grid of unit spacing.

The central formulas are those of appendix A of Dobrev, Kolev, Petersson and Schroder (2017).
Weights are derived from their order conditions, which avoids the misprints in A.21 and A.22.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Complex
from mgrit_bounds.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CENTRAL_ORDERS = (2, 4, 6)
UPWIND_ORDERS = (1, 2, 3, 4, 5)


@dataclass(frozen=True)
class Stencil:
    """The operator (S u)_j = sum of weights[m] * u_(j+m). Zero weights are dropped."""

    weights: Mapping[int, Fraction]

    def __post_init__(self) -> None:
        kept = {m: Fraction(w) for m, w in sorted(self.weights.items()) if w}
        object.__setattr__(self, "weights", kept)

    def __hash__(self) -> int:
        return hash(tuple(self.weights.items()))

    def __add__(self, other: Stencil) -> Stencil:
        offsets = {*self.weights, *other.weights}
        return Stencil({m: self[m] + other[m] for m in offsets})

    def __sub__(self, other: Stencil) -> Stencil:
        return self + -other

    def __neg__(self) -> Stencil:
        return self * -1

    def __mul__(self, factor: Fraction | float) -> Stencil:
        return Stencil({m: w * Fraction(factor) for m, w in self.weights.items()})

    __rmul__ = __mul__

    def __getitem__(self, offset: int) -> Fraction:
        return self.weights.get(offset, Fraction(0))

    @property
    def reach(self) -> int:
        """The distance to the farthest neighbour."""
        return max(map(abs, self.weights), default=0)

    def moment(self, power: int) -> Fraction:
        """The sum of w_m m^power: the symbol is the series of moment(p) (iω)^p / p!."""
        return sum((w * m**power for m, w in self.weights.items()), Fraction(0))

    def symbol(self, omega: ArrayLike) -> Complex:
        """The eigenvalue on the mode exp(i j ω).

        The real and the imaginary part each keep their relative accuracy as ω → 0, where the
        real part may be as small as ω^6 and still decides whether a mode decays.
        """
        angle = np.atleast_1d(np.asarray(omega, dtype=float))
        half_sine = np.sin(angle / 2)
        smooth = self.reach * np.abs(half_sine) < 1
        value, rough = np.zeros(angle.shape, dtype=complex), angle[~smooth]
        value[~smooth] = sum(
            float(self[m] + self[-m] if m else self[0]) * np.cos(m * rough)
            + 1j * float(self[m] - self[-m]) * np.sin(m * rough)
            for m in sorted({abs(m) for m in self.weights})
        )
        even, odd = self._sine_polynomials
        square = half_sine[smooth] ** 2
        value[smooth] = polyval(square, even) + 1j * np.sin(angle[smooth]) * polyval(square, odd)
        return value.reshape(np.shape(omega))

    @cached_property
    def _sine_polynomials(self) -> tuple[list[float], list[float]]:
        """Coefficients of p and q in symbol = p(s) + i sin(ω) q(s), with s = sin²(ω/2)."""
        even = [Fraction(0)] * (self.reach + 1)
        odd = [Fraction(0)] * (self.reach + 1)
        for offset, weight in self.weights.items():
            m = abs(offset)
            even[0] += weight
            for j in range(1, m + 1):  # Chebyshev polynomials T_m and U_(m-1) at 1 - 2s
                even[j] += weight * (-4) ** j * Fraction(m * math.comb(m + j, 2 * j), m + j)
                sine = (-4) ** (j - 1) * math.comb(m + j - 1, 2 * j - 1)
                odd[j - 1] += weight * (sine if offset > 0 else -sine)
        return [float(c) for c in even], [float(c) for c in odd]

    def eigenvalues(self, nx: int) -> Complex:
        """The symbol at ω = 2πj/nx for j = 0, ..., nx - 1: the spectrum of `matrix(nx)`."""
        half = self.symbol(2 * np.pi * np.arange(nx // 2 + 1) / nx)
        if nx % 2 == 0:  # sin(π) is not 0 in doubles
            half[-1] = float(sum(-w if m % 2 else w for m, w in self.weights.items()))
        return np.concatenate([half, half[1 : (nx + 1) // 2][::-1].conj()])

    def matrix(self, nx: int) -> csr_array:
        """The sparse circulant matrix on nx points."""
        from scipy.sparse import csr_array

        rows = np.repeat(np.arange(nx), len(self.weights))
        columns = (rows + np.tile(np.array(list(self.weights), dtype=int), nx)) % nx
        entries = np.tile([float(w) for w in self.weights.values()], nx)
        return csr_array((entries, (rows, columns)), shape=(nx, nx))


def first_derivative(order: int) -> Stencil:
    """Central Δx d/dx (A.2 to A.4)."""
    return _derivative(1, _central_offsets(order))


def second_derivative(order: int) -> Stencil:
    """Central Δx² d²/dx² (A.17 to A.19). Its symbol is negative."""
    return _derivative(2, _central_offsets(order))


def dissipation(order: int) -> Stencil:
    """(-Δx² D₊D₋)^(order/2), with the positive symbol (2 sin(ω/2))^order: minus A.6 to A.8."""
    sign = -1 if order % 4 else 1
    return _derivative(order, _central_offsets(order)) * sign


def upwind(order: int) -> Stencil:
    """Δx d/dx biased against a flow to the right: by one point for odd orders, two for even."""
    if order not in UPWIND_ORDERS:
        raise InputError(f"--upwind: there is no stencil of order {order}. Choose from 1 to 5.")
    return _derivative(1, range(-(order // 2) - 1, (order + 1) // 2))


def _central_offsets(order: int) -> range:
    if order not in CENTRAL_ORDERS:
        raise InputError(f"order: there is no central stencil of order {order}. Use 2, 4 or 6.")
    return range(-order // 2, order // 2 + 1)


def _derivative(degree: int, offsets: range) -> Stencil:
    """The derivative at 0 of the polynomial that interpolates on the offsets."""
    weights = {}
    for node in offsets:
        lagrange = [Fraction(1)]
        for other in offsets:
            if other != node:  # multiply by (x - other) / (node - other)
                terms = zip([Fraction(0), *lagrange], [*lagrange, Fraction(0)], strict=True)
                lagrange = [(low - other * same) / (node - other) for low, same in terms]
        weights[node] = lagrange[degree] * math.factorial(degree)
    return Stencil(weights)
