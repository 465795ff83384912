"""Runge–Kutta steps for M u' + K u = f, from the stage equations in physical space."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.matrices import (
    FEW,
    Solve,
    Writer,
    factor,
    factor_coupled,
    is_banded,
    is_sparse,
    multiply,
    pieces,
    solver_into,
)
from mgrit_bounds.solvers.stepper import Intervals
from mgrit_bounds.solvers.system import System

if TYPE_CHECKING:
    from mgrit_bounds.integrators.catalogue import HasTableau

# Up to this size one dense product is faster than a sparse solve.
ASSEMBLY_LIMIT = 256
# Entries of an assembled step below this are dropped: subnormal products are very slow.
NEGLIGIBLE = 1e-150
# Relations between a tableau's coefficients count as exact if they hold this well.
COEFFICIENT_ERROR = 1e-13
# Round-off scatters the multiple zero eigenvalue of several explicit stages up to this far.
_ZERO_EIGENVALUE = 1e-5

Loads = Sequence[Array] | None
StageSolver = Callable[[Array, Loads], Array]


class RungeKutta:
    """A Runge–Kutta stepper for a linear system. It factors once for each step size.

    Parameters
    ----------
    tableau : object with ``.A`` and ``.b``
        Any real Butcher tableau.
    system : System
        The equations to step.

    Notes
    -----
    Without forcing a step is a linear map. For a diagonal, dense or small system that map is
    found once, by solving the stage equations for the unit vectors, and then applied as a product.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> from types import SimpleNamespace
    >>> euler = mb.solvers.RungeKutta(SimpleNamespace(A=[[1]], b=[1]), mb.solvers.System([1.0]))
    >>> mb.solvers.sequential(euler, [1.0], nt=1, dt=1).tolist()
    [[1.0], [0.5]]
    """

    def __init__(self, tableau: "HasTableau", system: System) -> None:
        self.A, self.b = _coefficients(tableau)
        self.system = system
        self.stiffly_accurate = np.array_equal(self.A[-1], self.b)
        self._steps: dict[float, StageSolver] = {}
        self._writers: dict[float, Writer] = {}

    def step(self, states: Array, intervals: Intervals) -> Array:
        """Take one step from each state; see `Stepper.step`."""
        system, dt = self.system, intervals.dt
        if states.shape[1:] != (system.size,):
            raise InputError(
                f"initial: its shape is {states.shape[1:]}. Give a vector of {system.size} entries."
            )
        if system.forcing is not None:
            loads = [system.loads(intervals.start + c * dt) for c in self.A.sum(axis=1)]
            return self._stages(dt)(states, loads)
        out = np.empty(states.shape, np.result_type(system.dtype, states))
        self._writer(dt)(states, out)
        return out

    def _in_place(self, states: Array, dt: float) -> Writer | None:
        """The step for a level with these states, as a function that fills its second argument.

        It saves a copy and all checks, so there is none where `step` has more to do or to refuse.
        """
        system = self.system
        plain = system.forcing is None and getattr(self.step, "__func__", None) is _OWN_STEP
        fits = states.shape[1:] == (system.size,) and np.can_cast(system.dtype, states.dtype)
        return self._writer(dt) if plain and fits else None

    def _writer(self, dt: float) -> Writer:
        """The unforced step, from a batch or from one state."""
        if dt not in self._writers:
            self._writers[dt] = self._unforced(dt)
        return self._writers[dt]

    def _unforced(self, dt: float) -> Writer:
        system, size, stiffness = self.system, self.system.size, self.system.stiffness
        euler = len(self.b) == 1 and self.stiffly_accurate
        if one_solve := euler and is_sparse(stiffness) and not system.has_mass:
            with _regular(dt):
                solved = solver_into(system.mass + self.b[0] * dt * stiffness)
        else:
            solved = partial(_piece_by_piece, self._factor(dt))
        if size > ASSEMBLY_LIMIT and is_sparse(stiffness):
            return lambda states, out: solved(*np.atleast_2d(states, out))

        units = np.ones((1, size)) if stiffness.ndim == 1 else np.eye(size)
        images = np.empty(units.shape, system.dtype)
        solved(units, images)
        if stiffness.ndim == 1:
            return lambda states, out: np.multiply(states, images[0], out)
        images[np.abs(images) < NEGLIGIBLE] = 0
        # One banded solve for each state is faster than the product, if the batch is large.
        many = 4 * FEW if one_solve and is_banded(stiffness) else np.inf

        def multiplied(states: Array, out: Array) -> object:
            if states.ndim == 1:
                return states.dot(images, out)
            return np.matmul(states, images, out) if states.size < many else solved(states, out)

        return multiplied

    def _stages(self, dt: float) -> StageSolver:
        if dt not in self._steps:
            self._steps[dt] = self._factor(dt)
        return self._steps[dt]

    def _factor(self, dt: float) -> StageSolver:
        matrix, weights = self.A, self.b
        if self.system.forcing is None:
            matrix, weights = _without_unused_stages(matrix, weights)
            if self.system.has_mass and _solves_with_mass(matrix, weights):
                matrix, weights = _without_explicit_stages(matrix, weights)
        build = _coupled if np.triu(matrix, 1).any() else _stage_by_stage
        with _regular(dt):
            return build(self.system, matrix, weights, dt)


_OWN_STEP = RungeKutta.step
"""A `step` that was overridden or wrapped must be called, and not bypassed."""


@contextmanager
def _regular(dt: float) -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(
            f"--dt: the stage equations are singular for a step of {dt:g}. Change the step, "
            "or take a stiffly accurate SDIRK or Radau scheme if the mass matrix is singular."
        ) from None


def _piece_by_piece(stages: StageSolver, states: Array, out: Array) -> None:
    for part in pieces(states):
        out[part] = stages(states[part], None)


def _stage_by_stage(system: System, matrix: Real, weights: Real, dt: float) -> StageSolver:
    """Explicit and diagonally implicit schemes, with increments d_i = dt M u'(t + c_i dt).

    An implicit stage solves for its value, (M + a_ii dt K) U = M u + Σ a_ij d_j + a_ii dt f.
    Unlike its slope that stays of the size of u, however stiff the problem is. The increments
    keep their factor M, since M⁻¹ would spread the round-off of a stiff row over all the others.
    """
    of_values = _value_weights(matrix, weights)
    needs_mass = _solves_with_mass(matrix, weights)
    solves: dict[float, Solve] = {
        a: factor(system.mass + a * dt * system.stiffness) for a in set(matrix.diagonal()) - {0}
    }
    solves[0] = factor(system.mass) if system.has_mass and needs_mass else lambda states: states

    def step(states: Array, loads: Loads) -> Array:
        start = system.times_mass(states)
        values: list[Array] = []
        increments: list[Array] = []
        for i, row in enumerate(matrix):
            known, a = _combine(start, row, increments), row[i]
            right = known if loads is None or a == 0 else known + a * dt * loads[i]
            values.append(solves[a](right) if row.any() else states)
            if of_values is not None and len(values) == len(weights):
                return _from_values(states, of_values, values)
            if a == 0:
                rate = -multiply(system.stiffness, values[i])
                increments.append(dt * (rate if loads is None else rate + loads[i]))
            else:
                increments.append((system.times_mass(values[i]) - known) / a)
        return states + solves[0](_combine(np.zeros_like(start), weights, increments))

    return step


def _coupled(system: System, matrix: Real, weights: Real, dt: float) -> StageSolver:
    """Fully implicit schemes: one system with the matrix I ⊗ M + dt A ⊗ K for all stages."""
    count, of_values = len(weights), _value_weights(matrix, weights)
    solve = factor_coupled(system.mass, dt * matrix, system.stiffness)

    def step(states: Array, loads: Loads) -> Array:
        if of_values is None:  # the unknowns are the slopes
            right = np.stack([-multiply(system.stiffness, states)] * count, axis=1)
            if loads is not None:
                right = right + np.stack(loads, axis=1)
            return np.asarray(states + dt * weights @ solve(right))
        right = np.stack([system.times_mass(states)] * count, axis=1)
        if loads is not None:
            right = right + dt * matrix @ np.stack(loads, axis=1)
        return _from_values(states, of_values, list(solve(right).swapaxes(0, 1)))

    return step


def _solves_with_mass(matrix: Real, weights: Real) -> bool:
    """Whether a step needs M⁻¹, which a system with constraints has not."""
    if _value_weights(matrix, weights) is None:
        return True
    if np.triu(matrix, 1).any():
        return bool(np.linalg.matrix_rank(matrix) < len(weights))
    return any(row.any() and not row[i] for i, row in enumerate(matrix))


def _without_explicit_stages(matrix: Real, weights: Real) -> tuple[Real, Real]:
    """A tableau with the same unforced step and a regular A, if the step stays bounded as K grows.

    R(z) = 1 + z bᵀ(I − zA)⁻¹1. On the null space of Aˢ that is a polynomial, which must then
    vanish. What is left is the range of Aˢ, in a basis where the vector 1 keeps its form.
    """
    from scipy import linalg

    zero = _ZERO_EIGENVALUE * np.abs(matrix).max()
    form, basis, rank = linalg.schur(matrix, sort=lambda re, im: np.hypot(re, im) > zero)
    if rank in (0, len(weights)):
        return matrix, weights
    core, rest = form[:rank, :rank], form[rank:, rank:]
    coupling = linalg.solve_sylvester(core, -rest, -form[:rank, rank:])
    (ones, other_ones), (b, other_b) = (
        np.split(v, [rank]) for v in (basis.sum(0), weights @ basis)
    )
    polynomial = [
        (b @ coupling + other_b) @ np.linalg.matrix_power(rest, j) @ other_ones
        for j in range(len(rest))
    ]
    if np.abs(polynomial).max() > 100 * COEFFICIENT_ERROR:
        return matrix, weights
    start = ones - coupling @ other_ones
    # A scaled reflection takes the vector of ones to `start`.
    scale = np.linalg.norm(start) / np.sqrt(rank) * (-1 if start.sum() > 0 else 1)
    normal = start / scale - 1
    mirror = np.eye(rank) - 2 * np.outer(normal, normal) / (normal @ normal)
    return mirror @ core @ mirror, scale * b @ mirror


def _value_weights(matrix: Real, weights: Real) -> Real | None:
    """The w with wᵀA = bᵀ, if there is one. Then the step is u + Σ w_i (U_i − u).

    That form needs no slope, and so no cancellation between stiff ones (Hairer and Wanner,
    Solving Ordinary Differential Equations II, section IV.8).
    """
    if np.array_equal(matrix[-1], weights):
        return np.asarray(np.eye(len(weights))[-1])
    found = np.linalg.lstsq(matrix.T, weights, rcond=None)[0].astype(float)
    # Large weights would magnify the round-off in the values.
    exact = np.abs(found @ matrix - weights).max() <= COEFFICIENT_ERROR
    return found if exact and np.abs(found).sum() < 1e3 else None


def _from_values(states: Array, weights: Real, values: list[Array]) -> Array:
    if weights[-1] == 1 and not weights[:-1].any():
        return values[-1]
    return _combine((1 - weights.sum()) * states, weights, values)


def _without_unused_stages(matrix: Real, weights: Real) -> tuple[Real, Real]:
    """A tableau with the same unforced step, but no explicit stage that only the weights use.

    Lobatto IIIB ends with such a stage, whose slope is a stiff matrix times round-off. Its value
    is a combination of the others', and so is its slope if the combination's weights sum to 1.
    """
    used = matrix.any(axis=0)
    if used.all() or not used.any():
        return matrix, weights
    inner = matrix[np.ix_(used, used)]
    folded = _value_weights(inner, weights[~used] @ matrix[np.ix_(~used, used)])
    if folded is None or abs(folded.sum() - weights[~used].sum()) > COEFFICIENT_ERROR:
        return matrix, weights
    return inner, weights[used] + folded


def _combine(states: Array, weights: Real, increments: list[Array]) -> Array:
    terms = zip(weights, increments, strict=False)
    return sum((weight * increment for weight, increment in terms if weight), start=states)


def _coefficients(tableau: "HasTableau") -> tuple[Real, Real]:
    try:
        matrix, weights = np.array(tableau.A, dtype=float), np.array(tableau.b, dtype=float).ravel()
    except (AttributeError, TypeError, ValueError):
        raise InputError("tableau: it has no real coefficients. Give it .A and .b.") from None
    if matrix.shape != (len(weights), len(weights)) or not len(weights):
        raise InputError(
            f"tableau: A has shape {matrix.shape} and b has {len(weights)} entries. "
            "Give a square A with one row for each weight."
        )
    return matrix, weights
