"""The norm of the propagator of error or residual on a finite grid, for any linear steps.

The propagator is applied, never assembled, and Lanczos finds its largest singular value. On a long
grid with few unknowns, `long_grid` does.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.lanczos import lanczos, random_start
from mgrit_bounds.progress import progress
from mgrit_bounds.theory.propagators.nonnormal.cycle import cycle_propagator
from mgrit_bounds.theory.propagators.nonnormal.long_grid import leading_pair
from mgrit_bounds.theory.propagators.nonnormal.real import in_real_basis
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps, WithAdjoint
from mgrit_bounds.theory.propagators.nonnormal.symbol import Delay, MatrixSymbol
from mgrit_bounds.theory.propagators.setup import Setup

_MAX_COST = 2e7
_CHEAP_COST = 1e6
_MAX_COARSE_STEPS = 4096
_CLUSTERED = 256  # coarse steps, beyond which each digit takes three times the products
_MAX_STEPS = 5000
_LEAST_STEPS, _LEAST_COLD_STEPS = 8, 15
"""From a random start, fewer can rest on the second singular value. The first is with a small
residual, and the second without."""
_EARLY = 1 / 30
"""Of the tolerance. A larger residual may hide a singular value that the start hardly holds."""
_LEAST_RESIDUAL, _PATIENCE = 1e-7, 25
_ROUGH = 1e-4
_LEVEL_COST = 1e5
_KEPT_VECTORS, _KEPT_BYTES = 6, 2**28


def affordable(size: int, setup: Setup) -> bool:
    """Whether `FiniteGrid` takes seconds. If not, a bound for every nt takes its place."""
    if setup.nt is None:
        return False
    coarse_steps, coarse_levels = setup.nt // setup.method.k, len(setup.factors)
    cost = _cost(size, coarse_steps)
    if coarse_levels > 1:
        cost = 2 * cost + _LEVEL_COST * coarse_levels**2
    return coarse_steps <= _MAX_COARSE_STEPS and cost <= _MAX_COST


def _space_time(steps: Steps, setup: Setup) -> WithAdjoint:
    """The propagator, on arrays with the unknowns in rows and all C-points in columns."""
    if setup.method.levels > 2:
        return cycle_propagator(steps.levels(setup.factors), setup)
    # Without c and g, each sweep and each correction delays all errors, and so shortens the grid.
    method = setup.unrolled.method
    plain = method.correction_weight == 1 and (method.c_weight == 1 or not method.sweeps)
    lag = len(method.thetas) * (method.sweeps + 1) * plain
    symbol, delay = MatrixSymbol.of(steps, method, setup.acts_on), Delay(multiple=plain)

    def delayed(symbol: MatrixSymbol, u: Array) -> Array:
        image = np.zeros_like(u)
        if lag < u.shape[1]:
            image[:, lag:] = symbol(delay, np.ascontiguousarray(u[:, : u.shape[1] - lag]))
        return image

    # Reversing time makes the adjoint of a delay a delay.
    return lambda u, star: (
        delayed(symbol.adjoint, u[:, ::-1])[:, ::-1] if star else delayed(symbol, u)
    )


class FiniteGrid:
    """The `norm` of the propagator, and the start that attains it."""

    @classmethod
    def of(
        cls,
        steps: Steps,
        setup: Setup,
        tolerance: float | None = None,
        enough: float = math.inf,
        start: Array | None = None,
    ) -> "FiniteGrid":
        """For any set-up with an nt. The `tolerance` is relative, and by default set by cost.

        The search stops once the norm is seen to be above `enough`. It begins with random errors,
        unless a `start` has a row for each C-point.
        """
        if tolerance is None and start is None:
            steps = in_real_basis(steps)
        return cls(steps, setup, tolerance or _tolerance(steps, setup), enough, start)

    def __init__(
        self, steps: Steps, setup: Setup, tolerance: float, enough: float, start: Array | None
    ) -> None:
        self._start = start
        intervals, left_over = divmod(setup.nt or 0, setup.method.k)
        self._steps = steps
        self._shape = (steps.size, intervals + 1)
        self._points = (setup.method.k, left_over + 1) if setup.all_points else (1, 1)
        self._vectors: list[Array] = []  # while they are small, to spare `worst_error` a second run
        self._weights: Array = np.ones(1)
        with np.errstate(all="ignore"), progress("finite-grid norm") as advance:
            self._cycle, found = steps.on_errors(_space_time(steps, setup)), None
            if isinstance(steps.coarse, np.ndarray) and start is None and tolerance < _ROUGH:
                period, noise = math.prod(setup.factors[1:]), self._first().reshape(self._shape)
                found = leading_pair(self._squared, noise, period, tolerance)
            if found is None:
                square = self._by_lanczos(tolerance, enough, advance)
            else:
                square, self._vectors = found[0], [found[1]]
        self.norm = math.sqrt(max(square, 0))

    def _by_lanczos(self, tolerance: float, enough: float, advance: Callable[[], None]) -> float:
        """The squared norm."""
        alphas: list[float] = []
        betas: list[float] = []
        left, steady_since, rough = 0.0, math.inf, tolerance >= _ROUGH
        least = _LEAST_COLD_STEPS if self._start is None else 0
        for vector, alpha, beta in lanczos(self._squared, self._first(), self._weighted):
            if len(alphas) < _KEPT_VECTORS or len(alphas) * vector.nbytes < _KEPT_BYTES:
                self._vectors.append(vector)
            else:
                self._vectors.clear()
            alphas.append(alpha)
            betas.append(beta)
            advance()
            if not math.isfinite(alpha + beta):
                return math.inf
            count, (square, weights) = len(alphas), _leading(alphas, betas)
            residual = abs(beta * weights[-1])
            converged = residual <= max(tolerance, _LEAST_RESIDUAL) * square
            if square > enough**2:
                break
            if rough and count >= _LEAST_STEPS and residual <= _EARLY * tolerance * square:
                left = residual
                break
            if count < least or count % (3 if rough else 5):
                continue
            # Clustered singular values converge like 1/steps², so the change since two thirds of
            # the steps is about the error that is left. Lanczos comes from below, so a rough
            # figure has twice that added.
            rise = square - _leading(alphas[: 2 * count // 3], betas)[0]
            if rise <= square * tolerance or count >= _MAX_STEPS:
                # A value can rest for a while between two close ones. Its residual shows that.
                left, steady_since = 2 * rise * rough, min(steady_since, count)
                if rough or converged or count >= min(steady_since + _PATIENCE, _MAX_STEPS):
                    break
        square, self._weights = _leading(alphas, betas)
        return square + left

    def worst_error(self) -> Array:
        """The error that is reduced least, as one row for each C-point, of length 1 in the norm."""
        with np.errstate(all="ignore"):
            again = lanczos(self._squared, self._first(), self._weighted)
            vectors = self._vectors or (vector for vector, _, _ in again)
            terms = zip(self._weights, vectors, strict=False)
            vector = np.asarray(sum(weight * vector for weight, vector in terms))
        length = math.sqrt(np.vdot(vector, self._weighted(vector)).real)
        return self._steps.physical(vector.reshape(self._shape) / length).T

    def _first(self) -> Array:
        start = random_start(math.prod(self._shape), complex_valued=self._steps.dtype is complex)
        if self._start is not None:
            start = np.ravel(self._start.T / np.linalg.norm(self._start)).astype(start.dtype)
        if self._steps.gram is not None:
            start /= math.sqrt(np.vdot(start, self._weighted(start)).real)
        return start

    def _weighted(self, vector: Array) -> Array:
        gram: Matrix = self._steps.gram
        return vector if gram is None else np.ravel(gram @ vector.reshape(self._shape))

    def _squared(self, vector: Array) -> Array:
        """E*E vector, with the adjoint in the norm's inner product."""
        steps, (full, last) = self._steps, self._points
        errors = self._cycle(vector.reshape(self._shape), False)
        if full == last:
            errors = steps.spread(errors, full)
        else:
            parts = steps.spread(errors[:, :-1], full), steps.spread(errors[:, -1:], last)
            errors = np.hstack(parts)
        image = self._cycle(errors, True)
        return np.ravel(image if steps.solve_gram is None else steps.solve_gram(image))


def _tolerance(steps: Steps, setup: Setup) -> float:
    """Of the squared norm: the dearer a product, the fewer digits."""
    if not isinstance(steps.coarse, np.ndarray):
        return 1e-3
    if setup.power > 1 or not affordable(steps.size, setup):
        return _ROUGH * min(setup.power, 10)  # of a power's norm, only the root is shown
    coarse_steps = (setup.nt or 0) // setup.method.k
    if setup.method.levels > 2 and coarse_steps > _CLUSTERED:
        return 4e-6
    cheap = _cost(steps.size, coarse_steps) <= _CHEAP_COST
    return 1e-11 if cheap and setup.method.levels == 2 else 1e-6


def _cost(size: int, coarse_steps: int) -> float:
    return float(coarse_steps * size * (size + 50))


def _leading(alphas: list[float], betas: list[float]) -> tuple[float, Array]:
    last = len(alphas) - 1
    values, vectors = eigh_tridiagonal(alphas, betas[:last], select="i", select_range=(last, last))
    return float(values[0]), vectors[:, 0]
