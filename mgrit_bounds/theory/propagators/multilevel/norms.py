"""The 2-norm of a cycle's error propagator, for each of many modes or for the worst of them.

One test tells whether a norm reaches a given number, at a cost that grows like log nt. A norm
takes some 30 tests, so `largest` is far cheaper than the maximum of `norms`: it finds the norm
of a few modes and tests the others against that once. Norms outside [1e-140, 1e140] come out
as 0 and inf. Where the largest singular value is a multiple one, joins come close to breakdown
one after another, and round-off limits the accuracy to `RESOLUTION`.
"""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Real
from mgrit_bounds.theory.propagators.finite_grid import Estimate, finite_norm
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy, Propagator
from mgrit_bounds.theory.propagators.setup import Setup

TOLERANCE = 1e-10
RESOLUTION = math.sqrt(np.finfo(float).eps)
CEILING = 1e140
_LOG_RANGE = math.log(CEILING)
_ENTRIES = 2**15  # of the matrices in one batch, which then stays in the cache
_SHARED_SET_UP = 8  # modes; a long recurrence takes as long to write out as to test
_FREE_ENTRIES = 1500
_ROUGH = 0.03
NEAR = 0.85
"""An outline shows the norms above this fraction of its mark."""
_OUTLINE_PRECISION = 0.2
_CLOSING_ROUNDS = 4
_FEW_TESTS = 8


def exceeds(hierarchy: Hierarchy, setup: Setup, limit: float) -> NDArray[np.bool_]:
    """Whether each mode's norm is `limit` or more: one test a mode."""
    return np.concatenate([np.zeros(0, bool), *_tests(hierarchy, setup, limit)])


def first_exceeding(hierarchy: Hierarchy, setup: Setup, limit: float) -> int:
    """The index of the first mode whose norm is `limit` or more; their number if there is none."""
    results = enumerate(chain.from_iterable(_tests(hierarchy, setup, limit)))
    return next((index for index, exceeded in results if exceeded), len(hierarchy))


def _tests(hierarchy: Hierarchy, setup: Setup, limit: float) -> Iterator[NDArray[np.bool_]]:
    for _, propagator in _batches(hierarchy, setup):
        count = len(propagator.amplifies)
        yield propagator.exceeds(np.arange(count), np.full(count, limit))


def norms(hierarchy: Hierarchy, setup: Setup, tolerance: float = TOLERANCE) -> Real:
    """The norm of every mode, too large by at most the relative `tolerance`.

    A plot needs no more than 1e-3, which takes a third of the time.
    """
    return norms_near(hierarchy, setup, np.ones(len(hierarchy)), 1.0, tolerance)


def norms_near(
    hierarchy: Hierarchy, setup: Setup, guesses: Real, doubt: float, tolerance: float
) -> Real:
    """As `norms`, in fewer tests if the `guesses` are right to about the relative `doubt`."""
    result = np.zeros(len(hierarchy))
    for part, propagator in _batches(hierarchy, setup):
        result[part] = _value(*_enclosed(propagator, guesses[part], doubt, tolerance))
    return result


def _enclosed(
    propagator: Propagator, guesses: Real, doubt: float, tolerance: float
) -> tuple[Real, Real]:
    """Both ends of a narrow bracket around the logarithm of each norm."""
    low, high = np.full(len(guesses), -_LOG_RANGE), np.full(len(guesses), _LOG_RANGE)
    near, doubts = np.log(np.clip(guesses, 1 / CEILING, CEILING)), np.full(len(guesses), doubt)
    if propagator.setup.nt is not None and 30 * tolerance < doubt < 0.1:
        _close_in(propagator, low, high, near, doubts, tolerance)
    while (modes := np.flatnonzero(high - low > tolerance)).size:
        known = low[modes], high[modes], near[modes], doubts[modes]
        low[modes], high[modes] = _narrow(propagator, modes, *known)
    return low, high


