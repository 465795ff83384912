"""Semi-Lagrangian steps for u_t + a u_x = 0 on a periodic grid, with exact weights.

See section 6.2 and appendix B of De Sterck, Friedhoff, Krzysik and MacLachlan.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from mgrit_bounds.operators.stencils import Stencil

ORDERS = range(1, 10)


@dataclass(frozen=True)
class SemiLagrangian:
    """Interpolation at the foot of the characteristic, on the `order` + 1 nearest nodes.

    The foot lies `cfl` cells to the left. When an even order finds it halfway between two
    nodes, the stencil is centred on the right-hand one.
    """

    order: int
    cfl: Fraction

    @property
    def nodes(self) -> range:
        """The offsets of the interpolation nodes from the arrival point."""
        top, bottom = self.cfl.as_integer_ratio()  # integers, for sweeps of thousands of steps
        first = (-2 * top - (self.order - 1) * bottom) // (2 * bottom)
        return range(first, first + self.order + 1)

    @property
    def stencil(self) -> Stencil:
        """The step itself: the Lagrange weights at the foot."""
        return Stencil({node: self._weight(node) for node in self.nodes})

    @cached_property
    def error_constant(self) -> Fraction:
        """f of B.3: a step errs by f h^(p+1) times derivative p + 1. Zero for a whole CFL."""
        top, bottom = self.cfl.as_integer_ratio()
        product = math.prod(node * bottom + top for node in self.nodes)
        return Fraction(product, bottom ** (self.order + 1) * math.factorial(self.order + 1))

    @cached_property
    def skew(self) -> Fraction:
        """From the foot to the middle of the nodes, in cells: at most 1/2 either way."""
        top, bottom = self.cfl.as_integer_ratio()
        return Fraction(2 * top + (2 * self.nodes.start + self.order) * bottom, 2 * bottom)

    def coarsened(self, k: int) -> SemiLagrangian:
        """The same method with a step k times as long."""
        return SemiLagrangian(self.order, k * self.cfl)

    def correction(self, k: int) -> Fraction:
        """The γ that makes (I − γ D)⁻¹ times `coarsened(k)` err as k of these steps do.

        D is `correction_stencil`. This is Theorem 6.5, which needs an odd order.
        """
        return self.coarsened(k).error_constant - k * self.error_constant

    @property
    def correction_stencil(self) -> Stencil:
        """D, the central difference of derivative p + 1: its symbol is (2i sin(ω/2))^(p+1)."""
        half = (self.order + 1) // 2
        binomials = {m: math.comb(2 * half, half + m) for m in range(-half, half + 1)}
        return Stencil({m: Fraction((-1) ** (half + m) * b) for m, b in binomials.items()})

    def _weight(self, node: int) -> Fraction:
        others = (other for other in self.nodes if other != node)
        return Fraction(math.prod((self.cfl + other) / (other - node) for other in others))
