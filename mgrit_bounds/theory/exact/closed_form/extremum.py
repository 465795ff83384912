"""The exact supremum, argmax and threshold.

The certificate places each of them to 40 digits. That tells which end, or which root of which
polynomial, it is.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import arb

from mgrit_bounds.inputs.balls import Ball, precise
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.theory.exact.algebra.field import IntractableError, degree
from mgrit_bounds.theory.exact.algebra.quotients import slack_on_axis, squared_on_axis
from mgrit_bounds.theory.exact.certify.digits import Digits
from mgrit_bounds.theory.exact.closed_form.rational_bound import (
    MAX_NORM_DEGREE,
    TOO_LARGE,
    RationalBound,
)
from mgrit_bounds.theory.exact.closed_form.roots import algebraic_number

PLACING_DIGITS = 40


@dataclass(frozen=True)
class Extremum:
    """Each figure is a sympy number, or raises IntractableError."""

    digits: Digits
    bound: Callable[[], RationalBound]
    phi_at: Callable[[Symbolic], Symbolic]
    """φ at an end of the range, as a limit if that end is 0 or ∞."""

    def sup(self) -> Symbolic:
        """The supremum."""
        proof = self.digits.proof
        if proof.peak is None:
            return sympy.oo if proof.unbounded else sympy.S.Zero
        if (end := self._end(self._argmax)) is not None:
            return self.phi_at(end)
        return self.bound().height(self._peak[1], self._argmax, _ball(self.digits.supremum()))

    def argmax(self) -> Symbolic:
        """The |z| of the supremum; if that is infinite, the first at which φ is unbounded."""
        if (end := self._end(self._argmax)) is not None:
            return end
        if self.digits.proof.peak is not None:
            return self._peak[0]
        pair, imaginary = self.digits.proof.pair, self.digits.proof.region.angle == 90
        barriers = [squared_on_axis(pair.field, step.bottom, imaginary) for step, _ in pair.fine]
        barriers.append(slack_on_axis(pair.field, pair.coarse, imaginary))
        if max(map(degree, barriers)) * pair.field.degree > MAX_NORM_DEGREE:
            raise IntractableError(TOO_LARGE)
        return algebraic_number(map(pair.field.norm, barriers), self._argmax)

    def threshold(self) -> Symbolic:
        """The least |z| at which φ reaches 1; None if there is none."""
        if (found := self.digits.threshold()) is None:
            return None
        end = self._end(_ball(found))
        return self.bound().crossing(_ball(found)) if end is None else end

    def decimals(self) -> dict[str, float | None]:
        """Those of the three figures that the certificate has placed, as floats."""
        found = {}
        for name, figure in (
            ("sup", self.digits.supremum),
            ("argmax", lambda: self._argmax),
            ("threshold", self.digits.threshold),
        ):
            with suppress(IntractableError):
                found[name] = None if (value := figure()) is None else float(value)
        return found

    @cached_property
    def _argmax(self) -> Ball:
        return _ball(self.digits.argmax())

    @cached_property
    def _peak(self) -> tuple[Symbolic, Symbolic]:
        return self.bound().peak(self._argmax)

    @precise
    def _end(self, size: Ball) -> Symbolic:
        """The end of the range that lies at this |z|, if one does."""
        if not size.is_finite():
            return sympy.oo
        for end in (self.digits.proof.low, self.digits.proof.high):
            if end is not None and abs(size - end) <= size * 10.0**-PLACING_DIGITS:
                return sympy.Rational(int(end.p), int(end.q))
        return None


@precise
def _ball(value: Symbolic) -> Ball:
    return arb.pos_inf() if value == math.inf else arb(value)
