"""`coarsen`: does coarsening in space as well as time help MGRIT, for advection and Burgers?"""

import math
import time
from typing import Unpack

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import number
from mgrit_bounds.keywords import flags, refuse, with_keywords
from mgrit_bounds.solvers.coarsening.hierarchy import SpaceTimeLevels, memory_needed
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.memory import require_memory
from mgrit_bounds.solvers.ranks import Ranks
from mgrit_bounds.solvers.stepper import StepError
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.coarsen.options import (
    CoarsenOptions,
    read_methods,
    read_problem,
    with_steps,
)
from mgrit_bounds.studies.coarsen.result import CoarsenResult, notes
from mgrit_bounds.studies.coarsen.runs import (
    Reference,
    Settings,
    Start,
    meshes,
    observe,
    predicted_row,
)
from mgrit_bounds.studies.options import iteration_limit, random_seed, reduction
from mgrit_bounds.studies.parallel import read_ranks

TOLERANCE = 2.5e-11  # times sqrt(nx nt), as in Howse et al. 2019
_STARTS: tuple[Start, ...] = ("random", "zero", "initial")
_SAMPLES = 256  # of the wave speed in each direction, for the plot


@with_keywords
def coarsen(case: str | None = None, **options: Unpack[CoarsenOptions]) -> CoarsenResult:
    """Predict and run MGRIT with no, uniform or adaptive coarsening in space.

    Parameters
    ----------
    case : str, optional
        A1 to A5 (advection) or B1 (Burgers). Without one, give `speed`.
    **options

    Returns
    -------
    CoarsenResult
        A row for each coarsening, k and relaxation. It holds the functions given as `speed`
        and `initial`, so it pickles only if they do.

    References
    ----------
    Howse, De Sterck, Falgout, MacLachlan and Schroder, Parallel-in-time multigrid with adaptive
    spatial coarsening for the linear advection and inviscid Burgers equations, SIAM J. Sci.
    Comput. 41 (2019).

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> row = mb.coarsen("A1", nx=32, coarsening="uniform").rows[0]
    >>> row["converged"], row["cells_per_level"]
    (True, [32, 16])
    """
    with read_ranks(options) as ranks:
        return _coarsen(case, options, ranks)


def _coarsen(case: str | None, options: CoarsenOptions, ranks: Ranks) -> CoarsenResult:
    # Read the problem and the methods.
    implicit = choose(options["stepping"], ("implicit", "explicit"), "--stepping") == "implicit"
    if predict_only := options["predict_only"]:
        given = flags(options, "initial", "guess", "seed", "atol", "tol", "max_iterations", "mpi")
        refuse(given, "--predict-only skips the run that it is for. Leave one of them out")

    def check_size(problem: Problem) -> None:
        if not predict_only or problem.constant_speed is None:
            require_memory(math.ceil(memory_needed(problem) * ranks.machine_share))

    name, problem = read_problem(case, options)
    problem = with_steps(problem, options["nt"], check_size, implicit=implicit)
    methods = read_methods(problem, options, implicit=implicit)
    unused = idle.cycle(options["cycle"], (method.time.factors for method in methods))
    if not any(method.implicit and method.coarsening != "none" for method in methods):
        reason = "Only implicit steps on a coarser grid in space have another form"
        unused += idle.note(flags(options, "coarse_step"), reason)
    settings = _settings(problem, options)
    ranks.require_same(name, problem.nx, problem.nt, methods, settings, predict_only)

    # Predict, step sequentially for the reference solution, and run each method.
    with np.errstate(all="ignore"):  # overflow is an outcome, and is reported as one
        rows = []
        if not ranks.rank:
            courant = problem.courant_number()
            rows = [predicted_row(name, problem, method, courant) for method in methods]
        rows = ranks.broadcast(rows)
        if predict_only:
            return CoarsenResult(rows, [*notes(rows, problem), *unused], problem)
        try:
            reference = _reference(SpaceTimeLevels(problem, methods[0], ranks))
        except StepError as error:
            cause = f"even in sequential stepping, {error}. Try more time steps"
            for row in rows:
                row |= {"iterations": 0, "converged": False, "outcome": "failed", "cause": cause}
                row |= {"residuals": [], "tolerance": settings.atol}
            return CoarsenResult(rows, [*notes(rows, problem), *unused], problem)
        if not np.isfinite(reference.states).all():
            raise InputError(
                "--nt: sequential stepping overflows on the fine grid. Give more steps, or "
                "rescale --speed and --initial."
            )
        shown, finals = [], []
        for index, (row, method) in enumerate(zip(rows, methods, strict=True)):
            hierarchy = SpaceTimeLevels(problem, method, ranks)
            finals.append(observe(hierarchy, reference, settings, row))
            shown += meshes(hierarchy, index)
    rows, field = ranks.broadcast(rows), _wave_speed(problem, reference)
    return CoarsenResult(rows, [*notes(rows, problem), *unused], problem, shown, field, finals)


def _reference(hierarchy: SpaceTimeLevels) -> Reference:
    ranks = hierarchy.ranks
    ranks.all(None)  # start the clock when all ranks are here
    start, states = time.perf_counter(), hierarchy.step_sequentially()
    seconds = max(ranks.all(time.perf_counter() - start))
    return Reference(hierarchy.formed[0], states, seconds)


def _settings(problem: Problem, options: CoarsenOptions) -> Settings:
    guess, seed, tol, atol = options["guess"], options["seed"], options["tol"], options["atol"]
    start = "random" if guess is None else choose(guess, _STARTS, "--guess")
    if start != "random":
        refuse({"--seed": seed}, "only a random guess has a seed. Leave it out")
    if tol is None:
        usual = TOLERANCE * math.sqrt(problem.nx * problem.nt)
        tolerances = 0.0, usual if atol is None else number(atol, "--atol", above=0)
    else:
        refuse({"--atol": atol}, "--tol already says when to stop. Keep one of them")
        tolerances = reduction(tol), 0.0
    return Settings(
        start, random_seed(seed), *tolerances, iteration_limit(options["max_iterations"])
    )


def _wave_speed(problem: Problem, reference: Reference) -> Real:
    steps, points = (
        np.linspace(0, size - 1, min(size, _SAMPLES)).round().astype(int)
        for size in (problem.nt + 1, problem.nx)
    )
    if problem.speed is None:
        slices = reference.slices
        own = steps[np.isin(steps, slices.points[slices.owned])] - slices.points.start
        return np.concatenate(slices.ranks.all(reference.states[np.ix_(own, points)]))
    return problem.speed(problem.x(points), problem.dt * steps[:, None])
