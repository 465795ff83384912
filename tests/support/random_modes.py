"""Strategies for step factors and iterations, and the modes that they make."""

import cmath

import numpy as np
from hypothesis import strategies as st

from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.modes import Modes


def factors(largest):
    """Real and complex factors up to this modulus, 0 among them."""
    moduli = st.integers(0, 1000).map(lambda i: largest * i / 1000)
    signed = st.builds(lambda r, sign: r * sign, moduli, st.sampled_from([1, -1]))
    return signed | st.builds(cmath.rect, moduli, st.floats(-3.2, 3.2).map(lambda a: round(a, 3)))


_weights = st.sampled_from([1.0, 1.0, 0.6, 1.3])
_thetas = st.sampled_from([(1.0,), (1.0,), (0.9,), (1.0, 0.0), (1.0, 1.0), (0.5, -0.8, 1.0)])
iterations = st.builds(
    Method, sweeps=st.integers(0, 2), thetas=_thetas, c_weight=_weights, correction_weight=_weights
)


def weights(iteration):
    """An iteration's weights, as `assembled` names them."""
    return {"thetas": iteration.thetas, "c": iteration.c_weight, "g": iteration.correction_weight}


def modes_of(fine, coarse, k=1):
    return Modes.from_factors(np.atleast_1d(fine), np.atleast_1d(coarse), k)
