"""Rounded coefficients: what is zero within the digits typed is zero.

A tableau with rounded entries is evaluated several more times, each entry moved at random within
its last digit. The scatter of any derived quantity is then the noise that rounding leaves in it.
"""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from mgrit_bounds.inputs.balls import Ball, Balls, ball
from mgrit_bounds.inputs.expression import Expression

REPLICAS = 12
ROUNDED_DIGITS = 6
ROUNDED_DECIMALS = 8
DOUBLE_NOISE = 4e-15
NOISE_MARGIN = 3
_FEWEST_DIGITS = 3
_SIMPLE_FACTOR = 5


_exact = lru_cache(maxsize=2**13)(Fraction)


@lru_cache(maxsize=2**13)
def uncertainty(literal: str) -> float:
    """How far the number that was meant may lie from the number that was typed."""
    value = Decimal(literal)
    digits = "".join(map(str, value.as_tuple().digits))
    last_place = int(value.as_tuple().exponent)
    if not value or (len(digits) < ROUNDED_DIGITS and last_place > -ROUNDED_DECIMALS):
        return 0.0
    if literal.isdigit():
        # Long integers are the halves of a rational approximation, good to double precision.
        return DOUBLE_NOISE * float(value) if len(digits) >= ROUNDED_DECIMALS else 0.0
    # 0.5000001 and 0.4999999 are offsets from 1/2 made on purpose, not roundings of it.
    deliberate = re.search(r"(0000|9999)[1-9]$", digits) or len(digits) == 1
    last_digit = 0.0 if deliberate else 10.0**last_place
    return max(last_digit, DOUBLE_NOISE * max(float(value), 0.1 if len(digits) > 14 else 0))


@lru_cache(maxsize=2**13)
def short_uncertainty(literal: str) -> float:
    """Half the last place of a short decimal that may be rounded: 0.293, but not 0.3 or 0.375."""
    _, digits, exponent = Decimal(literal).as_tuple()
    places = -int(exponent)
    if uncertainty(literal) or len(digits) < 2 or max(places, len(digits)) < _FEWEST_DIGITS:
        return 0.0
    is_simple = _exact(literal).denominator <= _SIMPLE_FACTOR * 2 ** max(places, 0)
    return 0.0 if is_simple else 10.0**-places / 2


def literals(expressions: Iterable[Expression]) -> set[str]:
    """The numbers in some expressions, as they were typed."""
    return {node.text for each in expressions for node in each.nodes() if node.kind == "number"}


def few_digits(numbers: set[str]) -> int:
    """The digits of the longest decimal, if some short one may be rounded, and otherwise 0.

    Beside decimals of full length, a short one is short because it is exact.
    """
    doubtful = (x for x in numbers if short_uncertainty(x) or (uncertainty(x) and "." in x))
    most = max((len(Decimal(x).as_tuple().digits) for x in doubtful), default=0)
    return most if most <= ROUNDED_DECIMALS and any(map(short_uncertainty, numbers)) else 0


class Jittered(Balls):
    """Ball arithmetic in which each rounded number moves, alike wherever it is typed."""

    def __init__(self, seed: int, weight_defect: float, short: bool) -> None:
        self.seed, self.short = seed, short
        # Coefficients from an optimiser show more digits than they have. Σb − 1 tells how many.
        self.least = weight_defect if weight_defect < 10.0**-ROUNDED_DECIMALS else 0.0

    def number(self, literal: str) -> Ball:
        if not uncertainty(literal) and not self.short:
            return ball(_exact(literal))
        import hashlib  # slow to load, and exact tableaux do without it

        digest = hashlib.blake2s(f"{self.seed} {literal}".encode(), digest_size=6).digest()
        draw = int.from_bytes(digest) / 2**47 - 1
        size = uncertainty(literal) and max(uncertainty(literal), self.least)
        size = size or (short_uncertainty(literal) if self.short else 0.0)
        shift = math.copysign((1 + abs(draw)) / 2, draw) * size
        return ball(_exact(literal)) + shift


def noise(samples: Sequence[Ball]) -> Ball:
    """The scatter of a quantity: `samples` holds its value as typed, then in each replica."""
    typed, *replicas = samples
    return max(((value - typed).mid().abs_upper() for value in replicas), default=typed.rad())


def vanishes(samples: Sequence[Ball]) -> bool:
    """Whether a quantity is zero, exactly or within its noise."""
    return bool(samples[0].contains(0) or abs(samples[0]) < NOISE_MARGIN * noise(samples))
