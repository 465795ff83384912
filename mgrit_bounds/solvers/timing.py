"""Where the time of a run went, in the terms of the cost model."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.ranks import Ranks

_ROUND_TRIPS = 9


@dataclass
class StepClock:
    """The steps that one rank took on one level, and their time."""

    shared: Counter[tuple[int, int]] = field(default_factory=Counter)
    """Steps beside those of the other ranks, by the first step and the stride of their sweep."""
    alone: int = 0
    """Steps in sequence, while the other ranks waited."""
    timed: int = 0
    seconds: float = 0.0
    batches: int = 0

    def add(self, steps: int, seconds: float) -> None:
        """The first batch may factor matrices, so the second takes its place in the mean."""
        if self.batches == 1:
            self.timed, self.seconds = 0, 0.0
        self.batches += 1
        self.timed += steps
        self.seconds += seconds


@dataclass(frozen=True)
class Timing:
    """The measurements of a run with `comm`, in seconds. They are the same on every rank.

    Attributes
    ----------
    run : float
        The wall time of the iteration.
    messages : float
        The part of it spent on messages and on waiting for them, as a mean over the ranks.
    fine_step, coarse_step : float
        The mean time of one step on the finest level and on the others; 0 if there was none.
        With `coarse_steps`, a coarse interval takes that many, which is how `advise` counts.
    latency : float
        The time in which one state passes between ranks 0 and 1; 0 on one rank.
    critical_path : tuple of int
        For each level, the steps of the busiest rank in each sweep, and those taken in sequence.
    """

    run: float
    messages: float
    fine_step: float
    coarse_step: float
    latency: float
    critical_path: tuple[int, ...]


def measured(
    ranks: Ranks,
    seconds: float,
    messages: float,
    clocks: Sequence[StepClock],
    state: Array,
    coarse_steps: int,
) -> Timing:
    """Put together what each rank has measured. A coarse clock counts `coarse_steps` as one."""
    latency = _latency(ranks, state)
    runs, waits, latencies, by_rank = zip(
        *ranks.all((seconds, messages, latency, clocks)), strict=True
    )
    levels = list(zip(*by_rank, strict=True))
    return Timing(
        run=max(runs),
        messages=sum(waits) / ranks.size,
        fine_step=_mean_step(levels[0]),
        coarse_step=_mean_step([clock for level in levels[1:] for clock in level]) / coarse_steps,
        latency=latencies[0],
        critical_path=tuple(
            reduce(or_, (clock.shared for clock in level)).total()
            + sum(clock.alone for clock in level)
            for level in levels
        ),
    )


def _mean_step(clocks: Sequence[StepClock]) -> float:
    return sum(clock.seconds for clock in clocks) / max(sum(clock.timed for clock in clocks), 1)


def _latency(ranks: Ranks, state: Array) -> float:
    """Half the quickest round trip. The messages of the run would include waits for work."""
    if ranks.size == 1 or ranks.rank > 1:
        return 0.0
    trips = []
    for _ in range(_ROUND_TRIPS):
        start = time.perf_counter()
        if ranks.rank:
            ranks.send({0: ranks.receive(0)})
        else:
            ranks.exchange({1: state}, [1])
        trips.append(time.perf_counter() - start)
    return min(trips) / 2
