"""A stepper that crosses each interval in several shorter steps."""

from dataclasses import dataclass

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.stepper import Intervals, Stepper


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
