"""A cycle on any number of levels, with any weights, as the norm of its error propagator sees it.

Level l steps with R(−k₀⋯k_{l−1} z), relaxes in full, and has nt // (k₀⋯k_{l−1}) steps. θ and both
weights act on every level, and a lead-in on the finest alone. The propagator acts on the errors
at all nt + 1 points, or at the C-points among them. Without nt it is block Toeplitz and infinite:
its norm is the maximum of its block symbol, and bounds every nt.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.propagators.modes import Index, Modes
from mgrit_bounds.theory.propagators.multilevel.depth import truncation_errors
from mgrit_bounds.theory.propagators.multilevel.recurrence import (
    Recurrence,
    cycle_recurrence,
    weighted_levels,
)
from mgrit_bounds.theory.propagators.multilevel.riccati import FactoredStretch, Stretch, Update
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup

_SLOWEST = 1e-12
_AMPLIFYING = 3.0
"""An F or Ψ as large as this costs the plain Riccati maps their digits."""
_MANY_STATES = 40  # below these, a test of each depth apart costs more than it saves


@dataclass(frozen=True)
class Hierarchy:
    """`levels[l]` holds F and Ψ between levels l and l + 1, as flat arrays of the same modes."""

    levels: tuple[Modes, ...]
    tail: Real | float = 1.0
    """What `levels[0].spread` is for the last C-point. Only all points on a finite grid need it."""

    @classmethod
    def of(cls, pair: Pair, setup: Setup, z: Array) -> "Hierarchy":
        """The modes z = hλ under a pair of schemes, whose k is the set-up's first factor."""
        z = np.ravel(z)
        levels, step = [pair.modes(z)], float(pair.k)
        for k in setup.factors[1:]:
            levels.append(_coarse_pair(pair.coarse, k).modes(step * z))
            step *= k
        if setup.all_points and setup.nt is not None:
            return cls(tuple(levels), tail_spread(pair, z, setup.nt))
        return cls(tuple(levels))

    def __len__(self) -> int:
        return len(self.levels[0].margin)

    def __getitem__(self, index: Index) -> "Hierarchy":
        tail = np.broadcast_to(self.tail, len(self))[index]
        return Hierarchy(tuple(modes[index] for modes in self.levels), tail)

    def caps(self, setup: Setup) -> Real:
        """Bounds at next to no cost: row 0 on the norms, and row l on what levels from l on add."""
        if self.levels[0].margin.ndim > 1:
            return np.full((len(self.levels), len(self)), np.inf)
        with np.errstate(all="ignore"):
            spread = self.levels[0].spread if setup.all_points else 1
            return np.asarray(truncation_errors(self.levels, setup) * spread)

    def propagator(self, setup: Setup) -> "Propagator":
        """The error propagators of these modes."""
        return Propagator(self, setup)


def tail_spread(pair: Pair, z: Array, nt: int) -> Real | float:
    """The all-points factor of the last C-point, which has only nt mod k F-points after it."""
    points = nt % pair.k + 1
    if points == 1:
        return 1.0
    return replace(pair, k=points, lead_in_steps=min(pair.lead_in_steps, points)).modes(z).spread


