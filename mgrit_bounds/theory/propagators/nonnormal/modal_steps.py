"""Steps that are diagonal in a basis of eigenvectors.

A cycle then costs as little as it does for a normal operator. The basis is changed only before the
first iteration and after the last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps, WithAdjoint, flushed
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Quantity
from mgrit_bounds.theory.propagators.weighted import with_theta


class ModalSteps(Steps):
    """For the norm on C-points. Errors have the basis's orthonormal coordinates."""

    gram = solve_gram = None

    def __init__(self, basis: Eigenbasis, dt: float, pair: Pair) -> None:
        self._basis, self._dt, self._pair = basis, dt, pair
        self.real = np.isrealobj(basis.right)
        self._modes = pair.modes(dt * basis.values[basis.independent])
        self.ideal, self.coarse = _Diagonal(self._modes.ideal), _Diagonal(self._modes.coarse)

    @property
    def size(self) -> int:
        return self._basis.values.size

    @property
    def dtype(self) -> type:
        return float if self.real else complex

    def levels(self, factors: Sequence[int]) -> list[Steps]:
        coarse, levels = self._pair.coarse, list[Steps]([self])
        for level, k in enumerate(factors[1:], 1):
            dt = self._dt * math.prod(factors[:level])
            levels.append(ModalSteps(self._basis, dt, Pair(coarse, coarse, k)))
        return levels

    def correction(self, theta: float, acts_on: Quantity) -> tuple["_Diagonal", "_Diagonal"]:
        stage = with_theta(self._modes, theta)
        return _Diagonal(stage.coarse), _Diagonal(stage.difference)

    def spread(self, errors: Array, points: int) -> Array:
        assert points == 1
        return errors

    def on_errors(self, propagator: WithAdjoint) -> WithAdjoint:
        basis = self._basis
        return lambda u, star: basis.combined(
            flushed(propagator(basis.amplitudes(u, star), star)), star
        )


@dataclass(frozen=True)
class _Diagonal:
    """The part of a `LinearOperator` that a cycle uses, without its overhead."""

    factors: Array
    __array_ufunc__ = None  # so that a numpy scalar leaves its product to __rmul__

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return self.factors.dtype

    @property
    def H(self) -> "_Diagonal":  # scipy's name for the adjoint
        return _Diagonal(self.factors.conj())

    def __matmul__(self, columns: Array) -> Array:
        return np.asarray(self.factors[:, None] * columns)

    def __mul__(self, factor: float) -> "_Diagonal":
        return _Diagonal(factor * self.factors)

    __rmul__ = __mul__
