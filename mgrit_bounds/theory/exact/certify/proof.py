"""The proof for one pair of schemes on one ray or sector."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, wraps
from typing import TypeVar

from flint import arb, fmpq

from mgrit_bounds.inputs.balls import Ball
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.exact.algebra.field import IntractableError
from mgrit_bounds.theory.exact.algebra.quotients import ExactPair
from mgrit_bounds.theory.exact.certify import barriers
from mgrit_bounds.theory.exact.certify.arc import Arc
from mgrit_bounds.theory.exact.certify.boxes import Box, Point
from mgrit_bounds.theory.exact.certify.chart import Chart
from mgrit_bounds.theory.exact.certify.ends import End
from mgrit_bounds.theory.exact.certify.jets import jet_arithmetic
from mgrit_bounds.theory.exact.certify.search import (
    Peak,
    first_crossing,
    highest_peak,
    stays_below_one,
)

Found = TypeVar("Found")

_SPARE_BITS = 140
_SIMPLE_DENOMINATOR = 10**6


def _in_jet_arithmetic(method: Callable[["Proof"], Found]) -> Callable[["Proof"], Found]:
    @wraps(method)
    def wrapper(proof: "Proof") -> Found:
        with jet_arithmetic(proof.bits):
            return method(proof)

    return wrapper


@dataclass(frozen=True)
class Proof:
    """The supremum and threshold to so many digits. Each raises IntractableError if unproved."""

    pair: ExactPair
    sweeps: int
    region: Ray | Sector
    all_points: bool
    digits: int

    @property
    def supremum(self) -> tuple[Ball, Ball]:
        """Exact lower and upper bounds."""
        if self.peak is None:
            return (arb.pos_inf(),) * 2 if self.unbounded else (arb(0),) * 2
        with jet_arithmetic(self.bits):
            return self.peak.lower.sqrt().lower(), self.peak.upper.sqrt().upper()

    @cached_property
    @_in_jet_arithmetic
    def threshold(self) -> tuple[Point, Point] | None:
        """Lower and upper bounds; None if φ never reaches 1."""
        if self.supremum[1] < 1:
            return None
        if isinstance(self.region, Sector):
            return self._sector_threshold(self.region)
        if self.barrier == self.low:
            return self.low, self.low
        return first_crossing(self._charts, self._tolerance, self.barrier)

    @cached_property
    @_in_jet_arithmetic
    def peak(self) -> Peak | None:
        """Where φ is highest; None if it is unbounded, or 0 because Ψ = F."""
        if self.pair.coincide or self.unbounded:
            return None
        boxes = [box for _, box in self._charts]
        if isinstance(self.region, Sector):
            barriers.check_no_pole_inside(self.near, self.low, self.high)
            boxes += [self._arc(radius) for radius in (self.low, self.high) if radius]
        return highest_peak(boxes, self._tolerance)

    @cached_property
    def unbounded(self) -> bool:
        """Whether φ is proved to be unbounded."""
        if isinstance(self.region, Sector):
            return any(ray.unbounded for ray in self._rays(self.region))
        if self.pair.coincide:
            return False
        return self.barrier is not None or (self.high is None and self._far.unbounded)

    @cached_property
    def barrier(self) -> Point | None:
        """A finite |z| on the ray by which φ is proved to have become unbounded."""
        found = barriers.unbounded_by(self.near, self.low, self.high)
        return self.low if found != 0 and not self.low and self.near.unbounded else found

    @cached_property
    def low(self) -> Point:
        """The least |z|."""
        return _as_typed(self.region.zmin)

    @cached_property
    def high(self) -> Point | None:
        """The largest |z|; None stands for ∞."""
        return None if self.region.zmax == math.inf else _as_typed(self.region.zmax)

    @cached_property
    def near(self) -> End:
        """The end of the ray at z = 0."""
        return End(self.pair, self.region.angle, self.sweeps, far=False)

    @cached_property
    def bits(self) -> int:
        """The working precision. Ψ − F cancels the more, the nearer to an end the range stops."""
        sizes = [size for size in (self.region.zmin, self.region.zmax) if 0 < size < math.inf]
        octaves = max((abs(math.log2(size)) for size in sizes), default=0)
        return _SPARE_BITS + 4 * self.digits + int(min(octaves * 8, 2000))

    @cached_property
    def _far(self) -> End:
        return replace(self.near, pair=self.pair.reversed(), far=True)

    @property
    def _tolerance(self) -> Point:
        return fmpq(1, 10**self.digits)

    @cached_property
    def _charts(self) -> list[tuple[Chart, Box]]:
        """The ray in order of |z|: up to 1 in x = |z|, and beyond in x = 1/|z|."""
        one, low, high = fmpq(1), self.low, self.high
        pieces = []
        if low <= 1:
            pieces.append((self.near, low, one if high is None else min(high, one)))
        if high is None or high > 1:
            pieces.append((self._far, 0 * one if high is None else 1 / high, 1 / max(low, one)))
        charts = [(Chart(end, self.all_points), ends) for end, *ends in pieces]
        return [(chart, Box(chart, *ends)) for chart, ends in charts]

    def _arc(self, radius: Point) -> Box:
        return Box(Arc(self.near, radius, self.all_points), fmpq(0), fmpq(1))

    def _rays(self, sector: Sector) -> list["Proof"]:
        edge = sector.edge
        return [replace(self, region=ray) for ray in (edge, replace(edge, angle=Fraction(0)))]

    def _sector_threshold(self, sector: Sector) -> tuple[Point, Point] | None:
        """That of the edge or the real axis, if φ < 1 on the boundary of what lies before it."""
        found = []
        for bounds in filter(None, (ray.threshold for ray in self._rays(sector))):
            if bounds[0] == self.low:
                return bounds
            found.append(bounds)
        first = min(found, default=None)
        radius = self.high if first is None else first[0]
        barriers.check_no_pole_inside(self.near, self.low, radius)
        if not all(stays_below_one(self._arc(r)) for r in (self.low, radius) if r):
            raise IntractableError("φ first reaches 1 between the sector's edge and the real axis")
        return first


def _as_typed(size: float) -> Point:
    """The number that a float stands for: 1/3 or 1.9, rather than the nearest binary fraction."""
    simple = Fraction(size).limit_denominator(_SIMPLE_DENOMINATOR)
    return fmpq(*(simple if float(simple) == size else Fraction(repr(size))).as_integer_ratio())
