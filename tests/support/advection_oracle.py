"""The factors of advection from their definitions, in 120-digit arithmetic."""

import math
from fractions import Fraction

from mpmath import mp

mp = mp.clone()
mp.dps = 120


def exact(x):
    x = Fraction(x)
    return mp.mpf(x.numerator) / x.denominator


def interpolation(order, cfl, omega):
    """The symbol of Lagrange interpolation on the order + 1 nodes nearest to the foot."""
    centre = -math.floor(cfl)
    around = range(centre - order - 1, centre + order + 2)
    nodes = sorted(around, key=lambda node: (abs(node + cfl), -node))[: order + 1]
    foot = -exact(cfl)
    return sum(
        mp.fprod((foot - other) / (node - other) for other in nodes if other != node)
        * mp.expj(node * omega)
        for node in nodes
    )


def error_constant(order, cfl):
    """f of equation B.3, for odd orders."""
    half = (order + 1) // 2
    return math.prod(q + cfl % 1 for q in range(-half, half)) / math.factorial(order + 1)


def semi_lagrangian(order, cfl, k, corrected=False):
    """ω ↦ (Φ, Ψ)."""

    def factors(omega):
        coarse = interpolation(order, k * cfl, omega)
        if corrected:
            weight = error_constant(order, k * cfl) - k * error_constant(order, cfl)
            coarse /= 1 - exact(weight) * (-4 * mp.sin(omega / 2) ** 2) ** ((order + 1) // 2)
        return interpolation(order, cfl, omega), coarse

    return factors


def method_of_lines(fine, coarse, weights, cfl, k):
    """ω ↦ (Φ, Ψ), from two stability functions."""

    def factors(omega):
        z = exact(cfl) * sum(exact(w) * mp.expj(m * omega) for m, w in weights.items())
        return fine(-z), coarse(-k * z)

    return factors


def rho(factors, k, sweeps, omega, theta=None):
    """Equation 4.49, or without θ its maximum 4.50."""
    fine, coarse = factors(mp.mpf(omega))
    distance = 1 - abs(coarse) if theta is None else abs(mp.expj(k * theta) - coarse)
    if distance <= 0:
        return math.inf
    return float(abs(fine) ** (k * sweeps) * abs(fine**k - coarse) / distance)


def spread(factors, k, omega):
    step = abs(factors(mp.mpf(omega))[0])
    return float(mp.sqrt((1 - step ** (2 * k)) / (1 - step**2)))
