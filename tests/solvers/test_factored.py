"""The steps of a stability function, against matrix functions and under refinement."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

import mgrit_bounds as mb
from mgrit_bounds.solvers import factored

K = np.array([[2.0, -1, 0], [-0.5, 2, -1], [0, -1, 3]])
M = np.array([[2.0, 0.5, 0], [0.5, 2, 0.5], [0, 0.5, 1]])
START = np.array([1.0, -2, 0.5])
RADAU5 = "R=(1+2*z/5+z^2/20)/(1-3*z/5+3*z^2/20-z^3/60)"
ORDERS = {
    "R=1/(1-z)": 1,
    "R=(1+0.41421356*z)/(1-0.58578644*z+0.08578644*z^2)": 2,
    "R=(1+z^2/4)/(1-z/2)^2": 1,
    "R=(1+2*z/3+z^2/6)/(1-z/3)": 3,
    "R=1+z+z^2/2+z^3/6": 3,
    "R=(1+z/2+z^2/12)/(1-z/2+z^2/12)": 4,
    RADAU5: 5,
}


@pytest.mark.parametrize(("function", "order"), ORDERS.items())
@pytest.mark.parametrize("matrix", [K, K + 1j * np.eye(3)], ids=["real", "complex"])
@pytest.mark.parametrize("forced", [False, True])
def test_refinement_shows_the_order(function, order, matrix, forced):
    def forcing(t):  # of the solution cos(t) · START
        return np.cos(t) * matrix @ START - np.sin(t) * M @ START

    exact = np.cos(1) * START if forced else expm(-np.linalg.solve(M, matrix)) @ START
    options = {"mass": M, "initial": START, "forcing": forcing if forced else None}
    steps = 8 if order > 4 else 32  # more would reach round-off
    ends = [
        mb.solvers.solve_sequentially(function, matrix, nt=n, dt=1 / n, **options)[-1]
        for n in (steps, 2 * steps)
    ]
    coarse, fine = (np.linalg.norm(end - exact) for end in ends)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_a_conjugate_pair_takes_one_complex_solve(monkeypatch):
    kinds, factor = [], factored.factor
    monkeypatch.setattr(factored, "factor", lambda A: kinds.append(A.dtype.kind) or factor(A))
    mb.solvers.solve_sequentially(RADAU5, sparse.csr_array(K), initial=START, nt=4, dt=0.1)
    assert sorted(kinds) == ["c", "f"]


@pytest.mark.parametrize("size", [5, 300], ids=["assembled", "solved"])
@pytest.mark.parametrize("bands", [[2.0], [-1.0, 2.0, -0.5]], ids=["diagonal", "sparse"])
def test_steps_equal_those_of_the_tableau(size, bands):
    offsets = np.arange(len(bands)) - len(bands) // 2
    matrix = sparse.diags_array(bands, offsets=offsets, shape=(size, size))
    options = {"initial": np.exp(1j * np.arange(size)), "nt": 2, "dt": 3}
    bare, known = (
        mb.solvers.solve_sequentially(x, matrix, **options) for x in (RADAU5, "radau-iia5")
    )
    assert bare == pytest.approx(known, abs=1e-13)


def test_a_singular_mass_matrix_needs_a_finite_limit():
    options = {"mass": [1, 1, 0], "initial": START, "nt": 3, "dt": 0.5}
    bare, known = (mb.solvers.solve_sequentially(x, K, **options) for x in (RADAU5, "radau-iia5"))
    assert bare == pytest.approx(known, abs=1e-13)
    with pytest.raises(mb.InputError, match="singular"):
        mb.solvers.solve_sequentially("R=1+z", K, **options)
