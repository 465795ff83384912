"""The two-level bound for dense steps: the maximum over ϑ of ‖e(w)‖₂, w = e^(−iϑ).

The error propagator is block Toeplitz with the symbol e, so this bounds its norm on every grid
and is the limit on long ones. A cheap scan of the circle finds the humps; the highest are then
climbed with dense singular vectors.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.operators.algebra.lanczos import largest_eigenvalues
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.propagators.nonnormal.dense import DenseSteps
from mgrit_bounds.theory.propagators.nonnormal.narrow import SHRINK
from mgrit_bounds.theory.propagators.nonnormal.symbol import MatrixSymbol, Point, Sweep
from mgrit_bounds.theory.propagators.setup import Quantity
from mgrit_bounds.theory.search.costly import summit

_SPACING = math.pi / 24
_GRADING = 1.7
_SCAN_STEPS = 12
_POLE_STEPS = 4
_SCAN_ERROR = 0.03
"""The scan's values are low by less than this fraction."""
_SETTLED = 3e-3
"""A scan whose values rise by less than this takes no more steps."""
_SUBSPACE = 24
_MOST_CLIMBS = 16
_CLIMBING_BUDGET = 400_000
"""Climbs times the square of the unknowns."""
_SMALL = 128
"""Unknowns beyond which only the highest sample beside a hump is climbed."""
_LARGE = 300
"""Unknowns beyond which a hump is climbed to six digits instead of ten."""
_NEAR_ONE, _FAR_BELOW_ONE = 0.9, 0.15
"""In a search for max dt, humps are climbed only above the first, and scanned roughly below the
second."""
_SIX_DIGITS, _TEN_DIGITS = 1e-6, 1e-11
_SMALL_CHANGE = 0.02
"""Of the time step. It moves a pole at the angle ϑ by about this share of ϑ."""
_SMALL_GAIN = 1e-4
"""A subspace misses little of so small a gain."""
_MOST_ROUNDS = 30
_FIRST_TOLERANCE = 1e-5
_NEARBY = 1e-3
"""In gaps between the scan's angles: where a hump is sampled once its top is nearly known."""


def symbol_bound(
    steps: DenseSteps, method: Method, *, all_points: bool = False, acts_on: Quantity = "error"
) -> float:
    """The bound on C-points or on all points. It is infinite if the coarse grid is unstable."""
    with np.errstate(all="ignore"), progress("matrix symbol"):
        circle = _Circle(steps, method, acts_on, all_points=all_points)
        if circle.floor == math.inf:
            return math.inf
        return circle.highest(*circle.scan(), _SIX_DIGITS if steps.size > _LARGE else _TEN_DIGITS)


class BoundAgainstOne:
    """The bound as a function of the time step: to five digits near 1, and fewer further away."""

    def __init__(
        self, steps_at: Callable[[float], DenseSteps], method: Method, *, all_points: bool
    ) -> None:
        self._steps_at, self._method, self._all_points = steps_at, method, all_points
        self._last: tuple[float, Real, dict[float, float]] | None = None
        """The last step near 1 that was scanned, the scan's angles, and the tops of its humps."""

    def __call__(self, dt: float) -> float:
        with np.errstate(all="ignore"), progress("matrix symbol"):
            circle = _Circle(self._steps_at(dt), self._method, "error", all_points=self._all_points)
            if circle.floor == math.inf:
                return math.inf
            if (followed := self._followed(circle, dt)) is not None:
                return followed
            angles, values = circle.scan(_FAR_BELOW_ONE)
            if not _NEAR_ONE < (rough := max(circle.floor, float(values.max()))) < 1 / _NEAR_ONE:
                return rough
            self._last = dt, angles, circle.tops
            return circle.highest(angles, values, _FIRST_TOLERANCE)

    def _followed(self, circle: "_Circle", dt: float) -> float | None:
        """The bound from the last humps, if the step is so near that they have hardly moved."""
        if self._last is None:
            return None
        scanned, angles, tops = self._last
        change = abs(math.log(dt / scanned))
        if not tops or change > _SMALL_CHANGE:
            return None
        rivals = [a for a, top in tops.items() if top > (1 - _SCAN_ERROR) * max(tops.values())]
        if any(10 * change * abs(a) > np.abs(circle.poles - np.exp(1j * a)).min() for a in rivals):
            return None
        return max(circle.floor, *(circle.follow(angles, a, _SIX_DIGITS) for a in rivals))


