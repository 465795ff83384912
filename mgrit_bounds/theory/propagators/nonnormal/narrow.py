"""Peaks of the matrix symbol that are too narrow for a w in double precision to find.

A barely damped wave puts a pole within round-off of the circle, yet its peak has a height of order
one. With the eigenvectors V, the symbol is V diag(e_j) V⁻¹, and each e_j keeps its digits when the
angle is measured from that pole.
"""

from functools import partial
from typing import Protocol

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.operators.algebra.lanczos import largest_eigenvalues
from mgrit_bounds.operators.algebra.schur import SchurForm
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.weighted import Symbol, weighted_phi, with_theta
from mgrit_bounds.theory.search.scan import refine

SHRINK = 1e-10
"""How far inside the circle the matrices are still evaluated to six digits."""
UNRESOLVED = 1e-9
"""A pole nearer to the circle than this raises a narrow peak."""
_AFFECTED = 1e-4
"""Peaks narrower than this lose more than six digits on the smaller circle."""
_CANDIDATES = 3
_OFFSETS = np.linspace(-6, 6, 25)
_LANCZOS_STEPS = 10


class CommutingSteps(Protocol):
    """Steps that are functions of one matrix, with the factors of its eigenvalues."""

    form: SchurForm
    modes: Modes
    real: bool


def has_narrow_peaks(steps: CommutingSteps, method: Method) -> bool:
    """Whether a pole is so near the circle that the matrices lose their digits beside it."""
    return any(_widths(steps, theta).min() < UNRESOLVED for theta in method.thetas)


def highest_narrow_peak(steps: CommutingSteps, method: Method, gram: Array | None) -> float:
    """The norm on top of the tallest narrow peaks; 0 if there is no basis of eigenvectors."""
    if steps.form.eigenvectors is None:
        return 0.0
    basis, same = steps.form.eigenvectors
    right, left = basis.right, basis.left
    metric = right.conj().T @ (right if gram is None else gram @ right)
    conditions = np.sqrt(np.diagonal(metric).real) * np.linalg.norm(left, axis=1)
    modes, adjoint = steps.modes[same], left.conj().T
    heights = conditions * weighted_phi(modes, method)

    def norms(symbol: Symbol, apart: Real, width: float, offsets: Real) -> Real:
        factors = symbol.values(apart[:, None] + width * np.sinh(offsets))

        def normal(x: Array) -> Array:
            return np.asarray(adjoint @ (factors.conj() * (metric @ (factors * (left @ x)))))

        return np.sqrt(largest_eigenvalues(normal, factors.shape, _LANCZOS_STEPS))

    best, phases = 0.0, np.angle(modes.coarse)
    for theta in set(method.thetas):
        widths, symbol = _widths(steps, theta), Symbol(modes, method, np.copysign(1, theta))
        poles = np.unique(same[(widths < _AFFECTED) & ((phases >= 0) | (not steps.real))])
        for pole in poles[np.argsort(heights[poles])][-_CANDIDATES:]:
            peak = partial(norms, symbol, phases[pole] - phases, float(widths[pole]))
            top = int(np.clip(peak(_OFFSETS).argmax(), 1, _OFFSETS.size - 2))
            best = max(best, refine(peak, _OFFSETS[[top - 1]], _OFFSETS[[top + 1]], 1e-6)[1][0])
    return float(best)


def _widths(steps: CommutingSteps, theta: float) -> Real:
    """The distance of each pole from the circle. Where θΨ = F there is no pole."""
    stage = with_theta(steps.modes, theta)
    return np.where((stage.difference == 0) & (stage.margin <= 0), 1.0, stage.margin)
