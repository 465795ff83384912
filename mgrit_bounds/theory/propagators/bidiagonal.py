"""The norm of the inverse of the n × n bidiagonal matrix with 1 and −r, at a cost free of n.

Its least singular value has σ² = (1 − r)² + 4r sin²(t/2), where t is the least root of
sin((n + 1)t) = r sin(nt). Beyond r = 1 + 1/n the root is imaginary. Every function takes
the margin 1 − r, which keeps its digits where r is close to 1, and returns log(1/σ).
"""

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.search.brackets import roots

_STEEP = 6.0  # beyond this n log r, the root is log r to five digits
_NEWTON_STEPS = 40
_LAST_STEP = 1e-9  # Newton's method squares it


def log_inverse_norm(margin: Real, n: int) -> Real:
    """log ‖L⁻¹‖₂ for L = I − r·shift of order n ≥ 1 and a finite r = 1 − margin ≥ 0."""
    result = np.zeros(margin.shape)
    if n > 1:
        with np.errstate(all="ignore"):
            decaying, steep = margin >= 0, n * np.log1p(-margin) > _STEEP
            regimes = (decaying, _decaying), (steep, _steep), (~decaying & ~steep, _growing)
            for where, solve in regimes:
                if where.any():
                    result[where] = solve(margin[where], float(n))
    return result


def log_tapered_inverse_norm(margin: Real, n: int, taper: Real) -> Real:
    """The same with the last row of L⁻¹ multiplied by `taper` in [0, 1].

    The answer lies between those for n − 1 and n rows, and false position finds it there.
    """
    with np.errstate(all="ignore"):
        if n == 1:
            return np.asarray(np.log(taper))
        low, high = log_inverse_norm(margin, n - 1), log_inverse_norm(margin, n)

        def shortfall(rows: Array, lifted: Real) -> Real:
            return _shortfall(lifted - 1, margin[rows], float(n - 1), taper[rows])

        return roots(shortfall, 1 + low, 1 + high, 1e-14) - 1


def _decaying(margin: Real, n: float) -> Real:
    """r ≤ 1. With x = (n + ½)t the root is x = π/2 + arctan(q / tan(t/2)), q = (1 − r)/(1 + r)."""
    q, scale = margin / (2 - margin), 1 / (2 * n + 1)
    x = np.pi / 2 + np.arctan2(q, np.pi * scale)
    for _ in range(_NEWTON_STEPS):
        tangent = np.tan(scale * x)
        slope = 1 + scale * q * (1 + tangent**2) / (q**2 + tangent**2)
        step = (x - np.pi / 2 - np.arctan2(q, tangent)) / slope
        x -= step
        if np.abs(step).max() < _LAST_STEP:
            break
    return np.asarray(-np.log(margin**2 + 4 * (1 - margin) * np.sin(scale * x) ** 2) / 2)


def _growing(margin: Real, n: float) -> Real:
    """r > 1. The root solves tan(t/2) cot x = −q, which is smooth in y = x² as y changes sign."""
    width = 2 * n + 1
    target = -width * margin / (2 - margin)

    def left_side(y: Real) -> Real:
        x = np.sqrt(y + 1e-100j)
        return np.asarray((width * np.tan(x / width) / np.tan(x)).real)

    y = np.zeros(margin.shape)
    for _ in range(_NEWTON_STEPS):
        slope = (left_side(y + 1e-4) - left_side(y - 1e-4)) / 2e-4
        step = (left_side(y) - target) / slope
        y -= step
        if np.abs(step).max() < _LAST_STEP:
            break
    t = 2 * np.sqrt(y + 1e-100j) / width
    return np.asarray(np.log((np.sin(n * t) / np.sin(t)).real))


def _steep(margin: Real, n: float) -> Real:
    """rⁿ ≫ 1. Here σ = sinh t / sinh(nt), and t is the fixed point of a strong contraction."""
    t = log_r = np.log1p(-margin)
    for _ in range(5):
        t = log_r - np.log1p(-np.expm1(-2 * t) / np.expm1(2 * n * t))
    return np.asarray((n - 1) * t + np.log(np.expm1(-2 * n * t) / np.expm1(-2 * t)))


def _shortfall(log_norm: Real, margin: Real, n: float, taper: Real) -> Real:
    """Negative above the norm, by Sturm's test: sin((n + 1)t) / sin(nt) > r / (1 − σ² taper²)."""
    r, sigma = 1 - margin, np.exp(-log_norm)
    slack = 1 - (sigma * taper) ** 2
    half_sine = np.sqrt((sigma - margin) / r * (sigma + margin) / 4 + 1e-300j)
    t = 2 * np.arcsin(half_sine)
    excess = (np.sin(t) / np.tan(n * t) - 2 * half_sine**2).real
    direct = (sigma * taper) ** 2 - margin - excess * slack
    # Where rⁿ ≫ 1 both sides agree to many digits, so compare their distances from e^|t|.
    t = np.abs(t.imag)
    left = np.log(2 * np.sinh(t)) - 2 * n * t - np.log1p(-np.exp(-2 * n * t))
    right = np.log(1 / (-margin - np.expm1(-t)) + r * taper**2 / slack) - 2 * log_norm
    signed = np.where((margin < 0) & (n * t > 1), right - left, direct)
    return np.where((slack > 0) & ~np.isnan(signed), signed, np.inf)
