"""From a Butcher tableau to its stability function P/Q, over any field."""

import math
from typing import NamedTuple, Protocol, TypeAlias

from flint import arb, arb_mat

from mgrit_bounds.inputs.expression import Value

Entries: TypeAlias = list[list[Value]]
"""The numbers that define a scheme, in rows. For a tableau they are the rows of A, and then b."""


class Polynomials(NamedTuple):
    """R(w) = exp(rate · w) P(w)/Q(w), by rising powers from P(0) = Q(0) = 1. Not yet cancelled."""

    numerator: list[Value]
    denominator: list[Value]
    diagonal: list[Value] | None = None
    """The dᵢ in Q = Π (1 − dᵢw), if they are known."""
    rate: int = 0


class Algebra(Protocol):
    """What a field does in its own way, beyond + − × and division by whole numbers."""

    one: Value

    def normal(self, value: Value) -> Value:
        """The value in the form in which it is kept."""

    def powers(self, row: list[Value], matrix: Entries) -> Entries:
        """row · matrixʲ for j = 0, …, s − 1, where s is the size of the matrix."""

    def characteristic(self, matrix: Entries) -> list[Value]:
        """The coefficients of det(I − w · matrix)."""


def tableau_polynomials(entries: Entries, algebra: Algebra, order: int = 0) -> Polynomials:
    """Q = det(I − wA), and R = 1 + Σ bᵀAʲ⁻¹𝟙 wʲ gives P = QR, of degree at most s.

    See Hairer and Wanner, Solving ODEs II, IV.3. Up to an `order` that is known, the series is
    taken from the exponential, which keeps symbolic results short.
    """
    *A, b = entries
    series = [algebra.one / math.factorial(j) for j in range(order + 1)]
    series += [algebra.normal(sum(row)) for row in algebra.powers(b, A)[order:]]
    if any(not x == 0 for i, row in enumerate(A) for x in row[i + 1 :]):  # noqa: SIM201 (balls)
        diagonal, denominator = None, algebra.characteristic(A)
    else:
        diagonal, denominator = [row[i] for i, row in enumerate(A)], [algebra.one]
        for d in diagonal:
            shifted = zip([*denominator, 0], [0, *denominator], strict=True)
            denominator = [algebra.normal(q - d * before) for q, before in shifted]
    numerator = [
        algebra.normal(sum(denominator[i] * series[j - i] for i in range(j + 1)))
        for j in range(len(b) + 1)
    ]
    return Polynomials(numerator, denominator, diagonal)


class BallAlgebra:
    """The `Algebra` of balls, at flint's current precision."""

    one = arb(1)

    def normal(self, value: Value) -> Value:
        return value

    def powers(self, row: list[Value], matrix: Entries) -> Entries:
        rows, factor = [arb_mat([row])], arb_mat(matrix)
        for _ in matrix[1:]:
            rows.append(rows[-1] * factor)
        return [each.entries() for each in rows]

    def characteristic(self, matrix: Entries) -> list[Value]:
        return list(arb_mat(matrix).charpoly().coeffs()[::-1])
