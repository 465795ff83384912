"""The quick forms of the sparse method against plain dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from mgrit_bounds.theory.propagators.sparse.formed import Formed, Powers
from mgrit_bounds.theory.propagators.sparse.pencil import Pencil
from mgrit_bounds.theory.propagators.sparse.reduction import Reduction


def columns(size):
    return np.random.default_rng(0).standard_normal((size, 6)).view(complex)


def line(size, phase):
    return sparse.diags_array([-1.5, 2, 0.4 * phase], offsets=[-1, 0, 1], shape=(size, size))


@pytest.mark.parametrize("phase", [1, 1j])
def test_formed_powers_are_those_of_the_matrix(phase):
    step, x = np.linalg.inv(np.eye(330) + 0.2 * line(330, phase)), columns(330)
    powers = Powers(Formed.of(step.dot, 330))
    for count in (2, 13, 4, 1):
        formed, power = powers[count], np.linalg.matrix_power(step, count)
        np.testing.assert_allclose(formed.times(x), power @ x, atol=1e-14)
        np.testing.assert_allclose(formed.transposed_times(x), power.T @ x, atol=1e-14)


def test_a_narrow_matrix_is_formed_from_few_products():
    matrix, x, counts = line(5000, 1).tocsr(), columns(5000), []

    def step(block):
        counts.append(block.size // 5000)
        return matrix @ block

    formed = Formed.of(step, 5000)
    np.testing.assert_allclose((formed @ formed).times(x), matrix @ (matrix @ x), atol=1e-13)
    assert sum(counts) < 200


def test_an_entry_beyond_the_guessed_reach_is_found():
    matrix, x = line(700, 1).toarray(), columns(700)
    matrix[100, 500] = 1e-6
    formed = Formed.of(matrix.dot, 700)
    np.testing.assert_allclose(formed.times(x), matrix @ x, atol=1e-13)


@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("shift", [0.3, 0.3 - 0.2j])
def test_three_diagonals_are_solved_with_and_without_the_adjoint(phase, shift):
    pencil, x = Pencil(line(9, phase), None, None, 0.1), columns(9)
    inverse = np.linalg.inv(np.eye(9) + shift * line(9, phase))
    for star, matrix in ((False, inverse), (True, inverse.conj().T)):
        np.testing.assert_allclose(pencil.rational([(0, shift)], x, star), matrix @ x)


@pytest.mark.parametrize("phase", [1, 1j])
def test_a_reduction_applies_its_own_function_to_each_column(phase):
    pencil = Pencil(line(30, phase), None, None, 1)
    reduction = Reduction.of(pencil, [(1, pencil.random(), 9)])
    factors, x = np.exp(np.outer(reduction.values, [1j, -1, 0.5 + 1j])), columns(9)
    apply = reduction.eigenbasis.function(factors)
    for j in range(3):
        matrix = reduction.matrix(factors[:, j])
        np.testing.assert_allclose(apply(x, False)[:, j], matrix @ x[:, j])
        np.testing.assert_allclose(apply(x, True)[:, j], matrix.conj().T @ x[:, j])
