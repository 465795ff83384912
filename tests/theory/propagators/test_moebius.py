import assembled
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_modes import factors, iterations, modes_of, weights

from mgrit_bounds.theory.propagators.moebius import moebius_norm
from mgrit_bounds.theory.propagators.weighted import is_moebius, weighted_phi


@settings(max_examples=200)
@given(factors(1.5), factors(1.5), iterations.filter(is_moebius), st.integers(1, 40))
def test_the_norm_on_a_grid_is_that_of_the_assembled_matrix(ideal, coarse, iteration, steps):
    matrix = assembled.two_level(ideal, coarse, steps, iteration.sweeps, **weights(iteration))
    found = weighted_phi(modes_of(ideal, coarse), iteration, steps)
    assert found == pytest.approx([np.linalg.norm(matrix, 2)], 1e-10, 1e-13)


@pytest.mark.parametrize(
    ("a", "b", "margin"),
    [
        (-0.3, 0.9 + 0.2j, 0.0),  # neither growth nor decay
        (0.2, 0.01j, -0.3),  # growth, which makes t imaginary
        (1e-6, 0.9 + 0.3j, 1 - 2e-6),  # nearly a pure delay, whose singular values cluster
        (-1.0, 3e-9 - 1e-9j, 1e-15),  # nearly the identity
        (0.5, -0.75, 0.5),  # a symbol of constant modulus
    ],
)
def test_the_corners_agree_with_forty_digits(a, b, margin):
    n = 9
    with mp.workdps(40):
        column = [mp.mpf(a), *(b * (1 - mp.mpf(margin)) ** j for j in range(n - 1))]
        matrix = mp.matrix([[column[i - j] if i >= j else 0 for j in range(n)] for i in range(n)])
        expected = float(max(mp.svd(matrix, compute_uv=False)))
    assert moebius_norm(a, np.array([b]), np.array([margin]), n) == pytest.approx([expected], 2e-12)


def test_the_norm_rises_with_the_order_to_the_maximum_of_the_symbol():
    b, margin = np.array([0.7 + 0.1j, 2e-9j]), np.array([0.2, 1e-9])
    norms = np.array([moebius_norm(-0.3, b, margin, n) for n in (10, 10**4, 10**9, 10**16, None)])
    assert (np.diff(norms, axis=0) > -1e-11).all()
    assert norms[-2] == pytest.approx(norms[-1], 1e-11)
    assert norms[2, 1] < 0.9 * norms[-1, 1]
