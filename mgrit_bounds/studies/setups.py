"""The set-ups that the options of a method and a time grid ask about, and their keys in a row."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, NotRequired, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Numbers, integers, number
from mgrit_bounds.keywords import Keyword
from mgrit_bounds.method import CycleKind, Method, MethodOptions, is_best, read_methods
from mgrit_bounds.theory.propagators.finite_grid import ESTIMATES, Estimate
from mgrit_bounds.theory.propagators.setup import Setup

MAX_NT = 10**12
MAX_ROWS = 20_000


class SetupOptions(MethodOptions, total=False):
    """A method, the time grid that it runs on, and the norm to take."""

    nt: Annotated[
        Numbers | None,
        Keyword("int or list", "Numbers of fine steps. Without it a bound holds for any nt."),
    ]
    estimate: Annotated[
        str | None,
        Keyword(
            '{"exact", "geometric", "lower", "upper"}',
            "With `nt`: the norm itself, which is the default, or a published estimate of it.",
        ),
    ]
    points: Annotated[
        str | None,
        Keyword('{"coarse", "all"}', "Where the norm is taken. By default at the C-points."),
    ]


class SetupKeys(TypedDict):
    """The keys of a row that describe the set-up."""

    k: int
    relax: str
    nt: int | None
    levels: int
    factors: list[int]
    cycle: CycleKind
    points: Literal["coarse", "all"]
    theta: list[float]
    c_weight: float
    correction_weight: float
    exact_after: NotRequired[int | None]


def read_setups(options: SetupOptions, default_k: Sequence[int]) -> list[Setup]:
    """Every combination of k, relaxation, levels and nt. A C-weight of `best` is left at 1."""
    k, nt = options.get("k"), options.get("nt")
    options = options | {"k": default_k if k is None else k}
    lengths: list[int | None] = [None]
    if nt is not None:
        lengths = list(dict.fromkeys(integers(nt, "--nt", least=2, most=MAX_NT)))
    all_points = choose(options.get("points") or "coarse", ("coarse", "all"), "--points") == "all"
    first = read_methods(options, lengths[0])
    check_c_weight(options.get("c_weight"), first)
    if len(set(first)) * len(lengths) > MAX_ROWS:
        raise InputError(
            f"-k, --relax, --levels and --nt: over {MAX_ROWS:,} combinations. Ask for fewer."
        )
    # With `--levels max`, the methods depend on nt.
    by_length = [first, *(read_methods(options, steps) for steps in lengths[1:])]
    setups = [
        Setup(method, steps, all_points)
        for methods in zip(*by_length, strict=True)
        for method, steps in zip(methods, lengths, strict=True)
    ]
    setups = list(dict.fromkeys(setups))
    if k is None:  # the defaults that do not fit the grid were never asked for
        setups = [s for s in setups if math.prod(s.factors) <= (s.nt or math.inf)] or setups
    for setup in setups:
        setup.check()
    return setups


def check_c_weight(c_weight: object, methods: Sequence[Method]) -> None:
    """Refuse a C-weight if no method has a sweep that it could weight."""
    if c_weight is None or any(method.sweeps for method in methods):
        return
    if is_best(c_weight) or number(c_weight, "--c-weight") != 1:
        raise InputError("--c-weight: F-relaxation has no C-sweep to weight. Use --relax FCF.")


def read_estimate(estimate: object, setups: Sequence[Setup]) -> Estimate:
    """The value of `--estimate`, where it applies."""
    if estimate is None:
        return "exact"
    name = choose(estimate, ESTIMATES, "--estimate")
    if setups[0].nt is None:
        raise InputError("--estimate: it is for a finite time grid. Give --nt.")
    if name != "exact" and any(s.method.levels > 2 or s.method.weighted for s in setups):
        raise InputError(f"--estimate: {name} is for two levels without weights. Use exact.")
    return name


def estimate_for(setup: Setup, estimate: Estimate, c_weight: object) -> Estimate:
    """No published estimate holds with a weight, so the best one is chosen by the norm itself."""
    return "exact" if is_best(c_weight) and setup.method.sweeps else estimate


def setup_keys(setup: Setup) -> SetupKeys:
    """The method and the grid, and on a finite one when exactness ends the iteration."""
    method = setup.method
    keys = SetupKeys(
        k=method.k,
        relax=method.relax,
        nt=setup.nt,
        levels=method.levels,
        factors=list(method.factors),
        cycle=method.cycle,
        points="all" if setup.all_points else "coarse",
        theta=list(method.thetas),
        c_weight=method.c_weight,
        correction_weight=method.correction_weight,
    )
    if setup.nt is not None:
        keys["exact_after"] = setup.exact_after
    return keys
