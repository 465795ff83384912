"""Run MGRIT, or sequential stepping, with any stepper."""

import time
from collections.abc import Sequence
from typing import Annotated, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.keywords import Keyword, part, with_keywords
from mgrit_bounds.method import Method
from mgrit_bounds.solvers.coarse import Coarse, Regrid, coarse_levels
from mgrit_bounds.solvers.cycle import Cycle
from mgrit_bounds.solvers.keywords import CycleOptions, IterationOptions, Rows, read_method, whole
from mgrit_bounds.solvers.norms import Norm, find_order_in_time, joined, two_norm
from mgrit_bounds.solvers.ranks import Communicator, ranks_of
from mgrit_bounds.solvers.run import Run, StoppingRule
from mgrit_bounds.solvers.slices import Slices
from mgrit_bounds.solvers.start import fine_level, numbers, own_guess, require_room
from mgrit_bounds.solvers.stepper import StepError, StepFunction, Stepper
from mgrit_bounds.solvers.timing import measured


class RunOptions(IterationOptions, total=False):
    """All of a run but its method."""

    t0: Annotated[float, Keyword("float", "The initial time.", 0.0)]
    source: Annotated[
        Array | Rows | None,
        Keyword(
            "array or callable",
            "What each step adds, one row for each step. A function gives the rows for a range "
            "of steps.",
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
        bool, Keyword("bool", "Promises that coarse steps are linear maps, without forcing.", False)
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
        The norm of the residuals at the C-points, which it gets one in each row.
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
        options["comm"], shape = ranks, numbers(initial, "initial").shape
        return run_method(
            read_method(options, nt),
            stepper,
            initial,
            coarse_steps=options["coarse_steps"],
            nt=nt,
            dt=dt,
            norm=norm,
            order_in_time=find_order_in_time(norm, shape) if ranks.size > 1 else 2,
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
        regrid = coarse_levels(method, stepper, options["coarse"], options["regrid"], coarse_steps)

        # Set up the finest level, with the guess at its C-points: F-relaxation comes first.
        k, t0, source = method.k, options["t0"], options["source"]
        slices, first = Slices.of(ranks, nt, k), numbers(initial, "initial")
        form = coarse_steps, options["linear"], options["residual_after_sweeps"]
        ranks.require_same(method, form, rule, nt, dt, t0, first.shape)
        require_room(ranks, steps, first)
        guess = own_guess(options["guess"], options["seed"], slices, k, first.shape)
        fine = fine_level(stepper, first, slices, steps, dt, t0, source, np.iscomplexobj(guess))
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
                    size, state_size = (joined(each, order_in_time) for each in sizes)
                    residuals.append(size)
                    if (callback := options["callback"]) is not None:
                        callback(len(residuals) - 1, size)
                    if verdict := rule.verdict(residuals, state_size):
                        outcome, message = verdict
                        break
        except StepError as error:
            outcome, message = "failed", str(error)
        spent = time.perf_counter() - start, ranks.message_seconds - waited
        timing = None
        if ranks.parallel:
            timing = measured(ranks, *spent, iteration.clocks, fine.u[0], coarse_steps)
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
        What each step adds, one row for each step. A function gives the rows for a range of steps.
    comm : mpi4py communicator, optional
        Its ranks take turns, and each returns its own part of the states.

    Returns
    -------
    ndarray
        The states at all nt + 1 times, one in each row.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.solvers.sequential(lambda u, t0, t1: u / 2, 1.0, nt=2, dt=1).tolist()
    [1.0, 0.5, 0.25]
    """
    with ranks_of(comm) as ranks, np.errstate(all="ignore"):
        slices, first = Slices.of(ranks, whole(nt, "--nt", least=1)), numbers(initial, "initial")
        ranks.require_same(nt, dt, t0, first.shape)
        require_room(ranks, [nt], first)
        level = fine_level(stepper, first, slices, [nt], dt, t0, source, False)
        level.march()
    return level.u[slices.owned]
