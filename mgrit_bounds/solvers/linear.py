"""MGRIT and sequential stepping for M u' + K u = f, with schemes given by name."""

from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.keywords import Keyword, part, with_keywords
from mgrit_bounds.solvers.driver import run_method, sequential
from mgrit_bounds.solvers.keywords import CycleOptions, IterationOptions, read_method, whole
from mgrit_bounds.solvers.matrices import MatrixLike
from mgrit_bounds.solvers.memory import memory_needed, require_memory
from mgrit_bounds.solvers.norms import mass_norm, two_norm
from mgrit_bounds.solvers.ranks import ranks_of
from mgrit_bounds.solvers.run import Run
from mgrit_bounds.solvers.runge_kutta import RungeKutta
from mgrit_bounds.solvers.start import check_times
from mgrit_bounds.solvers.stepper import Intervals, LeadIn, Stepper
from mgrit_bounds.solvers.system import Forcing, System

if TYPE_CHECKING:
    from mgrit_bounds.integrators.catalogue import HasTableau, SchemeLike

FORCING_BATCH = 2**20  # entries of the source that are computed at once


class ProblemOptions(TypedDict, total=False):
    """The equations of the fine grid, besides the scheme and K."""

    mass: Annotated[MatrixLike | None, Keyword("matrix", "M, in any form that K may have.")]
    forcing: Annotated[Forcing | None, Keyword("callable or array", "f(t), or a constant f.")]
    initial: Annotated[ArrayLike, Keyword("array_like", "u(t0), or one number for all of it.", 0.0)]
    t0: Annotated[float, Keyword("float", "The initial time.", 0.0)]
    lead_in: Annotated[
        "SchemeLike | None", Keyword("scheme", "Takes the first steps of each coarse interval.")
    ]
    lead_in_steps: Annotated[int, Keyword("int", "How many steps the lead-in takes.", 2)]


class SolveOptions(ProblemOptions, CycleOptions, IterationOptions):
    """The keywords of `solve`."""


@with_keywords
def solve(
    fine: "SchemeLike",
    matrix: MatrixLike,
    *,
    nt: int,
    dt: float,
    coarse: "SchemeLike | None" = None,
    norm: Literal["2", "M"] | None = None,
    **options: Unpack[SolveOptions],
) -> Run:
    """Solve M u' + K u = f by MGRIT.

    Parameters
    ----------
    fine : scheme
        A name, a path, a `Scheme` or an object with ``.A`` and ``.b``.
    matrix : matrix
        K: sparse, dense, or the vector of a diagonal.
    nt : int
        The number of steps.
    dt : float
        Their size.
    coarse : scheme, optional
        The scheme of the coarse levels. By default the fine one.
    norm : {"2", "M"}, optional
        The norm of the residuals. By default the M-norm, if there is a mass matrix.
    **options

    Returns
    -------
    Run
        The states, the residuals and why the run ended.

    Notes
    -----
    The cycle is that of `mgrit`. The forcing is evaluated once, as the source of the fine level.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> run = mb.solvers.solve("sdirk22", [1.0, 50.0], initial=1, nt=64, dt=0.01, k="4x2")
    >>> run.converged, run.steps_per_level
    (True, (64, 16, 8))
    """
    with ranks_of(options["comm"]) as ranks:
        options["comm"] = ranks
        method, mass, t0 = read_method(options, nt), options["mass"], options["t0"]
        if norm not in (None, "2", "M"):
            raise InputError(f'norm: there is no norm {norm!r}. Give "2" or "M".')
        system = System(matrix, mass)
        main = scheme_stepper(fine, system)
        stepper = _with_lead_in(main, system, options, method.k)
        below = main if coarse is None else scheme_stepper(coarse, system)
        first = _initial(system, options["initial"])
        stages = max(len(s.b) if isinstance(s, RungeKutta) else 1 for s in (main, below))
        needed = memory_needed(method.steps_per_level(nt), first.nbytes, stages=stages)
        require_memory(int(needed * ranks.machine_share))
        source = None
        if options["forcing"] is not None:
            forced = _forced(fine, system, options, method.k)
            source = partial(_response, forced, first, *check_times(dt, t0))
        return run_method(
            method,
            stepper,
            first,
            nt=nt,
            dt=dt,
            t0=t0,
            source=source,
            coarse=below,
            coarse_steps=options["coarse_steps"],
            linear=True,
            norm=two_norm if mass is None or norm == "2" else mass_norm(mass),
            **part(IterationOptions, options),
        )


