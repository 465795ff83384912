"""φ the slow and obvious way: stage equations solved in 80-digit arithmetic."""

import math

import mpmath

mp = mpmath.mp.clone()
mp.dps = 80


def stability(A, b):
    """R(w) = 1 + w bᵀ(I − wA)⁻¹𝟙, for entries that mpmath can read."""
    matrix, weights = mp.matrix([[mp.mpf(x) for x in row] for row in A]), [mp.mpf(x) for x in b]

    def factor(w):
        stages = mp.lu_solve(mp.eye(len(b)) - w * matrix, mp.ones(len(b), 1))
        return 1 + w * mp.fdot(weights, stages)

    return factor


def of_scheme(scheme):
    if scheme.tableau is None:
        return mp.exp
    A, b = scheme.tableau.samples[0]
    digits = [[x.str(80, radius=False) for x in row] for row in [*A, b]]
    return stability(digits[:-1], digits[-1])


def phi(fine, coarse, k, sweeps, radius, degrees=0):
    """φ at z = radius · exp(i·degrees), from two stability functions."""
    z = mp.mpf(radius) * mp.expjpi(mp.mpf(str(degrees)) / 180)
    ideal, step = fine(-z) ** k, coarse(-k * z)
    margin = 1 - abs(step)
    return float(abs(ideal) ** sweeps * abs(step - ideal) / margin) if margin > 1e-70 else math.inf
