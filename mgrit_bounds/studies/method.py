"""The options that describe an MGRIT method, read the same way by every command."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose, normalised
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.inputs.values import integer, integers, number, numbers, words
from mgrit_bounds.theory.iteration import Iteration

Cycle: TypeAlias = Literal["V", "F"]
Relaxations: TypeAlias = str | Iterable[str]

MAX_K = 10**6
MAX_SWEEPS = 100
MAX_LEVELS = 40
MAX_THETAS = 16
MAX_WEIGHT = 100.0
DEFAULT_RELAX = "F,FCF"
DEFAULT_LEAD_IN_STEPS = 2
DEFAULT_ITERATIONS = 100
MAX_ITERATIONS = 10**6


def coarsening_factors(k: object) -> list[int]:
    """The values of `-k`, one for each row."""
    return list(dict.fromkeys(integers(k, "-k", least=2, most=MAX_K)))


def level_factors(k: object) -> list[tuple[int, ...]]:
    """The values of `-k`, where `16x4x2` (or a nested list) gives one factor for each level."""
    hierarchies: list[tuple[int, ...]] = []
    for item in words(k, "-k"):
        if isinstance(item, str) and re.search("[x×:]", item) and ".." not in item:
            item = re.split("[x×:]", item)
        if isinstance(item, Iterable) and not isinstance(item, str):
            hierarchies.append(tuple(integers(item, "-k", least=2, most=MAX_K)))
        else:
            hierarchies += [(factor,) for factor in coarsening_factors(item)]
    return list(dict.fromkeys(hierarchies))


def written_factors(factors: Sequence[int]) -> int | str:
    """The factors as `-k` takes them: a number, unless they differ between levels."""
    return factors[0] if len(set(factors)) == 1 else "x".join(map(str, factors))


def relaxation_sweeps(relax: object) -> list[int]:
    """The number of CF sweeps of each `--relax` name: F, FCF, FCFCF or F(CF)^3."""
    sweeps = []
    for word in words(relax, "--relax"):
        match = re.fullmatch(r"f((?:cf)*)|f\(cf\)\^?(\d{1,9})", normalised(str(word)))
        if not match:
            raise InputError(
                f"--relax: {quoted(word)} is not a relaxation. Write F, FCF, FCFCF and so on."
            )
        count = int(match[2]) if match[2] else len(match[1]) // 2
        sweeps.append(integer(count, "--relax (CF sweeps)", most=MAX_SWEEPS))
    return list(dict.fromkeys(sweeps))


def iterations(
    relax: object = DEFAULT_RELAX,
    theta: object = None,
    c_weight: object = None,
    correction_weight: object = None,
) -> list[Iteration]:
    """One iteration for each relaxation, with its weights. A C-weight of `best` is left at 1."""
    sweeps = relaxation_sweeps(relax)
    thetas = [1.0]
    if theta is not None:
        thetas = numbers(theta, "--theta", least=-MAX_WEIGHT, most=MAX_WEIGHT)
    if len(thetas) > MAX_THETAS:
        raise InputError(f"--theta: more than {MAX_THETAS} weights. Give fewer.")
    best = normalised(str(c_weight)) == "best"
    c, g = (
        1.0 if value is None else number(value, option, above=0, most=MAX_WEIGHT)
        for value, option in (
            (None if best else c_weight, "--c-weight"),
            (correction_weight, "--correction-weight"),
        )
    )
    if (best or c != 1) and not any(sweeps):
        raise InputError("--c-weight: F-relaxation has no C-sweep to weight. Use --relax FCF.")
    return [Iteration(count, tuple(thetas), c if count else 1.0, g) for count in sweeps]


def level_count(levels: object) -> int | None:
    """The value of `--levels`; None stands for `max`."""
    if normalised(str(levels)) == "max":
        return None
    return integer(levels, "--levels", least=2, most=MAX_LEVELS)


def hierarchy(given: tuple[int, ...], levels: object, nt: int | None) -> tuple[int, ...]:
    """One coarsening factor for each level but the last. The last one given repeats.

    `--levels max` adds levels while the new one has at least two steps.
    """
    count = len(given) + 1 if levels is None else level_count(levels)
    if count is not None and count <= len(given):
        raise InputError(
            f"-k: {'x'.join(map(str, given))} describes {len(given) + 1} levels, but --levels "
            f"is {count}. Give one factor for each level but the last."
        )
    if count is not None:
        return given + given[-1:] * (count - 1 - len(given))
    if nt is None:
        raise InputError("--levels: max depends on the number of steps. Give --nt.")
    while nt // (math.prod(given) * given[-1]) >= 2:
        given += given[-1:]
    return given


def cycle_kind(cycle: object) -> Cycle:
    """The value of `--cycle`; V if none was given."""
    kinds: tuple[Cycle, ...] = ("V", "F")
    return "V" if cycle is None else choose(cycle, kinds, "--cycle")


def lead_in_length(lead_in: object, lead_in_steps: object, smallest_k: int) -> int:
    """How many of the k fine steps the lead-in scheme takes; 0 without one."""
    if lead_in is None:
        refuse({"--lead-in-steps": lead_in_steps}, "it needs --lead-in. Name a scheme there")
        return 0
    given = DEFAULT_LEAD_IN_STEPS if lead_in_steps is None else lead_in_steps
    steps = integer(given, "--lead-in-steps", least=1)
    if steps > smallest_k:
        raise InputError(
            f"--lead-in-steps: {steps} steps do not fit into k = {smallest_k}. "
            "Take fewer, or raise -k."
        )
    return steps


def reduction(tol: object) -> float:
    """The value of `--tol`, the factor by which the residual must fall."""
    value = number(tol, "--tol", above=0)
    if value >= 1:
        raise InputError(f"--tol: {value:g} is no reduction. Give a number below 1, like 1e-8.")
    return value


def iteration_limit(max_iterations: object) -> int:
    """The value of `--max-iterations`."""
    given = DEFAULT_ITERATIONS if max_iterations is None else max_iterations
    return integer(given, "--max-iterations", least=1, most=MAX_ITERATIONS)


def random_seed(seed: object) -> int:
    """The value of `--seed`; 0 if none was given."""
    return 0 if seed is None else integer(seed, "--seed", least=0)


def is_given(value: object) -> bool:
    """Whether an option was set. A flag that is off was not."""
    return value is not None and value is not False


def refuse(options: Mapping[str, object], reason: str) -> None:
    """Refuse the first of `options` that was given, since it would be ignored."""
    for option, value in options.items():
        if is_given(value):
            raise InputError(f"{option}: {reason}.")
