"""The steps of IMEX pairs and of plain schemes on two matrices that need not commute."""

from collections.abc import Callable
from functools import partial
from itertools import zip_longest

import numpy as np
from scipy import linalg
from scipy.sparse import csc_array, csr_array, eye_array
from scipy.sparse.linalg import LinearOperator, splu

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.imex import ImexScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.limits import MAX_MATRIX_SYMBOL
from mgrit_bounds.theory.propagators.nonnormal.steps import Linear

Solve = Callable[..., Array]
Stage = tuple[Solve, dict[int, Matrix]]
"""D_i U_i = Σ_j C_ij U_j, as a solve with D_i and the C_ij. U_0 is the state before the step."""


class AdditiveSteps:
    """The steps of M u' + (K + E) u = 0. Each matrix M + σK is factorised once."""

    def __init__(self, implicit: Matrix, explicit: Matrix, mass: Matrix | None) -> None:
        self.size = implicit.shape[0]
        self.implicit, self.explicit = csr_array(implicit), csr_array(explicit)
        self.mass = csr_array(eye_array(self.size) if mass is None else mass)
        self.dtype = np.result_type(self.implicit.dtype, self.explicit.dtype, self.mass.dtype)
        self.dense = self.size <= MAX_MATRIX_SYMBOL
        self._solves: dict[tuple[complex, bool], Solve] = {}

    def step(self, scheme: Scheme, dt: float, count: int = 1) -> Linear:
        """So many steps: an array if they are `dense`, and else a `LinearOperator`."""
        if isinstance(scheme, ImexScheme):
            stages = self._additive(scheme, dt)
        elif not scheme.step.rate:
            stages = self._factored(scheme, dt)
        elif self.dense:
            whole = (self.implicit + self.explicit).toarray()
            return linalg.expm(-count * dt * self._solve(0, False)(whole))
        else:
            raise InputError(
                f"{scheme.name}: beside an IMEX pair, the exponential is taken of at most "
                f"{MAX_MATRIX_SYMBOL:,} unknowns. Name a Runge–Kutta scheme."
            )
        forward, backward = (partial(self._applied, each, stages) for each in (_forward, _backward))
        if self.dense:
            with np.errstate(all="ignore"):
                return np.linalg.matrix_power(forward(np.eye(self.size)), count)
        shape = (self.size, self.size)
        return LinearOperator(shape, forward, backward, forward, self.dtype, backward) ** count

    def _additive(self, scheme: ImexScheme, dt: float) -> list[Stage]:
        """(M + h a_ii K) U_i = M u − h Σ (a_ij K + â_ij E) U_j. The weights are a last stage."""
        first, second = (np.vstack([half.A, half.b]) for half in scheme.tableau.halves)
        if np.array_equal(first[-1], first[-2]) and np.array_equal(second[-1], second[-2]):
            first, second = first[:-1], second[:-1]
        stages = []
        for i, (row, other) in enumerate(zip(first, second, strict=True)):
            couplings = {0: self.mass} | {
                j + 1: -dt * (row[j] * self.implicit + other[j] * self.explicit)
                for j in range(i)
                if row[j] or other[j]
            }
            stages.append((self._solve(dt * row[i] if i < len(row) else 0, False), couplings))
        return stages

    def _factored(self, scheme: Scheme, dt: float) -> list[Stage]:
        """A stage for each factor (1 − z/zero)/(1 − z/pole) of R, at the sum of the parts."""
        whole = self.implicit + self.explicit
        zeros, poles = (
            [shift if shift.imag else shift.real for shift in (-dt / roots).tolist()]
            for roots in (scheme.step.zeros, scheme.step.poles)
        )
        return [
            (self._solve(pole, True), {i: self.mass + zero * whole})
            for i, (zero, pole) in enumerate(zip_longest(zeros, poles, fillvalue=0))
        ]

    def _solve(self, shift: complex, whole: bool) -> Solve:
        if (shift, whole) not in self._solves:
            matrix = self.implicit + self.explicit if whole else self.implicit
            self._solves[shift, whole] = solver(self.mass + shift * matrix)
        return self._solves[shift, whole]

    def _applied(self, sweep: Callable[..., Array], stages: list[Stage], states: Array) -> Array:
        image = sweep(stages, states)
        return image.real if self.dtype.kind == "f" and np.isrealobj(states) else image


def solver(matrix: Matrix) -> Solve:
    """Solves with a sparse matrix, or with "H" as a second argument with its adjoint."""
    try:
        factors = splu(csc_array(matrix))
    except RuntimeError:
        raise InputError(
            "--dt: the stage equations are singular for this step. Change the step, and check "
            "the signs of the matrices."
        ) from None

    def solve(right: Array, mode: str = "N") -> Array:
        if np.iscomplexobj(right) and not np.iscomplexobj(matrix):
            return np.asarray(solve(right.real, mode) + 1j * solve(right.imag, mode))
        return np.asarray(factors.solve(right.astype(matrix.dtype, copy=False), mode))

    return solve


def _forward(stages: list[Stage], states: Array) -> Array:
    values = [states]
    for solve, couplings in stages:
        values.append(solve(sum(matrix @ values[j] for j, matrix in couplings.items())))
    return values[-1]


def _backward(stages: list[Stage], states: Array) -> Array:
    """The adjoint of `_forward`: the same system, from its last stage to its first."""
    duals = [*[np.zeros_like(states)] * len(stages), states]
    for solve, couplings in reversed(stages):
        solved = solve(duals.pop(), "H")
        for j, matrix in couplings.items():
            duals[j] = duals[j] + (matrix.T @ solved.conj()).conj()
    return duals[0]
