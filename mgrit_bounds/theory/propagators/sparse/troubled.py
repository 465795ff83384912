"""The modes of a large operator that a coarse step gets wrong, and reductions that hold them."""

import math
from functools import cached_property, partial

from mgrit_bounds.arrays import Array
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.propagators.sparse.krylov import climb
from mgrit_bounds.theory.propagators.sparse.reduction import Reduction, Space
from mgrit_bounds.theory.propagators.sparse.steps import SparseSteps


class TroubledModes:
    """Those on which (Ψ − F) F^sweeps is large. All weights and norms can share them."""

    def __init__(self, steps: SparseSteps, sweeps: int) -> None:
        self.steps, self.sweeps, self._pencil = steps, sweeps, steps.pencil
        self._shift = steps.coarse.dt / 4

    @cached_property
    def mixture(self) -> Array:
        """A random vector, weighted towards the modes that the coarse step gets wrong."""
        x = noise = self._pencil.random()
        for star in (False, True, False, True):
            x = self.steps.defect(min(self.sweeps, 1), x, star)
            if not 0 < (size := self._pencil.norm(x)) < math.inf:
                return noise
            x = x / size
        return x + 0.02 * noise

    @cached_property
    def reduction(self) -> Reduction:
        """Mostly on the modes that the coarse step gets wrong, with some slower and stiffer."""
        return self.reduced_with([], 48)

    def spaces(self, vector: Array, dimension: int) -> list[Space]:
        """The Krylov space of a vector at this level's shift. A real pencil keeps a real basis."""
        parts = (vector.real, vector.imag) if self._pencil.real else (vector + 0j,)
        return [(self._shift, part, 2 * dimension // len(parts)) for part in parts]

    def reduced_with(self, spaces: list[Space], dimension: int) -> Reduction:
        """On these spaces, one of this dimension for the `mixture`, and a few general ones."""
        pencil, shift = self._pencil, self._shift
        spaces = [
            *spaces,
            (shift, self.mixture, dimension),
            (16 * shift, pencil.shifted(16 * shift, pencil.random(1)), 20),
            (shift / 8, pencil.random(2), 16),
        ]
        if shift * pencil.reach > 100:
            spaces.append((max(4 / pencil.reach, 1e-6 * shift), pencil.random(3), 12))
        with progress("reducing the operator"):
            return Reduction.of(pencil, spaces)

    def first_vector(self) -> Array:
        """Nearly the slowest error on a grid so short that the resolvent plays no part."""
        defect = partial(self.steps.defect, self.sweeps)
        return climb(self._pencil, defect, self.mixture, range(3, 7), 0.01).vector
