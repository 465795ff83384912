"""A cycle's norm as the searches see it: among eigenvalues, and as a function of z.

This serves every set-up without a formula, so also two levels with weights on a finite grid.
Comparing a norm with a number takes one test and finding it takes ten or more, so most z are only
compared with the best so far.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.propagators.multilevel.norms import (
    CEILING,
    NEAR,
    RESOLUTION,
    TOLERANCE,
    Norms,
    exceeds,
    free_tests,
    norms,
    two_level_norms,
)
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.objective import Grid, Objective
from mgrit_bounds.theory.search.screening import Ranking, screened_maximum

_DEAR = 40  # states, beyond which a search takes fewer samples and settles for five digits
_FAR = 1e30
_ROUGH, _HUMP = 0.1, 0.004  # the accuracy of the first maximum, and of the top of a hump
_LANCZOS_WORK, _LANCZOS_DOUBT = 2 * 10**6, 0.03  # modes times C-points; of a converged norm
_TOP_SAMPLES = 3
_CAPPED = 2**15  # modes; beyond these, their steps alone take longer than a search


def worst_mode(
    pair: Pair, setup: Setup, z: Array, tolerance: float = TOLERANCE, budget: int | None = None
) -> tuple[int, float]:
    """The index of the worst z, and its norm. More than `budget` different z are screened."""
    if setup.power > 1:
        from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

        return ModePowers(Hierarchy.of(pair, setup, z), np.ravel(z), setup).worst(setup.power)

    z, budget = np.ravel(z), budget or min(max(2**19 // setup.states**2, 48), 8192)
    rivals, seed, floor = np.arange(z.size), -1, 0.0
    if 8 * free_tests(setup) < z.size <= _CAPPED:
        rivals, seed, floor = _contenders(Norms(Hierarchy.of(pair, setup, z), setup), z, budget)

    def judge(points: Array, slack: float) -> Ranking:
        """Only the last round needs every digit. Each has the worst mode of the one before."""
        nonlocal floor
        accuracy = max(slack / 8, tolerance)
        known = Norms(Hierarchy.of(pair, setup, points), setup, accuracy)
        if slack and floor:  # one test rules out most, for both questions
            known.thin_out(known.all, floor * (1 - slack) * (1 - accuracy))
        worst, value = known.largest(known.all, accuracy, floor)
        if not slack or value in (0, math.inf):
            return Ranking(worst, value, np.array([worst]))
        floor = value * math.exp(-1.1 * accuracy)
        return Ranking(worst, value, np.flatnonzero(known.exceeds(known.all, floor * (1 - slack))))

    worst, value = screened_maximum(z[rivals], judge, budget, np.flatnonzero(rivals == seed))
    return int(rivals[worst]), value


def _contenders(known: Norms, z: Array, budget: int) -> tuple[Array, int, float]:
    """The modes that cheap means do not rule out as the worst; then one, and a norm it reaches."""
    # A few likely modes give a floor, which the free bounds of most others stay below.
    modes, setup = known.modes, known.setup
    seeds = [each.argmax() for each in (known.high, *two_level_norms(modes, setup, "lower"))]
    seed, top = known.largest(np.unique(seeds), _ROUGH)
    floor = min(top, CEILING) * math.exp(-_ROUGH)
    rivals = np.flatnonzero(known.high >= known.low[seed])

    # On a short grid, Lanczos ranks too many of them far sooner than tests would.
    points = math.inf if setup.nt is None else setup.nt // setup.method.k
    if budget < rivals.size <= _LANCZOS_WORK / points and floor > RESOLUTION:
        from mgrit_bounds.theory.propagators.multilevel.powers.windows import SHARP
        from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

        whole = SHARP._replace(whole=_LANCZOS_WORK)
        heights = ModePowers(modes[rivals], z[rivals], setup, whole, listed=True).highest(1)
        rivals = np.union1d(rivals[heights >= heights.max() * (1 - _LANCZOS_DOUBT)], seed)
    return rivals, seed, floor


def cycle_grids(pair: Pair, setup: Setup) -> tuple[Grid, ...]:
    """Every step, finest first. Without nt the coarsest must decay, or nothing bounds the norm."""
    grids, scale = [Grid(step, 1.0, count) for step, count in pair.fine_steps], float(pair.k)
    for k in setup.factors[1:]:
        grids.append(Grid(pair.coarse_step, scale, k))
        scale *= k
    weight = max(map(abs, setup.method.thetas))
    exact = pair.coincide and setup.method.levels == 2 and setup.method.thetas == (1.0,)
    bounded = exact or not weight or setup.nt is not None
    return (*grids, Grid(pair.coarse_step, scale, 1, None if bounded else weight))


@dataclass(frozen=True)
class CycleNorm:
    """The norm as a function of z, with the `Shortcuts` that spare a search most of its values."""

    pair: Pair
    setup: Setup

    @property
    def tolerance(self) -> float:
        """The relative accuracy of a value."""
        return 1e-9 if self.setup.states <= _DEAR else 1e-5

    @property
    def noise(self) -> float:
        """The relative difference below which two values count as equal."""
        return max(4 * self.tolerance, RESOLUTION)

    @property
    def batch(self) -> int:
        return free_tests(self.setup)

    def values(self, z: Array) -> Real:
        """The norm at each z."""
        return norms(self._modes(z), self.setup, self.tolerance).reshape(np.shape(z))

    def reaches(self, z: Array, limit: float = 1.0) -> Array:
        return exceeds(self._modes(z), self.setup, limit)

    def slacks(self, z: Array) -> Real:
        known = self._known(z)
        return known.slacks(known.all, np.zeros(z.size))

    def values_near(
        self, z: Array, guesses: Real, doubt: float, tolerance: Real | float, *, proved: bool = True
    ) -> Real:
        known = self._known(z)
        known.expect(guesses, np.maximum(doubt, tolerance))
        return known.values(known.all, tolerance, proved=proved)

    def outline(self, z: Array, floor: float, near_one: bool) -> Real:
        known = self._known(z)
        values = self._near_maximum(known, floor) if floor < math.inf else np.zeros(z.size)

        # Peaks near 1 matter only before the first crossing.
        if near_one and (floor or values.max() > 1 + self.noise):
            rows = known.all[: known.first_exceeding(1 + 2 * self.noise) + 1]
            values[rows] = np.maximum(values[rows], known.outline(rows, 1.0, self.noise))
        return values

    def _near_maximum(self, known: Norms, floor: float) -> Real:
        """An outline of the highest peaks, and 0 elsewhere."""
        if floor and (values := self._below(known, floor, self.noise)) is not None:
            return values

        # The floor, or else both ends and the likely worst modes, set a mark that most others miss.
        mark = floor or math.exp(known.floor(self._seeds(known.modes), _ROUGH))
        ends = np.unique(known.all[[0, -1]])
        ends = ends[known.exceeds(ends, NEAR * mark)]
        if ends.size and 1 / CEILING < mark < CEILING / 2:
            tops = known.values(ends, self.tolerance)
            mark = max(mark, top := tops.max())
            if (
                0 < top < math.inf
                and (values := self._below(known, top, self.tolerance)) is not None
            ):
                values[ends[(tops >= top * (1 - self.noise)).argmax()]] = top
                return values
        return self._heights(known, min(mark, CEILING))

    def _seeds(self, modes: Hierarchy) -> Array:
        """Where the largest norm may be."""
        seeds = [0, int(next(two_level_norms(modes, self.setup, "lower")).argmax()), len(modes) - 1]
        if len(modes.levels) > 1:  # and the slowest mode that one coarsest step all but damps
            seeds.append(int((np.abs(1 - modes.levels[-1].coarse) > 0.8).argmax()))
        return np.unique(seeds)

    def _below(self, known: Norms, top: float, allowance: float) -> Real | None:
        """An outline of the norms; None if one passes `top` by more than the relative `allowance`.

        A plateau just under it that runs out to an end is taken to hide no hump. Its heights,
        which would each take many tests, just rise towards that end.
        """
        level, heights = top * (1 - _HUMP), np.zeros(known.all.size)
        if known.low.max() > math.log(top * (1 + allowance)):
            return None
        known.thin_out(known.all, NEAR * top)
        high = known.exceeds(known.all, level)
        if known.exceeds(known.all, top * (1 + allowance)).any():
            return None
        for inward in (known.all, known.all[::-1]):
            plateau = inward[np.logical_and.accumulate(high[inward])]
            heights[plateau] = level * (1 - 1e-12 * np.arange(plateau.size))
        rest = np.flatnonzero(heights == 0)
        heights[rest] = known.outline(rest, top, _HUMP)
        return heights

    def _heights(self, known: Norms, mark: float) -> Real:
        """An outline of the maximum, which is exact there unless it is plainly a hump's."""
        heights, leaders = np.zeros(known.all.size), known.thin_out(known.all, NEAR * mark)
        if not leaders.size:
            return heights
        top = known.largest(leaders, _ROUGH)[1]
        if 0 < top < math.inf:
            heights[leaders] = known.outline(leaders, top * math.exp(-_ROUGH), _HUMP, _ROUGH)
            mark = heights.max()
            leaders = np.flatnonzero(heights >= mark * (1 - _HUMP))
            inner = leaders[0] > 0 and leaders[-1] < heights.size - 1
            if inner and np.ptp(leaders) < _TOP_SAMPLES and abs(mark - 1) > _HUMP:
                heights[leaders] = heights[leaders].min()  # so that the hump's bracket holds all
                return heights
        worst, top = known.largest(leaders, self.tolerance)
        if 0 < top < math.inf:
            heights[leaders] = known.outline(leaders, top, self.noise)
        elif top and known.exceeds(known.all[-1:], CEILING)[0]:
            worst = -1  # the norm has overflowed, and stays so to the end
        heights[worst] = top
        return heights

    def guides(self, z: Array) -> list[Real]:
        """The two-level norm between each level and the next."""
        return list(
            two_level_norms(self._modes(z), self.setup, "exact" if self.setup.nt else "lower")
        )

    def far_value(self, angle: Fraction, radius: float) -> float:
        """The norm at a huge |z|, from the power of |z| with which it grows; else 0."""
        log_norm, power = _far_power_law(self, angle, self.tolerance if radius < math.inf else 1.5)
        with np.errstate(over="ignore"):
            return float(np.exp(log_norm + power * math.log(radius / _FAR))) if power > 0 else 0.0

    def _known(self, z: Array) -> Norms:
        return Norms(self._modes(z), self.setup, self.tolerance)

    def _modes(self, z: Array) -> Hierarchy:
        return Hierarchy.of(self.pair, self.setup, z)


