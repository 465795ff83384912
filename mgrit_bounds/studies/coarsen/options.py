"""The options of `coarsen`, read into a problem and the methods to try on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.arithmetic import array_function
from mgrit_bounds.inputs.names import choose, normalised
from mgrit_bounds.inputs.values import Number, Numbers, integer, number, numbers, words
from mgrit_bounds.keywords import Keyword, refuse
from mgrit_bounds.method import (
    Method,
    Relaxations,
    cycle_kind,
    factors_of_levels,
    level_count,
    level_factors,
    relaxation_sweeps,
)
from mgrit_bounds.pickling import PickledWithoutCaches
from mgrit_bounds.solvers.coarsening.cases import CASES, Benchmark
from mgrit_bounds.solvers.coarsening.hierarchy import Coarsening, SpaceTimeMethod
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.studies.parallel import RankOptions

FormulaLike = str | float | Callable[..., ArrayLike]

COARSENINGS: tuple[Coarsening, ...] = ("none", "uniform", "adaptive")
MAX_NX = 2**16
MAX_NT = 10**9
MAX_RUNS = 64
MAX_LENGTH = 1e12  # of time and space, and its inverse: far from overflow in every product
_CFL_LIMIT = 1 + 1e-12


class CoarsenOptions(RankOptions, total=False):
    """The problem, the methods to try on it, and their runs."""

    stepping: Annotated[
        str, Keyword('{"implicit", "explicit"}', "Backward or forward Euler.", "implicit")
    ]
    coarsening: Annotated[
        str | list[str] | tuple[str, ...] | None,
        Keyword(
            "str or list",
            "Any of none, uniform and adaptive. By default adaptive, or uniform to predict.",
        ),
    ]
    coarse_step: Annotated[
        str | None,
        Keyword('{"galerkin", "rediscretised"}', "Implicit coarse steps. By default Galerkin."),
    ]
    speed: Annotated[
        FormulaLike | None,
        Keyword("str or callable", "The wave speed, a formula or array function of (x, t)."),
    ]
    initial: Annotated[
        FormulaLike | None,
        Keyword("str or callable", "The initial state, a formula or array function of x."),
    ]
    domain: Annotated[
        Numbers | None, Keyword("pair of float", "The ends of the periodic interval.")
    ]
    nx: Annotated[Number, Keyword("int", "The number of cells.", 128)]
    nt: Annotated[
        Number | None,
        Keyword("int", "The number of steps. By default nx, or enough for stable explicit steps."),
    ]
    t_final: Annotated[Number | None, Keyword("float", "The final time. By default 4.")]
    k: Annotated[
        Numbers, Keyword("int, list or str", 'Coarsening factors in time; ``"4x2"`` by level.', 2)
    ]
    relax: Annotated[
        Relaxations, Keyword("str or list of str", "Any of F, FCF, FCFCF or F(CF)^n.", "FCF")
    ]
    levels: Annotated[
        Number | None,
        Keyword('int or "max"', "The number of grids. By default two, or all for F-cycles."),
    ]
    cycle: Annotated[str | None, Keyword('{"V", "F"}', "The cycle on more than two levels.")]
    guess: Annotated[
        str | None,
        Keyword('{"random", "zero", "initial"}', "Where the run starts. By default at random."),
    ]
    seed: Annotated[Number | None, Keyword("int", "The seed of a random guess. By default 0.")]
    tol: Annotated[Number | None, Keyword("float", "Stop at this multiple of the first residual.")]
    atol: Annotated[
        Number | None,
        Keyword("float", "Stop at a residual of this size. By default 2.5e-11 √(nx·nt)."),
    ]
    max_iterations: Annotated[
        Number | None, Keyword("int", "The most residuals to take. By default 100.")
    ]
    predict_only: Annotated[bool, Keyword("bool", "Skip the run.", False)]


def read_problem(case: object, options: CoarsenOptions) -> tuple[str, Problem]:
    """The problem's name, and the problem with as many steps as cells."""
    speed, initial, domain = options["speed"], options["initial"], options["domain"]
    if case is None and speed is None:
        raise InputError(f"CASE: none was given. Name one of {', '.join(CASES)}, or give --speed.")
    name = "custom" if case is None else choose(case, CASES, "CASE")
    base = CASES.get(name, Benchmark(speed="0"))
    if base.speed is None:
        refuse({"--speed": speed}, "in Burgers' equation the speed is u. Give --initial instead")
    if (speed, initial, domain) != (None, None, None) and case is not None:
        name += " (modified)"
    speed = base.speed if speed is None else speed
    cells = integer(options["nx"], "--nx", least=2, most=MAX_NX)
    end = base.t_final if options["t_final"] is None else options["t_final"]
    return name, Problem(
        speed=None if speed is None else _Function(speed, "--speed", ("x", "t")),
        initial=_Function(base.initial if initial is None else initial, "--initial", ("x",)),
        domain=base.domain if domain is None else _interval(domain),
        t_final=number(end, "--t-final", above=0, least=1 / MAX_LENGTH, most=MAX_LENGTH),
        nx=cells,
        nt=cells,
        constant_speed=_constant(speed),
        steady_speed=_formula_in(speed, ("x",)) is not None,
    )


