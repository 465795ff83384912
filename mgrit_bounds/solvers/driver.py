"""Run MGRIT, or sequential stepping, with any stepper."""

import math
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
    IterationOptions,
    finite,
    read_method,
    whole,
)
from mgrit_bounds.solvers.level import Level
from mgrit_bounds.solvers.memory import memory_needed, require_memory
from mgrit_bounds.solvers.norms import Norm, two_norm
from mgrit_bounds.solvers.run import Run, StoppingRule
from mgrit_bounds.solvers.stepper import StepError, StepFunction, Stepper, as_stepper
from mgrit_bounds.solvers.substeps import in_substeps

Coarse = Stepper | StepFunction | CoarseLevel


class RunOptions(IterationOptions, total=False):
    """All of a run but its method."""

    t0: Annotated[float, Keyword("float", "The initial time.", 0.0)]
    source: Annotated[Array | None, Keyword("array", "What each step adds, one row a step.")]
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
    method, rest = read_method(options, nt), part(RunOptions, options)
    return run_method(
        method,
        stepper,
        initial,
        coarse_steps=options["coarse_steps"],
        nt=nt,
        dt=dt,
        norm=norm,
        **rest,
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
    **options: Unpack[RunOptions],
) -> Run:
    """`mgrit`, for a method that has been read already."""
    steps = method.steps_per_level(nt)
    rule = StoppingRule(
        options["tol"], options["atol"], options["max_iterations"], options["divergence"]
    )
    coarse, regrid, guess = options["coarse"], options["regrid"], options["guess"]
    count = whole(coarse_steps, "--coarse-steps", least=1)
    if method.k == count == 1 and regrid is None and (coarse is None or coarse is stepper):
        raise InputError(
            "-k: 1 with the same step on both grids is sequential stepping. "
            "Give 2 or more, or a cheaper step as coarse."
        )

    # Set up the levels, and the guess on the finest.
    if regrid is None:
        regrid = _fixed_levels(stepper if coarse is None else coarse, len(method.factors))
    elif coarse is not None:
        raise InputError("coarse: regrid already supplies the coarse levels. Give only one.")
    regrid = regrid if count == 1 else in_substeps(regrid, count)
    start = guess if isinstance(guess, str) else _numbers(guess, "guess")
    fine = _fine_level(
        stepper, initial, steps, dt, options["t0"], options["source"], np.iscomplexobj(start)
    )
    _fill_guess(fine.u, method.k, start, options["seed"])

    # Cycle until the rule gives a verdict.
    iteration = Cycle(method, fine, regrid, linear=options["linear"])
    residuals: list[float] = []
    c_points = fine.u[method.k :: method.k]
    try:
        with np.errstate(all="ignore"):  # overflow is an outcome, and is reported as one
            for residual in iteration.residuals(after_sweeps=options["residual_after_sweeps"]):
                size = float(norm(residual))
                residuals.append(math.inf if math.isnan(size) else size)
                if (callback := options["callback"]) is not None:
                    callback(len(residuals) - 1, residuals[-1])
                if verdict := rule.verdict(residuals, norm(c_points)):
                    outcome, message = verdict
                    break
    except StepError as error:
        outcome, message = "failed", str(error)
    times = fine.t0 + fine.dt * np.arange(nt + 1.0)
    return Run(outcome, message, tuple(residuals), fine.u, times, steps, iteration.work)


def sequential(
    stepper: Stepper | StepFunction,
    initial: ArrayLike,
    *,
    nt: int,
    dt: float,
    t0: float = 0.0,
    source: Array | None = None,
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
    source : array, optional
        What each step adds, one row a step.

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
    level = _fine_level(stepper, initial, [whole(nt, "--nt", least=1)], dt, t0, source, False)
    with np.errstate(all="ignore"):
        level.march()
    return level.u


def check_times(dt: float, t0: float) -> tuple[float, float]:
    if finite(dt, "--dt") <= 0:
        raise InputError(f"--dt: {dt} is not positive. Give the size of a fine step.")
    return float(dt), finite(t0, "t0")


def _fine_level(
    stepper: Stepper | StepFunction,
    initial: ArrayLike,
    steps: Sequence[int],
    dt: float,
    t0: float,
    source: Array | None,
    complex_guess: bool,
) -> Level:
    dt, t0 = check_times(dt, t0)
    first = _numbers(initial, "initial")
    if source is not None and np.shape(source) != (steps[0], *first.shape):
        raise InputError(
            f"source: its shape is {np.shape(source)}. Give one state for each step, "
            f"shape {(steps[0], *first.shape)}."
        )
    is_complex = complex_guess or any(np.iscomplexobj(x) for x in (first, source) if x is not None)
    dtype = np.dtype(complex if is_complex else float)
    require_memory(memory_needed(steps, first.size * dtype.itemsize))
    u = np.zeros((steps[0] + 1, *first.shape), dtype)
    u[0] = first
    return Level(as_stepper(stepper), u, dt, t0, source)


def _fill_guess(u: Array, k: int, guess: str | Array, seed: int) -> None:
    """Only the C-points matter, since the run begins with F-relaxation."""
    c_points = u[k::k]
    if isinstance(guess, str):
        if guess not in ("zero", "random"):
            raise InputError(f"--guess: {guess!r} is unknown. Give zero, random or an array.")
        if guess == "random":
            generator = np.random.default_rng(whole(seed, "--seed", least=0))
            c_points[:] = generator.random(c_points.shape)
    elif guess.shape == u.shape:
        c_points[:] = guess[k::k]
    elif guess.shape == u[::k].shape:
        c_points[:] = guess[1:]
    else:
        raise InputError(
            f"guess: its shape is {guess.shape}. Give the states at all times, {u.shape}, "
            f"or at the C-points, {u[::k].shape}."
        )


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
