"""Eigenvalues of the steppers themselves, for methods that are not in the catalogue."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.notes import Note, counted, remark, warning
from mgrit_bounds.operators.sources import Factors
from mgrit_bounds.theory.predictor import Predictor, mode_factors
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, Modes
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.spectra.base import Details, Finding, Spectrum

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

_NAMED_MODES = 5


@dataclass(frozen=True, eq=False)
class GivenFactors(Spectrum):
    """Φ and Ψ for each mode. There is no z here, and so no argmax, threshold or largest step."""

    factors: Factors

    @property
    def notes(self) -> list[Note]:
        scope = remark(
            "factors",
            f"The bound is the maximum over {counted(self.factors.fine.size, 'mode')}. It holds "
            "in the 2-norm if both steppers have the same orthogonal eigenvectors, and the two "
            "lists are in the same order.",
        )
        return [scope, *self.factors.notes]

    def hierarchy(self, predictor: Predictor) -> Hierarchy:
        """F and Ψ of each mode."""
        fine, setup = self.factors.fine, predictor.setup
        k, coarse = setup.method.k, self.factors.coarse ** substeps(predictor.pair.coarse)[1]
        tail = Modes.from_factors(fine, coarse, (setup.nt or 0) % k + 1).spread
        return Hierarchy((Modes.from_factors(fine, coarse, k),), tail)

    def by_mode(self, predictor: Predictor) -> Real:
        return mode_factors(self.hierarchy(predictor), predictor.setup, predictor.estimate)

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        with np.errstate(all="ignore"):  # z only tells which modes are alike
            z = np.nan_to_num(-np.log(self.factors.fine + 0j), posinf=1e300)
        return predictor.powers(z, self.hierarchy(predictor), listed=True)

    def sup(self, predictor: Predictor) -> float:
        return float(self.by_mode(predictor).max())

    def assess(self, predictor: Predictor) -> Finding:
        values = self.by_mode(predictor)
        fine, coarse = (
            np.flatnonzero(np.abs(factors) > 1 + ROUND_OFF) + 1
            for factors in (self.factors.fine, self.factors.coarse)
        )
        details = Details(
            worst_mode=int(values.argmax()) + 1,
            unstable_fine=fine.size,
            unstable_coarse=coarse.size,
        )
        notes = tuple(
            warning(
                f"unstable-{grid}",
                f"The {grid} grid is unstable for {counted(growing.size, 'mode')}: "
                f"number {_listed(growing)}.",
            )
            for grid, growing in (("fine", fine), ("coarse", coarse))
            if growing.size
        )
        sup = float(values.max())
        return Finding(sup, None, None, self.verdict(predictor, sup), details, notes)


def _listed(numbers: Array) -> str:
    return ", ".join(map(str, numbers[:_NAMED_MODES])) + (", …" * (numbers.size > _NAMED_MODES))
