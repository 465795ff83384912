"""A convergence factor as a function of z, with what a search must know of its shape.

`Objective(values)` is enough to search any function on a ray, a sector or a polygon. The other
fields tell the search where narrow peaks can hide, and how to save work.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.integrators.step import Step


@dataclass(frozen=True)
class Grid:
    """A step that is taken `count` times in a coarse step, at `scale` · z."""

    step: Step
    scale: float = 1.0
    count: int = 1
    weight: float | None = None
    """If given, the factor is unbounded wherever |weight · R| ≥ 1."""


class Shortcuts(Protocol):
    """Cheap answers about a factor whose values are dear, such as a norm found by bisection."""

    @property
    def batch(self) -> int:
        """For how many z at once `reaches` costs little more than for one."""

    @property
    def tolerance(self) -> float:
        """The relative accuracy of a value."""

    def reaches(self, z: Array, limit: float = 1.0) -> Array:
        """Whether the factor at each z is `limit` or more."""

    def slacks(self, z: Array) -> Real:
        """0 where the factor is 1 or more, and elsewhere a slack as `Enclosures` takes it."""

    def values_near(
        self, z: Array, guesses: Real, doubt: float, tolerance: Real | float, *, proved: bool = True
    ) -> Real:
        """The values, too large by at most the relative `tolerance`, or likely so if not `proved`.

        They come sooner if the `guesses` are right to about the relative `doubt`.
        """

    def outline(self, z: Array, floor: float, near_one: bool) -> Real:
        """Lower bounds that are close near the maximum over z and, if asked, `near_one`.

        The maximum is of no interest if it stays below `floor`.
        """

    def guides(self, z: Array) -> list[Real]:
        """Cheap functions that have narrow peaks where the factor has them."""


@dataclass(frozen=True)
class Objective:
    """What a search maximises. For a sector, its logarithm must be subharmonic where finite."""

    values: Callable[[Array], Real]
    grids: tuple[Grid, ...] = ()
    """The steps that the factor is made of. Their poles and stability limits guide the samples."""
    ceiling: Callable[[Array], Real] | None = None
    """The values if the phase of F were the worst possible: the envelope of their oscillation."""
    tolerance: float = 1e-12
    """The relative noise in the values."""
    density: int = 32
    """Samples for each decade of |z|."""
    reach: int = 1
    """How many times further than the grids alone suggest a hump may lie from |z| = 1."""
    shortcuts: Shortcuts | None = None
    far_value: Callable[[Fraction, float], float] | None = None
    """A lower bound at an angle in degrees and a huge or infinite |z|, safe from underflow."""
    thresholds: bool = True
    """False if only the supremum is wanted. A threshold is then not to be relied on."""

    def turning(self, z: Complex) -> Real:
        """A bound on how far the phase of F/Ψ turns between successive points of a path."""
        with np.errstate(all="ignore"):
            turns = [grid.count * grid.step.turning(grid.scale * z) for grid in self.grids]
        return np.asarray(np.nan_to_num(sum(turns, np.zeros(z.size - 1))))

    @property
    def poles(self) -> Complex:
        """The z at which a step breaks down."""
        return np.array([pole / g.scale for g in self.grids for pole in g.step.poles], complex)
