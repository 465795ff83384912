"""What the theory asks of one time step: its factor R(−z) on a mode with z = hλ."""

from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np
from flint import arb

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.inputs.balls import Ball
from mgrit_bounds.integrators.rational import RayStability

_SMALL_BATCH = 200


class Step(ABC):
    """A stability function, prepared for evaluation at many z. Zeros and poles are values of z."""

    zeros: Complex
    poles: Complex
    rate: int = 0
    """R(−z) = exp(−rate · z) Π (1 − z/zero) / Π (1 − z/pole)."""
    scales: tuple[float, float]
    """The least and the greatest |z| around which R changes its behaviour."""
    series_radius: float
    """The |z| up to which a few dozen terms of `log_series` are exact to round-off."""
    degree: int
    """The number of zeros or of poles, whichever is larger."""
    order: float
    """The order to which R(−z) approximates exp(−z)."""
    a_stable: bool
    at_infinity: float
    """The limit of R(−z) for large real z."""

    @abstractmethod
    def factor(self, z: Array) -> Array:
        """R(−z), with an absolute error of a few units of round-off."""

    @abstractmethod
    def signed_log(self, z: Array) -> tuple[Real, Array]:
        """(s, ℓ) with R(−z) = s·exp(ℓ) and s = ±1, for a vector of complex or of non-negative z.

        The sign stays apart because k·π, rounded, would swamp a small Ψ − F.
        """

    @abstractmethod
    def log_series(self, terms: int) -> list[Ball]:
        """The Taylor coefficients of log R(−z) at 0."""

    @abstractmethod
    def turning(self, z: Complex) -> Real:
        """A bound on how far arg R(−z) turns between successive points of a path."""

    @abstractmethod
    def stability(self, angle: Fraction, weight: float = 1.0) -> RayStability:
        """Where |weight · R(−z)| is below 1, along the ray at an angle in degrees."""

    @abstractmethod
    def far_factor(self, z: Ball | None) -> Ball | None:
        """R(−z) as a ball, at a huge z or at ∞ (None). None if R is not meromorphic at ∞."""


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
