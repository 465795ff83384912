"""Semi-Lagrangian steps in physical space, for periodic advection at a constant speed."""

from fractions import Fraction

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.semi_lagrangian import SemiLagrangian
from mgrit_bounds.operators.stencils import Stencil
from mgrit_bounds.solvers.lu import factor
from mgrit_bounds.solvers.matrices import ASSEMBLY_LIMIT, multiply
from mgrit_bounds.solvers.matrix_step import product_step
from mgrit_bounds.solvers.stepper import Intervals, LinearStep


class Interpolation:
    """A stepper that interpolates at the feet of the characteristics, on nx points.

    With a `correction` γ it then solves with I − γD (De Sterck et al., Theorem 6.5). The CFL
    number of `method` fixes the step, whatever the intervals say.
    """

    def __init__(self, method: SemiLagrangian, nx: int, correction: Fraction = Fraction(0)) -> None:
        around = method.stencil.weights.items()  # a long step laps the grid
        folded = sum((Stencil({node % nx: weight}) for node, weight in around), Stencil({}))
        self._weights = folded.matrix(nx)
        self._solve = None
        if correction:
            implicit = Stencil({0: Fraction(1)}) - method.correction_stencil * correction
            self._solve = factor(implicit.matrix(nx))
        self._product = product_step(self._apply(np.eye(nx))) if nx <= ASSEMBLY_LIMIT else None

    def step(self, states: Array, intervals: Intervals) -> Array:
        return self._apply(states)

    def _as_linear_step(self, states: Array, dt: float) -> LinearStep | None:
        return self._product

    def _apply(self, states: Array) -> Array:
        interpolated = multiply(self._weights, states)
        return interpolated if self._solve is None else self._solve(interpolated)
