"""The cost model: the work on the critical path of a run, in implicit stage solves.

It counts the cycle in full approximation storage (FAS), as XBraid and PyMGRIT run it. The steps
of one sweep are shared out evenly, and the coarsest level is stepped through in sequence.
"""

import math
from dataclasses import dataclass
from operator import mul
from typing import Literal, NamedTuple, TypeAlias

from mgrit_bounds.theory.propagators.setup import Quantity, Setup

Library: TypeAlias = Literal["xbraid", "pymgrit"]


def measured_residual(library: Library | None) -> Quantity:
    """XBraid takes the residual after all of F(CF)ⁿ; PyMGRIT and our solver, after the first F."""
    return "relaxed-residual" if library == "xbraid" else "residual"


class CriticalPath(NamedTuple):
    """What must happen one after another: the steps on each level, finest first, and messages."""

    steps: tuple[int, ...]
    messages: int


@dataclass(frozen=True)
class Machine:
    """The processors along the time axis, and the cost of one message between two of them."""

    procs: int
    latency: float = 0.0
    library: Library | None = None
    """The library that makes the run, if it is known."""

    @property
    def residual(self) -> Quantity:
        """The residual by which the run stops."""
        return measured_residual(self.library)

    def busy(self, setup: Setup) -> int:
        """The processors that get work: at most one for each coarse interval."""
        return min(self.procs, _share(_level_steps(setup)[0], setup.method.k))

    def opening(self, setup: Setup) -> CriticalPath:
        """What a run costs beside its iterations: the first F-relaxation and residual.

        XBraid finds a residual on the way down, but tests it after the way up, and ends with an
        F-sweep (its drive.c). So it makes one whole cycle more than it has iterations.
        """
        f_sweep, c_sweep = self._sweeps(_level_steps(setup)[0], setup.method.k)
        if self.library == "xbraid":
            (fine, *coarse), messages = self.iteration(setup)
            return CriticalPath((fine + f_sweep, *coarse), messages + (self.procs > 1))
        return self._path(setup, [f_sweep + c_sweep, *(0 for _ in setup.factors)], 1)

    def iteration(self, setup: Setup) -> CriticalPath:
        """One cycle, up to the residual that follows it."""
        sizes, passes = _level_steps(setup), setup.method.sweeps + 1
        steps, messages = [passes * sum(self._sweeps(sizes[0], setup.method.k))], passes
        for level, size in enumerate(sizes[1:], start=1):
            visits = level if setup.method.f_cycle else 1
            right_hand_side = _share(size, self.procs)
            if level == len(setup.factors):
                steps.append(visits * (right_hand_side + size))
                messages += visits * min(self.procs, size)
            else:
                cycles = visits + setup.method.f_cycle  # an F-cycle's own visit ends with a V-cycle
                f_sweep, c_sweep = self._sweeps(size, setup.factors[level])
                relaxation = cycles * passes * (f_sweep + c_sweep)
                steps.append(visits * (right_hand_side + f_sweep) + relaxation)
                messages += 2 * visits + cycles * passes
        return self._path(setup, steps, messages)

    def cost(self, path: CriticalPath, *step_costs: float) -> float:
        """The time of a path, given the cost of a step by level. The last serves all below it."""
        last = len(step_costs) - 1
        steps = (*path.steps[:last], sum(path.steps[last:]))
        return sum(map(mul, steps, step_costs)) + path.messages * self.latency

    def _sweeps(self, steps: int, k: int) -> tuple[int, int]:
        """The busiest processor's steps in an F-sweep, and in a C-sweep."""
        intervals, left_over = divmod(steps, k)
        each, with_last = _share(intervals, self.procs), _share(intervals + 1, self.procs)
        return left_over * with_last + (k - 1 - left_over) * each, each

    def _path(self, setup: Setup, steps: list[int], messages: int) -> CriticalPath:
        """Every path ends with the residual's norm, which is summed along a binary tree."""
        tree = (self.busy(setup) - 1).bit_length()
        return CriticalPath(tuple(steps), messages + tree if self.procs > 1 else 0)


def _level_steps(setup: Setup) -> list[int]:
    factors = setup.factors
    return [(setup.nt or 0) // math.prod(factors[:level]) for level in range(len(factors) + 1)]


def _share(tasks: int, workers: int) -> int:
    return -(-tasks // workers)
