"""Run MGRIT, or sequential stepping, with any stepper."""

import math
import time
from collections.abc import Sequence
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.keywords import Keyword, part, with_keywords
from mgrit_bounds.method import Method
from mgrit_bounds.solvers.cycle import CoarseLevel, Cycle, Regrid
from mgrit_bounds.solvers.keywords import (
    CycleOptions,
    Guess,
    IterationOptions,
    Rows,
    finite,
    read_method,
    whole,
)
from mgrit_bounds.solvers.level import Level
from mgrit_bounds.solvers.memory import memory_needed, require_memory
from mgrit_bounds.solvers.norms import Norm, two_norm
from mgrit_bounds.solvers.ranks import Communicator, Ranks, ranks_of
from mgrit_bounds.solvers.run import Run, StoppingRule
from mgrit_bounds.solvers.slices import Slices
from mgrit_bounds.solvers.stepper import StepError, StepFunction, Stepper, as_stepper
from mgrit_bounds.solvers.substeps import in_substeps
from mgrit_bounds.solvers.timing import measured

Coarse = Stepper | StepFunction | CoarseLevel


class RunOptions(IterationOptions, total=False):
    """All of a run but its method."""

    t0: Annotated[float, Keyword("float", "The initial time.", 0.0)]
    source: Annotated[
        Array | Rows | None,
        Keyword(
            "array or callable",
            "What each step adds, one row a step. A function gives the rows for a range of steps.",
        ),
    ]
    coarse: Annotated[
        Coarse | Sequence[Coarse] | None,
        Keyword(
            "Stepper, callable, CoarseLevel or a list of them",
            "One for all coarse levels, or one for each. By default the fine stepper.",
        ),
    ]
    regrid: Annotated[
        Regrid | None,
        Keyword("callable", "``regrid(level, c_point_states)`` builds the level below each cycle."),
    ]
    linear: Annotated[
        bool,
        Keyword("bool", "Promises that coarse steps are linear maps, without forcing.", False),
    ]


class MgritOptions(CycleOptions, RunOptions):
    """The keywords of `mgrit`."""


@with_keywords
def mgrit(
    stepper: Stepper | StepFunction,
    initial: ArrayLike,
    *,
    nt: int,
    dt: float,
    norm: Norm = two_norm,
    **options: Unpack[MgritOptions],
) -> Run:
    """Solve u[i + 1] = step(u[i]) + source[i], u[0] = initial, by MGRIT.

    Parameters
    ----------
    stepper : Stepper or callable
        The fine step, which may be nonlinear. A function is called as ``step(u, t0, t1)``.
    initial : array_like
        The first state, of any shape.
    nt : int
        The number of steps.
    dt : float
        Their size.
    norm : callable, default `two_norm`
        The norm of the residuals at the C-points, which it gets one a row.
    **options

    Returns
    -------
    Run
        The states, the residuals and why the run ended. It also ends at round-off.

    References
    ----------
    Falgout, Friedhoff, Kolev, MacLachlan and Schroder, Parallel time integration with multigrid,
    SIAM J. Sci. Comput. 36 (2014).

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> run = mb.solvers.mgrit(lambda u, t0, t1: u / (1 + t1 - t0), [1.0], nt=64, dt=0.1, k=4)
    >>> run.converged, run.solution.shape
    (True, (65, 1))
    """
    with ranks_of(options["comm"]) as ranks:
        options["comm"] = ranks
        return run_method(
            read_method(options, nt),
            stepper,
            initial,
            coarse_steps=options["coarse_steps"],
            nt=nt,
            dt=dt,
            norm=norm,
            order_in_time=_order_in_time(norm, initial) if ranks.size > 1 else 2,
            **part(RunOptions, options),
        )


