"""Floors under the iterations, from runs. In a race, only the slowest runs go on."""

import math
import sys
from collections.abc import Iterator
from itertools import count

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import Cycles
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import shortfall

_DEAR_RUN = 100  # iterations that cost as much as forming their product
_SURVIVORS = {1: 4, 4: 1}
"""How many modes go on after so many iterations."""


def run_until(
    cycles: Cycles, start: Array, limit: float, most: float, least: int
) -> tuple[int, Real]:
    """The first power from `least` on at which all runs are within the limit, and their sizes.

    The limit and the sizes are logarithms. The power is `most` + 1 at the highest.
    """
    for power, step in enumerate(cycles.run(start), 1):
        sizes = cycles.measured(*step)[1]
        if sizes.max() == np.inf or power > most:
            return int(most) + 1, sizes
        if power >= least and not sizes.max() > limit:
            break
    return power, sizes


def sizes_after(cycles: Cycles, power: int, floor: float) -> Real:
    """The logarithm of each run's size after `power` iterations.

    A run misses its norm by its `shortfall` at most, and ‖Eᵐⁱ‖ ≤ ‖Eⁱ‖ᵐ. So one that has
    fallen fast enough cannot end above `floor`. It stops, and is continued at its mean rate.
    """
    start = cycles.start()
    if power > _DEAR_RUN and cycles.product:
        return cycles.forward(start)[1]
    modes, result = np.arange(len(start)), np.zeros(len(start))
    runs = _Runs(cycles, start, np.zeros(len(start)))
    for done in range(1, power + 1):
        sizes = runs.advance()
        result[modes] = sizes * (power / done)
        going = (sizes + shortfall(start.shape[1])) * (power // done) >= min(floor, 0)
        if not going.any() or sizes.max() == np.inf:
            break
        if 3 * going.sum() <= 2 * going.size:  # a smaller batch takes time to set up
            runs, modes = runs.only(going), modes[going]
    return result


class Race:
    """Runs on batches of modes. A later question takes them up where they stopped.

    Any run shows that the powers before its end exceed `tol`, so leaving a mode out can only
    lower the floor.
    """

    def __init__(self, batches: list[Cycles], tol: float) -> None:
        self._limit, self._failed = math.log(tol), 0
        self._largest = _largest_sizes(batches)

    @np.errstate(all="ignore")
    def least_count(self, most: int) -> int:
        """A power that the first within `tol` does not precede. It is `most` + 1 at the highest."""
        while self._failed < most and (size := next(self._largest, None)) is not None:
            if size == np.inf:
                self._failed, self._largest = sys.maxsize, iter(())
            elif size > self._limit:
                self._failed += 1
            else:
                self._largest = iter(())
        return min(self._failed, most) + 1


class _Runs:
    """The runs of one batch."""

    def __init__(self, cycles: Cycles, start: Array, before: Real) -> None:
        self._cycles, self._steps, self._before = cycles, cycles.run(start), before
        self._x, self._size = start, before

    def advance(self) -> Real:
        """The logarithmic sizes after one more iteration."""
        self._x, size = next(self._steps)
        self._size = self._before + size
        return self._cycles.measured(self._x, self._size)[1]

    def only(self, kept: Array) -> "_Runs":
        """The same runs, for the modes that a mask keeps."""
        if kept.all():
            return self
        return _Runs(self._cycles[np.flatnonzero(kept)], self._x[kept], self._size[kept])


def _largest_sizes(batches: list[Cycles]) -> Iterator[float]:
    """The logarithm of the largest run after each iteration."""
    starts = ((cycles, cycles.start()) for cycles in batches)
    runs = [_Runs(cycles, start, np.zeros(len(start))) for cycles, start in starts]
    del starts, batches  # a race that waits holds its survivors only
    for power in count(1):
        sizes = [each.advance() for each in runs]
        if power in _SURVIVORS:
            bar = np.sort(np.concatenate(sizes))[-_SURVIVORS[power] :][0]
            masks = zip(runs, (~(size < bar) for size in sizes), strict=True)
            runs = [each.only(kept) for each, kept in masks if kept.any()]
        yield max(max(size.tolist()) for size in sizes)
