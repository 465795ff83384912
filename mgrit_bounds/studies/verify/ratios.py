"""A run's residual ratios: which of them round-off spoils, and whether they obey a bound."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

from mgrit_bounds.studies.verify.runs import Record

TOLERANCE = 1e-5
"""How far a ratio may pass its bound, relatively. Some bounds are only known this well."""
_ROUND_OFF = 32 * sys.float_info.epsilon
_UNDERFLOW = 1e-290


@dataclass(frozen=True)
class Verdict:
    """The ratios up to the first that round-off spoils, and whether all obey the bound."""

    ratios: list[float]
    agrees: bool


def judge(record: Record, bound: float, noise_gain: Callable[[], float]) -> Verdict:
    """Compare each ratio with the bound. For a list of θ, a ratio spans one pass through it.

    A residual below the round-off in the states tells nothing. Nor does one that passes the bound
    by no more than round-off can explain, when stiffness and `noise_gain()` magnify it.
    """
    residuals, span = record.run.residuals, len(record.setup.iteration.thetas)
    ratios, agrees = [], True
    for start in range(0, len(residuals) - span, span):
        before, after = residuals[start], residuals[start + span]
        size = max(size for size in record.sizes[start : start + span + 1] if size < math.inf)
        noise = _ROUND_OFF * record.setup.factors[0] * size + _UNDERFLOW
        if after <= noise:
            break
        excess = after - bound * (1 + TOLERANCE) * before
        if excess > 0 and agrees:
            if excess <= noise * (1 + record.stiffness) * noise_gain():
                break
            agrees = False
        ratios.append(after / before)
    return Verdict(ratios, agrees)
