"""The two-level bound from the eigenvectors alone: the maximum of ‖V diag(e_j(w)) V⁻¹‖₂.

No step is formed, and nothing is factorised. So one basis serves every scheme, k and time step,
and a value takes n² operations where `bound` takes n³.
"""

import math
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.propagators.nonnormal.diagonal import DiagonalSymbol
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import weighted_phi
from mgrit_bounds.theory.search.scan import refine

_UNIFORM = np.linspace(0.5, math.pi, 11)
_GRADING = 1.8
_RELEVANT = 0.2
"""A pole whose own peak is below this share of the height that matters is passed over."""
_LEAST_POLES, _POLE_BUDGET = 6, 10**6
"""A rough scan tries so many poles, or the second number over the square of the unknowns."""
_SCAN_STEPS, _MOST_STEPS = 6, 150
_RIVAL, _NEAR_RIVAL, _CLOSE_RIVAL = 0.9, 0.97, 0.98
"""A sample this high, beside the highest, may be on the highest hump: in a scan, in one that need
only give two digits, and in a closer one."""
_MOST_HUMPS, _MOST_MOVES = 6, 20
_FAR_BELOW_ONE, _NEAR_ONE, _ABOVE_ONE = 0.25, 0.9, 1.05
"""Below the first, a rough scan is enough. Between the others, it is made closer."""
_ROUGHER, _ROUGH, _PRECISE = 1e-2, 1e-3, 2e-7


def modal_bound(basis: Eigenbasis, dt: float, pair: Pair, setup: Setup, *, precise: bool) -> float:
    """The bound, to three digits or a `precise` six. Infinite if Ψ is unstable."""
    with np.errstate(all="ignore"), progress("matrix symbol"):
        circle = _Circle(basis, dt, pair, setup)
        if circle.floor in (0, math.inf):
            return circle.floor
        scan = circle.scan(basis.values.size, fineness=4 if precise else 2)
        if precise:
            return circle.highest(*circle.closer(*scan, _RIVAL, _ROUGH), _CLOSE_RIVAL, _PRECISE)
        # Lanczos comes from below, so a rough figure has what may be left added.
        return (1 + 2 * _ROUGH) * circle.highest(*scan, _RIVAL, _ROUGH)


