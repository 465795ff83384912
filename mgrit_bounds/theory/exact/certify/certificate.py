"""Enclosures of the supremum and the threshold, in floats that are rounded outward."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from flint import arb

from mgrit_bounds.inputs.balls import Ball, precise
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.exact.algebra.field import IntractableError
from mgrit_bounds.theory.exact.algebra.quotients import ExactPair
from mgrit_bounds.theory.exact.certify.proof import Proof
from mgrit_bounds.theory.propagators.pair import Pair

Interval: TypeAlias = tuple[float, float]

MAX_WIDTH = 1e-10
NEVER = (math.inf, math.inf)
"""The enclosure of a threshold that is proved not to exist."""
_DIGITS = 12


@dataclass(frozen=True)
class Certificate:
    """What was proved. An enclosure that is None was not, and `reason` says why."""

    supremum: Interval | None
    threshold: Interval | None
    reason: str = ""


def certify(pair: Pair, sweeps: int, region: Ray | Sector, all_points: bool = False) -> Certificate:
    """Prove the two-level supremum and threshold, for the coefficients exactly as typed."""
    try:
        exact = ExactPair.of(pair)
    except IntractableError as error:
        return Certificate(None, None, str(error))
    return _certificate(exact, sweeps, region, all_points)


@lru_cache(maxsize=256)
def _certificate(
    pair: ExactPair, sweeps: int, region: Ray | Sector, all_points: bool
) -> Certificate:
    """One proof serves all the tableaux of a stability function."""
    proof, supremum = Proof(pair, sweeps, region, all_points, _DIGITS), None
    try:
        supremum = _outward(*proof.supremum)
        threshold = NEVER if proof.threshold is None else _outward(*proof.threshold)
    except IntractableError as error:
        return Certificate(supremum, None, str(error))
    return Certificate(supremum, threshold)


def is_narrow(low: float, high: float) -> bool:
    """Whether an enclosure has the promised relative width."""
    return low == high or high - low <= MAX_WIDTH * low


@precise
def _outward(lower: Ball, upper: Ball) -> Interval:
    lower, upper = arb(lower).lower(), arb(upper).upper()
    low, high = float(lower), float(upper)
    if not arb(low) <= lower:
        low = math.nextafter(low, -math.inf)
    if not arb(high) >= upper:
        high = math.nextafter(high, math.inf)
    if not is_narrow(low, high):
        raise IntractableError(f"the value, {upper.str(6, radius=False)}, does not fit a float")
    return low, high
