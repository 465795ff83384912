"""The largest ‖Eʲ‖ among many modes, and the first j at which it falls to a tolerance.

Two levels with plain sweeps have Toeplitz matrices. Any other cycle is applied to vectors if the
grid is short enough, and otherwise goes through the Riccati method as one long cycle.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.multilevel.norms import CEILING, largest, norms
from mgrit_bounds.theory.propagators.multilevel.powers.census import Census
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import SHORT_RUN, c_points
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import ACCURACY, shortfall
from mgrit_bounds.theory.propagators.multilevel.powers.race import run_until
from mgrit_bounds.theory.propagators.multilevel.powers.runs import ModeRuns, Slowest
from mgrit_bounds.theory.propagators.multilevel.powers.selection import neighbours
from mgrit_bounds.theory.propagators.multilevel.powers.toeplitz import (
    is_toeplitz,
    least_counts,
    toeplitz_powers,
)
from mgrit_bounds.theory.propagators.multilevel.powers.windows import SHARP, Windows
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import weighted_phi

_RICCATI_STATES = {False: 48, True: 32}  # for real modes, and for complex ones
_ZOOMS = 4
_HEAT = 3  # iterations that show which modes lead
_SPARE = 1.5  # times the length of a run, a power is mostly far within the tolerance
_CUSHION = 0.15  # in logarithms, how far below the tolerance a norm is pursued
_BETWEEN_SAMPLES = 0.05  # by how much a mode's rate may pass those of the sample


class ModePowers(ModeRuns):
    """‖Eʲ‖ over the modes of a hierarchy.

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
        super().__init__(hierarchy, z, setup, windows)
        self._census = Census(hierarchy, self._setup, self._windows) if listed else None
        method = setup.method
        self._symbol = self._numbers and method.levels == 2 and setup.nt is None
        self._toeplitz = self._numbers and is_toeplitz(method) and not self._symbol
        if self._toeplitz:
            self._applied = 0

    @property
    def reach(self) -> float:
        """The highest power that takes no more than seconds."""
        if self._toeplitz or self._symbol:
            return math.inf
        states = _RICCATI_STATES[np.iscomplexobj(self._hierarchy.levels[0].coarse)]
        return max(self._applied, states // self._setup.states, 1)

    def worst(self, power: int) -> tuple[int, float]:
        """The index of the worst mode, and its norm."""
        values = self.highest(power)
        return int(values.argmax()), float(values.max())

    def highest(self, power: int) -> Real:
        """A figure for each mode, of which only the largest need be its norm."""
        if self._toeplitz or self._symbol:
            return _value(self._closed(power))
        return _value(self._search(power, self._sample)[0])

    def each(self, power: int) -> Real:
        """The norm of every mode."""
        if power <= self._applied:
            return _value(self._all_norms(power))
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
        # The suspect alone often shows it.
        if (self._by_runs(power, self._suspect, limit, limit, hasty=True)[0] > limit).any():
            return True
        return bool(self._search(power, self._sample, limit, limit)[0].max() > limit)

    def _within(
        self, limit: float, most: float, *, with_norm: bool, spare: float = 1.0
    ) -> tuple[int, float | None]:
        """A power whose norm is within the logarithm `limit`, as `count` gives it.

        Any run shows that the powers before its end are too large. The slowest start for the
        power at which it ends gives a longer run, until there is none. With iterations to
        `spare`, the power is not the first, and runs alone tend to confirm it.
        """
        if most < 1:
            return 1, None

        power, logs = self._sample_runs(limit, most, SHORT_RUN)
        missed, self._suspect = shortfall(c_points(self._setup)), np.array([logs.argmax()])
        bar = logs.max() - missed if power <= SHORT_RUN else -np.inf
        while power <= most:
            power = int(min(spare * power, most))
            rivals = np.flatnonzero((logs >= bar) & (logs > -np.inf))
            modes = rivals[np.argsort(-logs[rivals])] if rivals.size else self._sample[:1]
            floor = -np.inf if with_norm else limit - _CUSHION
            logs, slowest = self._search(power, modes, limit, floor)
            if logs.max() <= limit or slowest is None:
                return power, float(_value(logs.max()))
            power, bar = run_until(*slowest, limit, most, power + 1)[0], limit - missed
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
        steps = self._setup.nt // method.k
        return int(least_counts(top, method.sweeps, steps, tol, most, method.thetas))

    def race(self, tol: float) -> Callable[[int], int]:
        """A cheaper `least_count` for short windows, which goes on where it last stopped."""
        return self._race(tol).least_count if self._applied else partial(self.least_count, tol)

    def _search(
        self, power: int, modes: Array, enough: float = math.inf, floor: float = -math.inf
    ) -> tuple[Real, Slowest | None]:
        """Judge these modes, then ever closer neighbours of the worst, then the rest of a list.

        Only the logarithm of a norm above `floor` is of interest, and one above `enough` ends it.
        """
        logs, judged = np.full(self._z.size, -np.inf), np.zeros(self._z.size, bool)
        slowest, by_runs = None, power <= self._applied
        few = by_runs and not self._census and self._is_dear(power)

        def judge(modes: Array) -> None:
            nonlocal slowest
            best, judged[modes] = logs.max(), True
            if by_runs:
                logs[modes], found = self._by_runs(
                    power, modes, max(best, floor), enough, hasty=not self._census
                )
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
            if not near or not (modes := neighbours(self._z, logs, seen, few=few)).size:
                break
            judge(modes)
        if logs.max() < enough:
            rest, rate = np.flatnonzero(~judged), float(np.exp(max(logs.max(), floor) / power))
            census = self._census
            rivals = census.rivals(rest, power, rate, by_runs=by_runs) if census else None
            if rivals is None:
                self.searched = True
            elif rivals.size:
                judge(rivals)
        self._suspect = np.array([logs.argmax()])
        return logs, slowest

    def _closed(self, power: int, *, every: bool = False) -> Real:
        modes, setup = self._hierarchy.levels[0], self._setup
        if self._toeplitz:
            tail = self._hierarchy.tail
            return toeplitz_powers(modes, replace(setup, power=power), tail, every=every)
        with np.errstate(all="ignore"):
            spread = np.log(modes.spread) if setup.all_points else 0
            return np.asarray(power * np.log(self._symbol_maxima) + spread)

    @cached_property
    def _symbol_maxima(self) -> Real:
        return weighted_phi(self._hierarchy.levels[0], self._setup.method)


def power_norms(hierarchy: Hierarchy, setup: Setup) -> Real:
    """‖E^power‖ for every mode."""
    return ModePowers(hierarchy, np.zeros(len(hierarchy)), setup).each(setup.power)


def _value(logs: Real) -> Real:
    with np.errstate(over="ignore"):
        return np.where(logs > math.log(CEILING), np.inf, np.exp(logs))