@with_keywords
def run_method(
    method: Method,
    stepper: Stepper | StepFunction,
    initial: ArrayLike,
    *,
    coarse_steps: int = 1,
    nt: int,
    dt: float,
    norm: Norm = two_norm,
    order_in_time: float = 2,
    **options: Unpack[RunOptions],
) -> Run:
    """`mgrit`, for a method that has been read already.

    Each rank that has C-points calls `norm` on its residuals and then on its states. The p-norm
    with p = `order_in_time` joins the ranks' results.
    """
    with ranks_of(options["comm"]) as ranks:
        steps = method.steps_per_level(nt)
        rule = StoppingRule(
            options["tol"], options["atol"], options["max_iterations"], options["divergence"]
        )
        regrid = _coarse_levels(method, stepper, coarse_steps, options)

        # Set up the finest level, with the guess at its C-points: F-relaxation comes first.
        k, t0, source = method.k, options["t0"], options["source"]
        slices, first = Slices.of(ranks, nt, k), _numbers(initial, "initial")
        _require_same(ranks, (method, rule, nt, dt, t0, first.shape, options["linear"]))
        _require_memory(ranks, steps, first)
        guess = _own_guess(options["guess"], options["seed"], slices, k, first.shape)
        fine = _fine_level(stepper, first, slices, steps, dt, t0, source, np.iscomplexobj(guess))
        c_points = fine.u[k::k]
        c_points[:] = guess
        del guess

        # Cycle until the rule gives a verdict.
        iteration = Cycle(method, fine, regrid, linear=options["linear"])
        residuals: list[float] = []
        start, waited = time.perf_counter(), ranks.message_seconds
        try:
            with ranks, np.errstate(all="ignore"):  # overflow is an outcome, and is reported as one
                for residual in iteration.residuals(after_sweeps=options["residual_after_sweeps"]):
                    # The cycle overwrites the residual, and a caller's norm may want to keep it.
                    kept = residual if norm is two_norm else residual.copy()
                    own = (norm(kept), norm(c_points)) if len(kept) else (0.0, 0.0)
                    del kept
                    sizes = zip(*ranks.all(own), strict=True)
                    size, state_size = (_joined(each, order_in_time) for each in sizes)
                    residuals.append(size)
                    if (callback := options["callback"]) is not None:
                        callback(len(residuals) - 1, size)
                    if verdict := rule.verdict(residuals, state_size):
                        outcome, message = verdict
                        break
        except StepError as error:
            outcome, message = "failed", str(error)
        spent = time.perf_counter() - start, ranks.message_seconds - waited
        timing = measured(ranks, *spent, iteration.clocks, fine.u[0]) if ranks.parallel else None
    times = fine.t0 + fine.dt * np.arange(slices.points.start, slices.points.stop, dtype=float)
    solution, times = fine.u[slices.owned], times[slices.owned]
    return Run(outcome, message, tuple(residuals), solution, times, steps, iteration.work, timing)


def sequential(
    stepper: Stepper | StepFunction,
    initial: ArrayLike,
    *,
    nt: int,
    dt: float,
    t0: float = 0.0,
    source: Array | Rows | None = None,
    comm: Communicator = None,
) -> Array:
    """Take one step after another: what `mgrit` converges to.

    Parameters
    ----------
    stepper : Stepper or callable
        The step. A function is called as ``step(u, t0, t1)``.
    initial : array_like
        The first state, of any shape.
    nt : int
        The number of steps.
    dt : float
        Their size.
    t0 : float, default 0.0
        The initial time.
    source : array or callable, optional
        What each step adds, one row a step. A function gives the rows for a range of steps.
    comm : mpi4py communicator, optional
        Its ranks take turns, and each returns its own part of the states.

    Returns
    -------
    ndarray
        The states at all nt + 1 times, one a row.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.solvers.sequential(lambda u, t0, t1: u / 2, 1.0, nt=2, dt=1).tolist()
    [1.0, 0.5, 0.25]
    """
    with ranks_of(comm) as ranks, np.errstate(all="ignore"):
        slices, first = Slices.of(ranks, whole(nt, "--nt", least=1)), _numbers(initial, "initial")
        _require_same(ranks, (nt, dt, t0, first.shape))
        _require_memory(ranks, [nt], first)
        level = _fine_level(stepper, first, slices, [nt], dt, t0, source, False)
        level.march()
    return level.u[slices.owned]


def random_rows(seed: int, rows: range, shape: tuple[int, ...]) -> Array:
    """These rows of the array of uniform numbers that the seed gives, without drawing the rest."""
    bits = np.random.PCG64(seed).advance(int(rows.start) * math.prod(shape))
    return np.random.Generator(bits).random((len(rows), *shape))


def check_times(dt: float, t0: float) -> tuple[float, float]:
    if finite(dt, "--dt") <= 0:
        raise InputError(f"--dt: {dt} is not positive. Give the size of a fine step.")
    return float(dt), finite(t0, "t0")


def _fine_level(
    stepper: Stepper | StepFunction,
    first: Array,
    slices: Slices,
    steps: Sequence[int],
    dt: float,
    t0: float,
    source: Array | Rows | None,
    complex_guess: bool,
) -> Level:
    dt, t0 = check_times(dt, t0)
    own = slices.steps
    if source is not None:
        shape = (len(own) if callable(source) else slices.nt, *first.shape)
        rows = np.asarray(source(own) if callable(source) else source)
        if rows.shape != shape:
            raise InputError(
                f"source: its shape is {rows.shape}. Give one state for each step, shape {shape}."
            )
        source = rows if callable(source) else rows[own.start : own.stop]
    is_complex = complex_guess or any(np.iscomplexobj(x) for x in (first, source) if x is not None)
    is_complex = any(slices.ranks.all(is_complex))
    if is_complex and not np.iscomplexobj(first):
        _require_memory(slices.ranks, steps, first.astype(complex))
    u = np.zeros((len(own) + 1, *first.shape), complex if is_complex else float)
    u[0] = first
    return Level(as_stepper(stepper), slices, u, dt, t0, source)


