"""F, Ψ and Ψ − F as matrices, for a small non-normal operator.

All are functions of one matrix, so they are upper triangular in its Schur basis. That basis is
orthonormal in the operator's norm, and every norm here is a plain 2-norm.
"""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import zip_longest

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.step import Step
from mgrit_bounds.method import Method
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.pencils.matrices import MatrixOperator
from mgrit_bounds.theory.propagators.nonnormal.dense import DenseSteps
from mgrit_bounds.theory.propagators.nonnormal.diagonal import DiagonalSymbol
from mgrit_bounds.theory.propagators.nonnormal.narrow import has_narrow_peaks, highest_narrow_peak
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps, flushed, matrix_power
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Quantity
from mgrit_bounds.theory.propagators.two_level import phi
from mgrit_bounds.theory.propagators.weighted import weighted_phi

_STIFF, _DECAYED = 1e6, 1e-6
_TAYLOR_RADIUS = 1e-4
"""Within it, four terms of the series give exp(z) − 1 to round-off."""


def as_matrices(operator: Operator) -> MatrixOperator:
    """The same operator, with a Schur form."""
    if isinstance(operator, MatrixOperator):
        return operator
    return MatrixOperator(operator.name, operator.matrix, operator.mass)


class StepMatrices(DenseSteps):
    """One pair of schemes at one step size. All relaxations and weights can share it."""

    commute = True

    def __init__(self, operator: Operator, dt: float, pair: Pair) -> None:
        operator = as_matrices(operator)
        self.form = form = operator.schur_form
        self.pair, self.basis, self._operator, self._dt = pair, form.basis, operator, dt
        self.real = all(m is None or np.isrealobj(m) for m in (operator.matrix, operator.mass))
        self._zeros, self._z = form.zeros, dt * form.matrix
        self.modes = pair.modes(np.diagonal(self._z))

    @property
    def size(self) -> int:
        return len(self._z)

    # The matrices are made on demand, as a scan with the eigenvectors needs none of them.

    @cached_property
    def fine(self) -> list[tuple[Array, int]]:  # type: ignore[override]
        """The steps of one coarse interval, each with its count."""
        return [(np.eye(self.size) + step, count) for step, count in self._increments[0]]

    @cached_property
    def ideal(self) -> Array:
        """F."""
        ideal = _with_diagonal(self._increments[1], self.modes.ideal)
        if np.abs(ideal).max() < _DECAYED:  # then I + (F − I) has lost its digits
            powers = (matrix_power(*each) for each in self.fine)
            ideal = _with_diagonal(reduce(_product, powers), self.modes.ideal)
        return ideal

    @cached_property
    def coarse(self) -> Array:
        """Ψ."""
        return _with_diagonal(self._increments[2], self.modes.coarse)

    @cached_property
    def difference(self) -> Array:
        """Ψ − F."""
        _, ideal, coarse = self._increments
        with np.errstate(all="ignore"):
            return _with_diagonal(coarse - ideal, self.modes.difference)

    @cached_property
    def _increments(self) -> tuple[list[tuple[Array, int]], Array, Array]:
        """The fine steps, F and Ψ, each less I, so that Ψ − F survives for small steps."""
        pair, ideal = self.pair, np.zeros_like(self._z)
        with np.errstate(all="ignore"):
            fine = [(_increment(step, self._z), n) for step, n in pair.fine_steps]
            for step, count in fine:
                ideal = _composed(ideal, _power(step, count))
            single, count = substeps(pair.coarse)
            short = _increment(single.step, pair.k / count * self._z)
            return fine, ideal, ideal if pair.coincide else _power(short, count)

    @cached_property
    def neutral_drift(self) -> bool:
        """Whether Ψ and F differ on a Jordan block at λ = 0, where nothing decays."""
        if not self._has_chain:
            return False
        block = np.s_[: self._zeros, : self._zeros]
        growth = np.abs(np.triu(self.ideal[block], 1)).max(initial=0)
        return bool(np.abs(self.difference[block]).max(initial=0) > 1e-12 * growth)

    @property
    def _has_chain(self) -> bool:
        return bool(self._z[: self._zeros, : self._zeros].any())

    def diagonalised(self, method: Method, shrink: float) -> DiagonalSymbol | None:
        if self._has_chain or self.form.eigenvectors is None:
            return None
        basis, same = self.form.eigenvectors
        return DiagonalSymbol(basis, self.modes[same], method, shrink)

    def levels(self, factors: Sequence[int]) -> list[Steps]:
        coarse, levels = self.pair.coarse, list[Steps]([self])
        for level, k in enumerate(factors[1:], 1):
            dt = self._dt * math.prod(factors[:level])
            levels.append(StepMatrices(self._operator, dt, Pair(coarse, coarse, k)))
        return levels

    def correction(self, theta: float, acts_on: Quantity) -> tuple[Array, Array]:
        """On the null space Ψ = F leaves no error, so its pole at w = 1 is projected out."""
        if theta != 1:
            return Steps.correction(self, theta, acts_on)
        if self.pair.coincide or (self._zeros == self.size and not self.neutral_drift):
            return np.zeros_like(self.coarse), np.zeros_like(self.coarse)
        if not self._zeros or self.neutral_drift:
            return self.coarse, self.difference
        return self._off_null_space(self.coarse), self._off_null_space(self.difference)

    def floor(self, method: Method, acts_on: Quantity, *, all_points: bool) -> float:
        """No norm is below an eigenvalue's factor."""
        if self.neutral_drift and 1 in method.thetas:
            return math.inf
        modes = self.modes
        bounds = weighted_phi(modes, method) if method.weighted else phi(modes, method.sweeps)
        if all_points:
            bounds = np.where(bounds == 0, 0, bounds * self.modes.spread)
        return float(bounds.max())

    def narrow_peak(self, method: Method, *, all_points: bool) -> float | None:
        if not has_narrow_peaks(self, method):
            return None
        gram = self.spread(np.eye(self.size), self.pair.k) if all_points else None
        return highest_narrow_peak(self, method, gram)

    def _off_null_space(self, matrix: Array) -> Array:
        null, rest = np.s_[: self._zeros], np.s_[self._zeros :]
        result = np.zeros_like(matrix)
        result[rest, rest] = matrix[rest, rest]
        result[null, rest] = self.form.coupling @ matrix[rest, rest]
        return result


def _product(triangular: Array, matrix: Array) -> Array:
    """An upper triangular matrix times another matrix."""
    multiply = linalg.get_blas_funcs("trmm", [triangular, matrix])
    return flushed(multiply(1.0, triangular, matrix))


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
    return np.asarray(first + second + _product(first, second)) if first.any() else second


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