@np.errstate(all="ignore")
def _close_in(
    propagator: Propagator, low: Real, high: Real, guesses: Real, doubts: Real, tolerance: float
) -> None:
    """Improve the brackets, guesses and doubts of the logarithms of the norms, in place.

    Three determinants above a norm fix a Möbius function, whose zero has two or three times the
    digits of the guess. Only tests move a bracket, so a wrong zero costs no more than time.
    """

    def tested(modes: NDArray[np.intp], cuts: Real) -> Real:
        found = propagator.determinants(np.tile(modes, len(cuts)), np.exp(cuts).ravel())
        exceeded = found.reshape(cuts.shape) == 0
        high[modes] = np.minimum(high[modes], cuts.min(axis=0, where=~exceeded, initial=np.inf))
        below = cuts.max(axis=0, where=exceeded & (cuts < high[modes]), initial=-np.inf)
        low[modes] = np.maximum(low[modes], below)
        return found.reshape(cuts.shape)

    modes = np.arange(len(low))
    for _ in range(_CLOSING_ROUNDS):
        doubt = doubts[modes]
        a, b, c = guesses[modes] + np.outer([1, 2, 3], doubt)
        at_a, at_b, at_c = tested(modes, np.array([a, b, c]))
        secant, wide = (at_b - at_a) / (b - a), (at_c - at_a) / (c - a)
        step = at_a * (at_c - at_b) / (secant * at_c - wide * at_b)
        error = 3 * (step - at_a / secant) ** 2 / step + 1e-4 * step
        good = (at_a > 0) & (step > doubt / 20) & (error < doubt / 3) & (a - step > low[modes])
        guesses[modes] = np.where(good, a - step, np.maximum(guesses[modes], low[modes]))
        doubts[modes] = np.where(good, np.maximum(error, tolerance / 4), doubt)
        if not (modes := modes[(good & (error > tolerance)) | (at_a == 0)]).size:
            break
    if (modes := np.flatnonzero(doubts <= tolerance)).size:
        tested(modes, guesses[modes] + tolerance * np.array([[-0.49], [0.49]]))


def rough_floor(hierarchy: Hierarchy, setup: Setup, width: float = _ROUGH) -> float:
    """A number within `width` below the largest norm of a few modes; 0 if they all underflow."""
    floor = _bracket(hierarchy, setup, -_LOG_RANGE, width)[1]
    return math.exp(floor) if floor > -_LOG_RANGE else 0.0


def largest(
    hierarchy: Hierarchy, setup: Setup, tolerance: float = TOLERANCE, *, at_least: float = 0.0
) -> tuple[int, float]:
    """The index of the worst mode, and its norm, too large by at most the relative `tolerance`.

    Every mode is tested. It is quickest when neighbours in the arrays are alike, and when
    `at_least` gives a number that the answer is known to reach.
    """
    size = max(free_tests(setup), 4)
    rivals, rough = np.arange(len(hierarchy)), _ROUGH
    floor = math.log(at_least) if at_least else -_LOG_RANGE
    while True:
        # Bracket the largest norm of a sample, and keep the others that may pass it.
        chosen = np.zeros(len(rivals), bool)
        chosen[np.linspace(0, len(rivals) - 1, size).round().astype(int)] = True
        sample, others = rivals[chosen], rivals[~chosen]
        width = max(rough, tolerance) if others.size else tolerance
        leaders, floor, ceiling = _bracket(hierarchy[sample], setup, floor, width)
        settled = width <= tolerance
        if ceiling == _LOG_RANGE:
            return int(sample[leaders[0]]), math.inf
        if others.size:
            limit = math.exp(ceiling if settled else floor)
            others = others[exceeds(hierarchy[others], setup, limit)]
        if settled and not others.size:
            return int(sample[leaders[0]]), float(_value(np.array(floor), np.array(ceiling)))
        # On a plateau, further rough rounds would rule out little.
        rough *= _ROUGH if 3 * others.size < rivals.size else 0
        rivals = others if settled else np.union1d(others, sample[leaders])


