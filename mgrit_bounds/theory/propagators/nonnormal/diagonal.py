"""The matrix symbol as V diag(e_j) V⁻¹, for steps with the eigenvectors V.

It loses the digits of V's condition, so it suits a scan. There it is several times as quick as
the triangular form.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.nonnormal.steps import times
from mgrit_bounds.theory.propagators.weighted import Symbol, with_theta


class DiagonalSymbol:
    """`eigenvectors` as in `schur.SchurForm`. The poles move inward by the share `shrink`."""

    def __init__(
        self, eigenvectors: tuple[Array, Array, Array], modes: Modes, method: Method, shrink: float
    ) -> None:
        self._right, self._left, same = eigenvectors
        modes = modes[same]
        # Where θΨ = F on the circle, there is no pole.
        stages = [with_theta(modes, theta) for theta in method.thetas]
        self.poles = np.concatenate(
            [np.where((s.difference == 0) & (s.margin <= 0), 0, s.coarse) for s in stages]
        ) * (1 - shrink)
        self._phases = np.angle(modes.coarse)[:, None]
        inward = replace(modes, margin=modes.margin + shrink * np.abs(modes.coarse))
        self._symbol = Symbol(inward, method, 1)

    def normal(self, angles: Real, weighted: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """x ↦ e*·weighted(e x), with one of the angles for each column."""
        factors, right, left = self._symbol.values(angles - self._phases), self._right, self._left
        conjugates, right_star, left_star = factors.conj(), right.conj().T, left.conj().T

        def apply(columns: Array) -> Array:
            images = weighted(times(right, factors * times(left, columns)))
            return times(left_star, conjugates * times(right_star, images))

        return apply
