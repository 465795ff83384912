"""The steps of M u'' + C u' + K u = 0 for any C, as operators on (u, v) with sparse factors.

A step sees the state only through G(u, v) = (Ku, Mv), where G defines the energy norm. So it is
a product of factors I + TG, whose adjoints in that norm are I + T*G, even if K is singular.
"""

import math
from functools import cached_property, reduce
from itertools import zip_longest

import numpy as np
from scipy import linalg
from scipy.sparse import block_array, csc_array, eye_array
from scipy.sparse.linalg import LinearOperator, splu
from scipy.sparse.linalg import aslinearoperator as linear

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.newmark import Newmark
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.second_order import SecondOrder


class CoupledSteps:
    """Makes the step of any scheme for one system."""

    def __init__(self, system: SecondOrder) -> None:
        self.system, (self.mass, self.damping, self.stiffness) = system, system.matrices
        self.real = not np.iscomplexobj(system.matrix) and not np.iscomplexobj(system.mass)

    def dense(self, scheme: Scheme, h: float) -> Array:
        """One step, as a matrix."""
        single, count = substeps(scheme)
        if isinstance(single, Newmark) or not single.step.rate:
            step = self.operator(single, h / count) @ np.eye(self.system.size)
            return np.asarray(np.linalg.matrix_power(step, count))
        # Balanced, since u and v have different units.
        rate = self._velocity @ self.system.matrix.toarray()
        balanced, (units, _) = linalg.matrix_balance(-h * rate, permute=False, separate=True)
        return np.asarray(units[:, np.newaxis] * linalg.expm(balanced) / units)

    def operator(self, scheme: Scheme, h: float) -> LinearOperator:
        """One step. Its adjoint is the one in the energy norm."""
        scheme, count = substeps(scheme)
        h /= count
        if isinstance(scheme, Newmark):
            changes = [self._newmark(scheme, h)]
        elif scheme.step.rate:
            raise InputError(
                f"{scheme.name}: the exponential of so large a system with coupled modes is not "
                "computed. Name a scheme of high order, like gauss4."
            )
        else:
            roots = zip_longest(scheme.step.zeros, scheme.step.poles, fillvalue=math.inf)
            changes = [self._factor(*np.real_if_close([-h / r for r in each])) for each in roots]

        def applied(parts: list[LinearOperator], states: Array) -> Array:
            image = reduce(lambda y, part: y + part @ (self.system.gram @ y), parts * count, states)
            return image.real if self.real and np.isrealobj(states) else image

        adjoints = [part.H for part in changes]  # they commute
        return _operator(
            lambda y: applied(changes, y),
            lambda y: applied(adjoints, y),
            self.system.size,
            float if self.real else complex,
        )

    @cached_property
    def _velocity(self) -> LinearOperator:
        """From (Ku, Mv) to (Ku, v)."""
        return _inverse(self.system.mass)

    def _factor(self, a: complex, b: complex) -> LinearOperator:
        """The T of (I + aL)(I + bL)⁻¹ = I + (a − b)(I + bL)⁻¹L, with u eliminated."""
        M, C, K, one = self.mass, self.damping, self.stiffness, eye_array(*self.mass.shape)
        change = _inverse(M + b * C + b * b * K) @ linear(block_array([[one, C + b * K]]))
        drift = linear(block_array([[None, one], [0 * one, None]]))
        return (a - b) * (linear(block_array([[b * one], [one]])) @ change - drift) @ self._velocity

    def _newmark(self, scheme: Newmark, h: float) -> LinearOperator:
        """The T of Newmark's step, in which M⁻¹ is left only with the factor γ/2 − β."""
        M, C, K, one = self.mass, self.damping, self.stiffness, eye_array(*self.mass.shape)
        gamma, skew = scheme.gamma, (scheme.gamma / 2 - scheme.beta) * h**3
        rows = [[-h / 2 * one, M + (gamma - 0.5) * h * C], [-one, -C - gamma * h * K]]
        right = h * linear(block_array(rows))
        if skew:
            force = linear(block_array([[one, C]]))
            right += skew * linear(block_array([[-C], [K]])) @ _inverse(M) @ force
        effective = M + gamma * h * C + scheme.beta * h * h * K
        both = _inverse(block_array([[effective, None], [None, effective]]))
        return both @ right @ self._velocity


def _inverse(matrix: Matrix) -> LinearOperator:
    try:
        factors = splu(csc_array(matrix))
    except RuntimeError:
        raise InputError("--dt: a step's equations are singular. Change the step.") from None

    def solved(right: Array, trans: str) -> Array:
        if np.iscomplexobj(right) and not np.iscomplexobj(matrix):
            return np.asarray(solved(right.real, trans) + 1j * solved(right.imag, trans))
        return np.asarray(factors.solve(right.astype(matrix.dtype), trans))

    return _operator(
        lambda y: solved(y, "N"), lambda y: solved(y, "H"), matrix.shape[0], matrix.dtype
    )


def _operator(forward: object, backward: object, size: int, dtype: object) -> LinearOperator:
    return LinearOperator((size, size), forward, backward, forward, dtype, backward)
