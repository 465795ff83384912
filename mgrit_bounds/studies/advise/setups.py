"""The coarsening factors, relaxations, levels and cycles that a search goes through."""

import math
from dataclasses import replace
from itertools import product

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import normalised
from mgrit_bounds.inputs.values import Number, integers, words
from mgrit_bounds.method import (
    ANALYSIS_LIMITS,
    MAX_K,
    MethodOptions,
    Relaxations,
    cycle_kind,
    factors_of_levels,
    level_factors,
    read_methods,
)
from mgrit_bounds.notes import Note
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.setups import check_c_weight
from mgrit_bounds.theory.propagators.setup import Setup

MAX_SETUPS = 20_000
LEAST_STEPS = 2
"""On the coarsest level."""
QUICK_STATES = 40
"""Larger cycles take many seconds to bound, and are searched only if `--levels` names them."""


def default_factors(nt: int, procs: int, *, odd: bool, above: int = 0) -> list[int]:
    """2, 3, 4, 6, 8, 12, ..., and each k that gives every processor one to four intervals."""
    powers = [2**j for j in range(nt.bit_length())]
    fitted = [-(-nt // (procs * intervals)) for intervals in range(1, 5)]
    factors = {*powers, *(3 * k for k in powers), *fitted}
    if odd:
        factors |= {k + 1 for k in (*powers, *fitted)}
    return sorted(k for k in factors | {above + 1} if max(1, above) < k <= MAX_K)


def read_setups(
    nt: int,
    *,
    k: object,
    relax: Relaxations,
    c_weight: Number | None,
    levels: object,
    cycle: object,
) -> list[Setup]:
    """Every combination that fits on nt steps. Two levels have one cycle only, called V."""
    relaxations = read_methods(MethodOptions(relax=relax, c_weight=c_weight))
    check_c_weight(c_weight, relaxations)
    kinds = "V,F" if cycle is None else cycle
    cycles = {cycle_kind(word) for word in words(kinds, "--cycle")}
    counts = None if levels is None else _level_counts(levels)
    hierarchies = dict.fromkeys(
        factors for given in level_factors(k, least=1) for factors in _deepened(given, counts, nt)
    )
    if not hierarchies:
        raise InputError(
            f"--nt: {nt} steps leave fewer than {LEAST_STEPS} on the coarsest level. "
            "Give more steps, a smaller k or fewer levels."
        )
    if len(hierarchies) * len(relaxations) > MAX_SETUPS:
        raise InputError(
            f"-k, --relax and --levels: over {MAX_SETUPS:,} combinations. Ask for fewer."
        )
    setups = [
        Setup(replace(relaxed, factors=factors, cycle=kind), nt)
        for factors, relaxed in product(hierarchies, relaxations)
        for kind in (sorted(cycles, reverse=True) if len(factors) > 1 else ["V"])
    ]
    setups[0].check()
    if counts is None:
        quick = [s for s in setups if len(s.factors) == 1 or s.states <= QUICK_STATES]
        setups = quick or setups
    return [setup for setup in setups if setup.affordable]


def left_out(setups: list[Setup], k: object, levels: object) -> list[Note]:
    """A note on the values of `-k` and `--levels` that no set-up has."""
    begun = {setup.factors[:n] for setup in setups for n in range(1, setup.method.levels)}
    depths = {"max", *(setup.method.levels for setup in setups)}
    factors = [] if k is None else level_factors(k, least=1)
    counts = [] if levels is None else _level_counts(levels)
    unused = {
        "-k": ["x".join(map(str, given)) for given in factors if given not in begun],
        "--levels": [str(count) for count in counts if count not in depths],
    }
    named = {
        f"{option} {','.join(values if len(values) < 5 else [values[0], '…', values[-1]])}": True
        for option, values in unused.items()
        if values
    }
    return idle.note(named, "Such set-ups do not fit into --nt, or are too large to bound")


def _level_counts(levels: object) -> list[int | str]:
    counts: list[int | str] = []
    for word in words(levels, "--levels"):
        if normalised(str(word)) == "max":
            counts.append("max")
        else:
            counts += integers(word, "--levels", least=2, most=ANALYSIS_LIMITS.levels)
    return counts


def _deepened(
    given: tuple[int, ...], counts: list[int | str] | None, nt: int
) -> list[tuple[int, ...]]:
    """The hierarchies that begin with the given factors, as far as they fit."""
    if given == (1,) and (counts is None or 2 in counts):
        return [given]
    if counts is None:
        deepest = factors_of_levels(given, "max", nt)
        hierarchies = [deepest[:length] for length in range(len(given), len(deepest) + 1)]
    else:
        enough = [count for count in counts if isinstance(count, str) or count > len(given)]
        hierarchies = [factors_of_levels(given, count, nt) for count in enough or counts]
    return [factors for factors in hierarchies if nt // math.prod(factors) >= LEAST_STEPS]
