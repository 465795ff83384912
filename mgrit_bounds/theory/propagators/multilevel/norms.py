"""The 2-norm of a cycle's error propagator, for each of many modes or for the worst of them.

One test tells whether a norm reaches a given number, at a cost that grows like log nt. A norm
takes 10 to 30 tests, so `largest` is far cheaper than the maximum of `norms`: it finds the norm
of a few modes and tests the others against that once. Norms outside [1e-140, 1e140] come out
as 0 and inf. Where the largest singular value is a multiple one, joins come close to breakdown
one after another, and round-off limits the accuracy to `RESOLUTION`.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.finite_grid import Estimate, exact_after, finite_norm
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy, Propagator
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.enclosure import Enclosures

TOLERANCE = 1e-10
RESOLUTION = math.sqrt(np.finfo(float).eps)
CEILING = 1e140
_LOG_RANGE = math.log(CEILING)
_BEYOND = _LOG_RANGE + 5
_ENTRIES = 2**15  # of the matrices in one batch, which then stays in the cache
_SHARED_SET_UP = 8  # modes; a long recurrence takes as long to write out as to test
_FREE_ENTRIES = 1500
_ROUGH = 0.03
NEAR = 0.85
"""An outline shows the norms above this fraction of its mark."""
_OUTLINE_PRECISION = 0.2
_UNAIDED = 0.19  # a larger doubt shows that only the free bound has been seen


class Norms(Enclosures):
    """What the tests so far have shown of the logarithm of each mode's norm."""

    reach = _LOG_RANGE

    def __init__(self, hierarchy: Hierarchy, setup: Setup, finest: float = TOLERANCE) -> None:
        """`finest` is the least relative tolerance to which any norm will be asked for."""
        with np.errstate(over="ignore"):
            caps = (1.001 * hierarchy.caps(setup)[0]) ** setup.power
        setup = setup.unrolled
        setup.check()
        self.modes, self.setup, self.all = hierarchy, setup, np.arange(len(hierarchy))
        self._held = max(_ENTRIES // setup.states**2, _SHARED_SET_UP)
        self._negligible = finest / 100
        self._propagator: Propagator | None = None
        self._slots = np.full(len(hierarchy), -1)
        """The index of each mode in the propagator that was made last."""

        # Each bracket starts below the free bound, which is 0 if the grid leaves no error.
        method, caps = setup.method, np.where(np.isnan(caps), np.inf, caps)
        needed = None if setup.nt is None else exact_after(method, setup.nt // method.k + 1)
        if needed is not None and needed <= len(method.thetas):
            caps[:] = 0
        high = np.log(np.clip(caps, math.exp(-_BEYOND), math.exp(_BEYOND)))
        width = math.prod(hierarchy.levels[0].margin.shape[1:])
        super().__init__(self.slacks, np.minimum(-_BEYOND, high), high, free_tests(setup, width))
        self.guesses, self.doubts = np.minimum(high - 0.2, 0), np.clip(high / 4, 0.2, 1)

    def slacks(self, rows: Array, cuts: Real) -> Real:
        """Test each mode at the logarithm of a limit, as `Propagator.slacks` does."""
        size, slacks = self._held, np.zeros(rows.size)
        for start in range(0, rows.size, size):
            part = np.s_[start : start + size]
            if self._propagator is None or self._slots[rows[part]].min() < 0:
                few = self.all.size <= size / 2
                held = self.all if few else np.unique(rows[part])
                self._propagator = (self.modes if few else self.modes[held]).propagator(self.setup)
                self._slots[:] = -1
                self._slots[held] = np.arange(held.size)
            slots, limits = self._slots[rows[part]], np.exp(cuts[part])
            slacks[part] = self._propagator.slacks(slots, limits, self._negligible)
        return slacks

    def exceeds(self, rows: Array, limit: float) -> NDArray[np.bool_]:
        """Whether the norm of each of these modes is `limit` or more: at most one test a mode."""
        cut = math.log(limit) if limit > 0 else -math.inf
        if (unknown := rows[(self.low[rows] < cut) & (cut < self.high[rows])]).size:
            self.probe(unknown, np.full((unknown.size, 1), cut))
        return np.asarray(self.low[rows] >= cut)

    def first_exceeding(self, limit: float) -> int:
        """The index of the first mode whose norm is `limit` or more; their number if none is."""
        rest, size = self.all[self.high > math.log(limit)], 2 * self.batch
        while rest.size and not (found := self.exceeds(rest[:size], limit)).any():
            rest, size = rest[size:], size + size // 4 + 1
        return int(rest[found.argmax()]) if rest.size else self.all.size

    def expect(self, guesses: Real, doubt: Real | float) -> None:
        """Take the `guesses` of the norms to be right to about the relative `doubt`."""
        self.guesses, self.doubts[:] = np.log(np.clip(guesses, 1 / CEILING, CEILING)), doubt

    def values(self, rows: Array, tolerance: Real | float, *, proved: bool = True) -> Real:
        """The norms of these modes, too large by at most the relative `tolerance`.

        Unless they must be `proved`, no tests are spent on confirming a guess that has settled.
        """
        widths = np.broadcast_to(tolerance, self.all.shape)
        for part in np.split(rows, range(self._held, rows.size, self._held)):
            while (part := self.above(part, self.low[part] + widths[part])).size:
                self.narrow(part, widths[part])
                if not proved:
                    self.accept(part, widths[part])
        return _value(self.high[rows])

    def floor(self, rows: Array, width: float, known: float = -_BEYOND) -> float:
        """The logarithm of the largest norm of a few modes, too low by at most `width`.

        `known` is a lower bound on that logarithm.
        """
        if known > -_LOG_RANGE:
            unaided = rows[self.doubts[rows] > _UNAIDED]
            self.guesses[unaided], self.doubts[unaided] = known, math.sqrt(width)
        elif (likely := rows[self.high[rows] > max(self.guesses[rows].max(), -_LOG_RANGE)]).size:
            self.narrow(likely, width)  # this may rule out the others without a test
        return self.highest(rows, width, known)

    def largest(self, rows: Array, tolerance: float, at_least: float = 0.0) -> tuple[int, float]:
        """As the function `largest`, among these modes."""
        floor = math.log(at_least) - 2 * tolerance if at_least else -_BEYOND
        floor, rivals, rough = max(floor, self.low[rows].max()), rows, _ROUGH
        while floor < _LOG_RANGE and (rivals := self.above(rivals, floor + tolerance)).size:
            # Bracket the largest norm of a sample, and keep the others that may pass it.
            chosen = np.linspace(0, rivals.size - 1, max(self.batch // 2, 4)).round().astype(int)
            sample = np.union1d(rivals[chosen], rivals[self.low[rivals].argmax()])
            width = max(rough, tolerance) if sample.size < rivals.size else tolerance
            if (floor := self.floor(sample, width, floor)) < _LOG_RANGE:
                others = np.setdiff1d(rivals, sample, assume_unique=True)
                cut = max(floor + 0.99 * tolerance, -_LOG_RANGE - 1)
                left = np.count_nonzero(self.exceeds(others, math.exp(cut)))
                # On a plateau, further rough rounds would rule out little.
                rough *= _ROUGH if 3 * left < rivals.size else 0
        worst = int(rows[np.minimum(self.low[rows], _LOG_RANGE).argmax()])
        return worst, float(_value(np.maximum(self.high[rows].max(), floor)))

    def outline(self, rows: Array, mark: float, tolerance: float, doubt: float = 0.0) -> Real:
        """Lower bounds on the norms that show the shape of the peaks just below `mark`.

        A norm near the mark has its distance from it to one digit. The lower norms come out as 0,
        and the higher ones as just above the mark. With a `doubt`, the largest norm takes the
        place of the mark, which it exceeds by at most that fraction.
        """
        top, ceiling = math.log(mark), math.log(mark) + doubt + 2 * tolerance
        self.thin_out(rows, NEAR * mark)
        unaided = rows[self.doubts[rows] > _UNAIDED]
        self.guesses[unaided], self.doubts[unaided] = top, doubt or tolerance
        while True:
            low, high = self.low[rows], np.minimum(self.high[rows], ceiling)
            top = max(top, low.max(initial=top)) if doubt else top
            floor = top + math.log(NEAR)
            wanted = _OUTLINE_PRECISION * np.fmax(top - high, tolerance)
            if not (wide := high - np.maximum(low, floor) > wanted).any():
                return np.where(low >= math.log(NEAR * mark), np.exp(np.minimum(low, ceiling)), 0)
            self.narrow(rows[wide], wanted[wide], math.log(NEAR * mark), ceiling)

    def thin_out(self, rows: Array, limit: float) -> Array:
        """The modes that may reach a limit. A few are kept untested, as they cost no more."""
        rows = rows[self.high[rows] > math.log(limit)]
        return rows if 3 * rows.size < self.batch else rows[self.exceeds(rows, limit)]


def _value(high: Real) -> Real:
    return np.where(high >= _LOG_RANGE, np.inf, np.where(high > -_LOG_RANGE, np.exp(high), 0))


def exceeds(hierarchy: Hierarchy, setup: Setup, limit: float) -> NDArray[np.bool_]:
    """Whether each mode's norm is `limit` or more: one test a mode."""
    return Norms(hierarchy, setup).exceeds(np.arange(len(hierarchy)), limit)


def norms(hierarchy: Hierarchy, setup: Setup, tolerance: float = TOLERANCE) -> Real:
    """The norm of every mode, too large by at most the relative `tolerance`."""
    return Norms(hierarchy, setup, tolerance).values(np.arange(len(hierarchy)), tolerance)


def norms_near(
    hierarchy: Hierarchy, setup: Setup, guesses: Real, doubt: float, tolerance: float
) -> Real:
    """Estimates of `norms`, in few tests if the `guesses` are right to the relative `doubt`."""
    known = Norms(hierarchy, setup, tolerance)
    known.expect(guesses, doubt)
    return known.values(known.all, tolerance, proved=False)


def rough_floor(hierarchy: Hierarchy, setup: Setup, width: float = _ROUGH) -> float:
    """A number within `width` below the largest norm of a few modes; 0 if they all underflow."""
    floor = Norms(hierarchy, setup, width).floor(np.arange(len(hierarchy)), width)
    return math.exp(floor) if floor > -_LOG_RANGE else 0.0


def largest(
    hierarchy: Hierarchy, setup: Setup, tolerance: float = TOLERANCE, *, at_least: float = 0.0
) -> tuple[int, float]:
    """The index of the worst mode, and its norm, too large by at most the relative `tolerance`.

    Every mode is tested. It is quickest when neighbours in the arrays are alike, and when
    `at_least` gives a number that the answer is known to reach.
    """
    return Norms(hierarchy, setup, tolerance).largest(
        np.arange(len(hierarchy)), tolerance, at_least
    )


def two_level_norms(modes: Hierarchy, setup: Setup, estimate: Estimate = "exact") -> Iterator[Real]:
    """The two-level norms between each level and the next."""
    for level, each in enumerate(modes.levels):
        steps = (setup.nt or 10**15) // math.prod(setup.factors[: level + 1])
        yield finite_norm(each, setup.method.sweeps, steps, estimate)


def free_tests(setup: Setup, width: int = 1) -> int:
    """How many tests at once cost little more than one, if a state has so many components."""
    return min(max(_FREE_ENTRIES // (width * setup.states) ** 2, 1), 48)
