"""The symbols of a large operator, and the few eigenvalues that are worst or that grow."""

from dataclasses import replace

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.sparse.eigenvalues import Mode, growing_mode
from mgrit_bounds.theory.propagators.sparse.pencil import Pencil
from mgrit_bounds.theory.propagators.sparse.recent import Recent
from mgrit_bounds.theory.propagators.sparse.step import SparseStep
from mgrit_bounds.theory.propagators.sparse.steps import SparseSteps
from mgrit_bounds.theory.propagators.sparse.symbol import SparseSymbol
from mgrit_bounds.theory.propagators.sparse.troubled import TroubledModes
from mgrit_bounds.theory.spectra.large_grid import strides
from mgrit_bounds.theory.spectra.reduced import two_levels

_KEPT_UNKNOWNS = 60_000


class LargeModes:
    """What all rows share. The field of values lies in Re z ≥ `leftmost`."""

    def __init__(self, operator: Operator, dt: float, leftmost: float) -> None:
        self.operator, self.dt = operator, dt
        self.pencil = Pencil(operator.matrix, operator.mass, operator.gram, dt, leftmost)
        self._known = operator.eigenvalues if operator.has_eigenvalues else None
        kept = min(max(_KEPT_UNKNOWNS // operator.size, 2), 8)  # each holds a basis
        self._symbols: Recent[SparseSymbol] = Recent(kept)
        self._growth: dict[tuple[Scheme, float, float], Mode | None] = {}

    def symbol(self, predictor: Predictor, power: int = 1) -> SparseSymbol:
        """That of the finest two levels."""
        pair, setup = predictor.pair, replace(two_levels(predictor.setup), power=power)

        def made() -> SparseSymbol:
            alike = [s.troubled for s in self._symbols.kept.values() if s.steps.pair == pair]
            steps = alike[0].steps if alike else SparseSteps(self.pencil, self.dt, pair)
            same = (each for each in alike if each.sweeps == setup.method.sweeps)
            troubled = next(same, TroubledModes(steps, setup.method.sweeps))
            return SparseSymbol(troubled, setup, self._known)

        return self._symbols.get((pair, setup), made)

    def symbol_at(self, predictor: Predictor, dt: float) -> SparseSymbol:
        """The same at another step."""
        steps = SparseSteps(self.pencil, dt, predictor.pair)
        setup = two_levels(predictor.setup)
        return SparseSymbol(TroubledModes(steps, setup.method.sweeps), setup, self._known)

    def worst(self, predictor: Predictor) -> list[Mode]:
        """The worst eigenvalue that was found, and those that grow on a coarse level."""
        coarse = predictor.pair.coarse
        growing = (self.growing(predictor, coarse, k) for k in strides(predictor.setup))
        return [*filter(None, growing), *self.symbol(predictor).worst_modes[:1]]

    def eigenvalues(self, predictor: Predictor) -> Array:
        """All of them if they are known, and else the worst."""
        if self._known is not None:
            return np.unique(self._known)
        return np.array([mode.value for mode in self.worst(predictor)])

    def is_stable(self, predictor: Predictor, dt: float | None = None) -> bool:
        """Whether no mode was found that θΨ amplifies. Only then is the symbol a bound."""
        pair, weight = predictor.pair, max(map(abs, predictor.setup.method.thetas))
        stride = pair.k if dt is None else pair.k * dt / self.dt
        return self.growing(predictor, pair.coarse, stride, weight) is None

    def is_proved_stable(self, scheme: Scheme, weight: float = 1.0) -> bool:
        """An A-stable step is a contraction if the operator is accretive."""
        return self.pencil.leftmost >= 0 and scheme.a_stable and weight <= 1

    def growing(
        self, predictor: Predictor, scheme: Scheme, k: float, weight: float = 1.0
    ) -> Mode | None:
        """A mode that a step of length k·dt amplifies, if one is found."""
        if self.is_proved_stable(scheme, weight):
            return None
        if (key := (scheme, k, weight)) not in self._growth:
            step, known = SparseStep(self.pencil, scheme.step, k * self.dt), self._known
            suspects = self.symbol(predictor).reduction.values if known is None else known
            with np.errstate(all="ignore"):
                self._growth[key] = growing_mode(step, weight, suspects, exact=known is not None)
        return self._growth[key]
