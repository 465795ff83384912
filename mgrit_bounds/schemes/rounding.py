"""Rounded coefficients: what is zero within the digits typed is zero.

A tableau with rounded entries is evaluated several more times, each entry moved at random within
its last digit. The scatter of any derived quantity is then the noise that rounding leaves in it.
"""

import hashlib
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from mgrit_bounds.inputs.balls import Ball, Balls, ball

REPLICAS = 12
ROUNDED_DIGITS = 6
ROUNDED_DECIMALS = 8
_DOUBLE_NOISE = 4e-15
_NOISE_MARGIN = 3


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
        return _DOUBLE_NOISE * float(value) if len(digits) >= ROUNDED_DECIMALS else 0.0
    # 0.5000001 and 0.4999999 are offsets from 1/2 made on purpose, not roundings of it.
    deliberate = re.search(r"(0000|9999)[1-9]$", digits) or len(digits) == 1
    last_digit = 0.0 if deliberate else 10.0**last_place
    return max(last_digit, _DOUBLE_NOISE * max(float(value), 0.1 if len(digits) > 14 else 0))


class Jittered(Balls):
    """Ball arithmetic in which each rounded number moves, alike wherever it is typed."""

    def __init__(self, seed: int, weight_defect: float) -> None:
        self.seed = seed
        # Coefficients from an optimiser show more digits than they have. Σb − 1 tells how many.
        self.least = weight_defect if weight_defect < 10.0**-ROUNDED_DECIMALS else 0.0

    def number(self, literal: str) -> Ball:
        digest = hashlib.blake2s(f"{self.seed} {literal}".encode(), digest_size=6).digest()
        draw = int.from_bytes(digest) / 2**47 - 1
        size = uncertainty(literal) and max(uncertainty(literal), self.least)
        shift = math.copysign((1 + abs(draw)) / 2, draw) * size
        return ball(_exact(literal)) + shift


def noise(samples: Sequence[Ball]) -> Ball:
    """The scatter of a quantity: `samples` holds its value as typed, then in each replica."""
    typed, *replicas = samples
    return max(((value - typed).mid().abs_upper() for value in replicas), default=typed.rad())


def vanishes(samples: Sequence[Ball]) -> bool:
    """Whether a quantity is zero, exactly or within its noise."""
    return bool(samples[0].contains(0) or abs(samples[0]) < _NOISE_MARGIN * noise(samples))
