"""What is known of where an operator's eigenvalues λ lie."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.notes import Note

CROUZEIX = 1 + math.sqrt(2)
"""‖f(L)‖₂ is at most this times max |f| on the field of values (Crouzeix and Palencia 2017)."""


@dataclass(frozen=True, eq=False)
class Points:
    """Every eigenvalue. They bound the iteration only if the operator is normal."""

    values: Array
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Interval:
    """A normal operator's eigenvalues: low ≤ λ ≤ high, or λ = ±iy with low ≤ y ≤ high."""

    low: float
    high: float
    imaginary: bool = False
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class Polygon:
    """A convex polygon around the field of values, with its vertices in anticlockwise order.

    The norm of a function of the operator is at most `constant` times the function's largest
    modulus on the polygon.
    """

    vertices: Complex
    constant: float = CROUZEIX
    notes: tuple[Note, ...] = ()


EigenvalueSet: TypeAlias = Points | Interval | Polygon
"""The eigenvalues themselves, or a set that holds them."""