@with_keywords
def solve_sequentially(
    fine: "SchemeLike",
    matrix: MatrixLike,
    *,
    nt: int,
    dt: float,
    k: int = 2,
    **options: Unpack[ProblemOptions],
) -> Array:
    """Solve M u' + K u = f one step after another: what `solve` converges to.

    Parameters
    ----------
    fine : scheme
        A name, a path, a `Scheme` or an object with ``.A`` and ``.b``.
    matrix : matrix
        K: sparse, dense, or the vector of a diagonal.
    nt : int
        The number of steps.
    dt : float
        Their size.
    k : int, default 2
        The length of a coarse interval, which places the lead-in.
    **options

    Returns
    -------
    ndarray
        The states at all nt + 1 times, one in each row.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.solvers.solve_sequentially("backward-euler", [1.0], initial=1, nt=2, dt=1).tolist()
    [[1.0], [0.5], [0.25]]
    """
    system, forcing, t0 = System(matrix, options["mass"]), options["forcing"], options["t0"]
    stepper = _forced(fine, system, options, whole(k, "-k", least=1))
    first = _initial(system, options["initial"])
    if forcing is not None:
        load = system.vector(forcing(t0) if callable(forcing) else forcing, "forcing")
        first = first.astype(np.result_type(first, load))
    return sequential(stepper, first, nt=nt, dt=dt, t0=t0)


def scheme_stepper(scheme: "SchemeLike", system: System) -> Stepper:
    """The stepper of a scheme on a linear system.

    Parameters
    ----------
    scheme : scheme
        A name, a path, a `Scheme` or an object with ``.A`` and ``.b``.
    system : System
        The equations to step.

    Returns
    -------
    Stepper
        It works in physical space, and shares no formula with the predictions.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> stepper = mb.solvers.scheme_stepper("backward-euler", mb.solvers.System([1.0]))
    >>> mb.solvers.sequential(stepper, [1.0], nt=1, dt=1).tolist()
    [[1.0], [0.5]]
    """
    if hasattr(scheme, "A") and hasattr(scheme, "b"):
        return RungeKutta(cast("HasTableau", scheme), system)
    # The catalogue is slow to import, and runs with steppers of their own do without it.
    from mgrit_bounds.solvers.scheme_kinds import stepper_of

    return stepper_of(scheme, system)


def _with_lead_in(main: Stepper, system: System, options: ProblemOptions, k: int) -> Stepper:
    if options["lead_in"] is None:
        return main
    steps = whole(options["lead_in_steps"], "--lead-in-steps", least=0)
    return LeadIn(scheme_stepper(options["lead_in"], system), main, steps, k)


def _forced(fine: "SchemeLike", system: System, options: ProblemOptions, k: int) -> Stepper:
    forced = copy(system)
    forced.forcing = options["forcing"]
    return _with_lead_in(scheme_stepper(fine, forced), forced, options, k)


def _initial(system: System, initial: ArrayLike) -> Array:
    first = system.vector(initial, "initial")
    return first.astype(np.result_type(first, system.dtype))


def _response(forced: Stepper, state: Array, dt: float, t0: float, steps: range) -> Array:
    """What the forcing adds in each step. A step is affine, so f is evaluated only this once."""
    if not steps:
        return np.zeros((0, state.size))
    batch = max(FORCING_BATCH // state.size, 1)
    parts = (Intervals(steps[i : i + batch], dt, t0) for i in range(0, len(steps), batch))
    with np.errstate(all="ignore"):
        return np.concatenate(
            [forced.step(np.zeros((len(part.steps), state.size)), part) for part in parts]
        )
