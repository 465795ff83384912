"""Many periodic tridiagonal matrices, multiplied or solved with in a few calls for them all."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mgrit_bounds.arrays import Array, Real

_SPARE = np.zeros(2)


def periodic_product(
    lower: Real, diagonal: Real, upper: Real, counts: Array
) -> Callable[[Real], Real]:
    """The product with the matrices of `PeriodicFactors`. It overwrites `lower` and `upper`."""
    firsts = np.arange(0, diagonal.size, diagonal.shape[1])
    lasts = firsts + counts - 1
    # All rows end to end, with the corners that close each circle set apart.
    below, middle, above = lower.ravel(), diagonal.ravel(), upper.ravel()
    first_corner, last_corner = below[firsts], above[lasts]
    below[firsts] = above[lasts] = 0
    below, above = below[1:], above[:-1]

    def product(rows: Real) -> Real:
        x = rows.ravel()
        y = middle * x
        y[1:] += below * x[:-1]
        y[firsts] += first_corner * x[lasts]
        y[:-1] += above * x[1:]
        y[lasts] += last_corner * x[firsts]
        return y.reshape(rows.shape)

    return product


class PeriodicFactors:
    """For lower x[j − 1] + diagonal x[j] + upper x[j + 1], with j modulo `counts[i]` in row i.

    Beyond its count, and if that is 1, a row must have zeros in `lower` and `upper`.
    With x[0] fixed the other equations are an open chain, so x = y + x[0] z, where y solves them
    for x[0] = 0, and z solves them for x[0] = 1 and no right-hand side. The first equation then
    gives x[0]. Raises LinAlgError if a chain is singular.
    """

    def __init__(self, lower: Real, diagonal: Real, upper: Real, counts: Array) -> None:
        from scipy.linalg import lapack

        self._substitute = lapack.dgttrs
        self._shape, size = diagonal.shape, diagonal.size
        self._firsts = firsts = np.arange(0, size, diagonal.shape[1])
        lasts = firsts + counts - 1
        self._neighbours = np.array([firsts + 1, lasts]).T
        self._couplings = np.array([upper[:, 0], lower[:, 0]]).T
        # All chains end to end, and two spare equations, since scipy wants three or more.
        below, middle, above, unit = bands = np.zeros((4, size + 2))
        bands[:3, :size] = lower.ravel(), diagonal.ravel(), upper.ravel()
        unit[lasts] = -above[lasts]
        unit[firsts] = middle[firsts] = middle[size:] = 1
        below[firsts] = above[firsts] = above[lasts] = 0
        *self._factors, failure = lapack.dgttrf(below[1:], middle, above[:-1])
        if failure:
            raise np.linalg.LinAlgError
        z, coupled = self._solve_chains(unit)
        self._response = z / (diagonal[:, 0] + coupled)[:, None]

    def compacted(self) -> "PeriodicFactors":
        """Where no rows were exchanged, share the fill and the pivots with other matrices."""
        fill, pivots = _unpivoted(len(self._factors[-1]))
        if np.array_equal(self._factors[-1], pivots):
            self._factors[-2:] = fill, pivots
        return self

    def solve(self, right: Real) -> Real:
        sides = np.concatenate([right.ravel(), _SPARE])
        sides[self._firsts] = 0
        y, coupled = self._solve_chains(sides)
        y += (right[:, 0] - coupled)[:, None] * self._response
        return y

    def _solve_chains(self, sides: Real) -> tuple[Real, Real]:
        """The solution, in place of `sides`, and what its two ends add to the first equation."""
        x, _ = self._substitute(*self._factors, sides, overwrite_b=True)
        return x[:-2].reshape(self._shape), np.vecdot(self._couplings, x[self._neighbours])


@lru_cache(maxsize=64)
def _unpivoted(size: int) -> tuple[Real, Array]:
    return np.zeros(size - 2), np.arange(1, size + 1, dtype=np.int32)
