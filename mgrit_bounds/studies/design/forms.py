"""A designed scheme written out: R(z), and the partial fractions that one steps it by."""

import re
from decimal import Context, Decimal
from typing import TypedDict

import numpy as np

from mgrit_bounds.inputs.balls import Ball, precise, short_fraction
from mgrit_bounds.integrators.catalogue import scheme as read_scheme
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.theory.design.tableau import are_alike

_EXACT_DIGITS, _PADDED = 60, 17
_MODEST_WEIGHT = 1e4


class Solve(TypedDict):
    """A term weight/(1 − shift·z) of R, with each number as [real part, imaginary part].

    The term of a complex shift stands for itself and its conjugate.
    """

    shift: list[float]
    weight: list[float]


def number_text(value: Ball, exact: bool = True) -> str:
    """A decimal if one is exact, or else a fraction; if not `exact`, the nearest double."""
    fraction = short_fraction(value) if exact else None
    if fraction is None:
        return f"{float(value):.16g}"
    if 10**_EXACT_DIGITS % fraction.denominator:
        return str(fraction)
    return f"{Context(_EXACT_DIGITS).divide(Decimal(fraction.numerator), fraction.denominator):f}"


def function_text(scheme: RungeKuttaScheme) -> str:
    """R(z) as `R=` and sympy read it. Decimals that would be read as rounded get further zeros."""
    text = _function_text(scheme)
    if scheme.stages > 1 and not are_alike(scheme, read_scheme(f"R={text}")):
        return re.sub(r"\d+\.\d{5,}(?![\de])", lambda x: x[0].ljust(_PADDED, "0"), text)
    return text


@precise
def _function_text(scheme: RungeKuttaScheme) -> str:
    """The poles of a triangular tableau stay in plain sight."""
    A, rational = scheme.tableau.A, scheme.rational
    exact = not scheme.rounded

    def written(coefficients: list[Ball]) -> str:
        terms = [
            f"{number_text(c, exact)}*z{f'**{j}' * (j > 1)}".removeprefix("1*")
            for j, c in enumerate(coefficients)
            if j and not c.contains(0)
        ]
        text = " + ".join(["1", *terms]).replace("+ -1*", "- ").replace("+ -", "- ")
        return f"({text})" if terms else text

    below = written(rational.denominator.coeffs())
    if not np.triu(A, 1).any() and rational.degree == len(A):
        gammas = [row[i] for i, row in enumerate(scheme.tableau.samples[0].A)]
        factors = [written([None, -gamma]) for gamma in gammas]
        powers = [
            f + f"**{factors.count(f)}" * (factors.count(f) > 1) for f in dict.fromkeys(factors)
        ]
        below = powers[0] if len(powers) == 1 else f"({'*'.join(powers)})"
    return f"{written(rational.numerator.coeffs())}/{below}"


def partial_fractions(scheme: RungeKuttaScheme) -> list[Solve] | None:
    """The terms of R − R(∞). None if poles lie so close that the terms would cancel."""
    poles, zeros = np.array(scheme.rational.poles), np.array(scheme.rational.zeros)
    terms = []
    for i, pole in enumerate(poles):
        below = np.prod(1 - pole / np.delete(poles, i))
        above = np.prod(1 - pole / zeros)
        if abs(above) >= _MODEST_WEIGHT * abs(below):
            return None
        shift, weight = complex(1 / pole), complex(above / below)
        if pole.imag <= 0:
            parts = [[x.real, x.imag if pole.imag else 0.0] for x in (shift, weight)]
            terms.append(Solve(shift=parts[0], weight=parts[1]))
    return terms
