"""The norm of the lower-triangular Toeplitz matrix T with the symbol a + bw/(1 − rw), r ≥ 0.

Such is the propagator of one two-level iteration with a single weight. Every function takes the
margin 1 − r, which keeps its digits where r is close to 1, and no cost depends on the order n.

With L = I − r·shift, ‖T‖ < σ if σ²L*L − (TL)*(TL) is positive definite. That matrix is tridiagonal,
and Toeplitz but for its last entry, so sin(jt) is its null vector. With p = σ² − a² and
D = (1 − r²)p − 2ra Re b + |b|², this gives

    cos nt = −D/(2σ|b|),    tan t = √(4σ²|b|² − D²)/(2p − D).

Each σ is thus the norm for one real order n, which rises with σ. Where D < −2σ|b|, t is imaginary.
"""

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.bidiagonal import log_inverse_norm
from mgrit_bounds.theory.search.brackets import roots

_PRECISION = 1e-12


@np.errstate(all="ignore")
def moebius_norm(a: float, b: Array, margin: Real, n: int | None) -> Real:
    """‖T‖₂ for vectors b and margin, of order n or of every order. Infinite if it is unbounded."""
    # The symbol maps the unit circle to a circle.
    scaled = np.where(b == 0, 0, b / (margin * (2 - margin)))
    limit = np.abs(a + scaled * (1 - margin)) + np.abs(scaled)
    limit = np.where((margin > 0) | (b == 0), limit, np.inf)
    if n is None:
        return limit
    if n <= 1:
        return np.full(margin.shape, abs(a) if n == 1 else 0.0)

    # T is aI plus b times a shifted L⁻¹, which encloses its norm within a factor of 3.
    rest = np.exp(np.log(np.abs(b)) + log_inverse_norm(margin, n - 1))
    low, high = np.maximum(rest - abs(a), abs(a)), np.minimum(rest + abs(a), limit)

    def excess(rows: Array, sigma: Real) -> Real:
        """Almost linear in σ: a norm approaches its limit like 1/(order + 2)²."""
        order = _order(a / sigma, b[rows] / sigma, margin[rows])
        return np.asarray(((n + 2) / (order + 2)) ** 2 - 1)

    return roots(excess, low, high, _PRECISION)


def _order(a: Real, b: Array, margin: Real) -> Real:
    """The order at which ‖T‖ = 1. It is 0 if the symbol stays above 1, and ∞ if it stays below."""
    p, r, size = (1 - a) * (1 + a), 1 - margin, np.abs(b)
    d = margin * (2 - margin) * p - 2 * r * a * b.real + size**2
    # Where r is small, 2|b| − D cancels unless it is expanded.
    expanded = a * a - (1 - size) ** 2 + r * (r * p + 2 * a * b.real)
    square = np.where(r < 0.5, expanded, 2 * size - d) * (2 * size + d)
    root = np.sqrt(np.abs(square)) + 1e-300
    order = np.arctan2(root, -d) / np.arctan2(root, 2 * p - d)
    if (square > 0).all():
        return np.asarray(order)
    hyperbolic = np.arcsinh(root / (2 * size)) / np.arcsinh(root / (2 * np.abs(r * p + a * b)))
    beyond = np.where(2 * p > d, np.inf, 0.0)
    return np.where(square > 0, order, np.where(d < 0, hyperbolic, beyond))
