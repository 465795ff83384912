"""The partition method against dense solves and exact solutions, and its way back to pivoting."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds.solvers.banded import Partitioned, half_width, is_banded
from mgrit_bounds.solvers.lu import factor


def band(diagonals, size, *, periodic=False):
    width, rows = len(diagonals) // 2, np.arange(size)
    matrix = np.zeros((size, size), np.result_type(float, *diagonals))
    for offset, values in enumerate(diagonals, start=-width):
        kept = periodic | ((rows + offset >= 0) & (rows + offset < size))
        matrix[rows, (rows + offset) % size] = values * kept
    return sparse.csr_array(matrix)


@given(
    extra=st.integers(0, 250),
    width=st.integers(1, 8),
    rows=st.sampled_from([1, 3, 40]),
    kind=st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_any_band_is_solved_as_by_a_dense_solve(extra, width, rows, kind):
    size = 28 * width + 24 + extra
    periodic, constant, is_complex = kind
    generator = np.random.default_rng(size)
    diagonals = generator.uniform(-1, 1, (2 * width + 1, 1 if constant else size))
    diagonals[width] += 2 * width + 2
    matrix = band(diagonals * (1 + 2j if is_complex else 1), size, periodic=periodic)
    right = generator.normal(size=(rows, size))
    assert is_banded(matrix)
    assert half_width(matrix) == width
    expected = np.linalg.solve(matrix.toarray(), right.T).T
    assert np.abs(Partitioned(matrix, factor)(right) - expected).max() <= 1e-14


@pytest.mark.parametrize("size", [1040, 4097, 16_383, 20_000])
@pytest.mark.parametrize("width", [1, 2])
def test_long_bands_with_integer_solutions(size, width):
    diagonals = [-1.0] * width + [2.0 * width + 1] + [-1.0] * width
    matrix = sparse.diags_array(diagonals, offsets=range(-width, width + 1), shape=(size, size))
    matrix = matrix.tolil()
    matrix[0, -1] = 1
    exact = np.random.default_rng(0).integers(-9, 9, (9, size)) * (1 + 1j)
    right = (matrix @ exact.T).T
    for solve in (factor(matrix.tocsr()), Partitioned(matrix.tocsr(), factor)):
        assert np.abs(solve(right) - exact).max() < 1e-13


@pytest.mark.parametrize("diagonal", [0.0, 1e-12, 1e-6])
def test_a_band_that_needs_pivoting_gets_it(diagonal):
    matrix = band([-1.0, diagonal, 1.0], 320)
    exact = np.random.default_rng(0).normal(size=(20, 320))
    assert np.abs(factor(matrix)((matrix @ exact.T).T) - exact).max() < 1e-12


def test_units_of_the_unknowns_cost_no_accuracy():
    generator = np.random.default_rng(0)
    units = sparse.diags_array(10.0 ** generator.integers(-12, 12, 500))
    matrix = (units @ band([-1.0, 2.5, -1.0], 500) @ units).tocsr()
    exact = generator.uniform(1, 2, (20, 500)) / units.diagonal()
    assert factor(matrix)((matrix @ exact.T).T) == pytest.approx(exact, rel=1e-12, abs=0)


def test_a_singular_band_is_refused():
    matrix = band([-1.0, np.r_[1, np.full(298, 2.0), 1], -1.0], 300)
    with pytest.raises(np.linalg.LinAlgError):
        factor(matrix)


@pytest.mark.parametrize("size", [127, 4095])
def test_heat_decays_at_the_rate_of_its_mode(size):
    heat = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    mode, nt = np.sin(np.pi * np.arange(1, size + 1) / (size + 1)), 2**17 // size * 4
    rate = 1 + 4000 * np.sin(np.pi / (2 * size + 2)) ** 2
    run = mb.solvers.solve("backward-euler", heat, initial=mode, nt=nt, dt=1000, k=4, tol=1e-13)
    expected = rate ** -np.arange(nt + 1.0)[:, None] * mode
    assert np.abs(run.solution - expected).max() < 1e-10


@pytest.mark.parametrize("after_sweeps", [False, True])
def test_a_norm_may_keep_the_residuals_that_it_gets(after_sweeps):
    kept = []
    run = mb.solvers.mgrit(
        lambda u, t0, t1: u / (1 + t1 - t0),
        [1.0],
        nt=64,
        dt=0.1,
        norm=lambda states: kept.append(states) or np.linalg.norm(states),
        residual_after_sweeps=after_sweeps,
    )
    assert [np.linalg.norm(residual) for residual in kept[::2]] == list(run.residuals)


def test_threads_may_share_a_solver():
    matrix = band([-1.0, 2.5, -1.0], 127)
    solve, exact = factor(matrix), np.random.default_rng(0).normal(size=(40, 300, 127))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(solve, exact @ matrix.toarray()))
    assert np.abs(found - exact).max() < 1e-13


def test_an_overflow_does_not_spoil_later_solves():
    solve = factor(band([-1.0, 3.0, -1.0], 100, periodic=True))
    with np.errstate(all="ignore"):
        solve(np.full((50, 100), np.inf))
    assert np.abs(solve(np.ones((50, 100))) - 1).max() < 1e-14


@pytest.mark.parametrize("size", [2, 127, 300])
@pytest.mark.parametrize("initial", [1.0, 1j])
@pytest.mark.parametrize(
    "diagonals",
    [[-1.0, 2.0, -1.0], [-1.5, 2.0, -0.5], [0.01, -4.0, 0.01], [-1.0, 2 + 1j, -1.0]],
    ids=["definite", "unsymmetric", "indefinite", "complex"],
)
def test_tridiagonal_runs_give_the_powers_of_the_inverse(diagonals, initial, size):
    matrix = band(diagonals, size)
    step, expected = np.linalg.inv(np.eye(size) + matrix.toarray()), [np.full(size, initial)]
    for _ in range(128):
        expected.append(step @ expected[-1])
    grid = {"initial": initial, "nt": 128, "dt": 1.0}
    stepped = mb.solvers.solve_sequentially("backward-euler", matrix, **grid)
    run = mb.solvers.solve("backward-euler", matrix, tol=1e-14, **grid)
    assert np.abs(stepped - expected).max() < 1e-12
    assert np.abs(run.solution - expected).max() < 1e-12
