"""A Runge–Kutta scheme: the integrator that a Butcher tableau defines.

What only rounded entries need is imported where it is used.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mgrit_bounds.inputs.balls import precise
from mgrit_bounds.inputs.expression import Arithmetic, Expression, Value
from mgrit_bounds.integrators import conditions
from mgrit_bounds.integrators.polynomials import (
    Algebra,
    BallAlgebra,
    Entries,
    Polynomials,
    tableau_polynomials,
)
from mgrit_bounds.integrators.rational import Rational
from mgrit_bounds.integrators.rational_scheme import RationalScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.notes import Note

EXPLICIT_STAGE = 0.25
"""The cost of an explicit stage, in implicit stage solves."""


class RungeKuttaScheme(RationalScheme):
    """A scheme with a tableau. A rounded tableau is judged within its digits."""

    tableau: Tableau

    def entries(self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None) -> Entries:
        A, b = self.tableau.evaluate(arithmetic, values)
        return [*A, b]

    def polynomials(self, entries: Entries, algebra: Algebra, order: int = 0) -> Polynomials:
        return tableau_polynomials(entries, algebra, order)

    @cached_property
    @precise
    def unreduced(self) -> Rational:
        A, b = self.tableau.samples[0]  # evaluated already
        return Rational.of(self.polynomials([*A, b], BallAlgebra()))

    @cached_property
    def rational(self) -> Rational:
        if not self.has_rounded_entries:
            return self.unreduced.reduced()
        from mgrit_bounds.integrators.repair import repaired_rational

        return repaired_rational(self.unreduced, self.tableau.samples[1:])

    @property
    def order(self) -> int:
        return self.tableau.order

    @property
    def stages(self) -> int:
        return self.tableau.stages

    @cached_property
    def stage_order(self) -> int:
        return conditions.stage_order(self.tableau.samples)

    @cached_property
    def stiffly_accurate(self) -> bool:
        return conditions.stiffly_accurate(self.tableau.samples)

    @cached_property
    def cost(self) -> float:
        """1 for an implicit stage, s² for s coupled ones, and nothing for one never used."""
        A, b = self.tableau.A, self.tableau.b
        needs = A != 0
        for _ in range(self.stages.bit_length()):
            needs = needs | (needs @ needs)
        used = (b != 0) | needs[b != 0].any(axis=0)
        coupled = (needs & needs.T).sum(axis=1)
        return float(np.where(coupled, coupled, EXPLICIT_STAGE)[used].sum())

    @property
    def has_rounded_entries(self) -> bool:
        return len(self.tableau.samples) > 1

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        if not (self.has_rounded_entries or self.tableau.few_digits):
            return self.tableau.notes
        from mgrit_bounds.integrators.digits import digit_notes

        return (*self.tableau.notes, *digit_notes(self, self.tableau))

    @property
    def aliases(self) -> tuple[str, ...]:
        return self.tableau.aliases

    @property
    def source(self) -> str:
        return self.tableau.source

    @property
    def parameters(self) -> Mapping[str, Expression]:
        return self.tableau.parameters

    def with_parameters(self, **values: object) -> Scheme:
        tableau = self.tableau.with_parameters(**values)
        return type(self)(tableau.name, tableau)
