"""Jets: truncated Taylor series whose balls hold the coefficients at every point of a ball."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeAlias

from flint import acb_poly, acb_series, arb, arb_poly, arb_series, ctx

from mgrit_bounds.inputs.balls import Ball, Polynomial, series_terms

Jet: TypeAlias = Any
"""An `arb_series` or `acb_series` of flint."""
Function: TypeAlias = Callable[[Ball, int], Jet]
"""It gives so many terms of its jet on a ball."""

_LONGEST = 400
_KEPT_JETS, _KEPT_MONOMIALS = 512, 16
_SHORT_POWER = 8
_LOCK = threading.RLock()


class NotSmoothError(Exception):
    """The ball may hold a pole or a corner, so there is no jet."""


class PoleError(NotSmoothError):
    """The ball may hold a pole, so there is not even a value."""


@contextmanager
def jet_arithmetic(bits: int) -> Iterator[None]:
    """Set flint's precision and series length, which all threads share."""
    with _LOCK, ctx.workprec(bits), series_terms(_LONGEST):
        yield


def remembered(function: Function) -> Function:
    """The function with a store of its jets, for one precision. Proofs share many intervals."""
    jets: dict[object, Jet] = {}

    def known(x: Ball, terms: int) -> Jet:
        key = x.mid().man_exp(), x.rad().man_exp(), terms
        if (jet := jets.get(key)) is None:
            if len(jets) >= _KEPT_JETS:
                jets.clear()
            jet = function(x, terms)
            if jet.prec == terms:  # another thread may have cut flint's series short
                jets[key] = jet
        return jet

    return known


def quotient(top: Polynomial, bottom: Polynomial, x: Ball, terms: int) -> Jet:
    """The jet of a quotient of real or of complex polynomials.

    Its value at the centre is split off first, or the widths of top and bottom would add up.
    """
    kind, series = (arb_poly, arb_series) if isinstance(top, arb_poly) else (acb_poly, acb_series)
    top, bottom = (part(kind([x.mid(), 1])) for part in (top, bottom))
    if x.is_exact():
        return over(series(top, prec=terms), series(bottom, prec=terms))
    level, offsets = (top[0] / bottom[0]).mid(), kind([x - x.mid(), 1])
    rest = (top - bottom * level)(offsets)
    return over(series(rest, prec=terms), series(bottom(offsets), prec=terms)) + level


def variable(x: Ball, terms: int) -> Jet:
    """The jet of x itself."""
    return arb_series([x, 1], prec=terms)


def over(top: Jet, bottom: Jet) -> Jet:
    """A quotient. Left to itself, flint would cancel leading zeros and shorten the jet."""
    if not bottom[0].is_finite() or bottom[0].contains(0):
        raise PoleError
    return top * bottom.inv()


def times_power(value: Jet, x: Ball, exponent: int) -> Jet:
    """value · x^exponent."""
    return value * _monomials(exponent, ctx.prec)(x, value.prec) if exponent else value


@lru_cache(maxsize=_KEPT_MONOMIALS)
def _monomials(exponent: int, bits: int) -> Function:
    """The jets of x^exponent. On x > 0 each coefficient is monotone, so its ends enclose it."""

    def monomial(x: Ball, terms: int) -> Jet:
        if x > 0:
            low, high = (variable(end, terms) ** exponent for end in (x.lower(), x.upper()))
            return arb_series([low[j].union(high[j]) for j in range(terms)], prec=low.prec)
        if exponent < 0:
            raise NotSmoothError
        return power(variable(x, terms), exponent)

    return remembered(monomial)


def power(base: Jet, exponent: int) -> Jet:
    """A whole power. Repeated squaring would widen a complex ball at every step."""
    if exponent <= 1:
        return base if exponent else base * 0 + 1
    if exponent > _SHORT_POWER and isinstance(base, acb_series):
        centre = base[0].mid()
        if 4 * base[0].rad() < abs(centre):
            return ((base * (1 / centre)).log() * exponent).exp() * centre**exponent
    half = power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def spread(steps: Iterable[tuple[Jet, int]]) -> Jet:
    """The summed squares of the partial products of the fine steps, from each |Φ|² and count."""
    total, so_far = 0, 1
    for ratio, count in steps:
        total, so_far = total + so_far * _power_sum(ratio, count), so_far * power(ratio, count)
    return total


def _power_sum(ratio: Jet, count: int) -> Jet:
    """1 + ratio + … + ratio^(count − 1), by doubling, which has no 0/0 at ratio = 1."""
    total, highest = ratio * 0 + 1, ratio
    for digit in f"{count:b}"[1:]:
        total, highest = total * (1 + highest), highest * highest
        if digit == "1":
            total, highest = total + highest, highest * ratio
    return total


def squared_modulus(value: Jet) -> Jet:
    """|value|², which is smooth even where the value vanishes."""
    if isinstance(value, arb_series):
        return value * value
    numbers = value.coeffs()
    real = arb_series([number.real for number in numbers], prec=value.prec)
    imaginary = arb_series([number.imag for number in numbers], prec=value.prec)
    return real * real + imaginary * imaginary


def square_root(value: Jet) -> Jet:
    """The root of a function that is never negative. At its zeros only the value exists."""
    if value[0] > 0:
        return value.sqrt()
    if value.prec > 1 or not value[0].is_finite():
        raise NotSmoothError
    return arb_series([arb(0).union(value[0].abs_upper().sqrt())], prec=1)


def flat_exponential(rate: Ball, x: Ball, terms: int) -> Jet:
    """The jet of exp(−rate/x) on x ≥ 0. With Re rate > 0, all of it vanishes at x = 0.

    On the disc of radius δx about x, with δ = Re rate/(3|rate|), Re(rate/ζ) ≥ Re rate/(2x). So by
    Cauchy's estimate, coefficient j is at most (δx)^−j exp(−Re rate/(2x)), which rises with x up
    to Re rate/(2j).
    """
    kind = arb_series if isinstance(rate, arb) else acb_series
    if x > 0:
        return (variable(x, terms).inv() * kind([-rate], prec=terms)).exp()
    decay, end = rate.real / 2, x.upper()
    if not (decay > 0 and end * terms < decay):
        raise NotSmoothError
    first = arb(0) if end.is_zero() else (-decay / end).exp()
    growth = 1 if end.is_zero() else 3 * abs(rate) / (rate.real * end)
    sizes = [arb(0, (first * growth**j).upper()) for j in range(terms)]
    return kind(sizes if kind is arb_series else [type(rate)(r, r) for r in sizes], prec=terms)
