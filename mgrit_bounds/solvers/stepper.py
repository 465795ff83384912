"""What the MGRIT cycle asks of a time stepper, and two ways of making one."""

from collections.abc import Callable
from dataclasses import dataclass
from math import gcd
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError

# The state is an array, or a numpy scalar if the initial value is a number.
StepFunction = Callable[[Any, float, float], ArrayLike]


class StepError(ArithmeticError):
    """Raised by a stepper that cannot take its step. The run ends and reports the message.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> def step(u, t0, t1):
    ...     raise mb.solvers.StepError("Newton stalled")
    >>> run = mb.solvers.mgrit(step, 1.0, nt=4, dt=0.1)
    >>> run.outcome, run.message
    ('failed', 'Newton stalled')
    """


class Intervals(NamedTuple):
    """Some steps of a uniform time grid. Step i leads from t0 + i dt to t0 + (i + 1) dt.

    Parameters
    ----------
    steps : range
        The numbers of the steps.
    dt : float
        The size of a step.
    t0 : float, default 0.0
        The first time of the whole grid.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.solvers.Intervals(range(1, 6, 2), dt=0.5).start.tolist()
    [0.5, 1.5, 2.5]
    """

    steps: range
    dt: float
    t0: float = 0.0

    @property
    def rows(self) -> slice:
        """Picks these steps from an array that has a row for every step of the grid."""
        return slice(self.steps.start, self.steps.stop, self.steps.step)

    @property
    def start(self) -> Real:
        """The time at which each step begins."""
        return self._times(0)

    @property
    def end(self) -> Real:
        """The time at which each step ends."""
        return self._times(1)

    def _times(self, shift: int) -> Real:
        points = np.arange(self.steps.start, self.steps.stop, self.steps.step) + shift
        return np.asarray(self.t0 + self.dt * points, dtype=float)


class LinearStep(NamedTuple):
    """A step that is the same linear map for every interval, without checks or needless copies."""

    write: Callable[[Array, Array], object]
    """Overwrites its second argument with the steps from a batch of states."""
    march: Callable[[Array], None]
    """Adds to each row but the first, in turn, the step from the row before."""


class Stepper(Protocol):
    """The protocol of an object that advances many independent time intervals at once.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> class BackwardEuler:
    ...     def step(self, states, intervals):
    ...         return states / (1 + intervals.dt)
    >>> mb.solvers.sequential(BackwardEuler(), 1.0, nt=2, dt=1).tolist()
    [1.0, 0.5, 0.25]
    """

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state.

        Parameters
        ----------
        states : ndarray
            One state in each row. It is read-only.
        intervals : Intervals
            The step that each row takes.

        Returns
        -------
        ndarray
            In row j, ``states[j]`` advanced over interval j.
        """


@dataclass(frozen=True)
class FunctionStepper:
    """A stepper that calls a plain function once for each interval.

    Parameters
    ----------
    function : callable
        ``function(u, t0, t1)`` returns the state at t1. It may work in place.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> stepper = mb.solvers.FunctionStepper(lambda u, t0, t1: u + t1 - t0)
    >>> mb.solvers.sequential(stepper, 0.0, nt=2, dt=0.5).tolist()
    [0.0, 0.5, 1.0]
    """

    function: StepFunction

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        times = zip(intervals.start.tolist(), intervals.end.tolist(), strict=True)
        # Copies on both sides: the function may work in place, or return a buffer that it reuses.
        pairs = zip(states.copy(), times, strict=True)
        return np.array([np.array(self.function(u, t0, t1)) for u, (t0, t1) in pairs])


@dataclass(frozen=True)
class LeadIn:
    """A stepper that begins each coarse interval with another one.

    Parameters
    ----------
    lead, main : Stepper
        `lead` takes the first `steps` of every k steps, and `main` the others.
    steps : int
        At most k.
    k : int
        The coarsening factor.

    References
    ----------
    Friedhoff and Southworth 2019, section 4.2.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> system = mb.solvers.System([2.0])
    >>> lead = mb.solvers.scheme_stepper("backward-euler", system)
    >>> main = mb.solvers.scheme_stepper("trapezoidal", system)
    >>> mb.solvers.sequential(mb.solvers.LeadIn(lead, main, 1, 2), [3.0], nt=2, dt=1).tolist()
    [[3.0], [1.0], [0.0]]
    """

    lead: Stepper
    main: Stepper
    steps: int
    k: int

    def __post_init__(self) -> None:
        if not 0 <= self.steps <= self.k:
            raise InputError(
                f"--lead-in-steps: {self.steps} steps do not fit in a coarse interval of "
                f"{self.k}. Give at most k."
            )

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        period = self.k // gcd(self.k, intervals.steps.step)
        parts = []
        for offset in range(min(period, len(states))):
            steps = intervals.steps[offset::period]
            stepper = self.lead if steps.start % self.k < self.steps else self.main
            parts.append(stepper.step(states[offset::period], intervals._replace(steps=steps)))
        if len(parts) == 1:
            return parts[0]
        advanced = np.empty(states.shape, np.result_type(*parts))
        for offset, part in enumerate(parts):
            advanced[offset::period] = part
        return advanced


def as_stepper(candidate: Stepper | StepFunction) -> Stepper:
    """Accept a stepper as it is, and wrap a plain function."""
    if hasattr(candidate, "step"):
        return candidate
    if callable(candidate):
        return FunctionStepper(candidate)
    raise InputError(
        f"stepper: a {type(candidate).__name__} cannot step. Give a function step(u, t0, t1), "
        "or an object with a method step(states, intervals)."
    )
