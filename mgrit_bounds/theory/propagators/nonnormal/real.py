"""Real steps, taken back from a complex Schur basis to a real one.

A finite grid needs no triangular form, and a real product is a quarter of the work.
"""

from collections.abc import Sequence

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.nonnormal.dense import DenseSteps
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps, flushed
from mgrit_bounds.theory.propagators.setup import Quantity

_ROUND_OFF = 1e-11


def in_real_basis(steps: Steps) -> Steps:
    """The same steps with real matrices, if they are dense and have such."""
    if not isinstance(steps, DenseSteps) or not steps.real or steps.dtype is float:
        return steps
    # The basis is a real matrix times a unitary one, which an LQ factorisation finds.
    unitary = np.linalg.qr(steps.basis.conj().T)[0]
    with np.errstate(all="ignore"):
        for matrix in (steps.coarse, steps.difference):
            turned = unitary.conj().T @ matrix @ unitary
            if not np.abs(turned.imag).max() <= _ROUND_OFF * np.abs(turned).max():
                return steps
        return _Turned(steps, unitary)


class _Turned(Steps):
    """`steps` in the basis of the columns of `unitary`."""

    real, gram, solve_gram = True, None, None

    def __init__(self, steps: Steps, unitary: Array) -> None:
        self._steps, self._unitary = steps, unitary
        self.ideal, self.coarse = self._turned(steps.ideal), self._turned(steps.coarse)
        self._spreads: dict[int, Array] = {}

    def levels(self, factors: Sequence[int]) -> list[Steps]:
        return [self, *(_Turned(each, self._unitary) for each in self._steps.levels(factors)[1:])]

    def correction(self, theta: float, acts_on: Quantity) -> tuple[Array, Array]:
        coarse, difference = self._steps.correction(theta, acts_on)
        return self._turned(coarse), self._turned(difference)

    def spread(self, errors: Array, points: int) -> Array:
        if points > 1 and points not in self._spreads:
            self._spreads[points] = self._turned(self._steps.spread(np.eye(self.size), points))
        return errors if points == 1 else np.asarray(self._spreads[points] @ errors)

    def physical(self, errors: Array) -> Array:
        return self._steps.physical(self._unitary @ errors)

    def _turned(self, matrix: Array) -> Array:
        return flushed((self._unitary.conj().T @ matrix @ self._unitary).real.copy())
