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
    """Raised by a stepper that cannot take its step. The run ends and reports the message."""


class Intervals(NamedTuple):
    """Some steps of a uniform time grid. Step i leads from t0 + i dt to t0 + (i + 1) dt."""

    steps: range
    dt: float
    t0: float = 0.0

    @property
    def rows(self) -> slice:
        """Picks these steps from an array that has a row for every step of the grid."""
        return slice(self.steps.start, self.steps.stop, self.steps.step)

    @property
    def start(self) -> Real:
        return self._times(0)

    @property
    def end(self) -> Real:
        return self._times(1)

    def _times(self, shift: int) -> Real:
        points = np.arange(self.steps.start, self.steps.stop, self.steps.step) + shift
        return np.asarray(self.t0 + self.dt * points, dtype=float)


class Stepper(Protocol):
    """Advances many independent time intervals at once."""

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Return, in row j, `states[j]` advanced over interval j. `states` is read-only."""


@dataclass(frozen=True)
class FunctionStepper:
    """A plain `function(u, t0, t1)`, which returns the state at t1, called once an interval."""

    function: StepFunction

    def step(self, states: Array, intervals: Intervals) -> Array:
        times = zip(intervals.start.tolist(), intervals.end.tolist(), strict=True)
        # Copies on both sides: the function may work in place, or return a buffer that it reuses.
        pairs = zip(states.copy(), times, strict=True)
        return np.array([np.array(self.function(u, t0, t1)) for u, (t0, t1) in pairs])


@dataclass(frozen=True)
class LeadIn:
    """Takes the first `steps` of every k steps with `lead`, and the others with `main`.

    Friedhoff and Southworth 2019, section 4.2.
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
