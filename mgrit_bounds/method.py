"""An MGRIT method, and the one parser of the options that describe it.

The theory and the solvers both take a `Method`, so a prediction and its run mean the same cycle.
"""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from operator import floordiv
from typing import Annotated, Literal, NamedTuple, TypeAlias, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, normalised
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import Number, Numbers, integer, integers, number, numbers, words
from mgrit_bounds.keywords import Keyword

CycleKind: TypeAlias = Literal["V", "F"]
Relaxations: TypeAlias = str | Iterable[str]
FactorLists: TypeAlias = Numbers | Sequence[Sequence[int]]

DEFAULT_RELAX = "F,FCF"
MAX_K = 10**6
_MAX_LEVELS = 40


class Limits(NamedTuple):
    """The largest values that the options may have. None stands for no limit."""

    k: int | None = None
    sweeps: int | None = None
    levels: int | None = None
    thetas: int | None = None
    weight: float | None = None
    """With this limit, the weights of relaxation and correction must also be positive."""


ANALYSIS_LIMITS = Limits(k=MAX_K, sweeps=100, levels=_MAX_LEVELS, thetas=16, weight=100.0)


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


class MethodOptions(TypedDict, total=False):
    """The options that describe methods. Lists of k, relaxations and levels are all combined."""

    k: Annotated[
        FactorLists | None,
        Keyword(
            "int, list or str",
            'Coarsening factors to try. ``"16x4"`` or ``[[16, 4]]`` gives each level its own.',
        ),
    ]
    relax: Annotated[
        Relaxations,
        Keyword("str or list of str", "Any of F, FCF, FCFCF or F(CF)^n.", DEFAULT_RELAX),
    ]
    levels: Annotated[
        Numbers | None,
        Keyword(
            'int, "max" or list',
            'The number of time grids, by default two. ``"2..4"`` or ``"2..max"`` tries several.',
        ),
    ]
    cycle: Annotated[str | None, Keyword('{"V", "F"}', "The cycle on more than two levels.")]
    theta: Annotated[
        Numbers | None,
        Keyword("float or list", "θ-Parareal weights of the coarse step, one for each iteration."),
    ]
    c_weight: Annotated[Number | None, Keyword('float or "best"', "The weight of C-relaxation.")]
    correction_weight: Annotated[
        Number | None, Keyword("float", "The weight of the coarse-grid correction.")
    ]


def read_methods(
    options: MethodOptions, nt: int | None = None, limits: Limits = ANALYSIS_LIMITS
) -> list[Method]:
    """One method for each k, relaxation and number of levels. A C-weight of `best` is left at 1.

    The length of the list does not depend on nt, so with `max` a method may occur twice.
    """
    k, weighted = options.get("k"), _weights(options, limits)
    sweeps = relaxation_sweeps(options.get("relax", DEFAULT_RELAX), limits)
    depths = _depths(options.get("levels"), limits)
    return [
        replace(
            weighted,
            factors=factors_of_levels(given, levels, nt, limits)[: most and max(most, len(given))],
            sweeps=count,
            cycle=cycle_kind(options.get("cycle")),
            c_weight=weighted.c_weight if count else 1.0,
        )
        for given in level_factors(2 if k is None else k, limits, least=1)
        for count in sweeps
        for levels, most in depths
    ]


def _depths(levels: object, limits: Limits) -> list[tuple[object, int | None]]:
    """Each item of `--levels`, and how many of its factors to keep: `3..max` cuts `max` short."""
    depths: list[tuple[object, int | None]] = []
    for word in [None] if levels is None else words(levels, "--levels"):
        if word is None or normalised(str(word)) == "max":
            depths.append((word, None))
        elif span := re.fullmatch(r"(.+?)\s*\.\.\s*max", str(word), re.IGNORECASE):
            first = integer(span[1], "--levels", least=2, most=_MAX_LEVELS)
            depths += [("max", count) for count in range(first - 1, _MAX_LEVELS)]
        else:
            depths += [(n, None) for n in integers(word, "--levels", least=2, most=limits.levels)]
    return list(dict.fromkeys(depths))


def is_best(c_weight: object) -> bool:
    """Whether `--c-weight` asks for the best weight."""
    return normalised(str(c_weight)) == "best"


def _weights(options: MethodOptions, limits: Limits) -> Method:
    theta, c_weight, most = options.get("theta"), options.get("c_weight"), limits.weight
    thetas = numbers(1 if theta is None else theta, "--theta", least=most and -most, most=most)
    if limits.thetas is not None and len(thetas) > limits.thetas:
        raise InputError(f"--theta: more than {limits.thetas} weights. Give fewer.")
    relaxation, correction = (
        1.0 if value is None else number(value, option, above=most and 0, most=most)
        for value, option in (
            (None if is_best(c_weight) else c_weight, "--c-weight"),
            (options.get("correction_weight"), "--correction-weight"),
        )
    )
    return Method(thetas=tuple(thetas), c_weight=relaxation, correction_weight=correction)


def coarsening_factors(k: object, limits: Limits = ANALYSIS_LIMITS, least: int = 2) -> list[int]:
    """The values of `-k`, one for each row."""
    return list(dict.fromkeys(integers(k, "-k", least=least, most=limits.k)))


def level_factors(
    k: object, limits: Limits = ANALYSIS_LIMITS, least: int = 2
) -> list[tuple[int, ...]]:
    """The values of `-k`, where `16x4x2` (or a nested list) gives one factor for each level."""
    hierarchies: list[tuple[int, ...]] = []
    for item in words(k, "-k"):
        if isinstance(item, str) and re.search("[x×:]", item) and ".." not in item:
            item = re.split("[x×:]", item)
        if isinstance(item, Iterable) and not isinstance(item, str):
            hierarchies.append(tuple(integers(item, "-k", least=least, most=limits.k)))
        else:
            hierarchies += [(factor,) for factor in coarsening_factors(item, limits, least)]
    return list(dict.fromkeys(hierarchies))


def written_factors(factors: Sequence[int]) -> int | str:
    """The factors as `-k` takes them: a number, unless they differ between levels."""
    return factors[0] if len(set(factors)) == 1 else "x".join(map(str, factors))


def shortest_k(factors: Sequence[int]) -> tuple[int, ...]:
    """The factors until the last one repeats: the same `-k` for any number of levels."""
    while factors[1:] and factors[-1] == factors[-2]:
        factors = factors[:-1]
    return tuple(factors)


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
    if 1 in given and (count != 2 or len(given) > 1):
        raise InputError(
            "-k: 1 coarsens nothing, so it is for two levels with a cheaper coarse scheme. "
            "On more levels, give 2 or more."
        )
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
