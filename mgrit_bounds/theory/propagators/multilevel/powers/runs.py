"""The cycle applied to vectors: runs and Lanczos on many modes, in batches that share a window.

All sizes, norms and limits are logarithms.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.multilevel.norms import (
    CEILING,
    exceeds,
    largest,
    rough_floor,
    two_level_norms,
)
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import (
    BATCH,
    SHORT_RUN,
    Cycles,
    c_points,
)
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import ACCURACY, log_norms, shortfall
from mgrit_bounds.theory.propagators.multilevel.powers.race import Race, run_until, sizes_after
from mgrit_bounds.theory.propagators.multilevel.powers.selection import (
    LEADERS,
    SAMPLE,
    first_sample,
)
from mgrit_bounds.theory.propagators.multilevel.powers.windows import Windows
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.setup import Setup

_DEAR = 1.5e5  # C-points times iterations, beyond which a mode gains nothing from a batch
_WORK = 5e6  # C-points times iterations that one mode may take
_OVERHEAD = 1000  # C-points that cost as much as the calls of one level
_SHORT = 1025  # C-points on which one batch costs less than a batch for each window
_LONG, _USUAL_POWER = 8192, 12
_HARMLESS = 0.02  # of the largest norm of one iteration
_WINDOW_ACCURACY, _LONG_ACCURACY, _ROUGH_ORDER = 0.01, 0.05, 0.3

Slowest: TypeAlias = tuple[Cycles, Array]
"""One mode's cycle, and the start that it reduces least."""


