"""What a run's residual ratios come to, under the keys that every command with a run uses."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import TypedDict

from mgrit_bounds.studies.result import Column

AVERAGED = 5
RATIO_COLUMNS = (Column("observed_max", "max ratio"), Column("observed_mean", "mean ratio"))


class RatioKeys(TypedDict):
    """The keys of a row that sum up its ratios."""

    observed_max: float | None
    observed_mean: float | None


def ratio_keys(ratios: Sequence[float]) -> RatioKeys:
    """The largest ratio and the arithmetic mean of the last five; None if there is no ratio."""
    return {
        "observed_max": max(ratios, default=None),
        "observed_mean": fmean(ratios[-AVERAGED:]) if ratios else None,
    }


def agreement(ratios: Sequence[float], bound: float) -> bool | None:
    """Whether the ratios obey a bound. None if they are no evidence either way.

    Nothing can exceed an infinite bound, so only growth bears it out.
    """
    if not ratios or (bound == math.inf and max(ratios) <= 1):
        return None
    return max(ratios) <= bound


def growth(residuals: Sequence[float]) -> str:
    """How far a run's residual rose above its first, in words."""
    factor = max(residuals) / residuals[0]
    return f"the residual grew {float(f'{factor:.2g}'):,g}-fold"
