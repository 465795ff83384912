"""A small non-normal operator, whose eigenvalues alone bound nothing."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils.enclosure import enclosing_polygon
from mgrit_bounds.operators.pencils.mass import Mass
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.bound import symbol_bound, symbol_estimate
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid, affordable
from mgrit_bounds.theory.propagators.nonnormal.narrow import has_narrow_peaks
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Details, Finding
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues
from mgrit_bounds.theory.spectra.field_of_values import FieldOfValues
from mgrit_bounds.theory.spectra.largest_step import first_step_reaching

MAX_STEP_SEARCH = 200
"""Unknowns beyond which a search over steps, with a matrix symbol for each, takes too long."""
_SURELY_BELOW_ONE = 0.9


class NonNormal(Eigenvalues):
    """The bound comes from the steppers' matrices, with the eigenvalue figure beside it."""

    @cached_property
    def enclosure(self) -> FieldOfValues:
        """What bounds more than two levels on a long grid, where there is no matrix symbol."""
        operator = self.operator
        mass = None if operator.mass is None else Mass(operator.mass, operator.size)
        polygon = enclosing_polygon(operator.matrix, mass, normal=False)
        return FieldOfValues(operator, self.dt, self.rhs, polygon=polygon)

    def sup(self, predictor: Predictor) -> float:
        setup = predictor.setup
        self._check_estimate(predictor)
        if affordable(self.operator.size, setup):
            return _finite_grid(self.operator, self.dt, predictor).norm
        if setup.method.levels > 2:
            return self.enclosure.sup(predictor)
        steps = step_matrices(self.operator, self.dt, predictor.pair)
        return symbol_bound(steps, setup.method, all_points=setup.all_points)

    def assess(self, predictor: Predictor) -> Finding:
        sup, by_eigenvalues = self.sup(predictor), super().assess(predictor)
        max_dt = self._largest_step(predictor)
        details = by_eigenvalues.details | {"max_dt": max_dt}
        return replace(
            by_eigenvalues,
            sup=sup,
            verdict=self.verdict(predictor, sup),
            details=Details(eigenvalue_estimate=by_eigenvalues.sup) | details,
            notes=(*self._remarks(predictor, sup, max_dt), *by_eigenvalues.notes),
        )

    def measure(self, setup: Setup) -> str:
        if affordable(self.operator.size, setup):
            return "the norm of the space-time propagator"
        return (
            self.enclosure.measure(setup) if setup.method.levels > 2 else "the matrix-symbol bound"
        )

    def is_pessimistic(self, setup: Setup) -> bool:
        return setup.method.levels > 2 and not affordable(self.operator.size, setup)

    def check_slowest(self, setup: Setup) -> None:
        if not affordable(self.operator.size, setup):
            raise self._slowest_unknown("not normal, and the space-time grid is too large")

    def slowest_residual(self, predictor: Predictor) -> Array:
        return _finite_grid(self.operator, self.dt, predictor).worst_error()

    def proves_divergence(self, predictor: Predictor) -> bool:
        """The symbol is sharp only without nt, and the field of values never is."""
        setup = predictor.setup
        by_symbol = setup.method.levels == 2 and setup.nt is None
        sharp = by_symbol or affordable(self.operator.size, setup)
        return sharp or super().sup(predictor) >= 1

    def _remarks(self, predictor: Predictor, sup: float, max_dt: float | None) -> Iterator[Note]:
        setup = predictor.setup
        yield remark(
            "non-normal",
            f"{self.operator.name} is not normal, so the eigenvalue estimate bounds nothing. "
            "The argmax and the worst λ belong to the estimate.",
        )
        if self.is_pessimistic(setup):
            smaller = "a smaller " if setup.nt else ""
            yield remark("field-of-values", f"Give {smaller}--nt for the norm itself.")
        elif not affordable(self.operator.size, setup):
            yield explanation(
                "matrix-symbol", "The matrix symbol holds for every nt, and is sharp on long grids."
            )
        if self._unresolved(predictor, sup):
            yield warning(
                "may-be-low",
                "The coarse step damps some modes by less than 1e-9, and the eigenvectors are "
                "nearly dependent. For those modes φ may be too low: give --nt.",
            )
        if max_dt is None:
            yield remark(
                "max-dt",
                f"For a non-normal operator, max dt is searched on two levels and up to "
                f"{MAX_STEP_SEARCH} unknowns. Try other values of --dt.",
            )
        elif setup.nt is not None:
            yield remark(
                "max-dt", "For a non-normal operator, max dt is the one that holds for every nt."
            )

    def _unresolved(self, predictor: Predictor, sup: float) -> bool:
        """Whether the matrix symbol has peaks that could not be measured."""
        setup = predictor.setup
        if sup == math.inf or setup.method.levels > 2 or affordable(self.operator.size, setup):
            return False
        steps = step_matrices(self.operator, self.dt, predictor.pair)
        return has_narrow_peaks(steps, setup.method) and steps.form.eigenvectors is None

    def _largest_step(self, predictor: Predictor) -> float | None:
        setup, operator = predictor.setup, self.operator
        if setup.method.levels > 2 or operator.size > MAX_STEP_SEARCH:
            return None

        def bound(dt: float) -> float:
            steps = StepMatrices(operator, dt, predictor.pair)
            rough = symbol_estimate(steps, setup.method, all_points=setup.all_points)
            if not _SURELY_BELOW_ONE < rough < 1 and dt != self.dt:
                return rough
            return symbol_bound(steps, setup.method, all_points=setup.all_points)

        # No norm is below an eigenvalue's factor, so the eigenvalues' answer is a ceiling.
        for_every_nt = replace(predictor, setup=replace(setup, nt=None))
        ceiling = self.fan.largest_step(for_every_nt)
        if ceiling == 0:
            return 0.0
        moduli = np.abs(self.values[self.values != 0]) if self.values.any() else [1 / self.dt]
        k = predictor.pair.k
        last = ceiling if ceiling < math.inf else 1e3 * k / moduli[0]
        first = min(1e-3 / (k * moduli[-1]), last / 100, self.dt)
        suspects = [min(self.dt, ceiling), *self.fan.peak_steps(for_every_nt, last)]
        return min(first_step_reaching(bound, first, max(last, first), suspects), ceiling)


@lru_cache(maxsize=1)
def step_matrices(operator: Operator, dt: float, pair: Pair) -> StepMatrices:
    """The matrices of a pair, kept for its other relaxations."""
    return StepMatrices(operator, dt, pair)


@lru_cache(maxsize=1)
def _finite_grid(operator: Operator, dt: float, predictor: Predictor) -> FiniteGrid:
    """The space-time propagator on any number of levels, kept for its slowest error."""
    pair, setup = predictor.pair, predictor.setup
    nt, levels, cycle = setup.nt or 0, [step_matrices(operator, dt, pair)], None
    for level, k in enumerate(setup.factors[1:], 1):
        step = dt * math.prod(setup.factors[:level])
        levels.append(StepMatrices(operator, step, Pair(pair.coarse, pair.coarse, k)))
    if len(levels) > 1:
        from mgrit_bounds.theory.propagators.nonnormal.cycle import cycle_propagator

        cycle = cycle_propagator(levels, setup, nt)
    return FiniteGrid(levels[0], setup.method, nt, all_points=setup.all_points, cycle=cycle)
