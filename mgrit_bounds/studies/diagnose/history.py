"""What the residuals of a run show by themselves: their ratios, and whether they stall."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import median
from typing import Literal, NamedTuple

from mgrit_bounds.studies.diagnose.logs.run import LoggedRun

_ROUND_OFF = 1e-13
"""Relative to the size of the solution, which a log does not give; see `_round_off`."""
_ROUND_OFF_PLATEAU = 100
"""A plateau within this multiple of that is round-off too, as ill-conditioned solves leave it."""
_NEAR = 1000
"""Within this multiple, a ratio that is suddenly much worse is put down to round-off."""
_BAND = 4.0
_FALL = 100.0
_FLAT = 0.95
_RATIO_TOLERANCE = 1e-5
"""XBraid prints seven digits."""
_ENVELOPE_TOLERANCE = 0.02
"""Over a region, the powers are taken on sampled modes."""


class Stall(NamedTuple):
    """Where the residual stopped falling, and the level at which it stays."""

    start: int
    """The index of the first residual that has not fallen as it should."""
    level: float
    cause: Literal["round-off", "inner-tolerance"]


@dataclass(frozen=True)
class History:
    """The residuals of a run, with the noise in each."""

    run: LoggedRun
    stall: Stall | None
    noise: list[float]
    ratios: dict[int, float]
    """Those that noise has not spoilt, by the index of the later residual."""

    @classmethod
    def of(cls, run: LoggedRun, *, plateau: bool = True) -> "History":
        """Without `plateau`, only round-off counts as noise."""
        noise, ratios = _round_off(run.residuals), all_ratios(run)
        stall = _lost_in_round_off(run.residuals, ratios, noise)
        flat = _plateau(run, noise)
        if flat and (plateau or stall or flat.cause == "round-off"):
            stall = flat._replace(start=min(flat.start, (stall or flat).start))
        if stall:
            noise = [max(each, _BAND * stall.level) for each in noise]
        # Near the noise, a ratio is kept only if it is no worse than those before it.
        clean, worst = {}, 0.0
        for i, ratio in ratios.items():
            quiet = run.residuals[i] > 2.5 * noise[i] or ratio <= worst or ratio == 0
            if quiet and (stall is None or i < stall.start):
                clean[i], worst = ratio, max(worst, ratio)
        return cls(run, stall, noise, clean)

    def first_above(self, factor: float) -> int | None:
        """The index of the first residual that one iteration reduced by less than `factor`."""
        residuals, limit = self.run.residuals, factor * (1 + _RATIO_TOLERANCE)
        return next((i for i in self.ratios if self._passes(i, limit * residuals[i - 1])), None)

    def first_outside(self, envelope: Sequence[float]) -> int | None:
        """The index of the first residual above the `envelope`, which has one bound for each."""
        limits = [bound * (1 + _ENVELOPE_TOLERANCE) for bound in envelope]
        return next(
            (i for i in self.ratios if i < len(limits) and self._passes(i, limits[i])), None
        )

    def _passes(self, index: int, limit: float) -> bool:
        """An overflow is no evidence against a limit that foretold one."""
        return limit < 1e150 and self.run.residuals[index] > limit + self.noise[index]


def all_ratios(run: LoggedRun) -> dict[int, float]:
    """Each residual over the one before it, unless a line is missing or the grid has changed."""
    residuals, numbers, new_grids = run.residuals, run.numbers, set(run.refined)
    return {
        i: residuals[i] / residuals[i - 1]
        for i in range(1, len(residuals))
        if numbers[i] == numbers[i - 1] + 1
        and i not in new_grids
        and 0 < residuals[i - 1] < math.inf
    }


def _round_off(residuals: Sequence[float]) -> list[float]:
    """The solution is taken to be as large as the largest residual so far.

    After a good first guess it is larger: by up to 10⁴, towards 1. A run that begins below
    round-off and stays there has begun at the solution.
    """
    sizes = [size if size < math.inf else 0.0 for size in residuals]
    settled = bool(sizes) and max(sizes) < min(
        _ROUND_OFF, _FALL * min(filter(None, sizes), default=1)
    )
    return [
        _ROUND_OFF * (1 if settled else max(peak, min(1, 1e4 * peak)))
        for peak in accumulate(sizes, max)
    ]


def _lost_in_round_off(
    residuals: Sequence[float], ratios: dict[int, float], noise: Sequence[float]
) -> Stall | None:
    """The first sudden slowing near round-off, which need not be flat: it may sink slowly."""
    pace = None
    for i, ratio in ratios.items():
        if residuals[i] > _NEAR * noise[i] or (pace is None and residuals[i - 1] > noise[i]):
            pace = ratio
        elif ratio > math.sqrt(min(pace or 0, 1)):
            return Stall(i, residuals[i], "round-off")
    return None


def _plateau(run: LoggedRun, noise: Sequence[float]) -> Stall | None:
    """Three or more last residuals within a band, far below the first, without a steady trend."""
    first = run.refined[-1] if run.refined else 0
    residuals = run.residuals[first:]
    level = median(residuals[-3:]) if residuals else 0
    if not 0 < _FALL * level < (residuals[0] if residuals else 0):
        return None
    start = len(residuals)
    while level / _BAND <= residuals[start - 1] <= level * _BAND:
        start -= 1
    if len(residuals) - start < 3:
        return None
    late = residuals[min((start + len(residuals)) // 2, len(residuals) - 3) :]
    ratios = [after / before for before, after in pairwise(late)]
    if max(ratios) < _FLAT or min(ratios) > 1 / _FLAT:
        return None
    rounded = level <= _ROUND_OFF_PLATEAU * noise[-1]
    return Stall(first + start + 1, level, "round-off" if rounded else "inner-tolerance")
