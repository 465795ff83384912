"""A non-normal operator of up to 1,000 unknowns, whose eigenvalues alone bound nothing."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace
from enum import Enum, auto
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
from mgrit_bounds.theory.search.costly import crossing_near
from mgrit_bounds.theory.spectra.base import Breakdown, Details, Finding, Spectrum
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues
from mgrit_bounds.theory.spectra.field_of_values import FieldOfValues
from mgrit_bounds.theory.spectra.large import SPARSE_SYMBOL, LargeOperator
from mgrit_bounds.theory.spectra.large_grid import is_short
from mgrit_bounds.theory.spectra.large_max_dt import is_too_deep
from mgrit_bounds.theory.spectra.linear_steps import MATRIX_SYMBOL
from mgrit_bounds.theory.spectra.symbol_max_dt import StepSearch

MAX_STEP_SEARCH = 200
"""Unknowns beyond which a search over steps, with a dense symbol for each, takes too long."""
_SPARSE_STEP_SEARCH, _SPARSE_SYMBOL = 100, 300
"""Unknowns beyond which dense steps are too slow to be the first choice, in a search or for one
bound. Then eigenvectors take their place, or else sparse factorisations."""
_SPARSE_ROW = 40
_NARROW = 1e-5
_SIX_DIGITS, _TWO_DIGITS = 1e-6, 5e-3
_MARGIN, _ROUNDED_UP = 1.003, 1.005
"""A rough norm on a grid is multiplied by the first. No rough figure is too high by the second."""
_MODAL_GRID = 60_000
"""Unknowns times coarse steps up to which a grid is run in the basis of eigenvectors."""
_ROUGH = explanation(
    "rounded-up", "φ is found in the basis of eigenvectors, and rounded up by at most 0.5%."
)
_NO_MAX_DT = remark(
    "max-dt",
    "For this non-normal operator and cycle, a search for max dt would take too long. Try other "
    "values of --dt.",
)
_MODAL_MAX_DT = remark(
    "max-dt", "Max dt is an estimate for every nt. Check a step near it with --dt."
)
_FOR_EVERY_NT = remark(
    "max-dt", "For a non-normal operator, max dt is the one that holds for every nt."
)


class _Route(Enum):
    """How a figure is found. The modal ones work in a basis of eigenvectors."""

    DENSE_GRID = auto()
    MODAL_GRID = auto()
    DENSE_SYMBOL = auto()
    MODAL_SYMBOL = auto()
    SPARSE = auto()
    ENCLOSURE = auto()


_GRIDS = _Route.DENSE_GRID, _Route.MODAL_GRID
_MODAL = _Route.MODAL_GRID, _Route.MODAL_SYMBOL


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
        if (sparse := self._by_sparse(predictor)) is not None:
            return sparse.sup(predictor)
        if (key := _essence(predictor)) not in self._sups:
            self._sups[key] = self._figure(predictor)
        return self._sups[key]

    def sup_up_to(self, predictor: Predictor, enough: float) -> float:
        on_grid = self._route(predictor.setup) in _GRIDS
        return self._figure(predictor, enough) if on_grid else self.sup(predictor)

    def source(self, setup: Setup) -> Spectrum:
        return self.enclosure if self.is_pessimistic(setup) else self

    def mode_powers(self, predictor: Predictor) -> None:
        """The eigenvalues bound nothing."""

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
        if (sparse := self._by_sparse(predictor)) is not None:
            return sparse.breakdown(predictor)
        keys, notes = super().breakdown(predictor)
        if self._large_sparse:
            keys["estimated"] = False
        return keys, notes

    @property
    def stand_in(self) -> Spectrum | None:
        return self._large_sparse.stand_in if self._large_sparse else None

    def measure(self, setup: Setup) -> str:
        route = self._route(setup)
        if route in _GRIDS:
            return "the norm of the space-time propagator"
        if self._large_sparse:
            return self._large_sparse.measure(setup)
        enclosed = route is _Route.ENCLOSURE
        return self.enclosure.measure(setup) if enclosed else "the matrix-symbol bound"

    def is_pessimistic(self, setup: Setup) -> bool:
        return self._route(setup) is _Route.ENCLOSURE

    def check_slowest(self, setup: Setup) -> None:
        if self._large_sparse:
            self._large_sparse.check_slowest(setup)
        elif not self._on_dense_grid(setup):
            raise self._slowest_unknown("not normal, and the space-time grid is too large")

    def slowest_residual(self, predictor: Predictor) -> Array:
        if self._sparse and not self._on_dense_grid(predictor.setup):
            return self._sparse.slowest_residual(predictor)
        return _finite_grid(self.operator, self.dt, predictor, math.inf).worst_error()

    def proves_divergence(self, predictor: Predictor) -> bool:
        """The symbol is sharp only without nt, and the field of values never is."""
        if (sparse := self._by_sparse(predictor)) is not None:
            return sparse.proves_divergence(predictor)
        setup = predictor.setup
        by_symbol = setup.method.levels == 2 and setup.nt is None
        sharp = by_symbol or self._route(setup) in _GRIDS
        if self._large_sparse and self._route(setup, predictor.pair) in _MODAL:
            sharp = self.sup(predictor) >= _ROUNDED_UP
        return sharp or super().sup(predictor) >= 1

    def proves_convergence(self, predictor: Predictor) -> bool:
        sparse = self._by_sparse(predictor)
        return sparse is None or sparse.proves_convergence(predictor)

    # The choice of a method

    def _route(self, setup: Setup, pair: Pair | None = None) -> _Route:
        """The quickest that is accurate enough. Only the `pair` shows if a peak is too narrow."""
        size, sparse = self.operator.size, self._large_sparse
        dense_grid, two_level = self._on_dense_grid(setup), setup.method.levels == 2
        fits = size * (setup.nt or math.inf) / setup.method.k <= _MODAL_GRID
        if (fits if sparse else dense_grid) and not setup.all_points and self._basis(setup):
            return _Route.MODAL_GRID
        if dense_grid:
            return _Route.DENSE_GRID
        if sparse and (setup.nt or not two_level):
            return _Route.SPARSE
        if not two_level:
            return _Route.ENCLOSURE
        basis, margin = self._basis(setup), 1.0
        if pair and (basis or sparse):
            margins = pair.modes(self.cloud.z[self.values != 0]).margin
            margin = np.abs(margins).min(initial=1)
        if basis and margin > UNRESOLVED:
            return _Route.MODAL_SYMBOL
        return _Route.SPARSE if sparse and margin >= _NARROW else _Route.DENSE_SYMBOL

    def _basis(self, setup: Setup) -> Eigenbasis | None:
        """The eigenvectors, if they serve this figure and dense steps would be slow."""
        power = setup.power > 1
        if self.operator.size <= (_SPARSE_STEP_SEARCH if power else _SPARSE_SYMBOL):
            return None
        # A nearby matrix would spoil a tiny norm, but a power's only has to pass a tolerance.
        return self._eigenbasis(setup, nearby=bool(power and setup.nt and self._large_sparse))

    def _eigenbasis(self, setup: Setup, *, nearby: bool) -> Eigenbasis | None:
        operator = self.operator
        if not isinstance(operator, MatrixOperator) or (self._is_narrowly_banded and not nearby):
            return None
        basis = operator.nearby_eigenbasis if nearby else operator.eigenbasis
        return basis if basis and (basis.can_spread or not setup.all_points) else None

    @cached_property
    def _is_narrowly_banded(self) -> bool:
        """Whether it is triangular or tridiagonal, so that the sparse method beats eigenvectors."""
        least, most = sorted(bandwidths(self.operator.matrix))
        return self._sparse is not None and (least == 0 or most == 1)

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
    def _large_sparse(self) -> LargeOperator | None:
        """That, if it gains even for one bound. Figures then have three digits, and else six."""
        return self._sparse if self.operator.size > _SPARSE_SYMBOL else None

    def _by_sparse(self, predictor: Predictor) -> LargeOperator | None:
        taken = self._route(predictor.setup, predictor.pair) is _Route.SPARSE
        return self._sparse if taken else None

    def _on_dense_grid(self, setup: Setup) -> bool:
        """Whether dense steps can run the grid, and sparse ones would not be quicker."""
        size = self.operator.size
        return affordable(size, setup) and not (self._large_sparse and is_short(size, setup))

    # The figures

    @cached_property
    def _sups(self) -> dict[Hashable, float]:
        return {}

    @cached_property
    def _largest_steps(self) -> dict[Hashable, tuple[float | None, list[Note]]]:
        return {}

    def _figure(self, predictor: Predictor, enough: float = math.inf) -> float:
        """On any route but the sparse one. A grid's search ends once the norm is above `enough`."""
        pair, setup, dt = predictor.pair, predictor.setup, self.dt
        route = self._route(setup, pair)
        precise = not self._large_sparse and setup.power == 1
        if route is _Route.ENCLOSURE:
            return self.enclosure.sup(predictor)
        if route is _Route.DENSE_GRID:
            return _finite_grid(self.operator, dt, predictor, enough).norm
        if route is _Route.DENSE_SYMBOL or (basis := self._basis(setup)) is None:
            steps = step_matrices(self.operator, dt, pair)
            return symbol_bound(steps, setup.unrolled.method, all_points=setup.all_points)
        if route is _Route.MODAL_SYMBOL:
            return modal_bound(basis, dt, pair, setup, precise=precise)
        tolerance, margin = (_SIX_DIGITS, 1) if precise else (None, _MARGIN)
        return margin * FiniteGrid.of(ModalSteps(basis, dt, pair), setup, tolerance, enough).norm

    def _remarks(self, predictor: Predictor, sup: float) -> Iterator[Note]:
        setup, route = predictor.setup, self._route(predictor.setup, predictor.pair)
        yield remark(
            "non-normal",
            f"{self.operator.name} is not normal, so the eigenvalue estimate bounds nothing. "
            "Any worst λ or argmax belongs to that estimate.",
        )
        if route is _Route.ENCLOSURE:
            smaller = "a smaller " if setup.nt else ""
            text = f"φ is only a pessimistic bound here. Give {smaller}--nt for the norm itself."
            yield remark("field-of-values", text)
        elif route is _Route.SPARSE:
            yield SPARSE_SYMBOL
        elif route not in _GRIDS:
            yield MATRIX_SYMBOL
        if route in _MODAL and self._large_sparse:
            yield _ROUGH
        if route is _Route.DENSE_SYMBOL and sup < math.inf:
            steps = step_matrices(self.operator, self.dt, predictor.pair)
            if has_narrow_peaks(steps, setup.method) and steps.form.eigenvectors is None:
                yield warning(
                    "may-be-low",
                    "The coarse step damps some modes by less than 1e-9, and the eigenvectors are "
                    "nearly dependent. For those modes φ may be too low: give --nt.",
                )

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
            return self._deep_step(predictor, sup)
        small = self.operator.size <= MAX_STEP_SEARCH
        basis = self._eigenbasis(setup, nearby=small or not sparse)
        if not (basis or sparse or small):
            return None, [_NO_MAX_DT]

        # A quick method gives an estimate, which dense steps make exact for a small operator.
        known = sup if setup.nt is None else None
        search, estimate, first = StepSearch(self, predictor, known), None, True
        if basis:
            estimate, first = search.estimated(basis)
            if not small:
                return estimate, [_MODAL_MAX_DT]
        elif sparse and search.ceiling:
            estimate = sparse.largest_step(predictor, known)
            if not (small and 0 < estimate < search.ceiling):
                return min(estimate, search.ceiling), [sparse.on_largest_step(setup)]
        return search.exact(estimate if first else None), [_FOR_EVERY_NT] * bool(setup.nt)

    def _deep_step(self, predictor: Predictor, sup: float) -> tuple[float | None, list[Note]]:
        """On more than two levels: from a reduction, and corrected with the eigenvectors."""
        if (sparse := self._large_sparse) is None:
            return None, [_NO_MAX_DT]
        if is_too_deep(predictor.setup):
            return None, [sparse.on_largest_step(predictor.setup)]
        pair, setup, step = predictor.pair, predictor.setup, sparse.largest_step(predictor, sup)
        basis = self._basis(setup) if self._route(setup) is _Route.MODAL_GRID else None
        if basis and 0 < step < math.inf:

            def norm(dt: float) -> float:
                return FiniteGrid.of(ModalSteps(basis, dt, pair), setup, _TWO_DIGITS).norm

            step = crossing_near(norm, step, _TWO_DIGITS) or step
        return step, [sparse.on_largest_step(setup)]


def _essence(predictor: Predictor) -> Hashable:
    """What a figure depends on. Schemes with one stability function share it."""
    pair = predictor.pair
    return *pair.fine_steps, (pair.coarse_step, pair.k), predictor.setup, predictor.estimate


@lru_cache(maxsize=1)
def step_matrices(operator: Operator, dt: float, pair: Pair) -> StepMatrices:
    """The matrices of a pair, kept for its other relaxations."""
    return StepMatrices(operator, dt, pair)


@lru_cache(maxsize=1)
def _finite_grid(operator: Operator, dt: float, predictor: Predictor, enough: float) -> FiniteGrid:
    """The space-time propagator on any number of levels, kept for its slowest error."""
    return FiniteGrid.of(step_matrices(operator, dt, predictor.pair), predictor.setup, None, enough)
