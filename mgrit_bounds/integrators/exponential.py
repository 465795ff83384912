"""The exponential itself, the scheme `exact`: a step without any error."""

import math
from fractions import Fraction

import numpy as np
from flint import arb

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import Ball
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.polynomials import Algebra, Entries, Polynomials
from mgrit_bounds.integrators.rational import RayStability
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.step import Step


class ExponentialStep(Step):
    """R(−z) = exp(−z)."""

    zeros = poles = np.zeros(0, dtype=complex)
    scales, degree, rate = (1.0, 1.0), 0, 1
    series_radius = order = math.inf
    a_stable, at_infinity = True, 0.0

    def factor(self, z: Array) -> Array:
        return np.asarray(np.exp(-z))

    def signed_log(self, z: Array) -> tuple[Real, Array]:
        return np.ones(z.shape), -z

    def log_series(self, terms: int) -> list[Ball]:
        return [arb(-1 if j == 1 else 0) for j in range(terms)]

    def turning(self, z: Complex) -> Real:
        return np.abs(np.diff(z.imag))

    def stability(self, angle: Fraction, weight: float = 1.0) -> RayStability:
        """Only coarse steps are weighted, and the exponential is never one."""
        return RayStability((), (0.0, math.inf), (1 if angle < 90 else 0,))

    def far_factor(self, z: Ball | None) -> None:
        return None


class ExponentialScheme(Scheme):
    """Exact integration, which can stand for a very accurate fine scheme."""

    step = ExponentialStep()
    source = "the exponential itself"

    @property
    def stability_function(self) -> Symbolic:
        import sympy

        return sympy.exp(sympy.Symbol("z"))

    def polynomials(self, entries: Entries, algebra: Algebra, order: int = 0) -> Polynomials:
        return Polynomials([algebra.one], [algebra.one], rate=1)

    def check_coarse(self) -> None:
        raise InputError(
            "--coarse: exact can only be the fine scheme. Name a coarse one, "
            "like --coarse backward-euler."
        )
