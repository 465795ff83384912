"""The finest level as a run starts: its checked input, its memory and the guess on each rank."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.keywords import Guess, Rows, finite, whole
from mgrit_bounds.solvers.level import Level
from mgrit_bounds.solvers.memory import memory_needed, require_memory
from mgrit_bounds.solvers.ranks import Ranks
from mgrit_bounds.solvers.slices import Slices
from mgrit_bounds.solvers.stepper import StepFunction, Stepper, as_stepper


def fine_level(
    stepper: Stepper | StepFunction,
    first: Array,
    slices: Slices,
    steps: Sequence[int],
    dt: float,
    t0: float,
    source: Array | Rows | None,
    complex_guess: bool,
) -> Level:
    """This rank's slice of the level, with `first` as its first state and zeros after it."""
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
        require_room(slices.ranks, steps, first.astype(complex))
    u = np.zeros((len(own) + 1, *first.shape), complex if is_complex else float)
    u[0] = first
    return Level(as_stepper(stepper), slices, u, dt, t0, source)


def own_guess(guess: Guess, seed: int, slices: Slices, k: int, shape: tuple[int, ...]) -> Array:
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
    given = numbers(guess(own) if callable(guess) else guess, "guess")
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


def random_rows(seed: int, rows: range, shape: tuple[int, ...]) -> Array:
    """These rows of the array of uniform numbers that the seed gives, without drawing the rest."""
    bits = np.random.PCG64(seed).advance(int(rows.start) * math.prod(shape))
    return np.random.Generator(bits).random((len(rows), *shape))


def require_room(ranks: Ranks, steps: Sequence[int], state: Array) -> None:
    """Refuse a run whose ranks on this machine would not fit in its memory."""
    needed = memory_needed(steps, state.size * (16 if np.iscomplexobj(state) else 8))
    require_memory(math.ceil(needed * ranks.machine_share))


def check_times(dt: float, t0: float) -> tuple[float, float]:
    if finite(dt, "--dt") <= 0:
        raise InputError(f"--dt: {dt} is not positive. Give the size of a fine step.")
    return float(dt), finite(t0, "t0")


def numbers(given: ArrayLike, name: str) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "biufc" or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name}: it is empty or not finite. Give an array of finite numbers.")
    return values
