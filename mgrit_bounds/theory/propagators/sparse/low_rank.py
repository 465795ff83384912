"""F for a very large k. Few modes outlive so many fine steps, so it often has a low rank."""

import math
from collections import deque
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.nonnormal.steps import times
from mgrit_bounds.theory.propagators.sparse.krylov import Function, arnoldi, diagonalised, unshifted
from mgrit_bounds.theory.propagators.sparse.pencil import Map, Pencil

_DIMENSIONS = (60, 220)
_DEPENDENT = 1e-10
_NEGLIGIBLE = 1e-8
_ERROR = 1e-4


class LowRank:
    """f(L), with L projected on Krylov spaces of B and of its adjoint."""

    def __init__(self, pencil: Pencil, function: Function, shift: float, dimension: int) -> None:
        self._pencil = pencil
        # An orthonormal basis of the sum of both spaces, in columns.
        maps = (partial(pencil.rational, [(0, shift)], star=star) for star in (False, True))
        spaces = (deque(arnoldi(pencil, each, pencil.random(1), dimension), 1)[0] for each in maps)
        columns = np.vstack([rows for rows, _ in spaces]).T
        squares, mix = np.linalg.eigh(columns.conj().T @ pencil.weigh(columns))
        kept = squares > _DEPENDENT * squares[-1]
        basis = columns @ (mix[:, kept] / np.sqrt(squares[kept]))
        basis = basis @ (1.5 * np.eye(kept.sum()) - 0.5 * basis.conj().T @ pencil.weigh(basis))

        # The function of the projection, without its negligible singular values.
        projected = basis.conj().T @ pencil.weigh(pencil.shifted(shift, basis))
        values, right, left = diagonalised(projected)
        self.values = unshifted(values, shift)
        """The eigenvalues of the projection."""
        small = (right * function(self.values)) @ left
        outer, sizes, inner = np.linalg.svd(small.real if pencil.real else small)
        kept = sizes > _NEGLIGIBLE * sizes[0]
        self._sides = basis @ (outer[:, kept] * sizes[kept]), basis @ inner[kept].conj().T
        self.error = math.inf
        """An estimate in the Frobenius norm, once it has been tested."""

    def __call__(self, x: Array, star: bool) -> Array:
        outer, inner = self._sides[::-1] if star else self._sides
        columns = self._pencil.weigh(x).reshape(len(x), -1)
        return times(outer, times(inner.T, columns.conj()).conj()).reshape(x.shape)


def low_rank(pencil: Pencil, function: Function, shift: float, exact: Map) -> LowRank | None:
    """The smallest that agrees with the `exact` product on a random vector, if any does."""
    noise = pencil.random()
    image = exact(noise)
    for dimension in _DIMENSIONS:
        try:
            found = LowRank(pencil, function, shift, dimension)
        except np.linalg.LinAlgError:
            return None
        if (error := pencil.norm(found(noise, False) - image)) <= _ERROR * pencil.norm(image):
            found.error = error * math.sqrt(pencil.size)
            return found
    return None
