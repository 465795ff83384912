"""The largest norm of a 2 × 2 symbol e(w) = L (I − wΨ)⁻¹ R on the unit circle, in closed form.

With s = 1 − Re w, the square g of a singular value solves q(s) g² − n(s) g + δ² = 0. Here
q = |det(I − wΨ)|² is quadratic in s, n = ‖L adj(I − wΨ) R‖² in the Frobenius norm is linear, and
δ = det LR. So g is largest at w = ±1, or where that equation has a double root s.
"""

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.theory.propagators.small_matrices.oscillator import IDENTITY, Poles, matrices

_NARROW = 0.5


def symbol_maximum(left: Real, change: Real, poles: Poles, right: Real) -> Real:
    """For real L, Ψ − I and R. It is infinite where Ψ does not damp, unless L or R is zero."""
    sizes = [np.abs(part).max(axis=(-2, -1), keepdims=True) for part in (left, right)]
    left, right, size = left / sizes[0], right / sizes[1], (sizes[0] * sizes[1]).ravel()

    # −Ψ has the same maximum. Choose the sign that puts the poles near w = 1, where s is accurate.
    flip = poles.change.real.sum(axis=1) < -2
    change = np.where(flip[:, np.newaxis, np.newaxis], -2 * IDENTITY - change, change)
    gap, margin = np.where(flip[:, np.newaxis], 2 + poles.change, -poles.change).T, poles.margin.T
    pole, real = 1 - gap, gap.imag == 0
    gaps = [
        np.where(real & (side * pole.real > 0), margin, each)
        for side, each in ((1, gap), (-1, 2 - gap))
    ]

    # The ends, w = 1 and w = −1.
    (a, b), (c, d) = change.transpose(1, 2, 0)
    whole, at_one = left @ right, left @ matrices(-d, b, c, -a) @ right
    ends = zip((at_one, 2 * whole - at_one), gaps, strict=True)
    best = np.max([_norms(top) / np.abs(bottom.prod(axis=0)) for top, bottom in ends], axis=0)

    # Between them q = 4p (s − centre)² + least, with p = det Ψ.
    gap, p = gaps[0], pole.prod(axis=0).real
    centre = -(gap**2 * pole[::-1]).sum(axis=0).real / (4 * p)
    loss = np.where(p > 0, margin.sum(axis=0) - margin.prod(axis=0), 1 - p)
    least = -((gap[0] - gap[1]) ** 2).real * loss**2 / (4 * p)
    start, slope = _inner(at_one, at_one), 2 * _inner(whole, whole - at_one)
    delta = (whole[:, 0, 0] * whole[:, 1, 1] - whole[:, 0, 1] * whole[:, 1, 0]) ** 2
    middle, constant = start + slope * centre, delta - slope**2 / (16 * p)
    half = (middle + np.copysign(np.sqrt(np.abs(middle**2 - 4 * least * constant)), middle)) / 2
    for root in (half / least, constant / half):
        offset = slope / (8 * p * root)
        s, narrow = centre + offset, ~real[0] & (margin[0] < _NARROW)
        q = np.where(narrow, 4 * p * offset**2 + least, (gap**2 + 2 * pole * s).prod(axis=0).real)
        n = start + slope * s
        value = np.sqrt((n + np.sqrt(np.maximum(n**2 - 4 * q * delta, 0))) / (2 * q))
        best = np.where((s > 0) & (s < 2), np.fmax(best, value), best)
    best = np.where((margin > 0).all(axis=0) & ~np.isnan(best * size), best * size, np.inf)
    return np.where(size == 0, 0.0, best)


def _inner(first: Real, second: Real) -> Real:
    return np.asarray(np.einsum("nij,nij->n", first, second))


def _norms(batch: Real) -> Real:
    """The 2-norm of each real matrix."""
    (a, b), (c, d) = batch.transpose(1, 2, 0)
    return np.asarray((np.hypot(a + d, b - c) + np.hypot(a - d, b + c)) / 2)
