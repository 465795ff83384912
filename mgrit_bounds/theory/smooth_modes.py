"""What MGRIT does to the smoothest modes of advection, from power series in x = iω.

Take the exact transport out of F and Ψ, and log Ψ is the coarse step's error. Its even powers of
x are real and damp, and its odd powers shift the phase. As ω → 0, ρ = |Ψ − F| / |exp(ikθ) − Ψ| has
log(Ψ/F) above the line. Below it stand a constant off the characteristics, log Ψ on them, and
the damping alone at the worst θ.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import ctx

PowerSeries: TypeAlias = Any
"""A flint series, rational or of balls. A ball that contains zero is zero."""


@dataclass(frozen=True)
class SmoothLimit:
    """The limits of ρ as ω → 0, and the powers of ω that ρ goes like, where there are any."""

    floor: float = 0.0
    """The limit on the characteristic, θ = −ω·CFL."""
    worst: float = 0.0
    """The limit at the worst θ."""
    order_off: int | None = None
    order_on: int | None = None
    order_worst: int | None = None

    @classmethod
    def of(cls, log_coarse: PowerSeries, log_ratio: PowerSeries) -> "SmoothLimit":
        """From the series of log Ψ + k·CFL·x and of log(Ψ/F)."""
        gap = _leading(log_ratio.coeffs())
        if gap is None:
            return cls()
        errors = log_coarse.coeffs()
        damping = _leading(errors, step=2)
        if damping is not None and (damping[1] > 0) == (damping[0] % 4 == 0):
            damping = None  # x² = −ω², and this sign makes the mode grow
        floor, order_on = _limit(gap, _leading(errors))
        worst, order_worst = _limit(gap, damping)
        return cls(floor, worst, gap[0], order_on, order_worst)


@contextmanager
def series_terms(count: int) -> Iterator[None]:
    """Let flint's series have this many terms, and leave its global setting as it was."""
    before, ctx.cap = ctx.cap, count
    try:
        yield
    finally:
        ctx.cap = before


def _leading(coefficients: list[Any], step: int = 1) -> tuple[int, Any] | None:
    powers = range(0, len(coefficients), step)
    return next(((j, coefficients[j]) for j in powers if coefficients[j] != 0), None)


def _limit(above: tuple[int, Any], below: tuple[int, Any] | None) -> tuple[float, int | None]:
    if below is None:
        return math.inf, None
    order = above[0] - below[0]
    if order:
        return (0.0 if order > 0 else math.inf), order
    return float(abs(above[1] / below[1])), 0
