"""A small non-normal operator, whose eigenvalues alone bound nothing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.sparse import issparse

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils.enclosure import enclosing_polygon
from mgrit_bounds.operators.pencils.mass import Mass
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.bound import BoundAgainstOne, symbol_bound
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid, affordable
from mgrit_bounds.theory.propagators.nonnormal.narrow import has_narrow_peaks
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.costly import crossing_near
from mgrit_bounds.theory.spectra.base import Breakdown, Details, Finding, Spectrum
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues
from mgrit_bounds.theory.spectra.field_of_values import FieldOfValues
from mgrit_bounds.theory.spectra.large import SPARSE_SYMBOL, LargeOperator
from mgrit_bounds.theory.spectra.large_grid import is_short
from mgrit_bounds.theory.spectra.largest_step import first_step_reaching

MAX_STEP_SEARCH = 200
"""Unknowns beyond which a search over steps, with a dense symbol for each, takes too long."""
_SPARSE_STEP_SEARCH, _SPARSE_SYMBOL = 100, 300
"""Unknowns beyond which sparse factorisations are quicker, for that search and for one bound."""
_SPARSE_ROW = 40
_NARROW = 1e-5
_STEP_ERROR = 5e-5
_NO_MAX_DT = remark(
    "max-dt",
    f"For a non-normal operator, max dt is searched on two levels and up to {MAX_STEP_SEARCH} "
    "unknowns. Try other values of --dt.",
)
_FOR_EVERY_NT = remark(
    "max-dt", "For a non-normal operator, max dt is the one that holds for every nt."
)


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
        if (sparse := self._quicker(predictor)) is not None:
            return sparse.sup(predictor)
        if self._on_dense_grid(setup):
            return _finite_grid(self.operator, self.dt, predictor).norm
        if setup.method.levels > 2:
            return self.enclosure.sup(predictor)
        steps = step_matrices(self.operator, self.dt, predictor.pair)
        return symbol_bound(steps, setup.unrolled.method, all_points=setup.all_points)

    def source(self, setup: Setup) -> Spectrum:
        return self.enclosure if self.is_pessimistic(setup) else self

    def mode_powers(self, predictor: Predictor) -> None:
        """The eigenvalues bound nothing."""

    def sup_up_to(self, predictor: Predictor, enough: float) -> float:
        if not self._on_dense_grid(predictor.setup):
            return self.sup(predictor)
        steps = step_matrices(self.operator, self.dt, predictor.pair)
        return FiniteGrid.of(steps, predictor.setup, enough=enough).norm

    def assess(self, predictor: Predictor) -> Finding:
        sup, by_eigenvalues = self.sup(predictor), super().assess(predictor)
        with np.errstate(all="ignore"):
            max_dt, worth = self._largest_step(predictor, sup)
        keys, said = self.breakdown(predictor)
        details: Details = {**by_eigenvalues.details, **keys, "max_dt": max_dt}
        return replace(
            by_eigenvalues,
            sup=sup,
            verdict=self.verdict(predictor, sup),
            details=Details(eigenvalue_estimate=by_eigenvalues.sup) | details,
            notes=(*said, *self._remarks(predictor, sup), *worth, *by_eigenvalues.notes),
        )

    def breakdown(self, predictor: Predictor) -> tuple[Breakdown, list[Note]]:
        sparse = self._quicker(predictor)
        return super().breakdown(predictor) if sparse is None else sparse.breakdown(predictor)

    @property
    def stand_in(self) -> Spectrum | None:
        return self._sparse.stand_in if self._sparse and self._is_large else None

    def measure(self, setup: Setup) -> str:
        if self._on_dense_grid(setup):
            return "the norm of the space-time propagator"
        if self._sparse and self._is_large:
            return self._sparse.measure(setup)
        return (
            self.enclosure.measure(setup) if setup.method.levels > 2 else "the matrix-symbol bound"
        )

    def is_pessimistic(self, setup: Setup) -> bool:
        estimated = self._sparse is not None and self._is_large
        return setup.method.levels > 2 and not (estimated or self._on_dense_grid(setup))

    def check_slowest(self, setup: Setup) -> None:
        if self._sparse and self._is_large:
            self._sparse.check_slowest(setup)
        elif not self._on_dense_grid(setup):
            raise self._slowest_unknown("not normal, and the space-time grid is too large")

    def slowest_residual(self, predictor: Predictor) -> Array:
        if self._sparse and not self._on_dense_grid(predictor.setup):
            return self._sparse.slowest_residual(predictor)
        return _finite_grid(self.operator, self.dt, predictor).worst_error()

    def proves_divergence(self, predictor: Predictor) -> bool:
        """The symbol is sharp only without nt, and the field of values never is."""
        if (sparse := self._quicker(predictor)) is not None:
            return sparse.proves_divergence(predictor)
        setup = predictor.setup
        by_symbol = setup.method.levels == 2 and setup.nt is None
        sharp = by_symbol or self._on_dense_grid(setup)
        return sharp or super().sup(predictor) >= 1

    def proves_convergence(self, predictor: Predictor) -> bool:
        sparse = self._quicker(predictor)
        return sparse is None or sparse.proves_convergence(predictor)

    @cached_property
    def _sparse(self) -> LargeOperator | None:
        """The same operator for the sparse method, if it is large and sparse enough to gain."""
        operator = self.operator
        matrices = [m for m in (operator.matrix, operator.mass) if m is not None]
        full = any(not issparse(m) or m.nnz > _SPARSE_ROW * operator.size for m in matrices)
        if full or operator.size <= _SPARSE_STEP_SEARCH:
            return None
        return LargeOperator(operator, self.dt, self.rhs, field=None)

    @property
    def _is_large(self) -> bool:
        return self.operator.size > _SPARSE_SYMBOL

    def _on_dense_grid(self, setup: Setup) -> bool:
        """Whether the figure is the norm on the grid, from dense steps."""
        size = self.operator.size
        return affordable(size, setup) and not (
            self._is_large and self._sparse and is_short(size, setup)
        )

    def _quicker(self, predictor: Predictor) -> LargeOperator | None:
        """The sparse method, unless the dense one is quick, or is needed for a narrow peak."""
        setup = predictor.setup
        if not self._is_large or self._on_dense_grid(setup):
            return None
        if setup.method.levels == 2 and setup.nt is None:
            margins = predictor.pair.modes(self.cloud.z[self.values != 0]).margin
            return None if (np.abs(margins) < _NARROW).any() else self._sparse
        return self._sparse

    def _remarks(self, predictor: Predictor, sup: float) -> Iterator[Note]:
        setup = predictor.setup
        yield remark(
            "non-normal",
            f"{self.operator.name} is not normal, so the eigenvalue estimate bounds nothing. "
            "Any worst λ or argmax belongs to that estimate.",
        )
        if self.is_pessimistic(setup):
            smaller = "a smaller " if setup.nt else ""
            text = f"φ is only a pessimistic bound here. Give {smaller}--nt for the norm itself."
            yield remark("field-of-values", text)
        elif self._quicker(predictor):
            yield SPARSE_SYMBOL
        elif not self._on_dense_grid(setup):
            yield explanation(
                "matrix-symbol", "The matrix symbol holds for every nt, and is sharp on long grids."
            )
        if not self._quicker(predictor) and self._unresolved(predictor, sup):
            yield warning(
                "may-be-low",
                "The coarse step damps some modes by less than 1e-9, and the eigenvectors are "
                "nearly dependent. For those modes φ may be too low: give --nt.",
            )

    def _unresolved(self, predictor: Predictor, sup: float) -> bool:
        """Whether the matrix symbol has peaks that could not be measured."""
        setup = predictor.setup
        if sup == math.inf or setup.method.levels > 2 or self._on_dense_grid(setup):
            return False
        steps = step_matrices(self.operator, self.dt, predictor.pair)
        return has_narrow_peaks(steps, setup.method) and steps.form.eigenvectors is None

    def _largest_step(self, predictor: Predictor, sup: float) -> tuple[float | None, list[Note]]:
        """Max dt, and what it is worth."""
        setup, sparse = predictor.setup, self._sparse
        if setup.method.levels > 2 and sparse and self._is_large:
            return sparse.largest_step(predictor, sup), [sparse.on_largest_step(setup)]
        small = self.operator.size <= MAX_STEP_SEARCH
        if setup.method.levels > 2 or not (sparse or small):
            return None, [_NO_MAX_DT]

        # No norm is below an eigenvalue's factor, so the eigenvalues' answer is a ceiling.
        ceiling = self.fan.largest_step(replace(predictor, setup=replace(setup, nt=None)))
        steps_at = partial(StepMatrices, self.operator, pair=predictor.pair)
        symbol = BoundAgainstOne(steps_at, setup.method, all_points=setup.all_points)
        known = sup if setup.nt is None else None

        def bound(dt: float) -> float:
            return known if dt == self.dt and known is not None and setup.power == 1 else symbol(dt)

        step = None
        if sparse:
            estimate = sparse.largest_step(predictor, known)
            if not (small and 0 < estimate < ceiling):
                return min(estimate, ceiling), [sparse.on_largest_step(setup)]
            step = crossing_near(bound, estimate, _STEP_ERROR)
        step = self._searched_step(predictor, bound, ceiling) if step is None else step
        return min(step, ceiling), [] if setup.nt is None else [_FOR_EVERY_NT]

    def _searched_step(
        self, predictor: Predictor, bound: Callable[[float], float], ceiling: float
    ) -> float:
        """The first step at which the dense symbol reaches 1, without a guess."""
        if ceiling == 0:
            return 0.0
        for_every_nt = replace(predictor, setup=replace(predictor.setup, nt=None))
        moduli = np.abs(self.values[self.values != 0]) if self.values.any() else [1 / self.dt]
        k = predictor.pair.k
        last = ceiling if ceiling < math.inf else 1e3 * k / moduli[0]
        first = min(1e-3 / (k * moduli[-1]), last / 100, self.dt)
        suspects = [min(self.dt, ceiling), *self.fan.peak_steps(for_every_nt, last)]
        return first_step_reaching(bound, first, max(last, first), suspects)


@lru_cache(maxsize=1)
def step_matrices(operator: Operator, dt: float, pair: Pair) -> StepMatrices:
    """The matrices of a pair, kept for its other relaxations."""
    return StepMatrices(operator, dt, pair)


@lru_cache(maxsize=1)
def _finite_grid(operator: Operator, dt: float, predictor: Predictor) -> FiniteGrid:
    """The space-time propagator on any number of levels, kept for its slowest error."""
    return FiniteGrid.of(step_matrices(operator, dt, predictor.pair), predictor.setup)
