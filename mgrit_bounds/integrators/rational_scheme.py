"""Schemes whose stability function is a quotient of polynomials."""

from functools import cached_property

from mgrit_bounds.inputs.balls import Balls, precise
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.polynomials import BallAlgebra
from mgrit_bounds.integrators.rational import Rational
from mgrit_bounds.integrators.rational_step import RationalStep
from mgrit_bounds.integrators.scheme import Scheme


class RationalScheme(Scheme):
    """A subclass gives `entries` and `polynomials`. Bounds, closed forms and proofs follow."""

    @cached_property
    @precise
    def unreduced(self) -> Rational:
        """R in ball arithmetic, from the entries as typed and before anything is cancelled."""
        return Rational.of(self.polynomials(self.entries(Balls()), BallAlgebra()))

    @cached_property
    def rational(self) -> Rational:
        """R in ball arithmetic and in lowest terms."""
        return self.unreduced.reduced()

    @cached_property
    def step(self) -> RationalStep:
        return RationalStep(self.rational)

    @cached_property
    def stability_function(self) -> Symbolic:
        from mgrit_bounds.integrators.symbolic import stability_function

        return stability_function(self, self.unreduced, self.rational)

    @property
    def rounded(self) -> bool:
        return self.rational.repaired