@lru_cache(maxsize=4)
def _far_power_law(norm: CycleNorm, angle: Fraction, tolerance: float) -> tuple[float, int]:
    """The logarithm of the norm at |z| = `_FAR`, and its slope in log |z|, if Ψ ceases to damp.

    Plain sweeps multiply the norm by |F|^ν, which may underflow. So that is kept as a logarithm.
    """
    pair, setup, method = norm.pair, norm.setup, norm.setup.method
    z = np.array([1, 100]) * _FAR * Ray(angle).direction
    top, *lower = Hierarchy.of(pair, setup, z).levels
    if method.c_weight != 1 or method.thetas != (1.0,) or top.margin[0] > RESOLUTION:
        return 0.0, 0
    with np.errstate(all="ignore"):
        swept = np.zeros(2)
        if method.sweeps:
            top = replace(top, ideal=np.ones(2))
            for step, count in pair.fine_steps:
                swept += method.sweeps * count * step.signed_log(z)[1].real
        near, far = swept + np.log(norms(Hierarchy((top, *lower)), setup, tolerance))
    return near, round((far - near) / math.log(100)) if np.isfinite([near, far]).all() else 0


def cycle_objective(pair: Pair, setup: Setup) -> Objective:
    """The norm, ready for a search over a continuous spectrum."""
    norm, density = CycleNorm(pair, setup), 8 if setup.states <= _DEAR else 4
    return Objective(
        norm.values,
        cycle_grids(pair, setup),
        tolerance=norm.noise,
        density=density,
        reach=setup.nt or 1,
        shortcuts=norm,
        far_value=norm.far_value if setup.nt is None else None,
    )