def outline(
    hierarchy: Hierarchy, setup: Setup, mark: float, tolerance: float, doubt: float = 0.0
) -> Real:
    """Lower bounds on the norms that show the shape of the peaks just below `mark`.

    A norm near the mark has its distance from it to one digit, which takes some eight tests.
    The lower norms come out as 0, and the higher ones as just above the mark. With a `doubt`,
    the largest norm takes the place of the mark, which it exceeds by at most that fraction.
    """
    result = np.zeros(len(hierarchy))
    near = np.flatnonzero(exceeds(hierarchy, setup, NEAR * mark))
    top, ceiling = math.log(mark), math.log(mark) + doubt + 2 * tolerance
    for part, propagator in _batches(hierarchy[near], setup):
        count = len(near[part])
        low, high = np.full(count, math.log(NEAR * mark)), np.full(count, ceiling)
        modes = np.arange(count)
        while modes.size:
            ends = low[modes], high[modes]
            low[modes], high[modes] = _narrow(propagator, modes, *ends, top, doubt or tolerance)
            top = max(top, low.max()) if doubt else top
            wanted = _OUTLINE_PRECISION * np.maximum(top - high, tolerance)
            modes = np.flatnonzero(high - low > wanted)
        result[near[part]] = np.exp(low)
    return result


def _bracket(
    hierarchy: Hierarchy, setup: Setup, floor: float, width: float
) -> tuple[NDArray[np.intp], float, float]:
    """Enclose the logarithm of the largest norm, and name the modes that reach its lower end."""
    propagator, modes, ceiling = hierarchy.propagator(setup), np.arange(len(hierarchy)), _LOG_RANGE
    centre, scale = (floor, math.sqrt(width)) if floor > -_LOG_RANGE else (0.0, 1.0)
    while True:
        ends = np.full(len(modes), floor), np.full(len(modes), ceiling)
        low, high = _narrow(propagator, modes, *ends, centre, scale)
        floor, ceiling = float(low.max()), float(high.max())
        modes = modes[low == floor]
        if ceiling - floor <= width:
            return modes, floor, ceiling
        # Where each test is dear, determinants find the digits of the last mode sooner.
        alone = len(modes) == 1 and free_tests(setup) < _FEW_TESTS and setup.nt is not None
        if alone and 1e3 * width < ceiling - floor < _ROUGH:
            middle = np.exp([(floor + ceiling) / 2])
            low, high = _enclosed(
                hierarchy[modes].propagator(setup), middle, ceiling - floor, width
            )
            return modes, float(low[0]), float(high[0])


def _narrow(
    propagator: Propagator,
    modes: NDArray[np.intp],
    low: Real,
    high: Real,
    centre: Real | float,
    scale: Real | float,
) -> tuple[Real, Real]:
    """Test each mode at some points of its bracket, which crowd within `scale` of `centre`."""
    probes = max(free_tests(propagator.setup, propagator.width) // len(modes), 1)
    start, end = np.arcsinh(np.arcsinh((np.array([low, high]) - centre) / scale))
    even = start + (end - start) * (np.arange(probes + 2) / (probes + 1))[:, np.newaxis]
    cuts = (centre + scale * np.sinh(np.sinh(even))).T
    cuts[:, 0], cuts[:, -1] = low, high
    exceeded = propagator.exceeds(np.repeat(modes, probes), np.exp(cuts[:, 1:-1]).ravel())
    passed, rows = exceeded.reshape(len(modes), probes).sum(axis=1), np.arange(len(modes))
    return cuts[rows, passed], cuts[rows, passed + 1]


def _value(low: Real, high: Real) -> Real:
    return np.where(high == _LOG_RANGE, np.inf, np.where(low == -_LOG_RANGE, 0.0, np.exp(high)))


def two_level_norms(modes: Hierarchy, setup: Setup, estimate: Estimate = "exact") -> Iterator[Real]:
    """The two-level norms between each level and the next."""
    for level, each in enumerate(modes.levels):
        steps = (setup.nt or 10**15) // math.prod(setup.factors[: level + 1])
        yield finite_norm(each, setup.method.sweeps, steps, estimate)


def free_tests(setup: Setup, width: int = 1) -> int:
    """How many tests at once cost little more than one, if a state has so many components."""
    return min(max(_FREE_ENTRIES // (width * setup.states) ** 2, 1), 31)


def _batches(hierarchy: Hierarchy, setup: Setup) -> Iterator[tuple[slice, Propagator]]:
    size = max(_ENTRIES // setup.states**2, _SHARED_SET_UP)
    for start in range(0, len(hierarchy), size):
        part = slice(start, start + size)
        yield part, hierarchy[part].propagator(setup)
