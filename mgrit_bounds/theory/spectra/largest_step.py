"""The largest time step below which the bound stays under 1.

As h grows, each hλ moves out along its ray, so the answer is the least threshold(arg λ) / |λ|.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.search.ray import hump_range
from mgrit_bounds.theory.spectra.cloud import Cloud
from mgrit_bounds.theory.spectra.supremum import region_supremum

_FEW_RAYS = 4
_BINS = 128
_NEARLY_LONGEST = 0.9
_PRECISION = 1e-12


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
        if worst:
            step = min(step, step_along(predictor, worst))
        step = self._sampled(predictor, np.concatenate([self.frontier, self.widest]), step)
        while step < math.inf:
            below = step * (1 - 100 * _PRECISION)
            found = list(Cloud(below * self.contenders).reaching(predictor))
            if not found:
                break
            offenders = self.contenders[np.concatenate(found)]
            offenders = offenders[:: -(offenders.size // _BINS + 1)]
            step = min(self._sampled(predictor, offenders, below), below)
        return step

    def _sampled(self, predictor: Predictor, values: Array, most: float) -> float:
        """The first step up to `most` at which one of `values` reaches 1."""
        small, large = hump_range(predictor.objective)
        lengths = np.abs(values)
        first, last = small / lengths.max(), min(most, 1e3 * large / lengths.min())
        density = 32 if has_formula(predictor.setup) else 6
        steps = _ladder(min(first, last / 100), last, density)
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
    return predictor.setup.iteration.weighted and bool(predictor.reaches(np.zeros(1))[0])


def step_along(predictor: Predictor, eigenvalue: complex) -> float:
    """The largest step for one eigenvalue."""
    angle = Fraction(math.degrees(abs(np.angle(eigenvalue))))
    threshold = region_supremum(predictor, Ray(angle)).threshold
    return math.inf if threshold is None else float(threshold / abs(eigenvalue))


def first_step_reaching(bound: Callable[[float], float], first: float, last: float) -> float:
    """For a costly bound(h): where it first reaches 1 between two steps, to four digits.

    It is sampled twice a decade. The result is 0 if the first step fails, and ∞ if none does.
    """
    from scipy.optimize import brentq

    def excess(step: float) -> float:
        return min(bound(step), 10.0) - 1

    steps = _ladder(first, last, 2)
    failing = next((j for j, step in enumerate(steps) if excess(step) >= 0), None)
    if not failing:
        return math.inf if failing is None else 0.0
    return float(brentq(excess, steps[failing - 1], steps[failing], xtol=1e-300, rtol=1e-5))


def _ladder(first: float, last: float, density: int) -> Array:
    return np.geomspace(first, last, math.ceil(math.log10(last / first) * density) + 1)


def _bisected(predictor: Predictor, values: Array, low: float, high: float) -> float:
    while high - low > _PRECISION * high and high > 1e-200:
        steps = np.linspace(low, high, 9)
        reached = predictor.reaches(steps[1:-1, None] * values)
        row = int(np.append(reached.any(axis=1), True).argmax())
        values = values[reached[row]] if row < len(reached) else values
        low, high = steps[row], steps[row + 1]
    return float(high) if low else 0.0
