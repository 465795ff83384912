"""One step's factor R(−z), as a sign and a logarithm that keep their digits for every z.

Near 0 and near ∞ the logarithm comes from its series, so that log |R| is accurate however small it
is. In between it comes from the zeros and poles, whose product is well conditioned at any degree.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from flint import arb, arb_series, ctx

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.inputs.balls import Ball, precise
from mgrit_bounds.integrators.rational import IMAGINARY_AXIS, Rational, ray_stability

_SERIES_REACH = 0.35
_SERIES_TERMS = 38  # 0.35³⁸ < 1e-17
_SMALL_BATCH = 200
_EXTREME = 1e300


class Series:
    """A power series with real coefficients and no constant term, trusted within `radius`."""

    def __init__(self, coefficients: list[Ball], radius: float) -> None:
        self.balls, self.radius = coefficients, radius
        # In units of the radius, the coefficients neither overflow nor underflow.
        self.scaled = np.array(
            [
                0.0 if c.contains(0) else float(c * arb(radius) ** j)
                for j, c in enumerate(coefficients)
            ]
        )

    def __call__(self, z: Array) -> Array:
        x = z / self.radius
        if x.size <= _SMALL_BATCH:
            powers = np.vander(x, len(self.scaled), increasing=True)
            return np.asarray((powers * self.scaled).sum(axis=1))
        total = np.zeros_like(x)
        for coefficient in self.scaled[:0:-1]:
            total += coefficient
            total *= x
        return total


class Step:
    """R(−z) = Π (1 − z/zero) / Π (1 − z/pole), or exp(−z) for no rational function."""

    @precise
    def __init__(self, rational: Rational | None) -> None:
        self.rational = rational
        self.zeros: Complex = -np.array(rational.zeros if rational else [], dtype=complex)
        self.poles: Complex = -np.array(rational.poles if rational else [], dtype=complex)
        moduli = np.abs([*self.zeros, *self.poles]) if rational else np.ones(1)
        self.scales = float(moduli.min()), float(moduli.max())
        self.series_radius = _SERIES_REACH * self.scales[0] if rational else math.inf
        if rational is None:
            return
        P, Q = self._parts = [
            [(-1) ** j * c for j, c in enumerate(part.coeffs())]
            for part in (rational.numerator, rational.denominator)
        ]
        terms = _SERIES_TERMS + 2 * rational.degree
        self._near = Series(self.log_series(terms), self.series_radius)
        self._far = Series(_log_quotient(P[::-1], Q[::-1], terms), _SERIES_REACH / self.scales[1])
        leading = P[-1] / Q[-1]
        self._far_sign = 1.0 if leading > 0 else -1.0
        self._far_log = 0.0 if (abs(leading) - 1).contains(0) else float(abs(leading).log())
        self._symmetric = ray_stability(rational, IMAGINARY_AXIS, 1.0).signs == (0,)

    def log_series(self, terms: int) -> list[Ball]:
        """The Taylor coefficients of log R(−z) at 0."""
        if self.rational is None:
            return [arb(-1 if j == 1 else 0) for j in range(terms)]
        return _log_quotient(self._parts[0], self._parts[1], terms)

    def factor(self, z: Array) -> Array:
        """R(−z) itself, with an absolute error of a few units of round-off."""
        if self.rational is None:
            return np.asarray(np.exp(-z))
        product = np.ones(z.shape, dtype=complex)
        for j in range(max(self.zeros.size, self.poles.size)):
            if j < self.zeros.size:
                product *= 1 - z * (1 / self.zeros[j])
            if j < self.poles.size:
                product /= 1 - z * (1 / self.poles[j])
        return product if np.iscomplexobj(z) else product.real

    def signed_log(self, z: Array) -> tuple[Real, Array]:
        """(s, ℓ) with R(−z) = s·exp(ℓ) and s = ±1, for a vector of complex or of non-negative z.

        The sign stays apart because k·π, rounded, would swamp a small Ψ − F.
        """
        sign = np.ones(z.shape)
        if self.rational is None:
            return sign, -z
        log, size = np.empty_like(z), np.abs(z)
        near, far = size < self._near.radius, size * self._far.radius > 1
        middle = ~(near | far)
        if near.any():
            log[near] = self._near(z[near])
        if far.any():
            growth = (self.zeros.size - self.poles.size) * np.log(z[far])
            sign[far], log[far] = self._far_sign, self._far_log + growth + self._far(1 / z[far])
        if middle.any():
            sign[middle], log[middle] = self._from_product(z[middle])
        return sign, log

    def _from_product(self, z: Array) -> tuple[Real, Array]:
        factor = self.factor(z)
        factor = np.where(
            factor == 0, 1 / _EXTREME, np.where(np.isfinite(factor), factor, _EXTREME)
        )
        sign = np.where(factor.real < 0, -1.0, 1.0)
        log = np.log(sign * factor)
        if self._symmetric and np.iscomplexobj(z):
            # Each zero mirrors a pole, and each pair gives its |·|² − 1 in proportion to Re z.
            column = z[:, None]
            excess = 4 * column.real * self.poles.real / np.abs(column - self.poles) ** 2
            modulus = np.log1p(excess).sum(axis=1) / 2
            log.real = np.where(np.abs(log.real) < 0.1, modulus, log.real)
        return sign, log

    def turning(self, z: Complex) -> Real:
        """A bound on how far arg R(−z) turns between successive points of a path."""
        if self.rational is None:
            return np.abs(np.diff(z.imag))
        offsets = z[:, None] - np.concatenate([self.zeros, self.poles])
        return np.asarray(np.abs(np.angle(offsets[1:] / offsets[:-1])).sum(axis=1))


@lru_cache(maxsize=256)
def step_of(rational: Rational | None) -> Step:
    """The Step of a stability function, prepared once."""
    return Step(rational)


@precise
def _log_quotient(top: list[Any], bottom: list[Any], terms: int) -> list[Ball]:
    """The Taylor coefficients of log(p/q), where p and q are scaled to 1 at 0."""
    cap, ctx.cap = ctx.cap, terms  # flint cuts every series at this length
    try:
        p, q = (arb_series([c / part[0] for c in part]).log() for part in (top, bottom))
        return [arb(0), *(p[j] - q[j] for j in range(1, terms))]
    finally:
        ctx.cap = cap
