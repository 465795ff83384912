"""A stepper that is one linear map, whatever the interval."""

from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.matrices import Matrix
from mgrit_bounds.solvers.stepper import Intervals


@dataclass(frozen=True)
class MatrixStep:
    """Multiplies each state by `scale` times a matrix or a `LinearOperator`."""

    matrix: Matrix
    scale: float = 1.0

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        return np.asarray(self.scale * (self.matrix @ states.T).T)
