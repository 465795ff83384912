"""A rational step R(−z), as a sign and a logarithm that keep their digits for every z.

Near 0 and near ∞ the logarithm comes from its series, so that log |R| is accurate however small it
is. In between it comes from the zeros and poles, whose product is well conditioned at any degree.
"""

from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import acb_poly, arb, arb_series

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.inputs.balls import Ball, precise, series_terms
from mgrit_bounds.integrators.rational import IMAGINARY_AXIS, Rational, RayStability, ray_stability
from mgrit_bounds.integrators.step import Series, Step

_SERIES_REACH = 0.35
_SERIES_TERMS = 38  # 0.35³⁸ < 1e-17
_EXTREME = 1e300


class RationalStep(Step):
    """R(−z) = Π (1 − z/zero) / Π (1 − z/pole)."""

    def __init__(self, rational: Rational) -> None:
        self.rational, self.degree, self.order = rational, rational.degree, rational.order
        self.a_stable, self.at_infinity = rational.a_stable, rational.at_infinity
        self.zeros = -np.array(rational.zeros, dtype=complex)
        self.poles = -np.array(rational.poles, dtype=complex)
        moduli = np.abs([*self.zeros, *self.poles])
        self.scales = float(moduli.min()), float(moduli.max())
        self.series_radius = _SERIES_REACH * self.scales[0]

    def __eq__(self, other: object) -> bool:
        """Schemes with one stability function have equal steps, and so can share results."""
        return isinstance(other, RationalStep) and self._coefficients == other._coefficients

    def __hash__(self) -> int:
        return hash(self._coefficients)

    @cached_property
    def _coefficients(self) -> str:
        parts = self.rational.numerator, self.rational.denominator
        return str([[c.mid().str(300, radius=False) for c in part.coeffs()] for part in parts])

    def factor(self, z: Array) -> Array:
        product = np.ones(z.shape, dtype=complex)
        for j in range(max(self.zeros.size, self.poles.size)):
            if j < self.zeros.size:
                product *= 1 - z * (1 / self.zeros[j])
            if j < self.poles.size:
                product /= 1 - z * (1 / self.poles[j])
        return product if np.iscomplexobj(z) else product.real

    def signed_log(self, z: Array) -> tuple[Real, Array]:
        sign, log, size = np.ones(z.shape), np.empty_like(z), np.abs(z)
        near, far = size < self.series_radius, size * (_SERIES_REACH / self.scales[1]) > 1
        middle = ~(near | far)
        if near.any():
            log[near] = self._near(z[near])
        if far.any():
            sign[far], constant, series = self._far
            growth = (self.zeros.size - self.poles.size) * np.log(z[far])
            log[far] = constant + growth + series(1 / z[far])
        if middle.any():
            sign[middle], log[middle] = self._from_product(z[middle])
        return sign, log

    def log_series(self, terms: int) -> list[Ball]:
        return _log_quotient(*self.rational.reflected(), terms)

    def turning(self, z: Complex) -> Real:
        offsets = z[:, None] - np.concatenate([self.zeros, self.poles])
        return np.asarray(np.abs(np.angle(offsets[1:] / offsets[:-1])).sum(axis=1))

    def stability(self, angle: Fraction, weight: float = 1.0) -> RayStability:
        return ray_stability(self.rational, angle, weight)

    def far_factor(self, z: Ball | None) -> Ball:
        P, Q = self.rational.numerator, self.rational.denominator
        if z is None:
            return P[Q.degree()] / Q[Q.degree()]
        return acb_poly(P)(-z) / acb_poly(Q)(-z)

    @cached_property
    @precise
    def _near(self) -> Series:
        """log R(−z) as a series in z."""
        return Series(self.log_series(_SERIES_TERMS + 2 * self.degree), self.series_radius)

    @cached_property
    @precise
    def _far(self) -> tuple[float, float, Series]:
        """The sign and log-modulus of the leading term at ∞, and the rest as a series in 1/z."""
        P, Q = self.rational.reflected()
        leading = P[-1] / Q[-1]
        constant = 0.0 if (abs(leading) - 1).contains(0) else float(abs(leading).log())
        rest = _log_quotient(P[::-1], Q[::-1], _SERIES_TERMS + 2 * self.degree)
        return 1.0 if leading > 0 else -1.0, constant, Series(rest, _SERIES_REACH / self.scales[1])

    @cached_property
    def _symmetric(self) -> bool:
        """Whether |R| = 1 all along the imaginary axis."""
        return self.stability(IMAGINARY_AXIS).signs == (0,)

    def _from_product(self, z: Array) -> tuple[Real, Array]:
        factor = self.factor(z)
        factor = np.where(
            factor == 0, 1 / _EXTREME, np.where(np.isfinite(factor), factor, _EXTREME)
        )
        sign = np.where(factor.real < 0, -1.0, 1.0)
        log = np.log(sign * factor)
        if np.iscomplexobj(z) and self._symmetric:
            # Each zero mirrors a pole, and each pair gives its |·|² − 1 in proportion to Re z.
            column = z[:, None]
            excess = 4 * column.real * self.poles.real / np.abs(column - self.poles) ** 2
            modulus = np.log1p(excess).sum(axis=1) / 2
            log.real = np.where(np.abs(log.real) < 0.1, modulus, log.real)
        return sign, log


@precise
def _log_quotient(top: list[Ball], bottom: list[Ball], terms: int) -> list[Ball]:
    """The Taylor coefficients of log(p/q), where p and q are scaled to 1 at 0."""
    with series_terms(terms):
        p, q = (arb_series([c / part[0] for c in part]).log() for part in (top, bottom))
        return [arb(0), *(p[j] - q[j] for j in range(1, terms))]
