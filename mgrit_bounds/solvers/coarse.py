"""The coarse levels of a run: their steppers, and the maps in space to their grids and back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.method import Method
from mgrit_bounds.solvers.keywords import whole
from mgrit_bounds.solvers.stepper import Intervals, StepFunction, Stepper, as_stepper


def _unchanged(states: Array) -> Array:
    return states


@dataclass(frozen=True)
class CoarseLevel:
    """A coarse stepper, with the linear maps in space to its grid and back.

    Parameters
    ----------
    stepper : Stepper or callable
        The step on the coarse grid.
    restrict, prolong : callable, optional
        Both get one row for every time point of the coarse level, the first included. With
        `comm`, they get those of one rank's slice.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> step = lambda u, t0, t1: u / (1 + t1 - t0)
    >>> mean = mb.solvers.CoarseLevel(
    ...     step, lambda u: u.mean(axis=1, keepdims=True), lambda u: u.repeat(2, axis=1)
    ... )
    >>> mb.solvers.mgrit(step, [1.0, 1.0], nt=32, dt=0.1, coarse=mean).converged
    True
    """

    stepper: Stepper | StepFunction
    restrict: Callable[[Array], Array] = _unchanged
    prolong: Callable[[Array], Array] = _unchanged


# Called with a level's number and its present C-point states; returns the level below it.
Regrid = Callable[[int, Array], CoarseLevel]
Coarse = Stepper | StepFunction | CoarseLevel


@dataclass(frozen=True)
class Substeps:
    """`count` steps of `single` for each interval, on a time grid that is so many times finer."""

    single: Stepper
    count: int

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        (steps, dt, t0), n = intervals, self.count
        for j in range(n):
            shorter = range(n * steps.start + j, n * steps.stop, n * steps.step)
            states = self.single.step(states, Intervals(shorter, dt / n, t0))
        return states


def coarse_levels(
    method: Method,
    stepper: Stepper | StepFunction,
    coarse: Coarse | Sequence[Coarse] | None,
    regrid: Regrid | None,
    coarse_steps: int,
) -> Regrid:
    """The levels that a caller's `coarse`, `regrid` and `coarse_steps` describe."""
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
    return regrid if count == 1 else _in_substeps(regrid, count)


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


def _in_substeps(regrid: Regrid, count: int) -> Regrid:
    """The same coarse levels, each with `count` steps an interval."""

    def below(level: int, states: Array) -> CoarseLevel:
        given = regrid(level, states)
        return replace(given, stepper=Substeps(as_stepper(given.stepper), count))

    return below
