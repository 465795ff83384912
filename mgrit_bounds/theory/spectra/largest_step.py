"""The largest time step below which the bound stays under 1.

As h grows, each hλ moves out along its ray, so the answer is the least threshold(arg λ) / |λ|.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.search.brackets import first_crossing
from mgrit_bounds.theory.search.costly import crossing
from mgrit_bounds.theory.search.enclosure import onset
from mgrit_bounds.theory.search.ray import hump_range, ray_supremum
from mgrit_bounds.theory.search.scan import local_peaks, refine
from mgrit_bounds.theory.spectra.cloud import Cloud

_FEW_RAYS = 4
_BINS = 128
_NEARLY_LONGEST = 0.9
_PRECISION = 1e-12
_CONTENDER = 0.7
"""A sampled peak as high as this may pass 1 between the samples."""
_NEARLY_ONE = 0.9
_FAR_BELOW_ONE = 0.25
_MOST_HUMPS = 4
_EXTRA_DECADES = 20
_STILL_RISING = 1.02


class Fan:
    """Eigenvalues grouped by direction. In each, only the longest can limit the step."""

    def __init__(self, eigenvalues: Array) -> None:
        """The eigenvalues come in order of rising modulus."""
        values = eigenvalues[eigenvalues != 0]
        self.has_zero = values.size < eigenvalues.size
        values = values.real + 1j * np.abs(values.imag)
        angles, lengths = np.angle(values), np.abs(values)
        # Near the imaginary axis the threshold varies with the logarithm of the distance from it.
        nearness = np.log10(np.maximum(np.abs(values.real) / lengths, 1e-16))
        bins = np.rint(angles / np.pi * _BINS - 8 * nearness * np.sign(values.real + 0.0)).astype(
            int
        )
        bins = np.where(values.real == 0, 2 * _BINS, bins % (4 * _BINS))
        longest = np.zeros(4 * _BINS, int)
        longest[bins] = np.arange(values.size)
        frontier = np.unique(longest[np.flatnonzero(np.bincount(bins))])
        self.frontier = values[frontier]
        self.longest = lengths.max(initial=0)
        self.widest = values[angles == angles.max(initial=0)][-1:]
        self.contenders = values[lengths >= _NEARLY_LONGEST * lengths[longest[bins]]]
        self.on_few_rays = frontier.size <= _FEW_RAYS and bool(
            (angles == angles[longest[bins]]).all()
        )

    def largest_step(self, predictor: Predictor, worst: complex = 0) -> float:
        """Exact for a few rays. Of many, all but the widest are sampled and then bisected.

        The ray of `worst`, the eigenvalue that decides a row, is searched in full too.
        """
        if self.has_zero and keeps_zero_mode(predictor):
            return 0.0
        rays = self.frontier if self.on_few_rays else self.widest
        step = min((step_along(predictor, value) for value in rays), default=math.inf)
        if self.on_few_rays or step == 0:
            return step
        # If the widest ray is safe throughout, so is its sector, unless a step breaks down in it.
        widest, poles = np.angle(self.widest[0]), predictor.objective.poles
        if step == math.inf and widest <= np.pi / 2 and (np.abs(np.angle(poles)) > widest).all():
            return step
        if worst:
            step = min(step, step_along(predictor, worst))

        # Sample the longest eigenvalue of each direction, and search in full those that came close.
        step = self._sampled(predictor, np.concatenate([self.frontier, self.widest]), step)
        near_misses = self._near_misses(predictor, step)
        step = min([step, *(step_along(predictor, value) for value in near_misses)])

        # A slightly shorter eigenvalue in a slightly worse direction may fail sooner still.
        # The margin grows, since a factor that is 1 to round-off would make the search creep.
        margin = (
            100 * _PRECISION if has_formula(predictor.setup) else predictor.objective.tolerance / 8
        )
        while 0 < step < math.inf:
            below, margin = step / (1 + margin), 4 * margin
            found = list(Cloud(below * self.contenders).reaching(predictor))
            if not found:
                break
            offenders = self.contenders[np.concatenate(found)]
            offenders = offenders[:: -(offenders.size // _BINS + 1)]
            step = min(self._sampled(predictor, offenders, below), below)
        return step

    def peak_steps(self, predictor: Predictor, most: float) -> Real:
        """The steps up to `most` at which the eigenvalues' own factor has its highest peaks."""
        if not self.frontier.size:
            return np.empty(0)
        steps, factors = self._factors(predictor, most)
        worst = factors.max(axis=1)
        peaks = local_peaks(worst, 1e-3)
        return steps[peaks[np.argsort(worst[peaks])[-_MOST_HUMPS:]]]

    def _near_misses(self, predictor: Predictor, most: float) -> Array:
        """The eigenvalues that pass close to a pole, or whose sampled factor peaks close to 1."""
        poles = predictor.objective.poles
        apart = np.abs(np.angle(self.frontier / poles[np.abs(poles) < most * self.longest, None]))
        beside_poles = apart.argmin(axis=1)[apart.min(axis=1) < 0.1]
        heights = np.zeros(self.frontier.size)
        if has_formula(predictor.setup) and most > 0:
            for index, factors in enumerate(self._factors(predictor, most)[1].T):
                heights[index] = factors[local_peaks(factors, 1e-3)].max(initial=0)
        highest = np.argsort(heights)[-_MOST_HUMPS:]
        close = highest[heights[highest] > _NEARLY_ONE]
        return np.asarray(self.frontier[np.union1d(beside_poles, close)])

    def _factors(self, predictor: Predictor, most: float) -> tuple[Real, Real]:
        """Steps up to `most`, and a row for each with the factor in every direction."""
        steps = _steps(predictor, self.frontier, most, 8 if predictor.setup.method.weighted else 32)
        return steps, predictor.values(steps[:, None] * self.frontier)

    def _sampled(self, predictor: Predictor, values: Array, most: float) -> float:
        """The first step up to `most` at which one of `values` reaches 1."""
        density = 32 if has_formula(predictor.setup) else 6
        steps = _steps(predictor, values, most, density)
        for start in range(0, steps.size, density):
            decade = steps[start : start + density]
            reached = predictor.reaches(decade[:, None] * values)
            if reached.any():
                row = int(reached.any(axis=1).argmax())
                culprits = values[reached[row]]
                low = steps[start + row - 1] if start + row else 0.0
                return _bisected(predictor, culprits, low, decade[row])
        return most


