"""An IMEX pair: a diagonally implicit and an explicit tableau that share their stages."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.balls import precise
from mgrit_bounds.inputs.expression import Arithmetic, Symbolic, Value
from mgrit_bounds.integrators.polynomials import Entries
from mgrit_bounds.integrators.runge_kutta import EXPLICIT_STAGE, RungeKuttaScheme
from mgrit_bounds.integrators.tableau import Tableau

if TYPE_CHECKING:
    from mgrit_bounds.integrators.imex_step import ImexStep


class ImexScheme(RungeKuttaScheme):
    """A scheme whose tableau has an explicit half.

    Without an explicit part to step it is its implicit half, so `step` and the stability
    properties are those of that half. `order`, `cost` and `stability_function` are the pair's.
    """

    @cached_property
    def explicit(self) -> RungeKuttaScheme:
        """The explicit half, as a scheme of its own."""
        return RungeKuttaScheme(self.name, cast(Tableau, self.tableau.explicit))

    @cached_property
    @precise
    def split_step(self) -> "ImexStep":
        """R in two variables, prepared for evaluation in floating point."""
        from mgrit_bounds.integrators.imex_step import ImexStep

        return ImexStep(self.tableau.paired_samples, self.r_infinity)

    @cached_property
    def stability_function(self) -> Symbolic:
        """R(z_I, z_E) ≈ exp(z_I + z_E), as a sympy expression in symbols of those names."""
        from mgrit_bounds.integrators.imex_symbolic import stability_function

        return stability_function(self.tableau, self.split_step.numerator)

    @cached_property
    def cost(self) -> float:
        """1 for each stage solve, and a quarter for each product with the explicit part."""
        explicit = self.explicit.tableau
        products = np.vstack([explicit.A, explicit.b]).any(axis=0).sum()
        return float(np.count_nonzero(self.tableau.A.diagonal()) + EXPLICIT_STAGE * products)

    def entries(self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None) -> Entries:
        raise self.refusal("closed forms and proofs are for one variable z")

    def refusal(self, reason: str) -> InputError:
        """The error of a command in which a pair has no meaning."""
        return InputError(
            f"{self.name} is an IMEX pair, and {reason}. Use bound with --explicit-zmax or a "
            "split operator, or name a plain scheme."
        )


def first_imex(schemes: Sequence[object]) -> ImexScheme | None:
    """The first IMEX pair among some schemes, if there is one."""
    return next((each for each in schemes if isinstance(each, ImexScheme)), None)