def symbol_estimate(
    steps: DenseSteps, method: Method, *, all_points: bool = False, acts_on: Quantity = "error"
) -> float:
    """The scan alone: up to a few percent below `symbol_bound`, for searches and plots."""
    with np.errstate(all="ignore"):
        circle = _Circle(steps, method, acts_on, all_points=all_points)
        if circle.floor == math.inf:
            return math.inf
        return max(circle.floor, float(circle.scan()[1].max()))


class _Circle:
    """‖e(w)‖₂ as a function of ϑ."""

    def __init__(
        self, steps: DenseSteps, method: Method, acts_on: Quantity, *, all_points: bool
    ) -> None:
        acts_on = "error" if steps.commute else acts_on
        self._steps = steps
        self._starts: list[float] = []
        self.tops: dict[float, float] = {}
        """The angle and the norm at which each climb ended."""
        self._points = sum(count for _, count in steps.fine) if all_points else 1
        self.floor = steps.floor(method, acts_on, all_points=all_points)
        if self.floor == math.inf:
            return
        self._method, self._shrink = method, 0.0
        self._acts_on: Quantity = acts_on
        if (peak := steps.narrow_peak(method, all_points=all_points)) is not None:
            # The other peaks are sought on a smaller circle. By the maximum principle, none grows.
            self.floor, self._shrink = max(self.floor, peak), SHRINK
        self._diagonal = steps.diagonalised(method, self._shrink)

    @cached_property
    def _symbol(self) -> MatrixSymbol:
        symbol = MatrixSymbol.of(self._steps, self._method, self._acts_on).without_sweeps()
        return symbol.mapped(lambda a: (1 - SHRINK) * a, np.asarray) if self._shrink else symbol

    @property
    def poles(self) -> Array:
        """The eigenvalues of each θΨ. One at e^(iϑ) would make the norm infinite at ϑ."""
        if self._diagonal is not None:
            return np.asarray(self._diagonal.poles)
        return np.concatenate([np.diagonal(a) for a, _ in self._symbol.corrections])

    def scan(self, negligible: float = 0.0) -> tuple[Real, Real]:
        """Increasing angles around the circle, and the norm there: rough if it is `negligible`."""
        poles = self.poles
        widths = np.maximum(1 - np.abs(poles), 1e-13)
        half = _half_circle(min(0.1 / self._steps.size, float(widths.min())))
        angles = half if self._steps.real else np.concatenate([-half[-2:0:-1], half])
        # A pole at the distance d from the circle raises a peak of width d.
        centres = np.abs(np.angle(poles)) if self._steps.real else np.angle(poles)
        # It needs a sample near its top, and another on its flank to bracket the climb.
        nearest, second = np.sort(np.abs(centres[:, None] - angles), axis=1)[:, :2].T
        missed = (widths < 3 * _SPACING) & ((nearest > widths / 8) | (second > widths))
        centres, first = np.unique(centres[missed].round(14), return_index=True)
        widths = widths[missed][first]
        kept = 16 if self._steps.size > _LARGE else 64
        if len(centres) > kept:
            highest = np.argsort(self._estimates(centres, _POLE_STEPS))[-kept:]
            centres, widths = centres[highest], widths[highest]
        beside = np.angle(np.exp(1j * (centres + np.outer([-1, 0, 1], widths)))).ravel()
        angles = np.unique(np.concatenate([angles, np.abs(beside) if self._steps.real else beside]))
        values = self._estimates(angles, _SCAN_STEPS, negligible)
        if not self._steps.real:
            return angles, values
        return np.append(-angles[-2:0:-1], angles), np.append(values[-2:0:-1], values)

    def highest(self, angles: Real, values: Real, tolerance: float) -> float:
        """The maximum, from the highest humps of a scan."""
        if not np.isfinite(values).all():
            return math.inf
        best, size = self.floor, self._steps.size
        hump = (values >= np.roll(values, 1)) & (values >= np.roll(values, -1))
        order = np.argsort(-values)
        order = order[angles[order] >= 0] if self._steps.real else order
        climbs = int(np.clip(_CLIMBING_BUDGET // size**2, 3, _MOST_CLIMBS))
        # A high sample beside a hump may be a second hump, which the scan understates.
        beside = min(climbs // 5, 1 if size > _SMALL else climbs)
        for index in [*order[hump[order]][:climbs], *order[~hump[order]][:beside]]:
            if values[index] > (1 - _SCAN_ERROR) * best:
                best = max(best, self._climb(angles, values, int(index), tolerance))
        return best

    def follow(self, angles: Real, angle: float, tolerance: float) -> float:
        """The top of a hump that is known to lie close to an angle."""
        basis, square = self._leading(angle)
        angle, reached = self._maximum(basis, angles, angle, square, tolerance, wide=False)
        if reached - square <= _SMALL_GAIN * square:
            return math.sqrt(reached)
        return self._settled(basis, angles, angle, (square, reached), tolerance)

    def _climb(self, angles: Real, values: Real, index: int, tolerance: float) -> float:
        """The top of the hump at angles[index].

        On the leading singular vectors found so far, the norm is cheap to maximise. Adding the
        vectors at that maximum converges superlinearly (Aliyev, Benner, Mengi, Schwerdtner and
        Voigt 2017).
        """
        start = float(angles[index])
        basis, square = self._leading(angle := start + _vertex(angles, values, index))
        # Search between the neighbouring samples. A climb that meets an earlier one ends there.
        angle, reached = self._maximum(basis, angles, angle, square, _FIRST_TOLERANCE, wide=True)
        near, visited = min(_gaps(angles, index)) / 8, [*self._starts, *self.tops]
        self._starts.append(start)
        if any(abs(math.remainder(angle - each, math.tau)) < near for each in visited):
            return math.sqrt(reached)
        if reached - square <= _SMALL_GAIN * square and tolerance >= _FIRST_TOLERANCE:
            self.tops[angle] = math.sqrt(reached)
            return self.tops[angle]
        return self._settled(basis, angles, angle, (square, reached), tolerance)

    def _settled(
        self, basis: Array, angles: Real, angle: float, rise: tuple[float, float], tolerance: float
    ) -> float:
        """The further rounds of a climb, after a first with this `rise` of the squared norm."""
        square, reached = rise
        for _ in range(_MOST_ROUNDS):
            # What the subspace missed of the last gain tells how much it will miss of the next.
            missed = 1.0
            if (gain := reached - square) > 0:
                vectors, square = self._leading(angle)
                basis = np.linalg.qr(np.hstack([vectors, basis[:, : 2 * _SUBSPACE]]))[0]
                missed = min(abs(square - reached) / gain, 1)
            angle, reached = self._maximum(basis, angles, angle, square, tolerance, wide=False)
            if (reached - square) * missed <= tolerance * square:
                break
        self.tops[angle] = math.sqrt(reached)
        return math.sqrt(reached)

    def _leading(self, angle: float) -> tuple[Array, float]:
        """The leading singular vectors at an angle, and the squared norm.

        Single precision finds them in under half the time, and the norm on them errs only by the
        square of their error.
        """
        size = self._steps.size
        symbol = self._symbol.matrix(Point(complex(np.exp(-1j * angle))))
        if self._points == 1:  # This fills only the lower triangle, which is all that eigh reads.
            gram = linalg.blas.cherk(1.0, _single(symbol).T, lower=1).conj()
        else:
            gram = _single(symbol.conj().T @ self._weighted(symbol))
        leading = [max(size - _SUBSPACE, 0), size - 1]
        vectors = linalg.eigh(gram, subset_by_index=leading, check_finite=False)[1]
        vectors = np.linalg.qr(vectors.astype(complex))[0]
        return vectors, self._squared_norm(symbol @ vectors)

    def _maximum(
        self,
        basis: Array,
        angles: Real,
        angle: float,
        square: float,
        tolerance: float,
        *,
        wide: bool,
    ) -> tuple[float, float]:
        """Where the squared norm on a subspace peaks, near an angle at which it is `square`."""
        # The hump may reach past the neighbouring samples, so the bracket follows it.
        index = int(np.abs(np.exp(1j * angles) - np.exp(1j * angle)).argmin())
        centre, (left, right) = angles[index], _gaps(angles, index)
        scale = min(left, right)

        def on_subspace(place: float) -> float:
            w = complex(np.exp(-1j * (centre + scale * math.sinh(place))))
            return self._squared_norm(self._symbol(Point(w), basis))

        low, high = math.asinh(-left / scale), math.asinh(right / scale)
        here = math.asinh(math.remainder(angle - centre, math.tau) / scale)
        first = [low, low / 2, high / 2, high] if wide else [here - _NEARBY, here + _NEARBY]
        known = {place: on_subspace(place) for place in first} | {here: square}
        top = summit(on_subspace, known, (low, high), tolerance)
        return centre + scale * math.sinh(top), known[top]

    def _squared_norm(self, image: Array) -> float:
        return max(float(np.linalg.eigvalsh(image.conj().T @ self._weighted(image))[-1]), 0.0)

    def _estimates(self, angles: Real, steps: int, negligible: float = 0.0) -> Real:
        """Lanczos on e*e, at all angles at once. Infinite if anything overflows."""
        if self._diagonal is not None:
            return self._diagonal.norms(
                angles, steps, negligible, _SETTLED, weighted=self._weighted
            )
        w, conjugates = Sweep(np.exp(-1j * angles)), Sweep(np.exp(1j * angles))
        # A tiny symbol is scaled up between its two factors, or their product would be flushed.
        scale = min(float(np.abs(self._symbol.corrections[0][1]).max()), 1) or 1

        def triangular(vectors: Array) -> Array:
            images = self._weighted(self._symbol(w, vectors))
            return self._symbol.mirror(conjugates, images[::-1] / scale)[::-1]

        shape, least = (self._steps.size, len(angles)), negligible**2 / scale
        return np.sqrt(scale * largest_eigenvalues(triangular, shape, steps, least, _SETTLED))

    def _weighted(self, columns: Array) -> Array:
        return self._steps.spread(columns, self._points)


def _single(matrix: Array) -> Array:
    """In single precision, scaled to entries up to 1. Tiny ones would be subnormal, and slow."""
    parts = np.ascontiguousarray(matrix).view(float)
    sizes = np.abs(parts)
    largest = sizes.max() or 1
    return np.asarray(
        (parts * (sizes > 1e-9 * largest) / largest).astype(np.float32).view(np.complex64)
    )


def _gaps(angles: Real, index: int) -> tuple[float, float]:
    """From one of the angles around the circle to its two neighbours."""
    before, angle, after = angles.take([index - 1, index, index + 1], mode="wrap")
    return (angle - before) % math.tau, (after - angle) % math.tau


def _vertex(angles: Real, values: Real, index: int) -> float:
    """From a sample to the top of the parabola through it and its neighbours, if it is a hump."""
    (left, right), (before, height, after) = (
        _gaps(angles, index),
        values.take([index - 1, index, index + 1], mode="wrap"),
    )
    rise, fall = (height - before) / left, (height - after) / right
    if min(rise, fall) < 0 or not rise + fall > 0:
        return 0.0
    return float((rise * right - fall * left) / (2 * (rise + fall)))


def _half_circle(finest: float) -> Real:
    """Angles from 0 to π. They crowd at 0, where smooth modes peak, and at π, for stiff ones."""
    count = math.ceil(math.log(2 * _SPACING / max(finest, 1e-9), _GRADING))
    graded = 2 * _SPACING / _GRADING ** np.arange(max(count, 4), 0, -1)
    uniform = np.linspace(2 * _SPACING, math.pi - 2 * _SPACING, round(math.pi / _SPACING) - 3)
    return np.concatenate([[0], graded, uniform, math.pi - graded[::-1][:4], [math.pi]])
