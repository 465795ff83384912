"""The Fourier symbols of semi-Lagrangian steps, accurate for the smoothest modes.

A step's symbol is exp(−iω·CFL) (1 + δ). Summing the weights would lose δ ~ ω^(p+1) to round-off.
But a weight times its node's distance from the foot is a multiple of a binomial coefficient, so
the derivative of δ has a closed form, and with the error constant f and the skew s,

    δ(ω) = −(−i)^(p+1) (p + 1) f ∫₀^ω (2 sin(t/2))^p exp(ist) dt.

Neither the real nor the imaginary part of this integrand changes sign, so nothing cancels.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from flint import fmpq, fmpq_series
from numpy.polynomial.legendre import leggauss

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.inputs.balls import series_terms
from mgrit_bounds.operators.semi_lagrangian import SemiLagrangian
from mgrit_bounds.theory.fourier.smooth_modes import SmoothLimit
from mgrit_bounds.theory.fourier.transport import Transport
from mgrit_bounds.theory.propagators.modes import Modes, power_sum

_GAUSS_POINTS = 18
_TAYLOR_TERMS = 22  # |st| ≤ π/2, and (π/2)²² / 22! < 1e-16
_SERIES_BEYOND_ORDER = 6
_TINY = 1e-300


@dataclass(frozen=True)
class SemiLagrangianTransport(Transport):
    """The coarse step is the same method, rediscretised and perhaps corrected (Theorem 6.5)."""

    order: int
    corrected: bool = False

    def modes(self, cases: Array, omega: Real) -> Modes:
        moments = _moments(self.order, omega)
        log_fine, log_coarse = (
            _log_symbol(self.order, constants[cases], skews[cases] * omega, moments)
            for constants, skews in self._coefficients
        )
        if self.corrected:
            fine, coarse = (constants[cases] for constants, _ in self._coefficients)
            difference = (-4 * np.sin(omega / 2) ** 2) ** ((self.order + 1) // 2)
            log_coarse -= np.log1p((self.k * fine - coarse) * difference)
        log_ideal = self.k * log_fine
        return Modes.from_logs(
            log_ideal,
            log_coarse,
            log_coarse - log_ideal,
            lambda: np.sqrt(power_sum(log_fine.real, self.k)),
        )

    def fine_factor(self, cases: Array, omega: Real) -> Complex:
        constants, skews = self._coefficients[0]
        moments = _moments(self.order, omega)
        log = _log_symbol(self.order, constants[cases], skews[cases] * omega, moments)
        return np.asarray(np.exp(log - 1j * self.speeds[cases] * omega))

    @cached_property
    def limits(self) -> Sequence[SmoothLimit]:
        limits = []
        with series_terms(self.order + _SERIES_BEYOND_ORDER):
            difference = 2 * fmpq_series([0, fmpq(1, 2)]).sinh()
            power = difference**self.order
            for fine, coarse in self._steps:
                log_coarse = _log_series(coarse, power)
                if self.corrected:
                    log_coarse -= (1 - _exact(fine.correction(self.k)) * power * difference).log()
                log_ratio = log_coarse - self.k * _log_series(fine, power)
                limits.append(SmoothLimit.of(log_coarse.coeffs(), log_ratio.coeffs()))
        return limits

    @property
    def drift(self) -> Real:
        return self.speeds

    @cached_property
    def _steps(self) -> list[tuple[SemiLagrangian, SemiLagrangian]]:
        steps = (SemiLagrangian(self.order, cfl) for cfl in self.cfls)
        return [(step, step.coarsened(self.k)) for step in steps]

    @cached_property
    def _coefficients(self) -> list[tuple[Real, Real]]:
        """(f, s) of the fine steps, and of the coarse ones."""
        return [
            (
                np.array([float(step.error_constant) for step in steps]),
                np.array([float(step.skew) for step in steps]),
            )
            for steps in zip(*self._steps, strict=True)
        ]


def _moments(order: int, omega: Real) -> Real:
    """∫₀^ω (2 sin(t/2))^p (t/ω)^m / m! dt, with m along the first axis."""
    nodes, weights = _quadrature()
    integrand = (2 * np.sin(np.multiply.outer(nodes / 2, omega))) ** order
    return np.asarray(np.tensordot(weights, integrand, 1) * omega)


@cache
def _quadrature() -> tuple[Real, Real]:
    """Gauss nodes x on (0, 1), and in row m their weights times x^m / m!."""
    nodes, weights = leggauss(_GAUSS_POINTS)
    nodes = (nodes + 1) / 2
    powers = [nodes**m / math.factorial(m) for m in range(_TAYLOR_TERMS)]
    return nodes, np.array(powers) * weights / 2


def _log_symbol(order: int, constant: Real, phase: Real, moments: Real) -> Complex:
    """log(1 + δ), where `phase` is s·ω."""
    square, parts = -(phase**2), []
    for series in (moments[::2], moments[1::2]):
        total = np.zeros_like(square)
        for moment in series[::-1]:
            total *= square
            total += moment
        parts.append(total)
    delta = -((-1j) ** (order + 1)) * (order + 1) * constant * (parts[0] + 1j * phase * parts[1])
    # numpy's complex log1p loses a small real part.
    excess = delta.real * (2 + delta.real) + delta.imag**2
    near_one = np.log1p(np.maximum(excess, -0.5)) / 2
    modulus = np.where(excess > -0.5, near_one, np.log(np.maximum(np.abs(1 + delta), _TINY)))
    return np.asarray(modulus + 1j * np.angle(1 + delta))


def _log_series(step: SemiLagrangian, power: fmpq_series) -> fmpq_series:
    """log(1 + δ) in x = iω, given `power` = (2 sinh(x/2))^p."""
    integral = (power * fmpq_series([0, _exact(step.skew)]).exp()).integral()
    scale = (-1) ** step.order * (step.order + 1) * _exact(step.error_constant)
    return (1 + scale * integral).log()


def _exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)