def keeps_zero_mode(predictor: Predictor) -> bool:
    """Whether the factor of λ = 0, which no step changes, is 1 or more. It takes weights."""
    return predictor.setup.method.weighted and bool(predictor.reaches(np.zeros(1))[0])


def step_along(predictor: Predictor, eigenvalue: complex) -> float:
    """The largest step for one eigenvalue."""
    angle = Fraction(math.degrees(abs(np.angle(eigenvalue))))
    threshold = ray_supremum(predictor.objective, Ray(angle), threshold_only=True).threshold
    return math.inf if threshold is None else float(threshold / abs(eigenvalue))


def first_step_reaching(
    bound: Callable[[float], float],
    first: float,
    last: float,
    suspects: Iterable[float] = (),
    precision: float = 1e-5,
) -> float:
    """For a costly bound(h): the step at which it first reaches 1, to a relative `precision`.

    It is sampled at the `suspects`, and three times a decade from `first` to `last`, or half as
    often where it is far below 1. The result is 0 if the smallest steps fail, and ∞ if none does.
    """
    bound, suspects = cache(bound), list(suspects)
    steps = np.union1d(_ladder(first, last, 3), suspects).tolist()

    # Begin low enough to be under 1, unless smaller steps do no better.
    for _ in range(_EXTRA_DECADES):
        if bound(steps[0]) < _CONTENDER:
            break
        steps.insert(0, steps[0] / 10)
        if 0.99 * bound(steps[1]) < bound(steps[0]) < min(1.01 * bound(steps[1]), math.inf):
            break
    if bound(steps[0]) >= 1:
        return 0.0

    # Walk up the steps, and climb every hump that might pass 1 between them.
    for index, step in enumerate(steps):
        before = steps[max(index - 2, 0)]
        heights = np.array([bound(each) for each in steps[max(index - 2, 0) : index + 1]])
        if heights[-1] >= 1:
            before = steps[index - 1]
        elif local_peaks(heights, 1e-3).size and heights[1] > _CONTENDER:
            step = _top_of_hump(bound, before, step, max(precision / 3, 1e-4))
        if bound(step) >= 1:
            return crossing(bound, before, step, precision)
        low = heights[-1] < _FAR_BELOW_ONE
        if low and index + 2 < len(steps) and steps[index + 1] not in suspects:
            del steps[index + 1]
        at_end = steps[index] == steps[-1] < last * 10.0**_EXTRA_DECADES
        if at_end and heights[-1] > _STILL_RISING * bound(steps[index - 1]):
            steps.append(steps[-1] * 10 ** (1 / 3))
    return math.inf


def _top_of_hump(
    bound: Callable[[float], float], low: float, high: float, tolerance: float
) -> float:
    """The best of the steps that `refine` tries between two."""
    tried: list[float] = []

    def bounds(logs: Real) -> Real:
        tried.extend(np.exp(logs))
        return np.minimum([bound(step) for step in np.exp(logs)], 1.0)

    refine(bounds, np.log([low]), np.log([high]), tolerance, points=5)
    return max(tried, key=bound)


def _steps(predictor: Predictor, values: Array, most: float, density: int) -> Real:
    """Steps up to `most` that take these eigenvalues through every hump of the factor."""
    small, large = hump_range(predictor.objective)
    lengths = np.abs(values)
    first, last = small / lengths.max(), min(most, 1e3 * large / lengths.min())
    return _ladder(min(first, last / 100), last, density)


def _ladder(first: float, last: float, density: int) -> Array:
    return np.geomspace(first, last, math.ceil(math.log10(last / first) * density) + 1)


def _bisected(predictor: Predictor, values: Array, low: float, high: float) -> float:
    """The step between two at which the first of `values` reaches 1; 0 if the least steps do."""

    def reached(steps: Real) -> Array:
        nonlocal values
        failing = predictor.reaches(steps[:, None] * values)
        if failing.any():  # only the first to fail can fail sooner
            values = values[failing[failing.any(axis=1).argmax()]]
        return np.asarray(failing.any(axis=1))

    if not low and reached(np.array([low := high * 1e-50]))[0]:
        return 0.0
    if (cheap := predictor.objective.shortcuts) is None:
        return first_crossing(reached, (low, high), precision=_PRECISION, cuts=7)
    search = (low, high), predictor.objective.tolerance / 16, cheap.batch, values.size
    return onset(lambda rows, steps: cheap.slacks(steps * values[rows]), *search)[0]