def _require_memory(ranks: Ranks, steps: Sequence[int], state: Array) -> None:
    needed = memory_needed(steps, state.size * (16 if np.iscomplexobj(state) else 8))
    require_memory(math.ceil(needed * ranks.machine_share))


def _require_same(ranks: Ranks, settings: object) -> None:
    """Ranks that ran different cycles could wait for one another for ever."""
    if ranks.size > 1 and any(other != settings for other in ranks.gather(settings)[1:]):
        raise InputError("comm: the ranks were given different settings. Give all the same.")


def _own_guess(guess: Guess, seed: int, slices: Slices, k: int, shape: tuple[int, ...]) -> Array:
    """The guess at the C-points that this rank owns, or a number for them all."""
    own, count = slices.coarsened(k).points[1:], slices.nt // k + 1
    if isinstance(guess, str):
        if guess not in ("zero", "random"):
            raise InputError(f"--guess: {guess!r} is unknown. Give zero, random or an array.")
        if guess == "zero":
            return np.zeros(())
        return random_rows(
            whole(seed, "--seed", least=0), range(own.start - 1, own.stop - 1), shape
        )
    if not own:
        return np.zeros(())
    given = _numbers(guess(own) if callable(guess) else guess, "guess")
    if callable(guess):
        if given.shape != (len(own), *shape):
            raise InputError(f"guess: it returned shape {given.shape}, not {(len(own), *shape)}.")
        return given
    if given.shape == (slices.nt + 1, *shape):
        given = given[::k]
    if given.shape != (count, *shape):
        raise InputError(
            f"guess: its shape is {given.shape}. Give the states at all times, "
            f"{(slices.nt + 1, *shape)}, or at the C-points, {(count, *shape)}."
        )
    return given[own.start : own.stop]


def _joined(sizes: Sequence[float], order: float) -> float:
    """The norm over all slices, from that of each; `inf` after an overflow."""
    if any(map(math.isnan, sizes)):
        return math.inf
    return math.hypot(*sizes) if order == 2 else float(np.linalg.norm(sizes, order))


def _order_in_time(norm: Norm, initial: ArrayLike) -> float:
    """The p for which a user's norm of many states is the p-norm of the norms of each."""
    state = random_rows(0, range(1), _numbers(initial, "initial").shape)
    parts, whole_norm = [norm(state), norm(2 * state)], norm(np.concatenate([state, 2 * state]))
    for order in (2, math.inf, 1):
        if math.isclose(_joined(parts, order), whole_norm, rel_tol=1e-6):
            return order
    raise InputError(
        "norm: it cannot be put together from slices of time. With comm, give one that is a "
        "1-norm, a 2-norm or a maximum over the rows."
    )


def _coarse_levels(
    method: Method, stepper: Stepper | StepFunction, coarse_steps: int, options: RunOptions
) -> Regrid:
    coarse, regrid = options["coarse"], options["regrid"]
    count = whole(coarse_steps, "--coarse-steps", least=1)
    if method.k == count == 1 and regrid is None and (coarse is None or coarse is stepper):
        raise InputError(
            "-k: 1 with the same step on both grids is sequential stepping. "
            "Give 2 or more, or a cheaper step as coarse."
        )
    if regrid is None:
        regrid = _fixed_levels(stepper if coarse is None else coarse, len(method.factors))
    elif coarse is not None:
        raise InputError("coarse: regrid already supplies the coarse levels. Give only one.")
    return regrid if count == 1 else in_substeps(regrid, count)


def _fixed_levels(coarse: Coarse | Sequence[Coarse], count: int) -> Regrid:
    if isinstance(coarse, str):
        raise InputError("coarse: a name cannot step. Give a stepper, or call solve instead.")
    given = list(coarse) if isinstance(coarse, Sequence) else [coarse] * count
    if len(given) != count:
        raise InputError(
            f"coarse: there are {count} coarse levels and {len(given)} steppers. "
            "Give one stepper, or one for each."
        )
    below = [c if isinstance(c, CoarseLevel) else CoarseLevel(as_stepper(c)) for c in given]
    return lambda level, _states: below[level]


def _numbers(given: ArrayLike, name: str) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "biufc" or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name}: it is empty or not finite. Give an array of finite numbers.")
    return values
