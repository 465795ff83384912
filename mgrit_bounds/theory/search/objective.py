"""A convergence factor as a function of z, with what a search must know of its shape."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.step import Step


@dataclass(frozen=True)
class Grid:
    """A step that is taken `count` times in a coarse step, at `scale` · z."""

    step: Step
    scale: float = 1.0
    count: int = 1
    weight: float | None = None
    """If given, the factor is unbounded wherever |weight · R| ≥ 1."""


@dataclass(frozen=True)
class Objective:
    """What a search maximises. Its logarithm is subharmonic wherever it is finite."""

    values: Callable[[Array], Real]
    grids: tuple[Grid, ...]
    ceiling: Callable[[Array], Real] | None = None
    """The values if the phase of F were the worst possible: the envelope of their oscillation."""
    tolerance: float = 1e-12
    """The relative noise in the values."""
    density: int = 32
    """Samples for each decade of |z|."""
    reach: int = 1
    """How many times further than the grids alone suggest a hump may lie from |z| = 1."""

    def turning(self, z: Complex) -> Real:
        """A bound on how far the phase of F/Ψ turns between successive points of a path."""
        with np.errstate(all="ignore"):
            turns = [grid.count * grid.step.turning(grid.scale * z) for grid in self.grids]
        return np.asarray(np.nan_to_num(np.sum(turns, axis=0)))

    @property
    def poles(self) -> Complex:
        """The z at which a step breaks down."""
        return np.concatenate([grid.step.poles / grid.scale for grid in self.grids])
