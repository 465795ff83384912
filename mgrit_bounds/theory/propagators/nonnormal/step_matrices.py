"""F, Ψ and Ψ − F as matrices, for a small non-normal operator.

All are functions of one matrix, so they are upper triangular in its Schur basis. That basis is
orthonormal in the operator's norm, and every norm here is a plain 2-norm.
"""

import math
from functools import cached_property
from itertools import zip_longest

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.step import Step
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils.matrices import MatrixOperator
from mgrit_bounds.theory.propagators.pair import Pair

_NEGLIGIBLE = 1e-70
_STIFF = 1e6
_TAYLOR_RADIUS = 1e-4
"""Within it, four terms of the series give exp(z) − 1 to round-off."""


class StepMatrices:
    """One pair of schemes at one step size. All relaxations and weights can share it."""

    def __init__(self, operator: Operator, dt: float, pair: Pair) -> None:
        if not isinstance(operator, MatrixOperator):
            operator = MatrixOperator(operator.name, operator.matrix, operator.mass)
        self.form = form = operator.schur_form
        self.pair, self.size = pair, operator.size
        self.real = all(m is None or np.isrealobj(m) for m in (operator.matrix, operator.mass))
        self._zeros, self._z = form.zeros, dt * form.matrix
        self._grams: dict[int, Array] = {}
        self.modes = pair.modes(np.diagonal(self._z))
        # Each step is kept as Φ − I, so that Ψ − F survives for small steps.
        with np.errstate(all="ignore"):
            self._fine = [(_increment(step, self._z), n) for step, n in pair.fine_steps]
            ideal = np.zeros_like(self._z)
            for step, count in self._fine:
                ideal = _composed(ideal, _power(step, count))
            coarse = ideal if pair.coincide else _increment(pair.coarse_step, pair.k * self._z)
            self.difference = _with_diagonal(coarse - ideal, self.modes.difference)
        self.ideal = _with_diagonal(ideal, self.modes.ideal)
        self.coarse = _with_diagonal(coarse, self.modes.coarse)

    @cached_property
    def neutral_drift(self) -> bool:
        """Whether Ψ and F differ on a Jordan block at λ = 0, where nothing decays."""
        block = np.s_[: self._zeros, : self._zeros]
        growth = np.abs(np.triu(self.ideal[block], 1)).max(initial=0)
        return bool(np.abs(self.difference[block]).max(initial=0) > 1e-12 * growth)

    def correction(self, theta: float) -> tuple[Array, Array]:
        """The matrices A and B in (I − wA)⁻¹B = (I − wθΨ)⁻¹(θΨ − F).

        On the null space Ψ = F leaves no error. Projecting it out removes the pole at w = 1.
        """
        if theta != 1:
            return theta * self.coarse, theta * self.difference + (theta - 1) * self.ideal
        if self.pair.coincide or (self._zeros == self.size and not self.neutral_drift):
            return np.zeros_like(self.coarse), np.zeros_like(self.coarse)
        if not self._zeros or self.neutral_drift:
            return self.coarse, self.difference
        return self._off_null_space(self.coarse), self._off_null_space(self.difference)

    def gram(self, points: int) -> Array:
        """Σ Φⱼ*Φⱼ over a C-point and the F-points after it, `points` in all."""
        if points not in self._grams:
            identity = np.eye(self.size, dtype=self._z.dtype)
            total, reached, left = np.zeros_like(identity), identity, points
            for step, count in self._fine:
                # By doubling: `part` is the sum for as many steps as `power` takes.
                part, power, steps = identity, identity + step, min(count, left)
                left -= steps
                while steps:
                    if steps % 2:
                        total += reached.conj().T @ part @ reached
                        reached = product(power, reached)
                    if steps := steps // 2:
                        part = flushed(part + power.conj().T @ part @ power)
                        power = product(power, power)
            self._grams[points] = flushed(total)
        return self._grams[points]

    def _off_null_space(self, matrix: Array) -> Array:
        null, rest = np.s_[: self._zeros], np.s_[self._zeros :]
        result = np.zeros_like(matrix)
        result[rest, rest] = matrix[rest, rest]
        result[null, rest] = self.form.coupling @ matrix[rest, rest]
        return result


def product(triangular: Array, matrix: Array) -> Array:
    """An upper triangular matrix times another matrix."""
    multiply = linalg.get_blas_funcs("trmm", [triangular, matrix])
    return flushed(multiply(1.0, triangular, matrix))


def flushed(array: Array) -> Array:
    """The array with negligible entries set to 0 in place: subnormal numbers are very slow."""
    for part in (array.real, array.imag) if np.iscomplexobj(array) else (array,):
        part[np.abs(part) < _NEGLIGIBLE] = 0
    return array


def _increment(step: Step, z: Array) -> Array:
    """R(−Z) − I, from the factors (1 + z/zero)/(1 + z/pole), which stay bounded for stiff z."""
    identity = np.eye(len(z))
    total = _exponential_increment(step.rate * z) if step.rate else np.zeros_like(z)
    ratios: dict[complex, Array] = {0: z}
    reciprocals = (
        [1 / (root if root.imag else root.real) for root in (-roots).tolist()]
        for roots in (step.zeros, step.poles)
    )
    for zero, pole in zip_longest(*reciprocals, fillvalue=0.0):
        if pole not in ratios:
            shifted = identity + pole * z
            solve = linalg.get_blas_funcs("trsm", [shifted])
            # From the right, so that a stiff column is divided by its own diagonal.
            ratios[pole] = flushed(solve(1.0, shifted, z, side=1))
        total = _composed(total, (zero - pole) * ratios[pole])
    return total.real.copy() if np.isrealobj(z) else total


def _exponential_increment(z: Array) -> Array:
    """exp(−Z) − I. Squaring exp(−Z/2ˢ) itself would round the slow modes of a stiff Z to I."""
    identity, norm = np.eye(len(z)), float(linalg.norm(z, 1))
    if norm <= _STIFF:
        return flushed(np.triu(linalg.expm(-z)) - identity)
    halvings = math.ceil(math.log2(norm / _TAYLOR_RADIUS))
    small = -z / 2.0**halvings
    total = small @ (identity + small @ (identity + small @ (identity + small / 4) / 3) / 2)
    for doubling in range(1, halvings + 1):
        total = 2 * total + total @ total
        np.fill_diagonal(total, np.expm1(np.diagonal(small) * 2.0**doubling))
    return flushed(total)


def _composed(first: Array, second: Array) -> Array:
    """(I + first)(I + second) − I."""
    return np.asarray(first + second + product(first, second)) if first.any() else second


def _power(increment: Array, count: int) -> Array:
    result = increment
    for digit in f"{count:b}"[1:]:
        result = _composed(result, result)
        if digit == "1":
            result = _composed(result, increment)
    return result


def _with_diagonal(matrix: Array, diagonal: Array) -> Array:
    result = np.array(matrix, order="C")
    np.fill_diagonal(result, diagonal.real if np.isrealobj(matrix) else diagonal)
    return result
