"""Bounds on φ² over an interval of a curve, from Taylor's theorem with Lagrange's remainder."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol, TypeAlias

from flint import arb, arb_poly

from mgrit_bounds.inputs.balls import Ball, Polynomial
from mgrit_bounds.theory.exact.certify.jets import Function, Jet, NotSmoothError, PoleError

Point: TypeAlias = Any
"""An exact rational x."""

_ORDER = 9
_USELESS = 0.1
"""A model gains little once its last term alone is this share of the crude bound."""
_NEWTON_STEPS = 5
_INFINITY = arb.pos_inf()


class Curve(Protocol):
    """φ² along a piece of a ray or an arc, as a function of x."""

    ripples: bool
    """Whether F can turn so often that the ceiling is worth its cost."""

    def squared(self, x: Ball, terms: int) -> Jet: ...
    def ceiling(self, x: Ball, terms: int) -> Jet: ...
    def attained(self, x: Ball, terms: int) -> Jet: ...
    def size(self, x: Point) -> Point | None: ...


@dataclass(frozen=True)
class Box:
    """The interval low ≤ x ≤ high of a curve."""

    curve: Curve
    low: Point
    high: Point

    @property
    def centre(self) -> Point:
        """Where the Taylor polynomial is taken: the end itself if the box touches it."""
        return (self.low + self.high) / 2 if self.low else self.low

    def halves(self) -> tuple["Box", "Box"]:
        """Two parts in order of x. A box that spans many octaves is cut between them."""
        cut = self.centre if self.low else self.high / 4
        if self.low and self.high > 8 * self.low:
            ratio = self.high / self.low
            cut = self.low * 2 ** ((ratio.p.bit_length() - ratio.q.bit_length()) // 2)
        return Box(self.curve, self.low, cut), Box(self.curve, cut, self.high)

    def around_crossing(self, model: Polynomial | None, least: Point) -> Sequence["Box"]:
        """Parts in order of x: if the model shows where φ = 1, a narrow one around that point."""
        if model is None or (slope := model.derivative()(self.offsets())).contains(0):
            return self.halves()
        if (offset := _newton(model - 1, self.offsets())) is None:
            return self.halves()
        doubt = (2 * abs(model(offset) - 1).upper() / slope.abs_lower()).upper().fmpq() + least
        cuts = [self.centre + offset.fmpq() + side * doubt for side in (-1, 1)]
        if not (self.low < cuts[0] and cuts[1] < self.high and 8 * doubt < self.high - self.low):
            return self.halves()
        return [Box(self.curve, *ends) for ends in pairwise([self.low, *cuts, self.high])]

    def estimate(self, enough: Ball) -> "Estimate":
        """Bounds on φ² here. Work stops as soon as the upper one is below `enough`."""
        best = self._estimate(self.curve.squared, enough)
        if best.upper < enough or not self.curve.ripples:
            return best
        upper = min(best.upper, self._estimate(self.curve.ceiling, enough).upper)
        return Estimate(upper, best.model, best.peak)

    def model(self) -> Polynomial | None:
        """A polynomial in x − centre whose values hold those of φ², and its slopes likewise."""
        return self._estimate(self.curve.squared, arb(0)).model

    def offsets(self) -> Ball:
        """The range of x − centre."""
        return arb(self.low - self.centre).union(arb(self.high - self.centre))

    def _estimate(self, function: Function, enough: Ball) -> "Estimate":
        whole = arb(self.low).union(arb(self.high))
        try:
            remainder = function(whole, _ORDER + 1)
            crude = _upper(remainder[0])
            if crude < enough or remainder[_ORDER].rad() * whole.rad() ** _ORDER > _USELESS * crude:
                return Estimate(crude)
            at_centre = function(arb(self.centre), _ORDER)
        except PoleError:
            return Estimate(_INFINITY)
        except NotSmoothError:
            return Estimate(_upper(value_at(function, whole)))
        if min(remainder.prec - 1, at_centre.prec) < _ORDER:
            return Estimate(crude)  # another thread cut flint's series short
        numbers = [*(at_centre[j] for j in range(_ORDER)), remainder[_ORDER]]
        if not all(number.is_finite() for number in numbers):
            return Estimate(crude)
        model = arb_poly(numbers)
        upper, peak = self._highest(model)
        return Estimate(min(crude, upper), model, peak)

    def _highest(self, model: Polynomial) -> tuple[Ball, Point]:
        """An upper bound on the model, and a point at which it comes close."""
        offsets, centre = self.offsets(), self.centre
        slope = model.derivative()(offsets)
        if not slope.contains(0):
            peak = self.high if slope > 0 else self.low
            return _upper(model(arb(peak - centre))), peak
        summit = _newton(model.derivative(), offsets) if model[2] < 0 else None
        if summit is not None:
            centre = min(max(centre + summit.fmpq(), self.low), self.high)
            shift = arb(centre - self.centre)
            model, offsets = model(arb_poly([shift, 1])), offsets - shift
        parabola = arb_poly([model[0], model[1], model.right_shift(2)(offsets).upper()])
        if parabola[2] < 0 and (vertex := -model[1] / (2 * parabola[2])).overlaps(offsets):
            return _upper(model[0] + model[1] * vertex / 2), centre
        upper, peak = max((_upper(parabola(arb(x - centre))), x) for x in (self.low, self.high))
        return upper, peak if summit is None else centre


@dataclass(frozen=True)
class Estimate:
    """An exact upper bound on a box and, if it is smooth there, its model and likely peak."""

    upper: Ball
    model: Polynomial | None = None
    peak: Point = None


def value_at(function: Function, x: Ball) -> Ball:
    """The value on a ball; an indeterminate ball where none is proved to exist."""
    try:
        return function(x, 1)[0]
    except NotSmoothError:
        return arb.nan()


def _newton(polynomial: Polynomial, within: Ball) -> Ball | None:
    """A guess at a root near 0, or None if the iteration leaves the ball. It proves nothing."""
    root, slope = arb(0), polynomial.derivative()
    for _ in range(_NEWTON_STEPS):
        root = (root - polynomial(root).mid() / slope(root).mid()).mid()
        if not (root.is_finite() and within.contains(root)):
            return None
    return root


def _upper(value: Ball) -> Ball:
    return value.upper() if value.is_finite() else _INFINITY
