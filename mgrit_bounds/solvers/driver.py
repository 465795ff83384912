"""Run MGRIT, or sequential stepping, with any stepper."""

import math
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.method import MethodOptions
from mgrit_bounds.solvers.cycle import CoarseLevel, Cycle, Regrid
from mgrit_bounds.solvers.keywords import finite, read_method, whole
from mgrit_bounds.solvers.level import Level
from mgrit_bounds.solvers.memory import memory_needed, require_memory
from mgrit_bounds.solvers.norms import Norm, two_norm
from mgrit_bounds.solvers.run import Run, StoppingRule
from mgrit_bounds.solvers.stepper import StepError, StepFunction, Stepper, as_stepper

Coarse = Stepper | StepFunction | CoarseLevel
Guess = Literal["zero", "random"] | ArrayLike
Callback = Callable[[int, float], object]


def mgrit(
    stepper: Stepper | StepFunction,
    initial: ArrayLike,
    *,
    nt: int,
    dt: float,
    t0: float = 0.0,
    source: Array | None = None,
    coarse: Coarse | Sequence[Coarse] | None = None,
    regrid: Regrid | None = None,
    linear: bool = False,
    k: int | Sequence[int] = 2,
    levels: int | Literal["max"] | None = None,
    relax: str = "FCF",
    cycle: str = "V",
    theta: float | Sequence[float] = 1.0,
    c_weight: float = 1.0,
    correction_weight: float = 1.0,
    guess: Guess = "zero",
    seed: int = 0,
    tol: float = 1e-10,
    atol: float = 0.0,
    max_iterations: int = 100,
    divergence: float = 1e10,
    norm: Norm = two_norm,
    residual_after_sweeps: bool = False,
    callback: Callback | None = None,
) -> Run:
    """Solve u[i + 1] = step(u[i]) + source[i], u[0] = initial, for nt steps of size dt.

    `stepper` is a `Stepper` or a function step(u, t0, t1), and may be nonlinear. It also serves
    the coarse levels, unless `coarse` gives one stepper or `CoarseLevel` for all of them or a
    list with one for each, or `regrid(level, c_point_states)` builds the level below anew in
    every cycle. `linear` promises that the coarse steppers are linear maps, without forcing.

    `k` is one coarsening factor, or one for each level but the last. `theta` multiplies every
    coarse step; a list gives one weight an iteration, in turn. `guess` is "zero", "random"
    (uniform in [0, 1), from `seed`), or the states at all time points or at the C-points.

    The residual is taken at the C-points after F-relaxation or, with `residual_after_sweeps`,
    after the whole of F(CF)^n. The run ends when its `norm` is at most `atol`, or `tol` times the
    first; above `divergence` times the first; at round-off; or after `max_iterations`.
    `callback(iteration, residual_norm)` is called for each residual.
    """
    options = MethodOptions(
        k=k,
        levels=levels,
        relax=relax,
        cycle=cycle,
        theta=theta,
        c_weight=c_weight,
        correction_weight=correction_weight,
    )
    method = read_method(options, nt)
    steps = method.steps_per_level(nt)
    rule = StoppingRule(tol, atol, max_iterations, divergence)
    if regrid is None:
        regrid = _fixed_levels(stepper if coarse is None else coarse, len(method.factors))
    elif coarse is not None:
        raise InputError("coarse: regrid already supplies the coarse levels. Give only one.")
    start = guess if isinstance(guess, str) else _numbers(guess, "guess")
    fine = _fine_level(stepper, initial, steps, dt, t0, source, np.iscomplexobj(start))
    _fill_guess(fine.u, method.k, start, seed)

    iteration = Cycle(method, fine, regrid, linear=linear)
    residuals: list[float] = []
    c_points = fine.u[method.k :: method.k]
    try:
        with np.errstate(all="ignore"):  # overflow is an outcome, and is reported as one
            for residual in iteration.residuals(after_sweeps=residual_after_sweeps):
                size = float(norm(residual))
                residuals.append(math.inf if math.isnan(size) else size)
                if callback is not None:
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
    """The states at all nt + 1 times, one step after another: what `mgrit` converges to."""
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
