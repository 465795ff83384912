"""The factor R(−z_I, −z_E) of an IMEX pair, with its digits kept for small and for stiff z.

R = P(x, y)/Q(x) at x = −z_I and y = −z_E. Each difference that would cancel is taken once, between
the coefficients and in ball arithmetic, where what vanishes within the digits typed is zero.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly, ctx

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.inputs.balls import Polynomial
from mgrit_bounds.inputs.expression import Value
from mgrit_bounds.integrators.rounding import vanishes
from mgrit_bounds.integrators.tableau import Coefficients

_BITS = 256
_NEAR = 0.5
_REMAINDER_TERMS = 12
_EXTREME = 1e300


class Logs(NamedTuple):
    """R = sign · exp(log) for each mode."""

    sign: Real
    log: Array
    defect: Array
    """log R + z_I + z_E where z is small, to full relative accuracy. Elsewhere it is NaN."""


def additive_polynomials(
    implicit: Coefficients, explicit: Coefficients, x: Value, y: Value
) -> tuple[Value, Value]:
    """P and Q in any ring that holds x and y.

    R = 1 + (x b + y b̂)ᵀ(I − xA − yÂ)⁻¹𝟙 (Kennedy and Carpenter 2003), by forward substitution.
    Each stage is kept as a numerator over the product of the pivots 1 − a_jj x so far.
    """
    pivots = [1 - row[j] * x for j, row in enumerate(implicit.A)]
    stages: list[Value] = []
    for row, other in zip([*implicit.A, implicit.b], [*explicit.A, explicit.b], strict=True):
        total = x**0
        for j, stage in enumerate(stages):
            total = total * pivots[j] + (row[j] * x + other[j] * y) * stage
        stages.append(total)
    return stages[-1], math.prod(pivots)


class ImexStep:
    """From `Tableau.paired_samples`. In each array of coefficients, [i, j] goes with xⁱyʲ."""

    def __init__(self, samples: Sequence[Sequence[Coefficients]], at_infinity: float) -> None:
        stages = len(samples[0][0].b)
        self._degree = degree = stages + 2
        # Kronecker's substitution x = t, y = t^width makes one variable of the two.
        width = stages + degree + 1
        x, y = arb_poly([0, 1]), arb_poly([0] * width + [1])
        with ctx.workprec(_BITS):
            taylor = arb_poly([1])
            for j in range(degree, 0, -1):
                taylor = 1 + taylor * (x + y) * (1 / arb(j))
            quotients = [additive_polynomials(first, second, x, y) for first, second in samples]

            def coefficients(of: Callable[[Polynomial, Polynomial], Polynomial]) -> Real:
                each = [of(P, Q) for P, Q in quotients]
                terms = ([p[j] for p in each] for j in range(width * (degree + 1)))
                flat = [0.0 if vanishes(term) else float(term[0]) for term in terms]
                table = np.reshape(flat, (degree + 1, width)).T
                rows, columns = (int(n.max(initial=0)) + 1 for n in table.nonzero())
                return table[:rows, :columns]

            self.numerator = coefficients(lambda P, _: P)
            self._denominator = coefficients(lambda _, Q: Q)
            self._defect = coefficients(lambda P, Q: P - Q * taylor)
            # Where |R| tends to 1, as under the trapezoidal rule, 1 − |R| would be lost far out.
            self._far = None
            if abs(at_infinity) == 1:
                self._far = at_infinity, coefficients(lambda P, Q: at_infinity * P - Q)
        diagonal = [abs(float(row[j])) for j, row in enumerate(samples[0][0].A)]
        self._radius = _NEAR / max(1, *diagonal)

    def factor(self, implicit: Array, explicit: Array) -> Array:
        """R(−z_I, −z_E) for two vectors, with an absolute error of a few units of round-off."""
        return self._over_denominator(self.numerator, -implicit, -explicit)

    def logs(self, implicit: Array, explicit: Array) -> Logs:
        """The sign and the logarithm of R, for two complex vectors."""
        near = np.abs(implicit) + np.abs(explicit) < self._radius
        sign, log = np.ones(near.shape), np.empty(near.shape, complex)
        defect = np.full(near.shape, np.nan, complex)
        if near.any():
            defect[near] = self._near(-implicit[near], -explicit[near])
            log[near] = defect[near] - (implicit[near] + explicit[near])
        if not near.all():
            sign[~near], log[~near] = self._away(-implicit[~near], -explicit[~near])
        return Logs(sign, log, defect)

    def _near(self, x: Array, y: Array) -> Array:
        """log(R e⁻ˢ) at s = x + y, from R − eˢ = (P − QT)/Q − (eˢ − T), with T a Taylor sum."""
        s, remainder = x + y, np.ones_like(x)
        for j in range(self._degree + _REMAINDER_TERMS, self._degree + 1, -1):
            remainder = 1 + remainder * s * (1 / j)
        remainder *= s ** (self._degree + 1) * (1 / math.factorial(self._degree + 1))
        gap = _evaluated(self._defect, x, y) / _evaluated(self._denominator, x, y) - remainder
        return _log1p(gap * np.exp(-s))

    def _away(self, x: Array, y: Array) -> tuple[Real, Array]:
        factor = self._over_denominator(self.numerator, x, y)
        factor[~np.isfinite(factor)], factor[factor == 0] = _EXTREME, 1 / _EXTREME
        sign = np.where(factor.real < 0, -1.0, 1.0)
        log = np.log(np.abs(factor)) + 1j * np.angle(sign * factor)
        if self._far is not None:
            limit, excess = self._far
            close = np.abs(factor - limit) < _NEAR
            log[close] = _log1p(self._over_denominator(excess, x[close], y[close]))
        return sign, log

    def _over_denominator(self, top: Real, x: Array, y: Array) -> Array:
        """A polynomial over Q. For large x both are taken in 1/x, so that neither overflows."""
        bottom, result = self._denominator, np.empty(x.shape, complex)
        large = np.abs(x) > 1
        u, v = x[~large], y[~large]
        result[~large] = _evaluated(top, u, v) / _evaluated(bottom, u, v)
        u, v = 1 / x[large], y[large]
        quotient = _evaluated(top[::-1], u, v) / _evaluated(bottom[::-1], u, v)
        result[large] = quotient * u ** (len(bottom) - len(top))
        return result


def _evaluated(coefficients: Real, x: Array, y: Array) -> Array:
    """Horner's rule in y, on polynomials in x that one real matrix product evaluates."""
    powers = np.ones((len(coefficients), x.size), complex)
    for i in range(1, len(powers)):
        np.multiply(powers[i - 1], x, out=powers[i])
    *lower, total = (coefficients.T @ powers.view(float)).view(complex)
    for part in reversed(lower):
        total = total * y + part
    return np.asarray(total)


def _log1p(w: Array) -> Array:
    """numpy's log1p loses the real part of a small complex number."""
    modulus = np.log1p(w.real * (2 + w.real) + w.imag**2) / 2
    return np.asarray(modulus + 1j * np.arctan2(w.imag, 1 + w.real))
