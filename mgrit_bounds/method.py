"""An MGRIT method, and the one parser of the options that describe it.

The theory and the solvers both take a `Method`, so a prediction and its run mean the same cycle.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import floordiv
from typing import Literal, NamedTuple, TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, normalised
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import Number, Numbers, integer, integers, number, numbers, words

CycleKind: TypeAlias = Literal["V", "F"]
Relaxations: TypeAlias = str | Iterable[str]
FactorLists: TypeAlias = Numbers | Sequence[Sequence[int]]

DEFAULT_RELAX = "F,FCF"
MAX_K = 10**6


class Limits(NamedTuple):
    """The largest values that the options may have. None stands for no limit."""

    k: int | None = None
    sweeps: int | None = None
    levels: int | None = None
    thetas: int | None = None
    weight: float | None = None
    """With this limit, the weights of relaxation and correction must also be positive."""


ANALYSIS_LIMITS = Limits(k=MAX_K, sweeps=100, levels=40, thetas=16, weight=100.0)


@dataclass(frozen=True)
class Method:
    """A cycle: F(CF)ⁿ relaxation with n = `sweeps`, then a coarse-grid correction."""

    factors: tuple[int, ...] = (2,)
    """The coarsening factor k of each level but the last."""
    sweeps: int = 1
    cycle: CycleKind = "V"
    thetas: tuple[float, ...] = (1.0,)
    """θ-Parareal: Ψ becomes θΨ. A list is one iteration for each θ, taken together."""
    c_weight: float = 1.0
    correction_weight: float = 1.0

    @property
    def k(self) -> int:
        """The coarsening factor of the finest level."""
        return self.factors[0]

    @property
    def levels(self) -> int:
        """The number of time grids."""
        return len(self.factors) + 1

    @property
    def relax(self) -> str:
        """The name of the relaxation."""
        return relaxation_name(self.sweeps)

    @property
    def f_cycle(self) -> bool:
        """Whether each coarse level gets an F-cycle and a V-cycle, and not one V-cycle."""
        return self.cycle == "F"

    @property
    def weighted(self) -> bool:
        """Whether any weight changes the iteration. F-relaxation has no C-sweep to weight."""
        relaxation_weighted = self.sweeps > 0 and self.c_weight != 1
        return self.thetas != (1.0,) or relaxation_weighted or self.correction_weight != 1

    def steps_per_level(self, nt: int) -> tuple[int, ...]:
        """The time steps on each level, finest first. The coarsest must have one."""
        if nt < math.prod(self.factors):
            raise InputError(
                f"--nt: {nt} steps leave none on the coarsest level. "
                "Give more steps, a smaller k or fewer levels."
            )
        return tuple(accumulate(self.factors, floordiv, initial=nt))


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """The options as the user gave them. Lists of k and of relaxations ask for every pairing."""

    k: FactorLists | None = None
    relax: Relaxations = DEFAULT_RELAX
    levels: Number | None = None
    cycle: str | None = None
    theta: Numbers | None = None
    c_weight: Number | None = None
    correction_weight: Number | None = None

    @property
    def best_c_weight(self) -> bool:
        """Whether the C-weight is to be searched for. `methods` leaves it at 1."""
        return normalised(str(self.c_weight)) == "best"

    def methods(self, nt: int | None = None, limits: Limits = ANALYSIS_LIMITS) -> list[Method]:
        """One method for each k and relaxation. `--levels max` needs the number of steps."""
        sweeps, weighted = relaxation_sweeps(self.relax, limits), self._weights(limits)
        return [
            replace(
                weighted,
                factors=factors_of_levels(given, self.levels, nt, limits),
                sweeps=count,
                cycle=cycle_kind(self.cycle),
                c_weight=weighted.c_weight if count else 1.0,
            )
            for given in level_factors(2 if self.k is None else self.k, limits)
            for count in sweeps
        ]

    def _weights(self, limits: Limits) -> Method:
        most = limits.weight
        given = 1 if self.theta is None else self.theta
        thetas = numbers(given, "--theta", least=most and -most, most=most)
        if limits.thetas is not None and len(thetas) > limits.thetas:
            raise InputError(f"--theta: more than {limits.thetas} weights. Give fewer.")
        c_weight, correction_weight = (
            1.0 if value is None else number(value, option, above=most and 0, most=most)
            for value, option in (
                (None if self.best_c_weight else self.c_weight, "--c-weight"),
                (self.correction_weight, "--correction-weight"),
            )
        )
        return Method(thetas=tuple(thetas), c_weight=c_weight, correction_weight=correction_weight)


def coarsening_factors(k: object, limits: Limits = ANALYSIS_LIMITS) -> list[int]:
    """The values of `-k`, one for each row."""
    return list(dict.fromkeys(integers(k, "-k", least=2, most=limits.k)))


def level_factors(k: object, limits: Limits = ANALYSIS_LIMITS) -> list[tuple[int, ...]]:
    """The values of `-k`, where `16x4x2` (or a nested list) gives one factor for each level."""
    hierarchies: list[tuple[int, ...]] = []
    for item in words(k, "-k"):
        if isinstance(item, str) and re.search("[x×:]", item) and ".." not in item:
            item = re.split("[x×:]", item)
        if isinstance(item, Iterable) and not isinstance(item, str):
            hierarchies.append(tuple(integers(item, "-k", least=2, most=limits.k)))
        else:
            hierarchies += [(factor,) for factor in coarsening_factors(item, limits)]
    return list(dict.fromkeys(hierarchies))


def written_factors(factors: Sequence[int]) -> int | str:
    """The factors as `-k` takes them: a number, unless they differ between levels."""
    return factors[0] if len(set(factors)) == 1 else "x".join(map(str, factors))


def relaxation_name(sweeps: int) -> str:
    """F, FCF, FCFCF and so on."""
    return "F" + "CF" * sweeps


def relaxation_sweeps(relax: object, limits: Limits = ANALYSIS_LIMITS) -> list[int]:
    """The number of CF sweeps of each `--relax` name: F, FCF, FCFCF or F(CF)^3."""
    sweeps = []
    for word in words(relax, "--relax"):
        match = re.fullmatch(r"f((?:cf)*)|f\(cf\)\^?(\d{1,9})", normalised(str(word)))
        if not match:
            raise InputError(
                f"--relax: {quoted(word)} is not a relaxation. Write F, FCF, FCFCF and so on."
            )
        count = int(match[2]) if match[2] else len(match[1]) // 2
        sweeps.append(integer(count, "--relax (CF sweeps)", most=limits.sweeps))
    return list(dict.fromkeys(sweeps))


def level_count(levels: object, limits: Limits = ANALYSIS_LIMITS) -> int | None:
    """The value of `--levels`; None stands for `max`."""
    if normalised(str(levels)) == "max":
        return None
    return integer(levels, "--levels", least=2, most=limits.levels)


def factors_of_levels(
    given: tuple[int, ...], levels: object, nt: int | None, limits: Limits = ANALYSIS_LIMITS
) -> tuple[int, ...]:
    """One coarsening factor for each level but the last. The last one given repeats.

    `--levels max` adds levels while the new one has at least two steps.
    """
    count = len(given) + 1 if levels is None else level_count(levels, limits)
    if count is not None and count <= len(given):
        raise InputError(
            f"-k: {'x'.join(map(str, given))}, with {len(given)} factors, describes "
            f"{len(given) + 1} levels, but --levels is {count}. Give one factor for each level "
            "but the last."
        )
    if count is not None:
        return given + given[-1:] * (count - 1 - len(given))
    if nt is None:
        raise InputError("--levels: max depends on the number of steps. Give --nt.")
    while nt // (math.prod(given) * given[-1]) >= 2:
        given += given[-1:]
    return given


def cycle_kind(cycle: object) -> CycleKind:
    """The value of `--cycle`; V if none was given."""
    kinds: tuple[CycleKind, ...] = ("V", "F")
    return "V" if cycle is None else choose(cycle, kinds, "--cycle")
