"""A spectrum that is known through its steps, as matrices or operators that need not commute."""

import math
from abc import abstractmethod
from functools import lru_cache

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, counted, explanation, warning
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.bound import symbol_bound
from mgrit_bounds.theory.propagators.nonnormal.dense import DenseSteps, NormedSteps
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Details, Finding, Spectrum

MATRIX_SYMBOL = explanation(
    "matrix-symbol", "The matrix symbol holds for every nt, and is sharp on long grids."
)
MAX_GRID_VALUES = 20_000_000
"""Unknowns times time points, of which a norm keeps about ten arrays."""
_MAX_DENSE_WORK = 5e8
"""Coarse steps times the square of the unknowns, beyond which the symbol takes over."""
_MAX_COARSE_STEPS = 16_384
_ALWAYS_ON_GRID = 500


class LinearSteps(Spectrum):
    """A subclass gives `notes` and `steps`. For an operator, list `Stepped` after this base."""

    commutes = False

    @abstractmethod
    def steps(self, pair: Pair, factors: tuple[int, ...]) -> Steps:
        """The steps of all levels: `NormedSteps` if they are small, and else `Steps`."""

    def sup(self, predictor: Predictor) -> float:
        setup = predictor.setup
        if predictor.estimate != "exact":
            raise InputError(
                f"--estimate: {predictor.estimate} needs steps with the same orthogonal "
                "eigenvectors. Use exact."
            )
        steps = self._symbol_steps(predictor)
        if steps is None:
            return _finite_grid(self, predictor).norm
        method = setup.unrolled.method
        return symbol_bound(steps, method, all_points=setup.all_points, acts_on=setup.acts_on)

    def sup_up_to(self, predictor: Predictor, enough: float) -> float:
        if predictor.estimate != "exact" or self._symbol_steps(predictor) is not None:
            return self.sup(predictor)
        return _finite_grid(self, predictor, enough).norm

    def assess(self, predictor: Predictor) -> Finding:
        sup = self.sup(predictor)
        details, notes = self.unstable_modes(predictor)
        if (steps := self._symbol_steps(predictor)) is not None:
            notes += [MATRIX_SYMBOL, *self._doubts(steps, predictor.setup)]
        return Finding(sup, None, None, self.verdict(predictor, sup), details, tuple(notes))

    def measure(self, setup: Setup) -> str:
        if setup.nt is None:
            return "the matrix-symbol bound"
        norm = "the norm of the space-time propagator"
        long = setup.method.levels == 2 and setup.nt // setup.method.k > _ALWAYS_ON_GRID
        return f"{norm}, or its matrix symbol if a note says so" if long else norm

    def proves_divergence(self, predictor: Predictor) -> bool:
        """The symbol is sharp only without nt."""
        return predictor.setup.nt is None or self._symbol_steps(predictor) is None

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        """The eigenvalues of F and Ψ outside the unit circle, if the steps are dense."""
        steps = _steps(self, predictor.pair, predictor.setup.factors)
        if not isinstance(steps, NormedSteps):
            return {}, []
        counts = steps.growing_modes
        notes = [
            warning(f"unstable-{grid}", f"The {grid} grid is unstable for {counted(n, 'mode')}.")
            for grid, n in zip(("fine", "coarse"), counts, strict=True)
            if n
        ]
        return Details(unstable_fine=counts[0], unstable_coarse=counts[1]), notes

    def check_slowest(self, setup: Setup) -> None:
        """The slowest start is known wherever the grid fits, which `slowest_residual` checks."""

    def slowest_residual(self, predictor: Predictor) -> Array:
        """The residual that one iteration reduces least, as a row for each C-point from t = 0."""
        return _finite_grid(self, predictor).worst_error()

    def _doubts(self, steps: DenseSteps, setup: Setup) -> list[Note]:
        """What may spoil the symbol of these steps."""
        return []

    def _symbol_steps(self, predictor: Predictor) -> DenseSteps | None:
        """The steps, if their symbol gives the bound, and not a finite grid."""
        setup = predictor.setup
        steps = _steps(self, predictor.pair, setup.factors)
        if isinstance(steps, NormedSteps) and setup.method.levels == 2:
            count = (setup.nt or 0) // setup.method.k
            long = count > _MAX_COARSE_STEPS or count > max(
                _MAX_DENSE_WORK / steps.size**2, _ALWAYS_ON_GRID
            )
            return steps.triangular if setup.nt is None or long else None
        if setup.nt is None:
            cause = "more than two levels" if setup.method.levels > 2 else "steps this large"
            raise InputError(
                f"--nt: for {cause}, a bound from the steps' matrices needs the number of fine "
                "steps. Give one, like --nt 256."
            )
        return None


@lru_cache(maxsize=1)
def _steps(spectrum: LinearSteps, pair: Pair, factors: tuple[int, ...]) -> Steps:
    """Kept for the other relaxations."""
    return spectrum.steps(pair, factors)


@lru_cache(maxsize=1)
def _finite_grid(
    spectrum: LinearSteps, predictor: Predictor, enough: float = math.inf
) -> FiniteGrid:
    """Kept for its slowest error."""
    setup = predictor.setup
    steps = _steps(spectrum, predictor.pair, setup.factors)
    points = (setup.nt or 0) // (1 if setup.all_points else setup.method.k) + 1
    if steps.size * points > MAX_GRID_VALUES:
        raise InputError(
            f"--nt: {steps.size:,} unknowns at {points:,} time points are more than the limit of "
            f"{MAX_GRID_VALUES:,} values. Take fewer steps or a coarser mesh."
        )
    return FiniteGrid.of(steps, setup, enough=enough)
