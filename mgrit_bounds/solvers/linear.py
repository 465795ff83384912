"""MGRIT and sequential stepping for M u' + K u = f, with schemes given by name."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.method import MethodOptions
from mgrit_bounds.solvers.driver import Callback, Guess, check_times, mgrit, sequential
from mgrit_bounds.solvers.exponential import Exponential
from mgrit_bounds.solvers.keywords import read_method, whole
from mgrit_bounds.solvers.memory import memory_needed, require_memory
from mgrit_bounds.solvers.norms import mass_norm, two_norm
from mgrit_bounds.solvers.run import Run
from mgrit_bounds.solvers.runge_kutta import RungeKutta
from mgrit_bounds.solvers.stepper import Intervals, LeadIn, Stepper
from mgrit_bounds.solvers.system import Forcing, System

FORCING_BATCH = 2**20  # entries of the source that are computed at once


class IterationOptions(TypedDict, total=False):
    """The options that `solve` hands on to `mgrit`."""

    relax: str
    cycle: str
    theta: float | Sequence[float]
    c_weight: float
    correction_weight: float
    guess: Guess
    seed: int
    tol: float
    atol: float
    max_iterations: int
    divergence: float
    residual_after_sweeps: bool
    callback: Callback | None


def solve(
    fine: Any,
    matrix: Any,
    *,
    nt: int,
    dt: float,
    mass: Any = None,
    forcing: Forcing | None = None,
    initial: ArrayLike = 0.0,
    t0: float = 0.0,
    coarse: Any = None,
    lead_in: Any = None,
    lead_in_steps: int = 2,
    k: int | Sequence[int] = 2,
    levels: int | Literal["max"] | None = None,
    norm: Literal["2", "M"] | None = None,
    **options: Unpack[IterationOptions],
) -> Run:
    """Solve M u' + K u = f, u(t0) = initial, by MGRIT with nt steps of size dt.

    `fine`, `coarse` and `lead_in` are schemes: names, paths or objects with `.A` and `.b`.
    `matrix` (K) and `mass` are sparse, dense, or the vector of a diagonal. `forcing` is a function
    of t or a constant vector. Residuals are in the M-norm if there is a mass matrix, unless `norm`
    is "2". `mgrit` describes the other options.
    """
    method = read_method(MethodOptions(k=k, levels=levels, relax="F"), nt)
    if norm not in (None, "2", "M"):
        raise InputError(f'norm: there is no norm {norm!r}. Give "2" or "M".')
    system = System(matrix, mass)
    main = scheme_stepper(fine, system)
    stepper = _with_lead_in(main, system, lead_in, lead_in_steps, method.k)
    below = main if coarse is None else scheme_stepper(coarse, system)
    first = _initial(system, initial)
    stages = max(len(s.b) if isinstance(s, RungeKutta) else 1 for s in (main, below))
    require_memory(memory_needed(method.steps_per_level(nt), first.nbytes, stages=stages))
    source = None
    if forcing is not None:
        forced = _forced(system, forcing, fine, lead_in, lead_in_steps, method.k)
        source = _response(forced, first, Intervals(range(nt), *check_times(dt, t0)))
    return mgrit(
        stepper,
        first,
        nt=nt,
        dt=dt,
        t0=t0,
        source=source,
        coarse=below,
        linear=True,
        k=method.factors,
        norm=two_norm if mass is None or norm == "2" else mass_norm(mass),
        **options,
    )


def solve_sequentially(
    fine: Any,
    matrix: Any,
    *,
    nt: int,
    dt: float,
    mass: Any = None,
    forcing: Forcing | None = None,
    initial: ArrayLike = 0.0,
    t0: float = 0.0,
    lead_in: Any = None,
    lead_in_steps: int = 2,
    k: int = 2,
) -> Array:
    """The states that `solve` converges to, one step after another. `k` places the lead-in."""
    system = System(matrix, mass)
    stepper = _forced(system, forcing, fine, lead_in, lead_in_steps, whole(k, "-k", least=1))
    first = _initial(system, initial)
    if forcing is not None:
        load = system.vector(forcing(t0) if callable(forcing) else forcing, "forcing")
        first = first.astype(np.result_type(first, load))
    return sequential(stepper, first, nt=nt, dt=dt, t0=t0)


def scheme_stepper(scheme: Any, system: System) -> Stepper:
    """The stepper of a scheme: a name, a path, a `Scheme` or an object with `.A` and `.b`."""
    if hasattr(scheme, "A") and hasattr(scheme, "b"):
        return RungeKutta(scheme, system)
    if not hasattr(scheme, "tableau"):
        from mgrit_bounds.integrators.catalogue import scheme as look_up

        scheme = look_up(scheme)
    return Exponential(system) if scheme.tableau is None else RungeKutta(scheme.tableau, system)


def _with_lead_in(main: Stepper, system: System, lead_in: Any, steps: int, k: int) -> Stepper:
    if lead_in is None:
        return main
    steps = whole(steps, "--lead-in-steps", least=0)
    return LeadIn(scheme_stepper(lead_in, system), main, steps, k)


def _forced(
    system: System, forcing: Forcing | None, fine: Any, lead_in: Any, steps: int, k: int
) -> Stepper:
    forced = copy(system)
    forced.forcing = forcing
    return _with_lead_in(scheme_stepper(fine, forced), forced, lead_in, steps, k)


def _initial(system: System, initial: ArrayLike) -> Array:
    first = system.vector(initial, "initial")
    return first.astype(np.result_type(first, system.dtype))


def _response(forced: Stepper, state: Array, grid: Intervals) -> Array:
    """What the forcing adds in each step. A step is affine, so f is evaluated only this once."""
    batch = max(FORCING_BATCH // state.size, 1)
    parts = (grid._replace(steps=grid.steps[i : i + batch]) for i in grid.steps[::batch])
    with np.errstate(all="ignore"):
        return np.concatenate(
            [forced.step(np.zeros((len(part.steps), state.size)), part) for part in parts]
        )
