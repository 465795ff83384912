"""Steps that are one matrix, whatever the interval."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.matrices import Matrix, flushed, march
from mgrit_bounds.solvers.stepper import Intervals, LinearStep


@dataclass(frozen=True)
class MatrixStep:
    """Multiplies each state by `scale` times a matrix or a `LinearOperator`."""

    matrix: Matrix
    scale: float = 1.0

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        return np.asarray(self.scale * (self.matrix @ states.T).T)


def product_step(images: Array) -> LinearStep:
    """The step that takes the unit vectors to the rows of `images`."""
    images = flushed(images)
    return LinearStep(lambda u, out: np.matmul(u, images, out), partial(march, images.T.dot))
