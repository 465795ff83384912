"""The steps of a mode u'' + cu' + ω²u = 0, as 2 × 2 matrices on (ωu, v).

The 2-norm of (ωu, v) is the energy norm. A mode is held as the one number hc + ihω, which scales
with the step as hλ does. With d = hc and x = hω, the matrix Z = [[0, −x], [x, d]] takes the place
of hλ. A step Φ is computed as Φ − I, which keeps its digits when ωh is tiny, and no formula divides
by a difference of eigenvalues, which vanishes at critical damping.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.integrators.newmark import Newmark
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.step import Step
from mgrit_bounds.theory.propagators.pair import Pair

IDENTITY = np.eye(2)
_TAYLOR_TERMS, _TAYLOR_RADIUS = 9, 1 / 16
_NODES = np.cos(np.pi * (np.arange(12) + 0.5) / 12)
_NODE_RADIUS, _LOST = 0.3, 1e-5


class Poles(NamedTuple):
    """The two eigenvalues μ of each step, the slower one last."""

    change: Complex
    """μ − 1."""
    margin: Real
    """1 − |μ|."""


class Steps(NamedTuple):
    """Some consecutive steps."""

    matrix: Real
    change: Real
    """The matrix less the identity."""
    gram: Real | None = None
    """The sum of PᵀP over the products P that lead to the start of each step, if it is wanted."""

    def then(self, later: "Steps") -> "Steps":
        """These steps, and the others after them."""
        gram = None
        if self.gram is not None and later.gram is not None:
            gram = self.gram + self.matrix.swapaxes(1, 2) @ later.gram @ self.matrix
        return Steps(later.matrix @ self.matrix, later.change + later.matrix @ self.change, gram)


def steps(schemes: Sequence[tuple[Scheme, int]], modes: Complex, *, gram: bool = False) -> Steps:
    """So many steps of each scheme in turn, by repeated squaring."""
    parts = []
    for scheme, count in schemes:
        single, short = substeps(scheme)
        change = _change(single, modes / short)
        whole = one = Steps(IDENTITY + change, change, IDENTITY if gram else None)
        for digit in f"{count * short:b}"[1:]:
            whole = whole.then(whole).then(one) if digit == "1" else whole.then(whole)
        parts.append(whole)
    return reduce(Steps.then, parts)


def pair_steps(pair: Pair, modes: Complex) -> tuple[Steps, Steps, Real]:
    """F, Ψ and Ψ − F.

    For a tiny mode the difference cancels to the order p of the schemes. But along the multiples
    tZ it is t^(p+1) times a smooth function, which is interpolated from larger t of both signs.
    """
    ideal, coarse = _both(pair, modes)
    difference = coarse.change - ideal.change
    schemes = single_schemes(pair)
    order = min(s.order if isinstance(s, Newmark) else s.step.order for s in schemes)
    at = np.abs(modes) * (pair.k / (min(map(_smooth_radius, schemes)) * _NODE_RADIUS))
    tiny = (at > 0) & (at < np.abs(_NODES).min()) & ((at * _NODE_RADIUS) ** order < _LOST)
    if tiny.any():
        ratios = _NODES / at[tiny, np.newaxis]
        fine_far, coarse_far = _both(pair, (ratios * modes[tiny, np.newaxis]).ravel())
        powers = np.vander(at[tiny], _NODES.size)
        weights = powers @ np.linalg.inv(np.vander(_NODES)) / ratios ** (order + 1)
        samples = (coarse_far.change - fine_far.change).reshape(*ratios.shape, 2, 2)
        difference[tiny] = np.einsum("ns,nsij->nij", weights, samples)
    return ideal, coarse, difference


def poles(scheme: Scheme, modes: Complex) -> Poles:
    """The eigenvalues of a step. Their margins keep their digits however small they are."""
    scheme, count = substeps(scheme)
    d, x = modes.real / count, modes.imag / count
    with np.errstate(all="ignore"):
        if isinstance(scheme, Newmark):
            change, margin = _newmark_poles(scheme, x, d)
        else:
            z = _roots(d / 2, (d / 2 - x) * (d / 2 + x), x * x)
            sign, log = (part.reshape(z.shape) for part in scheme.step.signed_log(z.ravel()))
            change = np.where(sign > 0, np.expm1(log), -1 - np.exp(log))
            change, margin = np.where(z.imag == 0, change.real, change), -np.expm1(log.real)
        for part in (change, margin):  # see `_change`
            part[x == 0, 1] = part[x == 0, 0]
        if count > 1:
            log = count * np.log1p(-margin)
            turned = np.expm1(log + 1j * count * np.angle(1 + change))
            change, margin = np.where(change.imag == 0, turned.real, turned), -np.expm1(log)
    swapped = margin[:, :1] < margin[:, 1:]
    return Poles(*(np.where(swapped, part[:, ::-1], part) for part in (change, margin)))


def single_schemes(pair: Pair) -> list[Scheme]:
    """The schemes whose steps make up F and Ψ."""
    return [substeps(each)[0] for each, _ in [(pair.coarse, 1), *pair.fine_schemes]]


def matrices(*entries: Array) -> Array:
    """2 × 2 matrices from their entries, row by row."""
    return np.stack(entries, axis=-1).reshape(-1, 2, 2)


def _smooth_radius(scheme: Scheme) -> float:
    """A size of Z below which a step has no pole."""
    if isinstance(scheme, Newmark):
        return 1 / max(scheme.gamma, math.sqrt(scheme.beta), 0.5)
    return float(np.abs(scheme.step.poles).min(initial=2.0))


def _both(pair: Pair, modes: Complex) -> tuple[Steps, Steps]:
    return steps(pair.fine_schemes, modes), steps([(pair.coarse, 1)], pair.k * modes)


def _change(scheme: Scheme, modes: Complex) -> Real:
    """Φ − I for one step."""
    d, x = modes.real, modes.imag
    if isinstance(scheme, Newmark):
        change = _newmark_change(scheme, x, d)
    else:
        a, b = _function_change(scheme.step, x * x, d)
        change = matrices(a, -b * x, b * x, a + b * d)
    # A rigid motion has energy in v alone. A copy of v takes the place of ωu = 0.
    change[x == 0, 0, 0] = change[x == 0, 1, 1]
    return change


def _function_change(step: Step, square: Real, d: Real) -> tuple[Real, Real]:
    """The a and b of R(−Z) = I + aI + bZ. Products follow from Z² = dZ − x²I."""

    def times(first: Complex, second: Complex) -> Complex:
        (a, b), (e, f) = first, second
        return np.array([a * e - b * f * square, a * f + b * (e + f * d)])

    change = np.zeros((2, d.size), complex)
    if step.rate:  # the exponential: its Taylor series for Z/2ⁿ, squared n times
        halvings = np.maximum(np.frexp((np.sqrt(square) + np.abs(d)) / _TAYLOR_RADIUS)[1], 0)
        small = np.array([0 * d, -np.ldexp(step.rate, -halvings)], complex)
        for term in range(_TAYLOR_TERMS, 0, -1):
            change = (small + times(small, change)) / term
        for done in range(halvings.max(initial=0)):
            change = np.where(done < halvings, 2 * change + times(change, change), change)
    # Each (I − Z/zero)(I − Z/pole)⁻¹ is I + (s − 1/zero)(Z − sx²I)/(1 − sd + s²x²), s = 1/pole.
    for zero, pole in zip_longest(step.zeros, step.poles, fillvalue=math.inf):
        s = 1 / pole
        b = (s - 1 / zero) / (1 - s * d + s * s * square)
        factor = np.array([-s * square * b, b])
        change = change + factor + times(change, factor)
    return change[0].real, change[1].real


def _newmark_change(scheme: Newmark, x: Real, d: Real) -> Real:
    gamma, skew, square = scheme.gamma, scheme.gamma / 2 - scheme.beta, x * x
    numerators = matrices(
        -square * (0.5 + skew * d),
        x * (1 + (gamma - 0.5 - skew * d) * d),
        -x * (1 - skew * square),
        -d - (gamma - skew * d) * square,
    )
    return numerators / (1 + gamma * d + scheme.beta * square)[:, np.newaxis, np.newaxis]


def _newmark_poles(scheme: Newmark, x: Real, d: Real) -> tuple[Complex, Real]:
    """From the characteristic polynomial, expanded by hand so that nothing cancels."""
    beta, gamma, square = scheme.beta, scheme.gamma, x * x
    mean, scale = (gamma + 0.5) / 2, 1 + gamma * d + beta * square
    extra = ((0.25 - gamma / 2) * d + (mean**2 - beta) * square) * square
    discriminant = ((d / 2 - x) * (d / 2 + x) + extra) / scale**2
    change = -_roots((d / 2 + mean * square) / scale, discriminant, square / scale)
    # The margin follows from μ₁μ₂ for a complex pair, and from (1 + μ₁)(1 + μ₂) near −1.
    loss = (d + (gamma - 0.5) * square) / scale
    flipped = 2 + change.real
    flipped[:, 0] = (4 + (4 * gamma - 2) * d + (4 * beta - 2 * gamma) * square) / scale
    flipped[:, 0] /= flipped[:, 1]
    flipped = np.where(np.isfinite(flipped), flipped, 2 + change.real)
    real = np.where(change.real < -1, flipped, -change.real)
    return change, np.where(change.imag == 0, real, loss[:, np.newaxis] / (1 + np.abs(1 + change)))


def _roots(mean: Real, discriminant: Real, product: Real) -> Complex:
    """Those of z² − 2·mean·z + product, the larger first."""
    offset = np.sqrt(np.abs(discriminant))
    larger = mean + np.where(discriminant < 0, 1j * offset, np.copysign(offset, mean))
    smaller = np.where(discriminant <= 0, larger.conj(), product / larger.real)
    return np.stack([larger, smaller], axis=1)
