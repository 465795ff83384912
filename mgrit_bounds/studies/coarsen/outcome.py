"""What a run with spatial coarsening came to, and why."""

from collections.abc import Sequence

from mgrit_bounds.solvers.coarsening.hierarchy import SpaceTimeLevels
from mgrit_bounds.solvers.run import Run
from mgrit_bounds.studies.observed import growth

SLOW = 0.7  # a factor at which ten digits take over 60 iterations
GROWTH = 2.0  # of the residual over the first, to count as having grown
_LIMIT = 1 - 1e-9  # at a Courant number of exactly 1 nothing is damped, which is as bad


def diagnose(
    run: Run, hierarchy: SpaceTimeLevels, courant: Sequence[float], factor: float, start: float
) -> tuple[str, str | None]:
    """One word for the outcome, and its cause unless the run simply converged.

    `factor` is the largest ratio of residuals, and `start` the largest magnitude in the guess.
    """
    method = hierarchy.method
    if run.outcome == "failed":
        return "failed", f"{run.message}. Try more time steps, or fewer levels"
    if run.outcome == "diverged" or max(run.residuals) > GROWTH * run.residuals[0]:
        grew = "the residual overflowed" if run.outcome == "diverged" else growth(run.residuals)
        cause = None if method.implicit else _instability(hierarchy, courant, start)
        if run.converged:
            return "converged", f"{grew} before it fell" + (f", because {cause}" if cause else "")
        return ("unstable", f"{grew}, because {cause}") if cause else ("diverged", grew)
    if run.outcome == "round-off":
        return "converged", "the residual reached round-off, above the tolerance"
    slow, causes = factor >= SLOW, []
    if slow:
        cause = None if method.implicit or factor < 1 else _instability(hierarchy, courant, start)
        reason = _remedy(hierarchy) or (f", because {cause}" if cause else "")
        causes.append(f"the factor was as poor as {factor:.2f}{reason}")
    if not run.converged:
        if slow:
            return "stalled", causes[0]
        return "max-iterations", "the limit came first. Raise --max-iterations"
    if len(run.residuals) * method.time.sweeps >= run.steps_per_level[1] - 1:
        causes.insert(0, "the run ended when relaxation alone had crossed the time interval")
    return "converged", "; ".join(causes) or None


def _remedy(hierarchy: SpaceTimeLevels) -> str:
    """For slow convergence, where the coarse grid in space is to blame."""
    method, problem = hierarchy.method, hierarchy.problem
    if method.coarsening != "none" and method.time.relax == "F":
        return ". F-relaxation leaves the errors that the coarse grid cannot represent. Try FCF"
    speed = problem.constant_speed
    if method.coarsening == "uniform" and (
        speed is None or abs(speed) * problem.dt < problem.h / 2
    ):
        return (
            ". Where waves are slow, relaxation hardly damps the errors that the coarse grid "
            "cannot represent. Try --coarsening adaptive"
        )
    return ""


def _instability(hierarchy: SpaceTimeLevels, courant: Sequence[float], start: float) -> str | None:
    problem = hierarchy.problem
    if problem.speed is None and (number := start * problem.dt / problem.h) > 1:
        return (
            f"the starting guess has Courant number {number:.3g} on the fine grid, which is "
            "unstable. Try --guess initial"
        )
    levels = [level for level, number in enumerate(courant) if level and number >= _LIMIT]
    if not levels:
        return None
    worst = max(levels, key=courant.__getitem__)
    remedy = (
        "Coarsen space too"
        if hierarchy.method.coarsening == "none" and set(hierarchy.method.time.factors) == {2}
        else "Try more time steps, a smaller k or fewer levels"
    )
    return (
        f"the Courant number on coarse level {worst} is {courant[worst]:.3g}, and explicit steps "
        f"are {'unstable above' if courant[worst] > 2 - _LIMIT else 'undamped at'} 1. {remedy}"
    )
