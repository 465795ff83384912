"""The supremum, its argmax and the threshold to many digits, as mpmath numbers."""

from typing import Any, TypeAlias

import mpmath
from flint import arb

from mgrit_bounds.inputs.balls import Ball
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.exact.algebra.field import IntractableError
from mgrit_bounds.theory.exact.algebra.quotients import ExactPair
from mgrit_bounds.theory.exact.certify import barriers
from mgrit_bounds.theory.exact.certify.jets import NotSmoothError, jet_arithmetic
from mgrit_bounds.theory.exact.certify.proof import Proof
from mgrit_bounds.theory.exact.certify.search import Peak
from mgrit_bounds.theory.propagators.pair import Pair

LongFloat: TypeAlias = Any
"""An `mpf` of mpmath, which has no type annotations."""

_GUARD_DIGITS = 8
_LEAST_DIGITS = 24
"""Enough to start Newton's method on the right one of a million ripples."""


class Digits:
    """Each figure is right to `digits` digits, or raises IntractableError."""

    def __init__(
        self, pair: Pair, sweeps: int, region: Ray | Sector, all_points: bool, digits: int
    ) -> None:
        working = max(digits + _GUARD_DIGITS, _LEAST_DIGITS)
        self.proof = Proof(ExactPair.of(pair), sweeps, region, all_points, working)
        self.context = mpmath.mp.clone()
        self.context.prec = self.proof.bits

    def supremum(self) -> LongFloat:
        """The supremum, from its enclosure."""
        return self._number(self.proof.supremum[0])

    def threshold(self) -> LongFloat | None:
        """The threshold, from its enclosure."""
        bounds = self.proof.threshold
        return None if bounds is None else self._number(bounds[0])

    def argmax(self) -> LongFloat:
        """The |z| of the supremum; if that is infinite, the first at which φ is unbounded."""
        proof = self.proof
        if proof.peak is not None:
            return self._summit(proof.peak)
        if not proof.unbounded or proof.barrier == proof.low:
            return self._number(proof.low)
        if isinstance(proof.region, Sector):
            raise IntractableError("the point of a sector where φ is first unbounded is not sought")
        if proof.barrier is None:
            return self.context.inf
        return self._number(barriers.sharpened(proof.near, proof.barrier))

    def text(self, value: LongFloat | None, digits: int) -> str | None:
        """A figure as a decimal, trailing zeros included."""
        if value is None or value in (0, self.context.inf):
            return None if value is None else "inf" if value else "0"
        return str(self.context.nstr(value, digits, strip_zeros=False)).rstrip(".")

    def _summit(self, peak: Peak) -> LongFloat:
        """An end of the range, or else the root of the slope next to the best point found."""
        size = peak.curve.size(peak.x)
        if size in (self.proof.low, self.proof.high):
            return self.context.inf if size is None else self._number(size)

        def newton_step(ratio: LongFloat) -> LongFloat:
            jet = peak.curve.squared(arb(ratio) * peak.x, 3)
            return self._number(jet[1] / (2 * jet[2] * peak.x))

        with jet_arithmetic(self.proof.bits):
            try:
                tolerance = self.context.mpf(100) ** -self.proof.digits
                ratio = self.context.findroot(
                    newton_step, 1, df=lambda _: 1, solver="newton", tol=tolerance
                )
            except (ValueError, NotSmoothError):
                raise IntractableError("the peak is too flat to place") from None
            return self._number(peak.curve.size(peak.x * arb(ratio)))

    def _number(self, value: Ball) -> LongFloat:
        with jet_arithmetic(self.proof.bits):
            centre = arb(value).mid()
        if not centre.is_finite():
            return self.context.inf
        return self.context.mpf(tuple(map(int, centre.man_exp())))
