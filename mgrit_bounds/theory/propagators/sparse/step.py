"""One step of a scheme on a sparse pencil."""

from collections.abc import Callable
from functools import partial
from itertools import zip_longest

import numpy as np
from scipy.sparse.linalg import LinearOperator

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.step import Step
from mgrit_bounds.theory.propagators.nonnormal.steps import WithAdjoint
from mgrit_bounds.theory.propagators.sparse.krylov import (
    MAX_DIMENSION,
    SHIFTS_PER_STEP,
    function_times,
)
from mgrit_bounds.theory.propagators.sparse.pencil import Pencil


def as_operator(pencil: Pencil, step: WithAdjoint) -> LinearOperator:
    """A step for scipy, whose adjoint is that in the pencil's norm."""
    plain, star = (lambda x: step(x, False)), (lambda x: step(x, True))
    dtype = float if pencil.real else complex
    return LinearOperator((pencil.size, pencil.size), plain, star, plain, dtype, star)


class SparseStep:
    """R(−hL), applied to a vector or to columns."""

    def __init__(self, pencil: Pencil, step: Step, dt: float) -> None:
        self.pencil, self.step, self.dt = pencil, step, dt
        zeros, poles = (_numbers(-dt / roots) for roots in (step.zeros, step.poles))
        self.factors = list(zip_longest(zeros, poles, fillvalue=0.0))

    def __call__(self, x: Array, star: bool = False) -> Array:
        if self.step.rate:
            image = self._transcendental(lambda factor: factor, x, star)
        else:
            image = self.pencil.rational(self.factors, x, star)
        return image.real if self.pencil.real and np.isrealobj(x) else image

    def resolvent(self, t: complex) -> WithAdjoint:
        """(I − tR)⁻¹ = Q/(Q − tP), which takes one factorisation for each root of Q − tP."""
        if self.step.rate:
            return partial(self._transcendental, lambda factor: 1 / (1 - t * factor))
        zeros, poles = np.array(self.factors).T
        roots = _numbers(-np.roots(np.poly(-poles) - t * np.poly(-zeros)))
        factors = list(zip_longest(_numbers(poles), roots, fillvalue=0.0))
        return lambda x, star: (
            self.pencil.rational(factors, x, star) / (1 - (t.conjugate() if star else t))
        )

    def _transcendental(self, of: Callable[[Complex], Complex], x: Array, star: bool) -> Array:
        """A function of the exponential, which has no poles to factorise at."""
        if x.ndim > 1:
            return np.column_stack([self._transcendental(of, column, star) for column in x.T])
        image = function_times(
            self.pencil,
            lambda values: of(self.step.factor(self.dt * values)),
            self.dt / SHIFTS_PER_STEP,
            x + 0j,
            star,
            range(12, MAX_DIMENSION, 6),
            1e-5,
        )
        if image is None:
            raise InputError(
                "--dt: the exponential of this large operator is out of reach at so long a step. "
                "Take a shorter step, a smaller k or a Runge–Kutta scheme."
            )
        return image


def _numbers(values: Array) -> list[complex]:
    """Python numbers, real where they can be, so that real vectors stay real."""
    return [value if value.imag else value.real for value in values.tolist()]
