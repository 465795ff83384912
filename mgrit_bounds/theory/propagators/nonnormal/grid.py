"""The norm of the error propagator on a finite grid, for a non-normal operator.

The propagator is applied, never assembled, and Lanczos finds its largest singular value.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import LinearOperator

from mgrit_bounds.arrays import Array
from mgrit_bounds.method import Method
from mgrit_bounds.operators.algebra.lanczos import lanczos, random_start
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices
from mgrit_bounds.theory.propagators.nonnormal.symbol import Delay, MatrixSymbol
from mgrit_bounds.theory.propagators.setup import Setup

_MAX_COST = 2e7
_CHEAP_COST = 1e6
_MAX_COARSE_STEPS = 4096
_MAX_STEPS = 5000
_LEVEL_COST = 1e5
_KEPT_BYTES = 2**26


def affordable(size: int, setup: Setup) -> bool:
    """Whether `FiniteGrid` takes seconds. If not, a bound for every nt takes its place."""
    if setup.nt is None:
        return False
    coarse_steps, coarse_levels = setup.nt // setup.method.k, len(setup.factors)
    cost = _cost(size, coarse_steps)
    if coarse_levels > 1:
        cost = 2 * cost + _LEVEL_COST * coarse_levels**2
    return coarse_steps <= _MAX_COARSE_STEPS and cost <= _MAX_COST


class FiniteGrid:
    """One iteration on nt fine steps. Errors live on the C-points 0, k, 2k, ... up to nt."""

    def __init__(
        self,
        steps: StepMatrices,
        method: Method,
        nt: int,
        *,
        all_points: bool = False,
        cycle: LinearOperator | None = None,
    ) -> None:
        """On more than two levels, `cycle` is the result of `cycle_propagator`."""
        self._steps, self._delay, self._cycle = steps, Delay(), cycle
        k = steps.pair.k
        self._shape = (steps.size, nt // k + 1)
        alphas: list[float] = []
        betas: list[float] = []
        self._vectors: list[Array] = []  # while they are small, to spare `worst_error` a second run
        with np.errstate(all="ignore"), progress("finite-grid norm") as advance:
            self._symbol = MatrixSymbol.of(steps, method)
            self._grams = (steps.gram(k), steps.gram(nt % k + 1)) if all_points else None
            # Clustered singular values converge like 1/steps², so the change since two thirds
            # of the steps is about the error that is left.
            cheap = cycle is None and _cost(steps.size, nt // k) <= _CHEAP_COST
            tolerance = 1e-11 if cheap else 1e-6
            for vector, alpha, beta in self._lanczos():
                if len(alphas) * vector.nbytes < _KEPT_BYTES:
                    self._vectors.append(vector)
                else:
                    self._vectors.clear()
                alphas.append(alpha)
                betas.append(beta)
                advance()
                if not math.isfinite(alpha + beta):
                    self.norm, self._weights = math.inf, np.ones(1)
                    return
                if (count := len(alphas)) % 10 == 0:
                    earlier = _leading(alphas[: 2 * count // 3], betas)[0]
                    if (
                        _leading(alphas, betas)[0] <= earlier * (1 + tolerance)
                        or count >= _MAX_STEPS
                    ):
                        break
        square, self._weights = _leading(alphas, betas)
        self.norm = math.sqrt(max(square, 0))

    def worst_error(self) -> Array:
        """The error that is reduced least, as one row for each C-point, of length 1 in the norm."""
        with np.errstate(all="ignore"):
            vectors = self._vectors or (vector for vector, _, _ in self._lanczos())
            terms = zip(self._weights, vectors, strict=False)
            vector = np.asarray(sum(weight * vector for weight, vector in terms))
        vector = vector.reshape(self._shape) / np.linalg.norm(vector)
        basis = self._steps.form.basis
        error: Array = basis @ vector
        if self._steps.real and np.iscomplexobj(error):
            # The propagator is real, so both parts are singular vectors; one may vanish.
            part = max(error.real, error.imag, key=lambda x: float(np.linalg.norm(x)))
            error = part / np.linalg.norm(np.linalg.solve(basis, part))
        return error.T

    def _lanczos(self) -> Iterator[tuple[Array, float, float]]:
        complex_valued = np.iscomplexobj(self._steps.ideal)
        return lanczos(
            self._squared, random_start(math.prod(self._shape), complex_valued=complex_valued)
        )

    def _squared(self, vector: Array) -> Array:
        """E*E vector. Reversing time makes the adjoint of a delay a delay."""
        if self._cycle is None:
            errors = self._symbol(self._delay, vector.reshape(self._shape))
        else:
            errors = self._cycle.matvec(vector).reshape(self._shape)
        if self._grams is not None:
            full, last = self._grams
            errors = np.hstack([full @ errors[:, :-1], last @ errors[:, -1:]])
        if self._cycle is not None:
            return np.asarray(self._cycle.rmatvec(errors.ravel()))
        return self._symbol.mirror(self._delay, errors[::-1, ::-1].copy())[::-1, ::-1].ravel()


def _cost(size: int, coarse_steps: int) -> float:
    return float(coarse_steps * size * (size + 50))


def _leading(alphas: list[float], betas: list[float]) -> tuple[float, Array]:
    last = len(alphas) - 1
    values, vectors = eigh_tridiagonal(alphas, betas[:last], select="i", select_range=(last, last))
    return float(values[0]), vectors[:, 0]