class ModeRuns:
    """Runs on the modes of a hierarchy. Those with like `z` are taken to behave alike."""

    def __init__(self, hierarchy: Hierarchy, z: Array, setup: Setup, windows: Windows) -> None:
        if z.dtype.names:  # pairs, which are taken to be in order
            z = np.arange(1.0, z.size + 1)
        self._hierarchy, self._z, self._setup = hierarchy, z, replace(setup, power=1)
        self._suspect: Array = np.zeros(0, int)  # the slowest mode of the last search, if any
        self._numbers = hierarchy.levels[0].margin.ndim == 1
        self._windows = windows if self._numbers else windows._replace(whole=c_points(setup))

    @cached_property
    def _applied(self) -> int:
        """Up to this power, the cycle is applied to vectors."""
        setup, method = self._setup, self._setup.method
        if setup.nt is None or not self._numbers:
            return 0
        points = min(c_points(setup), self._windows.most)
        if points > _LONG:  # only the modes that may matter count
            modes = self._hierarchy[self._sample]
            lengths = self._windows.of(modes, setup, _USUAL_POWER)[:, 0]
            if (long := np.flatnonzero(lengths > _LONG)).size:
                top = rough_floor(modes[:: SAMPLE // 8], setup, _ROUGH_ORDER)
                lengths[long] *= exceeds(modes[long], setup, max(top * _HARMLESS, 1 / CEILING))
            points = max(lengths.max(), _LONG)
        return int(_WORK // ((points + _OVERHEAD) * len(method.thetas) * (1 + method.f_cycle)))

    def takes_windows(self, power: float) -> bool:
        """Whether this power's norm rests on windows of the grid, and so is not proved."""
        return 1 < power <= self._applied and c_points(self._setup) > self._windows.whole

    @np.errstate(all="ignore")
    def _race(self, tol: float) -> Race:
        """Runs on those of the sample that any two levels reduce slowly."""
        entrants = self._sample
        if self._numbers:
            figures = np.max([each[entrants] for each in self._two_level], axis=0)
            entrants = entrants[~(figures < _HARMLESS * min(figures.max(), 1))]
        if c_points(self._setup) <= _SHORT:
            return Race([self._cycles(entrants, 1)], tol)
        batches = self._batches(entrants, _USUAL_POWER, lambda: -math.inf)
        return Race([cycles for _, cycles in batches], tol)

    def _sample_runs(self, limit: float, most: float, heat: int) -> tuple[int, Real]:
        """As `_first_runs` on the sample. Beyond the `heat`, only a few leaders go on."""
        if most <= 2 * heat:
            return self._first_runs(limit, most, self._sample)
        power, logs = self._first_runs(limit, heat, self._sample, every=True)
        if power <= heat:
            return power, logs
        # A steep rise is no sign of a late fall, so the first iteration names leaders too.
        first = self._first_runs(limit, 0, self._sample, every=True)[1]
        leaders = np.union1d(*(np.argsort(-each)[: LEADERS - 1] for each in (first, logs)))
        return self._first_runs(limit, most, leaders)[0], logs

    def _first_runs(
        self, limit: float, most: float, modes: Array, *, every: bool = False
    ) -> tuple[int, Real]:
        """The end of the longest run, and how large each mode is by then.

        Unless `every` mode is wanted, the first run that outlasts `most` ends the matter.
        """
        power, rates = 1, np.full(self._z.size, -np.inf)
        nominal = int(min(max(most, 1), _USUAL_POWER))

        def log_rate() -> float:
            return limit / power

        for part, cycles in self._batches(modes, nominal, log_rate):
            power, sizes = run_until(cycles, cycles.start(), limit, most, power)
            rates[part] = sizes / power  # a run that ends sooner goes on at its mean rate
            if power > most and not every:
                break
        return power, rates * power

    @np.errstate(all="ignore")
    def _by_runs(
        self, power: int, modes: Array, floor: float, enough: float, *, hasty: bool
    ) -> tuple[Real, Slowest | None]:
        """The logarithms of the norms, and the slowest start of the worst mode.

        Those that stay below `floor` or the worst come out too low. One above `enough` ends the
        work, and those that have had no turn by then come out as `enough`.
        """
        logs, slowest = np.full(self._z.size, -np.inf), None

        def highest() -> float:
            return max(floor, logs.max())

        def record(part: Array, cycles: Cycles, found: Real, starts: Array | None = None) -> None:
            nonlocal slowest
            if found.max() >= logs.max():
                worst = np.array([found.argmax()])
                slowest = cycles[worst], cycles[worst].start() if starts is None else starts[worst]
            logs[part] = found

        def batches(modes: Array) -> Iterator[tuple[Array, Cycles]]:
            return self._batches(modes, power, lambda: highest() / power, power)

        # One plain run of each rules out most modes, and shows which to begin with.
        missed, waiting = shortfall(c_points(self._setup), hasty=hasty), modes
        long = power > SHORT_RUN or self._is_dear(power)
        ranked = modes.size > 2 * SAMPLE or (long and (modes.size > 1 or floor == enough))
        first = np.isin(modes, self._suspect) & self._is_dear(power)  # it sets a floor for the rest
        for part, cycles in chain(batches(modes[first]), batches(modes[~first])) if ranked else ():
            record(part, cycles, sizes_after(cycles, power, min(highest(), enough)))
            waiting = np.setdiff1d(waiting, part)
            if logs.max() > enough + missed * (floor < enough):
                logs[waiting] = enough
                return logs[modes], slowest

        # Lanczos takes the highest run first, and with it a batch that shares its window.
        waiting = modes[np.argsort(-logs[modes], kind="stable")]
        while (waiting := waiting[(logs[waiting] + missed >= highest()) | (not ranked)]).size:
            turn = waiting
            if ranked:
                shapes = self._windows.of(self._hierarchy[waiting], self._setup, power)
                turn = waiting[(shapes == shapes[0]).all(axis=1)][: max(BATCH // shapes[0, 0], 1)]
            for part, cycles in batches(turn):
                starts = cycles.start()
                found = log_norms(cycles, starts, highest(), self._accuracy(starts), hasty=hasty)
                record(part, cycles, np.maximum(found[0], logs[part]), found[1])
            if logs.max() > enough:
                break
            waiting = waiting[~np.isin(waiting, turn)]
        return logs[modes], slowest

    def _is_dear(self, power: int) -> bool:
        """Whether each mode takes so long that a batch of them saves nothing."""
        points = min(c_points(self._setup), 2 * _LONG)
        return points * power * len(self._setup.method.thetas) > _DEAR

    def _accuracy(self, starts: Array) -> float:
        """A window's allowance would swamp a third digit."""
        if starts.shape[1] > 2 * _LONG:
            return _LONG_ACCURACY
        return _WINDOW_ACCURACY if starts.shape[1] < c_points(self._setup) else ACCURACY

    def _all_norms(self, power: int) -> Real:
        logs = np.zeros(self._z.size)
        for part, cycles in self._batches(np.arange(logs.size), power, lambda: -np.inf, power):
            starts = cycles.start()
            logs[part] = log_norms(cycles, starts, None, self._accuracy(starts))[0]
        return logs

    def _batches(
        self, modes: Array, nominal: int, log_rate: Callable[[], float], power: int = 1
    ) -> Iterator[tuple[Array, Cycles]]:
        """The modes by their windows for `nominal` iterations, the shortest first.

        On a long one, those are left out whose single iteration stays below the rate to beat.
        """
        setup, whole = replace(self._setup, power=power), c_points(self._setup)
        windows = self._windows
        shapes = windows.of(self._hierarchy[modes], setup, nominal)
        for points, dropped in sorted(set(map(tuple, shapes.tolist()))):
            group = modes[(shapes == (points, dropped)).all(axis=1)]
            size = max(BATCH // points, 1)
            if points * group.size > BATCH and points > windows.whole and log_rate() > -300:
                group = self._rivals(group, math.exp(log_rate()), size)
            for part in (group[start : start + size] for start in range(0, group.size, size)):
                if points == whole:
                    yield part, self._cycles(part, power)
                else:
                    yield part, windows.cycles(self._hierarchy[part], setup, points, dropped)

    def _rivals(self, modes: Array, rate: float, batch: int) -> Array:
        """Those whose first iteration reaches the rate, from the worst, which may end a search."""
        modes = modes[exceeds(self._hierarchy[modes], self._setup, rate)]
        if modes.size <= 2 * batch:
            return modes
        worst = largest(self._hierarchy[modes], self._setup, _ROUGH_ORDER, at_least=rate)[0]
        return np.roll(modes, -worst)

    def _cycles(self, modes: Array, power: int) -> Cycles:
        return Cycles(self._hierarchy[modes], replace(self._setup, power=power))

    @cached_property
    def _sample(self) -> Array:
        return first_sample(self._z, self._two_level)

    @cached_property
    def _two_level(self) -> list[Real]:
        """For each level, a floor under the modes' two-level norms between it and the next."""
        return list(two_level_norms(self._hierarchy, self._setup, "lower")) if self._numbers else []
