"""Runge–Kutta steps against the assembled stage equations, and `solve` against stepping."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers import (
    Intervals,
    RungeKutta,
    System,
    mass_norm,
    runge_kutta,
    solve,
    solve_sequentially,
    stages,
    two_norm,
)


def tableau(A, b):
    return SimpleNamespace(A=np.array(A, dtype=float), b=np.array(b, dtype=float))


R3, GAMMA = 3**0.5 / 6, 1 - 0.5**0.5
TABLEAUX = {
    "euler": tableau([[1]], [1]),
    "heun": tableau([[0, 0], [1, 0]], [0.5, 0.5]),
    "midpoint": tableau([[0.5]], [1]),
    "trapezoid": tableau([[0, 0], [0.5, 0.5]], [0.5, 0.5]),
    "sdirk": tableau([[GAMMA, 0], [1 - GAMMA, GAMMA]], [1 - GAMMA, GAMMA]),
    "gauss": tableau([[0.25, 0.25 - R3], [0.25 + R3, 0.25]], [0.5, 0.5]),
    "radau": tableau([[5 / 12, -1 / 12], [0.75, 0.25]], [0.75, 0.25]),
    "lobatto": tableau(
        [[0, 0, 0], [5 / 24, 1 / 3, -1 / 24], [1 / 6, 2 / 3, 1 / 6]], [1 / 6, 2 / 3, 1 / 6]
    ),
}
N = 5
K = 2 * np.eye(N) - 1.5 * np.eye(N, k=-1) - 0.5 * np.eye(N, k=1)
M = (4 * np.eye(N) + np.eye(N, k=-1) + np.eye(N, k=1)) / 6
D = np.arange(1.0, N + 1)
# What the stepper is given, and the same as dense matrices.
FORMS = {
    "dense": (K, None, K, np.eye(N)),
    "dense mass": (K + 1j * M, sparse.csr_matrix(M), K + 1j * M, M),
    "sparse": (sparse.csr_matrix(K), None, K, np.eye(N)),
    "sparse mass": (sparse.coo_array(K), sparse.csc_array(M), K, M),
    "lumped mass": (sparse.csr_array(K), D, K, np.diag(D)),
    "diagonal": (sparse.diags_array(D + 1j), D[::-1], np.diag(D + 1j), np.diag(D[::-1])),
}


def forcing(t):
    return np.sin(D * t)


def textbook_step(scheme, stiffness, mass, f, u, t, dt):
    stages = np.kron(np.eye(len(scheme.b)), mass) + dt * np.kron(scheme.A, stiffness)
    right = np.concatenate([f(t + c * dt) - stiffness @ u for c in scheme.A.sum(axis=1)])
    return u + dt * scheme.b @ np.linalg.solve(stages, right).reshape(-1, len(u))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", TABLEAUX)
def test_a_step_solves_the_stage_equations(name, form, monkeypatch):
    matrix, mass, *assembled = FORMS[form]
    states = np.random.default_rng(0).standard_normal((3, N, 2)) @ [1, 1j]
    for f, limit in [(forcing, N), (None, N), (None, 0)]:
        monkeypatch.setattr(runge_kutta, "ASSEMBLY_LIMIT", limit)
        stepper = RungeKutta(TABLEAUX[name], System(matrix, mass, f))
        expected = [
            textbook_step(TABLEAUX[name], *assembled, f or (lambda t: 0), u, t, 0.3)
            for u, t in zip(states, [1.3, 1.9, 2.5], strict=True)
        ]
        stepped = stepper.step(states, Intervals(range(1, 7, 2), 0.3, 1.0))
        np.testing.assert_allclose(stepped, expected, atol=1e-13)


def test_stiff_modes_keep_their_accuracy():
    z = 1e12
    for name, expected in [("euler", 1 / (1 + z)), ("trapezoid", (2 - z) / (2 + z))]:
        u = solve_sequentially(TABLEAUX[name], z, nt=1, dt=1, initial=1)
        assert u[1, 0] == pytest.approx(expected, rel=1e-14, abs=0)


def test_each_level_is_factored_once(monkeypatch):
    factored, factor = [], stages.factor
    monkeypatch.setattr(stages, "factor", lambda m: factored.append(m) or factor(m))
    large = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(300, 300))
    assert solve(TABLEAUX["sdirk"], large, nt=32, dt=0.1, levels=3, initial=1).iterations > 1
    assert len(factored) == 3


@pytest.mark.parametrize("k", [4, [3, 2]])
@pytest.mark.parametrize("lead_in", [None, TABLEAUX["euler"]])
def test_solve_equals_sequential_stepping(k, lead_in):
    fine, first_k = TABLEAUX["trapezoid"], np.atleast_1d(k)[0]
    expected = [D]
    for i in range(50):
        scheme = lead_in if lead_in and i % first_k < 2 else fine
        expected.append(textbook_step(scheme, K, M, forcing, expected[-1], 2 + i / 10, 0.1))
    problem = {"nt": 50, "dt": 0.1, "t0": 2, "mass": M, "forcing": forcing, "initial": D}
    stepped = solve_sequentially(fine, K, lead_in=lead_in, k=first_k, **problem)
    np.testing.assert_allclose(stepped, expected, atol=1e-13)
    run = solve(fine, K, coarse=TABLEAUX["sdirk"], lead_in=lead_in, k=k, tol=1e-13, **problem)
    np.testing.assert_allclose(run.solution, expected, atol=1e-11)
    assert solve(fine, K, lead_in=lead_in, k=k, guess=stepped, **problem).residuals[0] < 1e-13


@pytest.mark.parametrize(("norm", "weight"), [(None, M), ("M", M), ("2", np.eye(N))])
def test_first_residual_in_the_chosen_norm(norm, weight):
    euler = TABLEAUX["euler"]
    after_two = solve_sequentially(euler, K, nt=2, dt=0.1, mass=M, initial=D)[-1]
    run = solve(euler, K, nt=8, dt=0.1, mass=M, initial=D, norm=norm)
    assert run.residuals[0] == pytest.approx(np.sqrt(after_two @ weight @ after_two))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_norms_survive_extreme_scales(scale):
    states = scale * np.array([[3.0, 4j]])
    with np.errstate(all="ignore"):
        assert two_norm(states) / scale == pytest.approx(5)
        assert mass_norm([4, 4])(states) / scale == pytest.approx(10)


def test_complex_forcing_makes_the_states_complex():
    problem = {"nt": 9, "dt": 0.5, "forcing": 1j}
    expected = 1j * (1 - 1.5 ** -np.arange(10.0))[:, None]
    np.testing.assert_allclose(solve_sequentially(TABLEAUX["euler"], 1, **problem), expected)
    np.testing.assert_allclose(solve(TABLEAUX["euler"], 1, **problem).solution, expected)


def test_catalogue_names_and_the_exact_scheme():
    run = solve("exact", K, nt=20, dt=0.1, mass=M, initial=D, coarse="backward-euler")
    np.testing.assert_allclose(run.solution[-1], expm(-2 * np.linalg.solve(M, K)) @ D, atol=1e-10)
    assert solve("exact", D, nt=20, dt=0.1, initial=1).iterations == 1


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        (np.ones((2, 3)), {}, "square"),
        ([1, np.nan], {}, "finite"),
        (K, {"mass": np.eye(2)}, "one size"),
        (K, {"mass": -M, "initial": 1}, "positive definite"),
        (K, {"initial": [1, 2]}, "5 entries"),
        (K, {"forcing": lambda t: [t, t]}, "forcing"),
        (K, {"norm": "max"}, "norm"),
        (K, {"lead_in": TABLEAUX["euler"], "lead_in_steps": 3}, "at most k"),
        (K, {"coarse": tableau([[1, 2]], [1])}, "square A"),
        (K, {"nt": 10**14, "forcing": forcing}, "GiB"),
        ([-1.0], {}, "singular"),
        ([[-1.0, 1], [0, 2]], {}, "singular"),
        (sparse.csr_array([[-1.0, 1], [0, 2]]), {}, "singular"),
    ],
)
def test_bad_input(matrix, options, message):
    with pytest.raises(InputError, match=message):
        solve(TABLEAUX["euler"], matrix, **{"nt": 8, "dt": 1, **options})
