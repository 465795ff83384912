"""Well-conditioned circulants on which LU factors grow, against their solution by the FFT."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import linalg

from mgrit_bounds.solvers import solve, solve_sequentially


def circulant(size, stencil):
    """The matrix, and its eigenvalues in the order of the FFT."""
    rows = np.arange(size)
    parts = ((np.full(size, value), (rows, (rows + at) % size)) for at, value in stencil.items())
    symbol = sum(value * np.exp(2j * np.pi * at * rows / size) for at, value in stencil.items())
    return sum(sparse.csr_array(part, (size, size)) for part in parts), symbol


@pytest.mark.parametrize("speed", [1, 1 + 0.01j])
def test_dense_periodic_advection_with_finite_elements(speed):
    stiffness, of_stiffness = circulant(300, {-1: -speed / 2, 1: speed / 2})
    mass, of_mass = circulant(300, {-1: 1 / 6, 0: 2 / 3, 1: 1 / 6})
    initial = np.random.default_rng(0).normal(size=300)
    problem = {"mass": mass.toarray(), "initial": initial, "nt": 4, "dt": 2}
    run = solve("backward-euler", stiffness.toarray(), **problem)
    expected = np.fft.ifft((of_mass / (of_mass + 2 * of_stiffness)) ** 4 * np.fft.fft(initial))
    np.testing.assert_allclose(run.solution[-1], expected, rtol=0, atol=1e-13)


def test_a_sparse_matrix_whose_symmetric_ordering_is_unstable():
    stiffness, symbol = circulant(2000, {-2: -0.7, -1: 0.1, 1: 0.1, 2: -0.8})
    initial = np.random.default_rng(0).normal(size=2000)
    states = solve_sequentially("backward-euler", stiffness, initial=initial, nt=1, dt=1)
    expected = np.fft.ifft(np.fft.fft(initial) / (1 + symbol))
    np.testing.assert_allclose(states[-1], expected, rtol=0, atol=1e-11)


def test_the_factors_of_a_periodic_fourth_derivative_stay_sparse(monkeypatch):
    factors, splu = [], linalg.splu

    def recording(*arguments, **options):
        factors.append(splu(*arguments, **options))
        return factors[-1]

    monkeypatch.setattr(linalg, "splu", recording)
    stiffness, symbol = circulant(4096, {-2: 1, -1: -4, 0: 6, 1: -4, 2: 1})
    initial = np.random.default_rng(0).normal(size=4096)
    states = solve_sequentially("backward-euler", stiffness, initial=initial, nt=1, dt=1e4)
    expected = np.fft.ifft(np.fft.fft(initial) / (1 + 1e4 * symbol))
    np.testing.assert_allclose(states[-1], expected, rtol=0, atol=1e-10)
    assert max(each.nnz for each in factors) < 4 * stiffness.nnz