def with_steps(
    problem: Problem, nt: object, check_size: Callable[[Problem], None], *, implicit: bool
) -> Problem:
    """The problem with its number of steps, which for explicit stepping must be stable."""
    if nt is not None:
        problem = replace(problem, nt=integer(nt, "--nt", least=2, most=MAX_NT))
    elif not implicit and problem.speed is not None:
        problem = replace(problem, nt=2 * problem.nx)
    check_size(problem)
    if implicit:
        return problem
    courant = problem.courant_number()
    if nt is None and 2 * courant > _CFL_LIMIT:
        if 2 * courant * problem.nt > MAX_NT:
            raise InputError(
                f"--stepping: explicit steps would number over {MAX_NT:,}. Step implicitly."
            )
        doublings = math.ceil(math.log2(2 * courant / _CFL_LIMIT))
        return with_steps(problem, problem.nt * 2**doublings, check_size, implicit=False)
    if courant > _CFL_LIMIT:
        enough = np.ceil(courant * problem.nt / _CFL_LIMIT)
        raise InputError(
            f"--nt: the fine grid breaks the CFL limit of explicit stepping: its Courant number "
            f"is {courant:.4g}, above 1. Give --nt {enough:.12g} or more, or --stepping implicit."
        )
    return problem


def read_methods(
    problem: Problem, options: CoarsenOptions, *, implicit: bool
) -> list[SpaceTimeMethod]:
    """One method for each coarsening, k and relaxation."""
    coarsening, levels = options["coarsening"], options["levels"]
    if coarsening is None:
        coarsening = "uniform" if options["predict_only"] else "adaptive"
    kinds = [
        choose(word, COARSENINGS, "--coarsening") for word in words(coarsening, "--coarsening")
    ]
    if levels is not None and (len(words(levels, "--levels")) > 1 or ".." in str(levels)):
        raise InputError(f"--levels: {levels!r} is a list. Give one whole number, or max.")
    kind_of_cycle = cycle_kind(options["cycle"])
    galerkin = _wants_galerkin(options["coarse_step"], implicit and set(kinds) != {"none"})
    choices = (
        dict.fromkeys(kinds),
        level_factors(options["k"]),
        relaxation_sweeps(options["relax"]),
    )
    if math.prod(map(len, choices)) > MAX_RUNS:
        raise InputError(f"-k: the lists make more than {MAX_RUNS} runs. Give fewer values.")
    methods = []
    for kind, given, sweeps in product(*choices):
        if levels is None:  # on two levels an F-cycle would be a V-cycle
            count = None if kind_of_cycle == "F" and len(given) == 1 else len(given) + 1
        else:
            count = level_count(levels)
        factors = factors_of_levels(given, count or "max", problem.nt)
        Method(factors).steps_per_level(problem.nt)
        if count is None and kind != "none":
            factors = factors[: max(problem.nx.bit_length() - 1, len(given))]
        methods.append(
            SpaceTimeMethod(implicit, kind, Method(factors, sweeps, kind_of_cycle), galerkin)
        )
    return methods


def _wants_galerkin(coarse_step: object, possible: bool) -> bool:
    if coarse_step is None:
        return True
    spelt = "rediscretised" if normalised(str(coarse_step)) == "rediscretized" else coarse_step
    galerkin = choose(spelt, ("galerkin", "rediscretised"), "--coarse-step") == "galerkin"
    if galerkin and not possible:
        raise InputError(
            "--coarse-step: a Galerkin step needs implicit stepping and a coarser grid in space. "
            "Leave the option out."
        )
    return galerkin


def _interval(domain: object) -> tuple[float, float]:
    ends = numbers(domain, "--domain", least=-MAX_LENGTH, most=MAX_LENGTH)
    if len(ends) != 2 or ends[1] - ends[0] < 1 / MAX_LENGTH:
        raise InputError("--domain: that is not an interval. Give its two ends in order, as 0,1.")
    return ends[0], ends[1]


@dataclass(frozen=True)
class _Function(PickledWithoutCaches):
    """A formula or a user's function, which gives finite values in the shape of its arguments."""

    formula: FormulaLike
    option: str
    variables: tuple[str, ...]

    def __post_init__(self) -> None:
        _ = self._evaluate  # a formula that cannot be read is refused at once

    def __call__(self, *arguments: Real) -> Real:
        values = np.asarray(self._evaluate(*arguments))
        if not callable(self.formula):
            return values
        if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            raise InputError(
                f"{self.option}: the function is not finite and real. Check its formula."
            )
        return np.asarray(values + np.zeros(np.broadcast_shapes(*map(np.shape, arguments))))

    @cached_property
    def _evaluate(self) -> Callable[..., ArrayLike]:
        if callable(self.formula):
            return self.formula
        return array_function(str(self.formula), self.option, self.variables)


def _constant(speed: FormulaLike | None) -> float | None:
    """The value of a formula that has neither x nor t in it."""
    function = _formula_in(speed, ())
    try:
        return None if function is None else float(function())
    except InputError:
        return None


def _formula_in(
    speed: FormulaLike | None, variables: tuple[str, ...]
) -> Callable[..., Real] | None:
    """The speed as a function of these variables, if it is a formula that has no others."""
    if speed is None or callable(speed):
        return None
    try:
        return array_function(str(speed), "--speed", variables)
    except InputError:
        return None
