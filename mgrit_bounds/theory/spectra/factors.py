"""Eigenvalues of the steppers themselves, for methods that are not Runge–Kutta."""

from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.notes import counted
from mgrit_bounds.operators.sources import Factors
from mgrit_bounds.theory.predictor import mode_factors
from mgrit_bounds.theory.propagators.finite_grid import Estimate
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, Modes
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Details, Finding, plain_verdict

_NAMED_MODES = 5


@dataclass(frozen=True, eq=False)
class GivenFactors:
    """Φ and Ψ for each mode. There is no z here, and so no argmax, threshold or largest step."""

    factors: Factors

    @property
    def notes(self) -> list[str]:
        """The assumptions, and what the readers passed over."""
        return [
            f"The bound is the maximum over {counted(self.factors.fine.size, 'mode')}. It holds "
            "in the 2-norm if both steppers have the same orthogonal eigenvectors, and the two "
            "lists are in the same order.",
            *self.factors.notes,
        ]

    def values(self, setup: Setup, estimate: Estimate) -> Real:
        """The convergence factor of each mode."""
        fine, coarse, k = self.factors.fine, self.factors.coarse, setup.method.k
        tail = Modes.from_factors(fine, coarse, (setup.nt or 0) % k + 1).spread
        return mode_factors(
            Hierarchy((Modes.from_factors(fine, coarse, k),), tail), setup, estimate
        )

    def assess(self, setup: Setup, estimate: Estimate) -> Finding:
        """The worst mode, numbered from 1, and the unstable ones."""
        values = self.values(setup, estimate)
        worst = int(values.argmax())
        details: Details = {"worst_mode": worst + 1}
        notes = []
        for grid, factors in (("fine", self.factors.fine), ("coarse", self.factors.coarse)):
            growing = np.flatnonzero(np.abs(factors) > 1 + ROUND_OFF)
            details[f"unstable_{grid}"] = growing.size
            if growing.size:
                notes.append(
                    f"The {grid} grid is unstable for {counted(growing.size, 'mode')}: "
                    f"number {_listed(growing + 1)}."
                )
        sup = float(values[worst])
        return Finding(sup, None, None, plain_verdict(sup), details, tuple(notes))


def _listed(numbers: Array) -> str:
    return ", ".join(map(str, numbers[:_NAMED_MODES])) + (", …" * (numbers.size > _NAMED_MODES))
