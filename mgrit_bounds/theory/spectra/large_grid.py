"""The norm of a large operator's propagator on a finite grid, or on more than two levels.

On a short grid it is found with the full operator. Otherwise it is estimated on a reduction that
holds the slowest errors of the levels' symbols, and raised by as much as that reduction
understates the finest level's symbol.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from operator import mul

import numpy as np
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.step import Step
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.dense import NormedSteps
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.reduction import ReducedSymbol, Reduction
from mgrit_bounds.theory.propagators.sparse.step import SparseStep, as_operator
from mgrit_bounds.theory.propagators.sparse.steps import SparseSteps
from mgrit_bounds.theory.propagators.sparse.symbol import SparseSymbol
from mgrit_bounds.theory.propagators.sparse.troubled import TroubledModes

MAX_POINTS = 256
"""The C-points of the longest grid that a reduction is run on, unless the cycle is deep."""
_COARSEST_STEPS, _DEEP_POINTS = 16, 1024
"""With fewer steps than the first on its coarsest level, a cycle can look far better than it is."""
_FEW_STEPS = 32
_FULL_WORK = 3e5
_FULL_SIZE = 4_000
_DEAR_WORK = 2e7
_ROUGH, _REDUCED_TOLERANCE = 2e-2, 4e-3
_MARGIN, _DEEP_MARGIN = 1.02, 1.05
_LEVELS_TRIED = 3
_MOST_LENGTHENING = 1.25


def is_short(size: int, setup: Setup) -> bool:
    """Whether the grid costs the full operator no more than a few seconds, or than its symbol."""
    if setup.nt is None:
        return False
    method = setup.method
    steps = setup.nt * (method.sweeps + 1) * len(method.thetas) * setup.power
    return steps <= _FEW_STEPS or (size <= _FULL_SIZE and size * steps <= _FULL_WORK)


def is_dear(operator: Operator, setup: Setup) -> bool:
    """Whether each product with the full operator's propagator takes a second or more."""
    entries = max(
        csr_array(each).nnz for each in (operator.matrix, operator.mass) if each is not None
    )
    return bool(entries * (setup.nt or 0) * (setup.method.sweeps + 1) > _DEAR_WORK)


def full_grid(steps: SparseSteps, setup: Setup, start: Array | None = None) -> FiniteGrid:
    """The space-time propagator of the full operator. On a long grid its norm is rough."""
    pencil, step = steps.pencil, steps.pair.coarse_step
    coarse = [as_operator(pencil, SparseStep(pencil, step, steps.dt * k)) for k in strides(setup)]
    fine = [(as_operator(pencil, each), count) for each, count in steps.fine]
    steps.form()
    linear = Steps(fine, coarse, pencil.gram, ideal=as_operator(pencil, steps.ideal))
    tolerance = 4e-4 if pencil.size <= _FULL_SIZE else 3e-3
    tolerance = tolerance if is_short(pencil.size, setup) else _ROUGH
    return FiniteGrid.of(linear, setup, tolerance, start=start)


def strides(setup: Setup) -> list[int]:
    """The fine steps in one step of each coarse level."""
    return list(accumulate(setup.factors, mul))


