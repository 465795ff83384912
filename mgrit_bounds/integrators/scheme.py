"""A time-stepping scheme and its properties."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mgrit_bounds.integrators import conditions
from mgrit_bounds.integrators.rational import IMAGINARY_AXIS, REAL_AXIS, Rational
from mgrit_bounds.integrators.repair import stability_rational
from mgrit_bounds.integrators.tableau import Tableau


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """A Runge–Kutta scheme, or the exponential itself if there is no tableau."""

    name: str
    tableau: Tableau | None

    @cached_property
    def rational(self) -> Rational | None:
        """The stability function for computing with; None for the exponential."""
        return None if self.tableau is None else stability_rational(self.tableau.samples)

    @cached_property
    def stability_function(self) -> Any:
        """R(z) ≈ exp(z), as a sympy expression in Symbol("z")."""
        import sympy

        from mgrit_bounds.integrators.symbolic import stability_function, z

        if self.tableau is None or self.rational is None:
            return sympy.exp(z)
        return stability_function(self.tableau, self.rational)

    @property
    def stages(self) -> int | None:
        """The number of stages."""
        return None if self.tableau is None else self.tableau.stages

    @property
    def order(self) -> float:
        """The classical order: an int, or infinite for the exponential."""
        return math.inf if self.tableau is None else self.tableau.order

    @cached_property
    def stage_order(self) -> int | None:
        """The order to which every stage is accurate."""
        return None if self.tableau is None else conditions.stage_order(self.tableau.samples)

    @cached_property
    def stiffly_accurate(self) -> bool | None:
        """Whether a row of A equals b."""
        return None if self.tableau is None else conditions.stiffly_accurate(self.tableau.samples)

    @property
    def r_infinity(self) -> float:
        """The limit of R(−z) for large real z; infinite if |R| grows without bound."""
        return 0.0 if self.rational is None else self.rational.at_infinity

    @property
    def a_stable(self) -> bool:
        """Whether |R| ≤ 1 on the whole left half-plane."""
        return self.rational is None or self.rational.a_stable

    @property
    def l_stable(self) -> bool:
        """Whether the scheme is A-stable with R(∞) = 0."""
        return self.a_stable and self.r_infinity == 0

    @property
    def real_limit(self) -> float:
        """The largest real hλ up to which |R(−hλ)| ≤ 1."""
        return math.inf if self.rational is None else self.rational.stability_limit(REAL_AXIS)

    @property
    def imag_limit(self) -> float:
        """The largest imaginary |hλ| up to which |R(−hλ)| ≤ 1."""
        return math.inf if self.rational is None else self.rational.stability_limit(IMAGINARY_AXIS)

    @property
    def rounded(self) -> bool:
        """Whether R meets identities that the tableau meets only within its digits."""
        return self.rational is not None and self.rational.repaired

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was ignored or assumed in reading the tableau. Every command shows these."""
        from mgrit_bounds.integrators.digits import digit_notes  # it compares schemes

        return (
            () if self.tableau is None else (*self.tableau.notes, *digit_notes(self, self.tableau))
        )

    def __repr__(self) -> str:
        return f"<Scheme {self.name}: order {self.order}, R(z) = {self.stability_function}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Scheme, (self.name, self.tableau)

    def _repr_latex_(self) -> str:
        import sympy

        return rf"$\displaystyle R(z) = {sympy.latex(self.stability_function, order='rev-lex')}$"
