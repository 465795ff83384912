"""The settings of an MGRIT iteration, checked against the time grid."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

import numpy as np

from mgrit_bounds.errors import InputError


@dataclass(frozen=True)
class Plan:
    """`factors[l]` coarsens level l, which has `steps[l]` steps. `sweeps` is n in F(CF)^n."""

    factors: tuple[int, ...]
    steps: tuple[int, ...]
    sweeps: int
    f_cycle: bool
    thetas: tuple[float, ...]
    c_weight: float
    correction_weight: float


def make_plan(
    nt: int,
    *,
    k: int | Sequence[int] = 2,
    levels: int | Literal["max"] | None = None,
    relax: str = "FCF",
    cycle: str = "V",
    theta: float | Sequence[float] = 1.0,
    c_weight: float = 1.0,
    correction_weight: float = 1.0,
) -> Plan:
    if not re.fullmatch("F(CF)*", str(relax).upper()):
        raise InputError(f"--relax: {relax!r} is not of the form F(CF)^n. Try F, FCF or FCFCF.")
    if str(cycle).upper() not in ("V", "F"):
        raise InputError(f"--cycle: there is no cycle {cycle!r}. Give V or F.")
    thetas = tuple(finite(weight, "--theta") for weight in np.atleast_1d(theta).tolist())
    if not thetas:
        raise InputError("--theta: the list is empty. Give one weight or more.")
    steps = [whole(nt, "--nt", least=1)]
    factors = coarsening_factors(nt, k, levels)
    for factor in factors:
        steps.append(steps[-1] // factor)
    return Plan(
        factors=factors,
        steps=tuple(steps),
        sweeps=len(relax) // 2,
        f_cycle=cycle.upper() == "F",
        thetas=thetas,
        c_weight=finite(c_weight, "--c-weight"),
        correction_weight=finite(correction_weight, "--correction-weight"),
    )


def coarsening_factors(
    nt: int, k: int | Sequence[int], levels: int | Literal["max"] | None
) -> tuple[int, ...]:
    """One factor for each level but the last. "max" adds levels that have two steps or more."""
    factors = [whole(factor, "-k", least=2) for factor in np.atleast_1d(k).tolist()]
    if levels == "max":
        while factors and nt // (math.prod(factors) * factors[-1]) >= 2:
            factors.append(factors[-1])
    elif levels is not None:
        coarse_levels = whole(levels, "--levels", least=2) - 1
        if len(factors) == 1:
            factors *= min(coarse_levels, int(nt).bit_length())  # more are refused below
        elif len(factors) != coarse_levels:
            raise InputError(
                f"-k: {len(factors)} factors do not make {levels} levels. "
                f"Give one factor, or {coarse_levels}."
            )
    if not factors:
        raise InputError("-k: the list is empty. Give one factor, or one for each coarse level.")
    if nt < math.prod(factors):
        raise InputError(
            f"--nt: {nt} steps leave none on the coarsest level. "
            "Give more steps, a smaller k or fewer levels."
        )
    return tuple(factors)


def whole(value: object, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: {value!r} will not do. Give a whole number, {least} or more.")
    return int(value)


def finite(value: object, name: str) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name}: {value!r} will not do. Give a finite real number.")
    return float(value)