def modal_against_one(basis: Eigenbasis, dt: float, pair: Pair, setup: Setup) -> float:
    """The same to about 0.5% near 1, and to fewer further away."""
    with np.errstate(all="ignore"), progress("matrix symbol"):
        circle = _Circle(basis, dt, pair, setup, matters=1.0)
        if circle.floor in (0, math.inf):
            return circle.floor
        poles = max(_LEAST_POLES, _POLE_BUDGET // basis.values.size**2)
        angles, values = circle.scan(poles, _FAR_BELOW_ONE)
        rough = max(circle.floor, float(values.max()))
        if not _NEAR_ONE < rough < _ABOVE_ONE:
            return rough
        return max(rough, float(circle.closer(angles, values, _NEAR_RIVAL, _ROUGHER)[1].max()))


class _Circle:
    """‖e(w)‖₂ as a function of ϑ, w = e^(−iϑ). Only a peak above `matters` need be found."""

    def __init__(
        self, basis: Eigenbasis, dt: float, pair: Pair, setup: Setup, matters: float = 0.0
    ) -> None:
        self._real, method = np.isrealobj(basis.right), setup.unrolled.method
        # With θ, the bound tends to 1 for short steps, and round-off must not lift it above.
        self._single = set(method.thetas) == {1}
        modes = pair.modes(dt * basis.values)
        factors = weighted_phi(modes, method)
        if setup.all_points:
            factors = np.where(factors == 0, 0, factors * modes.spread)
        self.floor = float(factors.max())
        if self.floor in (0, math.inf):
            return
        symbol = DiagonalSymbol(basis, modes, method)
        self._norms = symbol.norms
        if setup.all_points:
            fine = [(step.factor(dt * basis.values), count) for step, count in pair.fine_steps]
            self._norms = partial(symbol.norms, weighted=basis.spread(fine))
        # An isolated pole raises a peak of its mode's factor times the condition of the mode.
        heights = np.tile(factors * basis.conditions, len(method.thetas))
        relevant = np.count_nonzero(heights >= _RELEVANT * max(self.floor, matters))
        order = np.argsort(-heights)[:relevant]
        worst = np.arange(len(method.thetas)) * factors.size + factors.argmax()
        self._poles = symbol.poles[np.append(worst, order)]

    def scan(
        self, most_poles: int, negligible: float = 0.0, fineness: int = 1
    ) -> tuple[Real, Real]:
        """Increasing angles from −π to π, `fineness` to a peak's width, and roughly the norms."""
        poles = self._poles
        centres = np.abs(np.angle(poles)) if self._real else np.angle(poles)
        widths = np.maximum(1 - np.abs(poles), 1e-13)
        least = min(np.maximum(np.abs(centres), widths).min() / 2, _UNIFORM[0] / _GRADING)
        graded = _GRADING ** -np.arange(math.log(_UNIFORM[0] / max(least, 1e-9), _GRADING), 0, -1)
        half = np.concatenate([[0], _UNIFORM[0] * graded, _UNIFORM])
        # A peak is as wide as its pole is far from the circle. Of overlapping ones, one is enough.
        widths /= fineness
        missed = np.flatnonzero(np.abs(np.abs(centres)[:, None] - half).min(axis=1) > widths / 3)
        scales = np.floor(np.log2(widths[missed]))
        places = np.round(centres[missed] / 2**scales) + 1j * scales
        centres = centres[missed[np.sort(np.unique(places, return_index=True)[1])[:most_poles]]]
        angles = np.unique(np.concatenate([half, centres, [] if self._real else -half]))
        values = self._norms(angles, _SCAN_STEPS, negligible, single=self._single)
        if not self._real:
            return angles, values
        return np.append(-angles[:0:-1], angles), np.append(values[:0:-1], values)

    def closer(
        self, angles: Real, values: Real, share: float, tolerance: float
    ) -> tuple[Real, Real]:
        """A scan with four times the angles, and more steps, above a `share` of its maximum."""
        high = np.flatnonzero(np.maximum(values[:-1], values[1:]) >= share * values.max())
        more = np.linspace(angles[high], angles[high + 1], 5).ravel()
        more = np.unique((np.abs(more) if self._real else more).round(15))
        norms = self._norms(more, _MOST_STEPS, tolerance=tolerance, single=self._single)
        if self._real:
            more, norms = np.append(more, -more), np.tile(norms, 2)
        angles, first = np.unique(np.append(more, angles.round(15)), return_index=True)
        return angles, np.append(norms, values)[first]

    def highest(self, angles: Real, values: Real, share: float, tolerance: float) -> float:
        """The maximum, from the humps of a scan that reach a `share` of its highest."""
        if not np.isfinite(values).all():
            return math.inf
        angles, values = angles[1:], values[1:]
        hump = (values >= np.roll(values, 1)) & (values >= np.roll(values, -1))
        hump &= (values >= share * values.max()) & ((angles >= 0) | (not self._real))
        chosen = np.flatnonzero(hump)
        chosen = chosen[np.argsort(-values[chosen])[:_MOST_HUMPS]]
        gaps = np.diff(angles, prepend=-math.pi, append=angles[0] + math.tau)
        centres, radii = angles[chosen], np.maximum(gaps[:-1], gaps[1:])[chosen]
        return float(self._refined(centres, radii, tolerance).max(initial=self.floor))

    def _refined(self, centres: Real, radii: Real, tolerance: float) -> Real:
        """The heights of the humps in some brackets."""
        single = self._single and tolerance == _ROUGH
        norms = partial(self._norms, steps=_MOST_STEPS, tolerance=tolerance, single=single)
        tops, heights, radii = centres.copy(), np.zeros(centres.size), radii.copy()
        moving = np.arange(centres.size)
        for _ in range(_MOST_MOVES):
            middle = tops[moving]
            distances = np.abs(np.exp(1j * middle)[:, None] - self._poles).min(axis=1)
            radius = radii[moving] = np.minimum(radii[moving], 2 * distances)
            found = refine(norms, middle - radius, middle + radius, tolerance / 4, 9)
            tops[moving], heights[moving] = found
            # A top at the end of its bracket may lie beyond it.
            beyond = np.abs(tops[moving] - middle) > 0.99 * radius
            if not (moving := moving[beyond & (heights[moving] > _RIVAL * heights.max())]).size:
                break
            radii[moving] *= 2
        return heights