class Propagator:
    """The error propagators of a few modes, ready to be compared with any number."""

    width = 1
    """The order of a step."""
    _hierarchy: Hierarchy | None = None
    """Set if the steps are numbers."""

    def __init__(self, hierarchy: Hierarchy, setup: Setup) -> None:
        self.setup = setup = setup.unrolled
        setup.check()
        method, levels = setup.method, hierarchy.levels
        with np.errstate(all="ignore"):
            if setup.nt is None:
                levels = _hastened(levels)
            stages = [weighted_levels(levels, setup.factors, theta) for theta in method.thetas]
            margins = [np.where(_is_ideal(stage), 1, stage[-1].margin) for stage in stages]
            self.memory = setup.states / np.min(margins, axis=0)
        sizes = [np.abs(step) for modes in levels for step in (modes.ideal, modes.coarse)]
        self.amplifies = np.max(sizes, axis=0) > _AMPLIFYING
        self._hierarchy = hierarchy
        self._shallow: dict[int, Propagator] = {}
        self._stages, self._grows_midway = stages, np.zeros(len(hierarchy), bool)
        if setup.acts_on == "error":
            for modes in levels[:-1]:
                self._grows_midway |= np.abs(modes.coarse) > _AMPLIFYING
        ones = np.ones(len(hierarchy))
        self.spread = levels[0].spread if setup.all_points else ones
        self.tail = hierarchy.tail * ones if setup.all_points else ones

    @cached_property
    def recurrence(self) -> Recurrence:
        """The cycle, from one C-point to the next."""
        with np.errstate(all="ignore"):
            return cycle_recurrence(self._stages, self.setup)

    @cached_property
    def _by_corrections(self) -> Recurrence:
        with np.errstate(all="ignore"):
            return cycle_recurrence(self._stages, self.setup, by_corrections=True)

    def slacks(self, modes: NDArray[np.intp], limits: Real, error: float) -> Real:
        """0 if the norm of `modes[i]` reaches `limits[i]`, and otherwise the `Stretch.slack`.

        A mode may be named many times. Levels are left out if they change its norm by less than
        the relative `error`.
        """
        if self._hierarchy is None or self.setup.states <= _MANY_STATES:
            return self._on_all_levels(modes, limits)
        negligible = np.logical_and.accumulate(self._caps[:0:-1, modes] < error * limits)
        slacks, depths = np.zeros(len(modes)), len(self.setup.factors) - negligible.sum(axis=0)
        for depth in set(depths.tolist()):
            part = depths == depth
            slacks[part] = self._with_depth(depth)._on_all_levels(modes[part], limits[part])
        return slacks

    @cached_property
    def _caps(self) -> Real:
        assert self._hierarchy is not None
        return self._hierarchy.caps(self.setup)

    def _with_depth(self, depth: int) -> "Propagator":
        if self._hierarchy is None or depth == len(self.setup.factors):
            return self
        if depth not in self._shallow:
            upper = replace(self._hierarchy, levels=self._hierarchy.levels[:depth])
            setup = self.setup.with_method(factors=self.setup.factors[:depth])
            self._shallow[depth] = Propagator(upper, setup)
        return self._shallow[depth]

    def _on_all_levels(self, modes: NDArray[np.intp], limits: Real) -> Real:
        slacks, amplifies = np.zeros(len(modes)), self.amplifies[modes]
        midway = self._grows_midway[modes]
        for kind, part in ((Stretch, ~amplifies), (FactoredStretch, amplifies & ~midway)):
            if part.any():
                slacks[part] = self._whole(kind, self.recurrence, modes[part], limits[part])
        if midway.any():
            arguments = self._by_corrections, modes[midway], limits[midway]
            slacks[midway] = self._whole(FactoredStretch, *arguments)
        return slacks

    def _whole(
        self, kind: type[Stretch], recurrence: Recurrence, modes: NDArray[np.intp], limits: Real
    ) -> Real:
        """The slack of the whole grid."""
        nt, factors = self.setup.nt, self.setup.factors
        with np.errstate(all="ignore"):

            def point(depth: int, *, last: bool = False) -> Stretch:
                update = Update(*(part[modes] for part in recurrence.updates[depth]))
                return self._point(kind, update, modes, limits, last=last)

            def within(depth: int, level: int, stretches: list[Stretch]) -> Stretch:
                """Points of `level` and finer ones, as they follow a point of a greater depth."""
                added = recurrence.size(depth) - recurrence.size(level)
                return _joined(stretches).passing(recurrence.lasting[level], added)

            # A period begins with a point of its level, and its gap lasts until the next one.
            # Where the grid ends in part of a period, that part is kept with its level.
            gap: list[Stretch] = []
            ends: list[tuple[int, list[Stretch]]] = []
            period = first = point(0)
            for level, k in enumerate(factors[1:]):
                if period.exceeded.all():  # the dearer levels cannot undo that
                    return np.zeros(len(modes))
                if count := (nt or 0) // math.prod(factors[: level + 1]) % k:
                    ends.append((level, [*gap, period.repeated(count - 1)] if count > 1 else gap))
                gap = [within(level + 1, level, [*gap, period.repeated(k - 1)])]
                first = point(level + 1)
                period = first.then(gap[0])

            # Repeat the longest period for ever, or fill the grid with ever shorter ones.
            if nt is None:
                memory = self.memory[modes]
                period.exceeded |= ~((memory > 0) & (memory < np.inf))
                return period.slack_of_repeats(np.where(period.exceeded, np.inf, memory))
            depths = [*(level for level, _ in ends), len(factors) - 1]
            end = point(depths[0], last=True) if ends or self.setup.all_points else first
            for (level, rest), depth in zip(ends, depths[1:], strict=True):
                end = point(depth).then(within(depth, level, [*rest, end]))
            return period.slack_of_repeats(
                np.full(len(modes), np.inf), (nt // math.prod(factors), end)
            )

    def _point(
        self, kind: type[Stretch], step: Update, modes: Array, limits: Real, *, last: bool
    ) -> Stretch:
        """One C-point, with its output in the norm that is asked for, over the limit."""
        if last:
            step = _muted(step, self.tail[modes] / self.spread[modes])
        return kind.of(step, self.spread[modes] / limits)


@lru_cache(maxsize=256)
def _coarse_pair(scheme: Scheme, k: int) -> Pair:
    """Kept, because a pair works out its series on first use."""
    return Pair(scheme, scheme, k)


def _muted(update: Update, factor: Real) -> Update:
    return update._replace(
        readout=update.readout * factor[:, np.newaxis], feedthrough=update.feedthrough * factor
    )


def _joined(stretches: Sequence[Stretch]) -> Stretch:
    """From the right, since a single point joins cheaply to what follows it."""
    return reduce(lambda later, earlier: earlier.then(later), reversed(stretches))


def _is_ideal(levels: Sequence[Modes]) -> NDArray[np.bool_]:
    """Where Ψ = F on every level, so that nothing reaches the coarsest."""
    return np.asarray(np.all([modes.difference == 0 for modes in levels], axis=0))


def _hastened(levels: Sequence[Modes]) -> tuple[Modes, ...]:
    """Scale up the Ψ − F and the last 1 − |Ψ| where all are so tiny that only their ratios count.

    Otherwise their squares would underflow.
    """
    sizes = [np.abs(levels[-1].margin), *(np.abs(modes.difference) for modes in levels)]
    gain = np.maximum(1, _SLOWEST / np.maximum(np.max(sizes, axis=0), 1e-300))
    *upper, last = (replace(modes, difference=modes.difference * gain) for modes in levels)
    return (*upper, replace(last, margin=last.margin * gain))
