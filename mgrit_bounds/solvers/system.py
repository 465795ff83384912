"""The linear system of ordinary differential equations M u' + K u = f."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.matrices import MatrixLike, as_matrix, in_common_form, multiply

Forcing = Callable[[float], ArrayLike] | ArrayLike


class System:
    """The equations M u' + K u = f.

    Parameters
    ----------
    matrix : matrix
        K: sparse, dense, or the vector of a diagonal.
    mass : matrix, optional
        M, in any of these forms. By default the identity. An implicit scheme can step a
        singular one.
    forcing : callable or array_like, optional
        f(t), or a constant f.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.solvers.System([[2, -1], [-1, 2]], mass=[1, 3]).size
    2
    """

    def __init__(
        self, matrix: MatrixLike, mass: MatrixLike | None = None, forcing: Forcing | None = None
    ) -> None:
        stiffness = as_matrix(matrix, "--matrix")
        self.size: int = stiffness.shape[0]
        weights = np.ones(self.size) if mass is None else as_matrix(mass, "--mass")
        if weights.shape[0] != self.size:
            raise InputError(
                f"--mass: it has {weights.shape[0]} rows and the matrix has {self.size}. "
                "Give matrices of one size."
            )
        self.stiffness, self.mass = in_common_form(stiffness, weights)
        self.has_mass = mass is not None
        self.forcing = forcing
        self.dtype = np.result_type(stiffness.dtype, weights.dtype)

    def times_mass(self, states: Array) -> Array:
        """M times each row of `states`."""
        return multiply(self.mass, states) if self.has_mass else states

    def loads(self, times: Real) -> Array:
        """f at these times, one row each."""
        f = self.forcing
        if callable(f):
            return np.array([self.vector(f(t), "forcing") for t in times.tolist()])
        return np.broadcast_to(self.vector(f, "forcing"), (len(times), self.size))

    def vector(self, given: object, name: str) -> Array:
        """A copy with one entry for each unknown. A single number stands for all of them."""
        values = np.array(given)
        if values.shape not in ((), (self.size,)):
            raise InputError(
                f"{name}: its shape is {values.shape}. Give a vector of {self.size} entries."
            )
        if values.dtype.kind not in "biufc" or not np.isfinite(values).all():
            raise InputError(f"{name}: not all its entries are finite numbers. Check its formula.")
        return values if values.ndim else np.full(self.size, values)
