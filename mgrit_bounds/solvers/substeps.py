"""A stepper that crosses each interval in several shorter steps."""

from dataclasses import dataclass, replace

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.cycle import CoarseLevel, Regrid
from mgrit_bounds.solvers.stepper import Intervals, Stepper, as_stepper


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


def in_substeps(regrid: Regrid, count: int) -> Regrid:
    """The same coarse levels, each with `count` steps an interval."""

    def below(level: int, states: Array) -> CoarseLevel:
        given = regrid(level, states)
        return replace(given, stepper=Substeps(as_stepper(given.stepper), count))

    return below
