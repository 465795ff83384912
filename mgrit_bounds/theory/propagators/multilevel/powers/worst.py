"""The largest ‖Eʲ‖ among many modes, and the first j at which it falls to a tolerance.

Two levels without weights have Toeplitz matrices. Any other cycle is applied to vectors if the
grid is short enough, and otherwise goes through the Riccati method as one long cycle.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.multilevel.norms import (
    CEILING,
    exceeds,
    largest,
    norms,
    rough_floor,
)
from mgrit_bounds.theory.propagators.multilevel.powers.census import Census
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import BATCH, Cycles, c_points
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import ACCURACY, log_norms, shortfall
from mgrit_bounds.theory.propagators.multilevel.powers.race import Race, run_until, sizes_after
from mgrit_bounds.theory.propagators.multilevel.powers.selection import (
    LEADERS,
    SAMPLE,
    first_sample,
    neighbours,
)
from mgrit_bounds.theory.propagators.multilevel.powers.toeplitz import least_counts, toeplitz_powers
from mgrit_bounds.theory.propagators.multilevel.powers.windows import SHARP, Windows
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.search import two_level_norms
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import weighted_phi

_WORK = 5e6  # C-points times iterations, for one mode
_OVERHEAD = 1000  # C-points that cost as much as the calls of one level
_RICCATI_STATES = {False: 48, True: 32}  # for real modes, and for complex ones
_SHORT = 1025  # C-points on which one batch costs less than a batch for each window
_ZOOMS = 4
_LONG, _USUAL_POWER = 8192, 12
_HEAT = 3  # iterations that show which modes lead
_SHORT_RUN = 24
_SPARE = 1.5
_LEVEL = 0.02
_CUSHION = 0.15  # the logarithm of how far below the tolerance a norm is still pursued
_HARMLESS = 0.02  # of the largest norm of one iteration
_LATER_MARGIN = 2.0
_BETWEEN_SAMPLES = 0.05  # by how much a mode's rate may pass those of the sample
_LONG_ACCURACY, _ROUGH_ORDER = 0.05, 0.3

_Slowest: TypeAlias = tuple[Cycles, Array]


class ModePowers:
    """‖Eʲ‖ over the modes of a hierarchy. Those with like `z` are taken to behave alike.

    The modes are a sample of a region, which is searched. Or they are `listed`, and then each of
    them is accounted for, unless that takes too long.
    """

    def __init__(
        self,
        hierarchy: Hierarchy,
        z: Array,
        setup: Setup,
        windows: Windows = SHARP,
        *,
        listed: bool = False,
    ) -> None:
        self.searched = False
        """Whether a figure so far has left a mode unaccounted for."""
        if z.dtype.names:  # pairs, which are taken to be in order
            z = np.arange(1.0, z.size + 1)
        self._hierarchy, self._z, self._setup = hierarchy, z, replace(setup, power=1)
        self._numbers = hierarchy.levels[0].margin.ndim == 1
        self._windows = windows if self._numbers else windows._replace(whole=c_points(setup))
        self._census = Census(hierarchy, self._setup, self._windows) if listed else None
        method = setup.method
        self._symbol = self._numbers and method.levels == 2 and setup.nt is None
        self._toeplitz = self._numbers and method.levels == 2 and not method.weighted

    @cached_property
    def _applied(self) -> int:
        """Up to this power, the cycle is applied to vectors."""
        setup, method = self._setup, self._setup.method
        if setup.nt is None or not self._numbers or (self._toeplitz and not setup.all_points):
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

    @property
    def reach(self) -> float:
        """The highest power that takes no more than seconds."""
        if self._toeplitz or self._symbol:
            return math.inf
        states = _RICCATI_STATES[np.iscomplexobj(self._hierarchy.levels[0].coarse)]
        return max(self._applied, states // self._setup.states, 1)

    def takes_windows(self, power: float) -> bool:
        """Whether this power's norm rests on windows of the grid, and so is not proved."""
        return 1 < power <= self._applied and c_points(self._setup) > self._windows.whole

    def worst(self, power: int) -> tuple[int, float]:
        """The index of the worst mode, and its norm."""
        values = self.highest(power)
        return int(values.argmax()), float(values.max())

    def highest(self, power: int) -> Real:
        """A figure for each mode, of which only the largest need be its norm."""
        if power > self._applied and (self._toeplitz or self._symbol):
            return _value(self._closed(power))
        return _value(self._search(power, self._sample)[0])

    def each(self, power: int) -> Real:
        """The norm of every mode."""
        if power <= self._applied:
            logs = np.zeros(self._z.size)
            for part, cycles in self._batches(np.arange(logs.size), power, lambda: -np.inf, power):
                starts = cycles.start()
                logs[part] = log_norms(cycles, starts, None, _accuracy(starts))[0]
            return _value(logs)
        if self._toeplitz or self._symbol:
            return _value(self._closed(power, every=True))
        return norms(self._hierarchy, replace(self._setup, power=power), ACCURACY)

    @np.errstate(all="ignore")
    def count(self, tol: float, most: float, *, with_norm: bool = True) -> tuple[int, float | None]:
        """The first power within `tol`, with its norm; or with None, one that it cannot precede.

        Unless `with_norm`, a norm that is well within `tol` is not pursued, and comes out too low.
        """
        if not self._applied and most < math.inf:
            return self.least_count(tol, int(most)), None
        return self._within(math.log(tol), min(most, self._applied), with_norm=with_norm)

    @np.errstate(all="ignore")
    def falls(self, tol: float, most: float) -> bool | None:
        """Whether any power up to `most` is within `tol`; None if runs cannot tell."""
        if most > self._applied:
            return None
        return self._within(math.log(tol), most, with_norm=False, spare=_SPARE)[1] is not None

    def passes(self, power: int, tol: float) -> bool:
        """Whether runs show a norm above `tol`, which they may do long before its value."""
        limit = math.log(tol)
        if power > self._applied:
            return False
        return bool(self._search(power, self._sample, limit, limit)[0].max() > limit)

    def _within(
        self, limit: float, most: float, *, with_norm: bool, spare: float = 1.0
    ) -> tuple[int, float | None]:
        """Any run shows that the powers before its end are too large. The slowest start for the
        power at which it ends gives a longer run, until there is none.

        With iterations to `spare`, the power is not the first, and runs alone tend to confirm it.
        """
        if most < 1:
            return 1, None

        power, logs = self._sample_runs(limit, most, _SHORT_RUN)
        bar = logs.max() - shortfall(c_points(self._setup)) if power <= _SHORT_RUN else -np.inf
        while power <= most:
            power = int(min(spare * power, most))
            rivals = np.flatnonzero((logs >= bar) & (logs > -np.inf))
            modes = rivals[np.argsort(-logs[rivals])] if rivals.size else self._sample[:1]
            logs, slowest = self._search(
                power, modes, limit, -np.inf if with_norm else limit - _CUSHION
            )
            if logs.max() <= limit or slowest is None:
                return power, float(_value(logs.max()))
            power, bar = run_until(*slowest, limit, most, power + 1)[0], limit - _LATER_MARGIN
        return power, None

    @np.errstate(all="ignore")
    def least_count(self, tol: float, most: int) -> int:
        """A power that the first within `tol` does not precede, found at little cost.

        It is `most` + 1 at the highest.
        """
        if self._applied and most > 0:
            return self._sample_runs(math.log(tol), min(most, self._applied), _HEAT)[0]
        if not self._toeplitz or self._setup.nt is None or most < 1:
            return 1
        top, method = self._hierarchy.levels[0], self._setup.method
        return int(least_counts(top, method.sweeps, self._setup.nt // method.k, tol, most))

    @np.errstate(all="ignore")
    def race(self, tol: float) -> Callable[[int], int]:
        """A cheaper `least_count` for short windows, which goes on where it last stopped."""
        if not self._applied:
            return partial(self.least_count, tol)
        entrants = self._sample
        if self._numbers:
            figures = np.max([each[entrants] for each in self._two_level], axis=0)
            entrants = entrants[~(figures < _HARMLESS * min(figures.max(), 1))]
        if c_points(self._setup) <= _SHORT:
            return Race([self._cycles(entrants, 1)], tol).least_count
        batches = self._batches(entrants, _USUAL_POWER, lambda: -math.inf)
        return Race([cycles for _, cycles in batches], tol).least_count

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

    def _search(
        self, power: int, modes: Array, enough: float = math.inf, floor: float = -math.inf
    ) -> tuple[Real, _Slowest | None]:
        """Judge these modes, then ever closer neighbours of the worst, then the rest of a list.

        Only the logarithm of a norm above `floor` is of interest, and one above `enough` ends it.
        """
        logs, judged = np.full(self._z.size, -np.inf), np.zeros(self._z.size, bool)
        slowest, by_runs = None, power <= self._applied

        def judge(modes: Array) -> None:
            nonlocal slowest
            best, judged[modes] = logs.max(), True
            if by_runs:
                logs[modes], found = self._by_runs(power, modes, max(best, floor), enough)
                slowest = found if logs.max() > best else slowest
            else:
                setup = replace(self._setup, power=power)
                least = float(np.exp(best - 3 * ACCURACY))
                index, value = largest(self._hierarchy[modes], setup, 3 * ACCURACY, at_least=least)
                logs[modes[index]] = math.log(value) if value else -np.inf

        judge(modes)
        for _ in range(_ZOOMS if by_runs else _ZOOMS // 2):
            seen = judged.copy()
            seen[self._sample] = True
            near = floor - 1 - _BETWEEN_SAMPLES * power < logs.max() < enough
            if not near or not (modes := neighbours(self._z, logs, seen)).size:
                break
            judge(modes)
        if logs.max() < enough:
            rest, rate = np.flatnonzero(~judged), float(np.exp(max(logs.max(), floor) / power))
            rivals = self._census and self._census.rivals(rest, power, rate, by_runs=by_runs)
            if rivals is None:
                self.searched = True
            elif rivals.size:
                judge(rivals)
        return logs, slowest

    @np.errstate(all="ignore")
    def _by_runs(
        self, power: int, modes: Array, floor: float, enough: float
    ) -> tuple[Real, _Slowest | None]:
        """The logarithms of the norms, and the slowest start of the worst mode.

        Those that stay below `floor` or the worst come out too low, as may one above `enough`.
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

        # One plain run of each rules out most modes, and may be enough.
        rivals = modes
        if power > _SHORT_RUN and modes.size > 1:
            for part, cycles in self._batches(modes, power, lambda: highest() / power, power):
                record(part, cycles, sizes_after(cycles, power, min(highest(), enough)))
                if logs.max() > enough == floor:  # no more was asked
                    return logs[modes], slowest
            missed = shortfall(c_points(self._setup))
            rivals = modes[(logs[modes] + missed >= highest()) & (logs.max() < enough + missed)]
            if not self._census:  # on a region's plateau, one mode stands for those level with it
                rivals = rivals[np.argsort(-logs[rivals])]
                rivals = rivals[np.unique(np.floor(logs[rivals] / _LEVEL), return_index=True)[1]]

        for part, cycles in self._batches(rivals, power, lambda: highest() / power, power):
            starts, hasty = cycles.start(), not self._census
            found = log_norms(cycles, starts, highest(), _accuracy(starts), hasty=hasty)
            record(part, cycles, np.maximum(found[0], logs[part]), found[1])
        return logs[modes], slowest

    def _closed(self, power: int, *, every: bool = False) -> Real:
        modes, setup = self._hierarchy.levels[0], self._setup
        if self._toeplitz:
            return toeplitz_powers(modes, replace(setup, power=power), every=every)
        with np.errstate(all="ignore"):
            spread = np.log(modes.spread) if setup.all_points else 0
            return np.asarray(power * np.log(self._symbol_maxima) + spread)

    @cached_property
    def _symbol_maxima(self) -> Real:
        return weighted_phi(self._hierarchy.levels[0], self._setup.method)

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


def power_norms(hierarchy: Hierarchy, setup: Setup) -> Real:
    """‖E^power‖ for every mode."""
    return ModePowers(hierarchy, np.zeros(len(hierarchy)), setup).each(setup.power)


def _accuracy(starts: Array) -> float:
    return ACCURACY if starts.shape[1] <= 2 * _LONG else _LONG_ACCURACY


def _value(logs: Real) -> Real:
    with np.errstate(over="ignore"):
        return np.where(logs > math.log(CEILING), np.inf, np.exp(logs))
