"""A run's residual ratios: which of them round-off spoils, and whether they obey a bound."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from mgrit_bounds.studies.observed import agreement
from mgrit_bounds.studies.verify.runs import Record

TOLERANCE = 1e-5
"""How far a ratio may pass its bound, relatively. Some bounds are only known this well."""
_ROUND_OFF = 32 * sys.float_info.epsilon
_UNDERFLOW = 1e-290
_NEAR_OVERFLOW = 1e150
_MARGIN = 10
"""Measured round-off is one random sample, so this multiple of it is allowed."""


@dataclass(frozen=True)
class Comparison:
    """The ratios that round-off has not spoilt, and whether all obey the bound."""

    ratios: list[float]
    agrees: bool | None
    """None if no ratio could be tested."""


def compare(record: Record, bound: float, round_off: Callable[[], Sequence[float]]) -> Comparison:
    """Compare each ratio with the bound. For a list of θ, a ratio spans one pass through it.

    A residual below the round-off in the states tells nothing. Nor does one that passes the bound
    by no more than its own `round_off()`, which is measured only then. A residual that has grown
    beyond the first always counts, also if it has overflowed.
    """
    residuals, span = record.run.residuals, len(record.setup.method.thetas)
    round_off = cache(round_off)
    ratios, limit = [], bound * (1 + TOLERANCE)
    for start in range(0, len(residuals) - 1, span):
        end = min(start + span, len(residuals) - 1)
        before, after = residuals[start], residuals[end]
        if end < start + span and after < math.inf:
            break  # no bound holds for a part of a pass
        allowed = limit * before
        if after <= max(before, residuals[0]):
            size = max(size for size in record.sizes[start : end + 1] if size < math.inf)
            if after <= _ROUND_OFF * record.setup.method.k * size + _UNDERFLOW:
                continue
            if after > allowed and after - allowed <= _MARGIN * round_off()[end]:
                continue
        ratios.append(after / before)
        if after == math.inf and allowed > _NEAR_OVERFLOW:
            # The bound foretold this overflow, whose true size is lost.
            return Comparison(ratios, agreement([*ratios[:-1], limit], limit))
    return Comparison(ratios, agreement(ratios, limit))