class ReducedGrids:
    """Estimates for the set-ups with one symbol and these `factors`. `modes` join the reduction."""

    def __init__(
        self, symbol: SparseSymbol, factors: tuple[int, ...], modes: list[Array], *, stable: bool
    ) -> None:
        self._symbol, self._factors, self._modes, self._stable = symbol, factors, modes, stable
        self._norms: dict[Setup, float] = {}

    def norm(self, predictor: Predictor) -> float:
        """The estimate, with a margin."""
        setup, shorter = predictor.setup, shortened(predictor.setup)
        norm = self._norm(shorter)
        if shorter != setup:
            # What the longer and deeper grid adds is read from the modes one by one,
            z = self._symbol.steps.dt * self.reduction.values
            z = np.maximum(z.real, 0) + 1j * z.imag if self._stable else z
            whole, part = (replace(predictor, setup=s).sketch(z).max() for s in (setup, shorter))
            growth = whole / part if 0 < part < math.inf else 1.0
            # or from how far two levels on that grid are below their symbol.
            two_level = replace(shorter.with_method(factors=setup.factors[:1]), power=1)
            if self._stable and (reached := self._norm(two_level) * self._shortfall):
                limit = self._symbol.broad_peak.norm
                growth = max(growth, min(limit / reached, _MOST_LENGTHENING))
            norm = max(norm * max(growth, 1), whole)
        margin = _MARGIN if len(self._factors) == 1 else _DEEP_MARGIN
        return float(norm * (margin * self._shortfall) ** setup.power)

    def worst_error(self, setup: Setup) -> Array:
        """The slowest on the reduction, as a vector of the pencil in a row for each C-point."""
        lifted = self.reduction.lifted(self._grid(setup).worst_error())
        return lifted.real if self.reduction.real else lifted

    @cached_property
    def reduction(self) -> Reduction:
        """On the Krylov spaces of the slowest errors of the finest and of the worst levels."""
        symbol, troubled, deeper = self._symbol, self._symbol.troubled, self._worst_levels()
        spaces = [space for mode in self._modes for space in troubled.spaces(mode, 1)]
        slowest = symbol.peak.vector if self._stable else symbol.rough_vector()
        spaces += troubled.spaces(slowest, 14 if deeper else 24)
        if self._stable and symbol.broad_peak is not symbol.peak:
            spaces += troubled.spaces(symbol.broad_peak.vector, 14)
        for level in deeper:
            spaces += level.troubled.spaces(level.rough_vector(), 18)
        if not deeper:
            spaces.append((spaces[-1][0], troubled.first_vector(), 20))
        return troubled.reduced_with(spaces, 8)

    def _worst_levels(self) -> list[SparseSymbol]:
        """Of some pairs of neighbouring coarse levels, those with the highest reduced symbols."""
        steps, setup, levels = self._symbol.steps, self._symbol.setup, []
        depths = np.linspace(len(self._factors) - 1, 1, min(len(self._factors) - 1, _LEVELS_TRIED))
        for depth in map(round, depths):
            k, dt = self._factors[depth], steps.dt * math.prod(self._factors[:depth])
            below = SparseSteps(steps.pencil, dt, Pair(steps.pair.coarse, steps.pair.coarse, k))
            troubled = TroubledModes(below, setup.method.sweeps)
            levels.append(SparseSymbol(troubled, Setup(replace(setup.method, factors=(k,)))))
        return sorted(levels, key=lambda level: -level.scan[1].max())[:2]

    @cached_property
    def _shortfall(self) -> float:
        symbol = self._symbol
        if not self._stable or symbol.peak.norm == math.inf:
            return _MOST_LENGTHENING
        reduced = ReducedSymbol(self.reduction, symbol.steps.dt, symbol.steps.pair, symbol.setup)
        peak = symbol.broad_peak
        reached = reduced.norms(np.array([peak.angle]))[0]
        if peak is symbol.peak:
            reached = max(reached, reduced.scan()[1].max())
        return float(max(peak.norm / reached, 1)) if reached else 1.0

    def _norm(self, setup: Setup) -> float:
        if setup not in self._norms:
            self._norms[setup] = self._grid(setup).norm
        return self._norms[setup]

    def _grid(self, setup: Setup) -> FiniteGrid:
        reduction, pair, dt = self.reduction, self._symbol.steps.pair, self._symbol.steps.dt

        def matrix(step: Step, k: int) -> Array:
            full = np.nan_to_num(reduction.matrix(step.factor(k * dt * reduction.values)))
            return full.real if reduction.real else full

        fine = [(matrix(step, 1), count) for step, count in pair.fine_steps]
        coarse = [matrix(pair.coarse_step, k) for k in strides(setup)]
        return FiniteGrid.of(NormedSteps(fine, coarse), setup, _REDUCED_TOLERANCE)


def shortened(setup: Setup) -> Setup:
    """On a grid that is affordable, and with only the levels that keep a step or two there."""
    k = setup.method.k
    deep = _COARSEST_STEPS * strides(setup)[-1] > k * MAX_POINTS
    nt = k * (_DEEP_POINTS if deep else MAX_POINTS)
    if setup.nt is not None and setup.nt // k <= nt // k:
        return setup
    depth = sum(2 * stride <= nt for stride in strides(setup))
    return replace(setup.with_method(factors=setup.factors[:depth]), nt=nt)
