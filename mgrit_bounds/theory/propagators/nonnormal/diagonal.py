"""The matrix symbol as V diag(e_j) V⁻¹, for steps with the eigenvectors V.

It loses the digits of V's condition, but is several times as quick as the triangular form.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.operators.algebra.lanczos import largest_eigenvalues
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.weighted import Symbol, with_theta


class DiagonalSymbol:
    """The symbols e_j of the `modes` of a basis. The poles move inward by the share `shrink`."""

    def __init__(
        self, basis: Eigenbasis, modes: Modes, method: Method, shrink: float = 0.0
    ) -> None:
        self._basis = basis
        # Where θΨ = F on the circle, there is no pole.
        stages = [with_theta(modes, theta) for theta in method.thetas]
        self.poles = np.concatenate(
            [np.where((s.difference == 0) & (s.margin <= 0), 0, s.coarse) for s in stages]
        ) * (1 - shrink)
        self._phases = np.angle(modes.coarse)[:, None]
        inward = replace(modes, margin=modes.margin + shrink * np.abs(modes.coarse))
        self._symbol = Symbol(inward, method, 1)

    def norms(
        self,
        angles: Real,
        steps: int,
        negligible: float = 0.0,
        tolerance: float = 0.0,
        *,
        weighted: Callable[[Array], Array] = np.asarray,
        single: bool = False,
    ) -> Real:
        """‖e(w)‖ at each angle, by `largest_eigenvalues` of e*·weighted(e)."""
        factors = self._symbol.values(angles - self._phases)
        scale = float(np.abs(factors).max()) or 1.0  # so that no square underflows
        symbol = (self._basis.single if single else self._basis).function(factors / scale)

        def normal(columns: Array) -> Array:
            return symbol(weighted(symbol(columns, False)), True)

        least = np.square(negligible / scale)
        return scale * np.sqrt(largest_eigenvalues(normal, factors.shape, steps, least, tolerance))
