"""What MGRIT does to the smoothest modes of advection, from power series in x = iω.

Take the exact transport out of F and Ψ, and log Ψ is the coarse step's error. Its even powers of
x are real and damp, and its odd powers shift the phase. As ω → 0, ρ = |Ψ − F| / |exp(ikθ) − Ψ| has
log(Ψ/F) above the line. Below it stand a constant off the characteristics, log Ψ on them, and
the damping alone at the worst θ.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

Coefficient: TypeAlias = Any  # flint's arithmetic between its types is not annotated
"""A flint rational or ball. A ball that contains zero is zero."""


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
    def of(
        cls, log_coarse: Iterable[Coefficient], log_ratio: Iterable[Coefficient]
    ) -> "SmoothLimit":
        """From the series of log Ψ + k·CFL·x and of log(Ψ/F), read only as far as needed."""
        gap = next(_terms(log_ratio), None)
        if gap is None:
            return cls()
        errors = _terms(log_coarse)
        error = damping = next(errors, None)
        while damping is not None and damping.power % 2:
            damping = next(errors, None)
        if damping is not None and (damping.coefficient > 0) == (damping.power % 4 == 0):
            damping = None  # x² = −ω², and this sign makes the mode grow
        floor, order_on = _limit(gap, error)
        worst, order_worst = _limit(gap, damping)
        return cls(floor, worst, gap.power, order_on, order_worst)


class _Term(NamedTuple):
    power: int
    coefficient: Coefficient


def _terms(series: Iterable[Coefficient]) -> Iterator[_Term]:
    return (_Term(j, coefficient) for j, coefficient in enumerate(series) if coefficient != 0)


def _limit(above: _Term, below: _Term | None) -> tuple[float, int | None]:
    if below is None:
        return math.inf, None
    order = above.power - below.power
    if order:
        return (0.0 if order > 0 else math.inf), order
    return float(abs(above.coefficient / below.coefficient)), 0
