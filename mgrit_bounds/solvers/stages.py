"""The stage equations of a Runge–Kutta step, in forms that stay accurate however stiff K is."""

from collections.abc import Callable, Sequence

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.solvers.lu import factor, factor_coupled
from mgrit_bounds.solvers.matrices import Solve, multiply
from mgrit_bounds.solvers.system import System

# Relations between a tableau's coefficients count as exact if they hold this well.
_COEFFICIENT_ERROR = 1e-13
# Round-off scatters the multiple zero eigenvalue of several explicit stages up to this far.
_ZERO_EIGENVALUE = 1e-5

Loads = Sequence[Array] | None
"""The forcing at the time of each stage, if there is one."""
StageSolver = Callable[[Array, Loads], Array]


def stage_solver(system: System, matrix: Real, weights: Real, dt: float) -> StageSolver:
    """The step of the tableau (A, b). Raises LinAlgError if its equations are singular."""
    if system.forcing is None:
        matrix, weights = _without_unused_stages(matrix, weights)
        if system.has_mass and _solves_with_mass(matrix, weights):
            matrix, weights = _without_explicit_stages(matrix, weights)
    build = _coupled if np.triu(matrix, 1).any() else _stage_by_stage
    return build(system, matrix, weights, dt)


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
    if np.abs(polynomial).max() > 100 * _COEFFICIENT_ERROR:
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
    exact = np.abs(found @ matrix - weights).max() <= _COEFFICIENT_ERROR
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
    if folded is None or abs(folded.sum() - weights[~used].sum()) > _COEFFICIENT_ERROR:
        return matrix, weights
    return inner, weights[used] + folded


def _combine(states: Array, weights: Real, increments: list[Array]) -> Array:
    terms = zip(weights, increments, strict=False)
    return sum((weight * increment for weight, increment in terms if weight), start=states)
