"""A small non-normal operator, whose eigenvalues alone bound nothing."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import issparse

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.operators.algebra.structure import bandwidths
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils.enclosure import enclosing_polygon
from mgrit_bounds.operators.pencils.mass import Mass
from mgrit_bounds.operators.pencils.matrices import MatrixOperator
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.bound import symbol_bound
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid, affordable
from mgrit_bounds.theory.propagators.nonnormal.modal import modal_bound
from mgrit_bounds.theory.propagators.nonnormal.modal_steps import ModalSteps
from mgrit_bounds.theory.propagators.nonnormal.narrow import UNRESOLVED, has_narrow_peaks
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Breakdown, Details, Finding, Spectrum
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues
from mgrit_bounds.theory.spectra.field_of_values import FieldOfValues
from mgrit_bounds.theory.spectra.large import SPARSE_SYMBOL, LargeOperator
from mgrit_bounds.theory.spectra.large_grid import is_short
from mgrit_bounds.theory.spectra.symbol_max_dt import StepSearch

MAX_STEP_SEARCH = 200
"""Unknowns beyond which a search over steps, with a dense symbol for each, takes too long."""
_SPARSE_STEP_SEARCH, _SPARSE_SYMBOL = 100, 300
"""Unknowns beyond which sparse factorisations are quicker, for that search and for one bound."""
_SPARSE_ROW = 40
_NARROW = 1e-5
_MODAL_GRID = 60_000
"""Unknowns times coarse steps up to which a grid is run in the basis of eigenvectors."""
_NO_MAX_DT = remark(
    "max-dt",
    f"For a non-normal operator, max dt is searched on two levels and up to {MAX_STEP_SEARCH} "
    "unknowns. Try other values of --dt.",
)
_MODAL_MAX_DT = remark(
    "max-dt", "Max dt is an estimate for every nt, to about 1%. Check a step near it with --dt."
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
        self._check_estimate(predictor)
        if (sparse := self._quicker(predictor)) is not None:
            return sparse.sup(predictor)
        if (key := _essence(predictor)) not in self._sups:
            self._sups[key] = self._dense_sup(predictor)
        return self._sups[key]

    def _dense_sup(self, predictor: Predictor) -> float:
        setup = predictor.setup
        if self._on_grid(setup):
            return self._grid_norm(predictor)
        if setup.method.levels > 2:
            return self.enclosure.sup(predictor)
        if (basis := self._symbol_basis(predictor)) is not None:
            precise = self._sparse is None and setup.power == 1
            method = setup.unrolled.method
            return modal_bound(basis, self.dt, predictor.pair, method, precise=precise)
        steps = step_matrices(self.operator, self.dt, predictor.pair)
        return symbol_bound(steps, setup.unrolled.method, all_points=setup.all_points)

    def source(self, setup: Setup) -> Spectrum:
        return self.enclosure if self.is_pessimistic(setup) else self

    def mode_powers(self, predictor: Predictor) -> None:
        """The eigenvalues bound nothing."""

    def sup_up_to(self, predictor: Predictor, enough: float) -> float:
        on_grid = self._on_grid(predictor.setup)
        return self._grid_norm(predictor, enough) if on_grid else self.sup(predictor)

    def _grid_norm(self, predictor: Predictor, enough: float = math.inf) -> float:
        setup, pair = predictor.setup, predictor.pair
        if (basis := self._grid_basis(setup)) is not None:
            return FiniteGrid.of(ModalSteps(basis, self.dt, pair), setup, enough=enough).norm
        if enough == math.inf:
            return _finite_grid(self.operator, self.dt, predictor).norm
        return FiniteGrid.of(step_matrices(self.operator, self.dt, pair), setup, enough=enough).norm

    def assess(self, predictor: Predictor) -> Finding:
        sup, by_eigenvalues = self.sup(predictor), super().assess(predictor)
        keys, said = self.breakdown(predictor)
        details: Details = {**by_eigenvalues.details, **keys}
        worth = self._largest_step(predictor)[1]
        return replace(
            by_eigenvalues,
            sup=sup,
            verdict=self.verdict(predictor, sup),
            details=Details(eigenvalue_estimate=by_eigenvalues.sup) | details,
            notes=(*said, *self._remarks(predictor, sup), *worth, *by_eigenvalues.notes),
        )

    def breakdown(self, predictor: Predictor) -> tuple[Breakdown, list[Note]]:
        sparse = self._quicker(predictor)
        if self._is_large and self._sparse and self._is_modal(predictor):
            return {"norm": self.operator.norm, "estimated": False}, []
        return super().breakdown(predictor) if sparse is None else sparse.breakdown(predictor)

    @property
    def stand_in(self) -> Spectrum | None:
        return self._sparse.stand_in if self._sparse and self._is_large else None

    def measure(self, setup: Setup) -> str:
        if self._on_grid(setup):
            return "the norm of the space-time propagator"
        if self._sparse and self._is_large:
            return self._sparse.measure(setup)
        return (
            self.enclosure.measure(setup) if setup.method.levels > 2 else "the matrix-symbol bound"
        )

    def is_pessimistic(self, setup: Setup) -> bool:
        estimated = self._sparse is not None and self._is_large
        return setup.method.levels > 2 and not (estimated or self._on_grid(setup))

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
        sharp = by_symbol or self._on_grid(setup)
        return sharp or super().sup(predictor) >= 1

    def proves_convergence(self, predictor: Predictor) -> bool:
        sparse = self._quicker(predictor)
        return sparse is None or sparse.proves_convergence(predictor)

    @cached_property
    def _sups(self) -> dict[Hashable, float]:
        return {}

    @cached_property
    def _largest_steps(self) -> dict[Hashable, tuple[float | None, list[Note]]]:
        return {}

    @cached_property
    def _basis(self) -> Eigenbasis | None:
        """Eigenvectors that give three digits, if they come cheaply."""
        operator = self.operator
        if not isinstance(operator, MatrixOperator):
            return None
        if operator.size <= MAX_STEP_SEARCH or not self._sparse:
            return operator.nearby_eigenbasis
        banded = sorted(bandwidths(operator.matrix))
        return None if banded[0] == 0 or banded[1] == 1 else operator.eigenbasis

    def _grid_basis(self, setup: Setup) -> Eigenbasis | None:
        """The eigenvectors, if they are the quickest way to the three digits that are wanted."""
        operator, steps = self.operator, (setup.nt or math.inf) / setup.method.k
        fits = operator.size * steps <= _MODAL_GRID and not setup.all_points
        if not (fits and isinstance(operator, MatrixOperator)):
            return None
        if not (self._is_large and self._sparse):
            # Only for a power are three digits enough, and only where dense steps would be used.
            dear = setup.power > 1 and operator.size > _SPARSE_STEP_SEARCH
            return operator.eigenbasis if dear and affordable(operator.size, setup) else None
        # A nearby matrix would spoil a tiny norm, but a power's only has to pass a tolerance.
        return operator.nearby_eigenbasis if setup.power > 1 else self._basis

    def _is_modal(self, predictor: Predictor) -> bool:
        return bool(self._grid_basis(predictor.setup) or self._symbol_basis(predictor))

    def _on_grid(self, setup: Setup) -> bool:
        """Whether the figure is the norm on the grid, from dense steps or eigenvectors."""
        return self._on_dense_grid(setup) or self._grid_basis(setup) is not None

    def _symbol_basis(self, predictor: Predictor) -> Eigenbasis | None:
        """The eigenvectors, if they take the place of the sparse method for this figure."""
        setup = predictor.setup
        plain = setup.method.levels == 2 and setup.nt is None and not setup.all_points
        if not (plain and isinstance(self.operator, MatrixOperator)):
            return None
        if not self._is_large and setup.power == 1:
            return None
        basis = self.operator.eigenbasis if self._basis else None
        return basis if basis and self._least_margin(predictor) > UNRESOLVED else None

    def _least_margin(self, predictor: Predictor) -> float:
        margins = predictor.pair.modes(self.cloud.z[self.values != 0]).margin
        return float(np.abs(margins).min(initial=1))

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
        """The sparse method, unless a dense one is quick, or is needed for a narrow peak."""
        setup = predictor.setup
        if not self._is_large or self._on_dense_grid(setup) or self._is_modal(predictor):
            return None
        if setup.method.levels == 2 and setup.nt is None:
            return None if self._least_margin(predictor) < _NARROW else self._sparse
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
        elif not self._on_grid(setup):
            text = "The matrix symbol holds for every nt, and is sharp on long grids."
            digits = " It is found to three digits here." * bool(self._sparse and self._is_modal(predictor))
            yield explanation("matrix-symbol", text + digits)
        by_schur = not (self._quicker(predictor) or self._is_modal(predictor))
        if by_schur and self._unresolved(predictor, sup):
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

    def _max_dt(self, predictor: Predictor, failing: complex) -> float | None:
        return self._largest_step(predictor)[0]

    def _largest_step(self, predictor: Predictor) -> tuple[float | None, list[Note]]:
        """Max dt, and what it is worth."""
        if (key := _essence(predictor)) not in self._largest_steps:
            with np.errstate(all="ignore"):
                self._largest_steps[key] = self._searched_step(predictor)
        return self._largest_steps[key]

    def _searched_step(self, predictor: Predictor) -> tuple[float | None, list[Note]]:
        setup, sparse, sup = predictor.setup, self._sparse, self.sup(predictor)
        if setup.method.levels > 2:
            if sparse and self._is_large:
                return sparse.largest_step(predictor, sup), [sparse.on_largest_step(setup)]
            return None, [_NO_MAX_DT]
        small = self.operator.size <= MAX_STEP_SEARCH
        basis = None if setup.all_points else self._basis
        if not (basis or sparse or small):
            return None, [_NO_MAX_DT]

        # A quick method gives an estimate, which dense steps make exact for a small operator.
        known = sup if setup.nt is None else None
        search, estimate, first = StepSearch(self, predictor, known), None, True
        if basis:
            estimate, first = search.estimated(basis)
            if not small:
                return estimate, [_MODAL_MAX_DT]
        elif sparse:
            estimate = sparse.largest_step(predictor, known)
            if not (small and 0 < estimate < search.ceiling):
                return min(estimate, search.ceiling), [sparse.on_largest_step(setup)]
        return search.exact(estimate if first else None), [_FOR_EVERY_NT] * bool(setup.nt)


def _essence(predictor: Predictor) -> Hashable:
    """What a figure depends on. Schemes with one stability function share it."""
    pair = predictor.pair
    steps = [*pair.fine_steps, (pair.coarse_step, pair.k)]
    functions = ((tuple(s.zeros), tuple(s.poles), s.rate, s.order, count) for s, count in steps)
    return *functions, predictor.setup, predictor.estimate


@lru_cache(maxsize=1)
def step_matrices(operator: Operator, dt: float, pair: Pair) -> StepMatrices:
    """The matrices of a pair, kept for its other relaxations."""
    return StepMatrices(operator, dt, pair)


@lru_cache(maxsize=1)
def _finite_grid(operator: Operator, dt: float, predictor: Predictor) -> FiniteGrid:
    """The space-time propagator on any number of levels, kept for its slowest error."""
    return FiniteGrid.of(step_matrices(operator, dt, predictor.pair), predictor.setup)
