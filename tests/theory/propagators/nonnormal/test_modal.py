"""The bound from the eigenvectors, against symbols that are assembled from the stage equations."""

import math

import numpy as np
import pytest
from scipy import linalg, sparse

import mgrit_bounds as mb
from mgrit_bounds.method import Method
from mgrit_bounds.operators.sources import load_operator
from mgrit_bounds.theory.propagators.nonnormal import modal
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid
from mgrit_bounds.theory.propagators.nonnormal.modal_steps import ModalSteps
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra import large_grid, nonnormal
from tests.support.pencils import orthonormal, random_pencil, step, symbol_maximum
from tests.theory.propagators.nonnormal.test_cycle import cycle

WAVES = sparse.block_diag([[[0, -1], [w * w, 0.05 * w]] for w in (0.4, 1.1, 2.5, 6)], "csr")
FLOW = sparse.csr_array(
    sparse.diags_array([-0.6, 0.3, 0.4, -0.1], offsets=[-1, 0, 1, -2], shape=(9, 9))
)


@pytest.fixture
def every_operator_is_large(monkeypatch):
    for limit in ("MAX_STEP_SEARCH", "_SPARSE_STEP_SEARCH", "_SPARSE_SYMBOL"):
        monkeypatch.setattr(nonnormal, limit, 0)


def assembled(name, K, M, dt, k, sweeps, **weights):
    steps = [step(mb.scheme(name), K, M, each) for each in (dt, k * dt)]
    return symbol_maximum(*orthonormal(steps, M), k, sweeps, **weights)


@pytest.mark.parametrize("kind", ["real", "complex", "single"])
def test_a_function_and_its_adjoint_are_those_of_the_matrix(kind):
    K = random_pencil(1, 14, None, complex_valued=kind == "complex")[0].toarray()
    basis = load_operator(matrix=K).eigenbasis
    basis, error = (basis.single, 1e-5) if kind == "single" else (basis, 1e-12)
    times, x = np.array([0.3, 0.2j - 0.1]), np.random.default_rng(0).random((14, 2))
    apply = basis.function(np.exp(-basis.values[:, None] * times))
    for j, time in enumerate(times):
        matrix = linalg.expm(-time * K)
        assert apply(x, False)[:, j] == pytest.approx(matrix @ x[:, j], abs=error)
        assert apply(x, True)[:, j] == pytest.approx(matrix.conj().T @ x[:, j], abs=error)


def test_a_jordan_block_has_only_a_nearby_basis():
    operator = load_operator(problem="upwind-inflow:nx=20")
    assert operator.eigenbasis is None
    basis = operator.nearby_eigenbasis
    columns = basis.function(np.tile(basis.values[:, None], 20))(np.eye(20), False)
    assert columns == pytest.approx(operator.matrix.toarray(), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "pencil", "k", "sweeps", "weights"),
    [
        ("sdirk22", random_pencil(2, 10), 4, 0, {}),
        ("sdirk33", random_pencil(3, 8, complex_valued=True), 3, 1, {}),
        ("sdirk22", (FLOW, None), 8, 1, {"c": 1.3}),
        ("sdirk22", random_pencil(4, 9), 5, 1, {"all_points": True}),
        ("sdirk22", random_pencil(4, 7, complex_valued=True), 6, 0, {"all_points": True}),
        ("sdirk23", (sparse.block_diag([WAVES, FLOW], "csr"), None), 2, 0, {}),
    ],
)
def test_a_large_operator_gets_three_digits(
    every_operator_is_large, name, pencil, k, sweeps, weights
):
    options = {"k": k, "relax": "F" + "CF" * sweeps, "c_weight": weights.get("c", 1)}
    options["points"] = "all" if "all_points" in weights else "coarse"
    result = mb.bound(name, matrix=pencil[0], mass=pencil[1], dt=0.3, **options)
    (row,) = result.rows
    assert "sparse-symbol" not in result.note_codes
    assert 1 <= row["sup"] / assembled(name, *pencil, 0.3, k, sweeps, **weights) <= 1.003
    if row["max_dt"] < math.inf:
        reached = assembled(name, *pencil, row["max_dt"], k, sweeps, **weights)
        assert reached == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("nt", [None, 24])
def test_a_large_dense_operator_gets_six_digits(monkeypatch, nt):
    options = {"matrix": random_pencil(5, 12, None)[0].toarray(), "dt": 0.3, "k": 4, "nt": nt}
    exact = [row["sup"] for row in mb.bound("sdirk22", **options).rows]
    for name, value in ("_SPARSE_SYMBOL", 0), ("_SPARSE_ROW", 0), ("step_matrices", None):
        monkeypatch.setattr(nonnormal, name, value)
    assert [row["sup"] for row in mb.bound("sdirk22", **options).rows] == pytest.approx(exact)


def test_a_rough_norm_on_a_grid_is_rounded_up(request):
    options = {"matrix": FLOW, "dt": 0.3, "k": 4, "relax": "F", "nt": 64}
    (exact,) = mb.bound("sdirk22", **options).rows
    request.getfixturevalue("every_operator_is_large")
    result = mb.bound("sdirk22", **options)
    assert 1.001 < result.rows[0]["sup"] / exact["sup"] < 1.005
    assert "rounded-up" in result.note_codes


@pytest.mark.parametrize(("seed", "by_eigenvectors"), [(17, True), (35, True), (12, False)])
def test_the_highest_of_many_like_peaks_is_found(monkeypatch, seed, by_eigenvectors):
    monkeypatch.setattr(nonnormal.NonNormal, "_largest_step", lambda *_: (None, []))
    for name in ("_SPARSE_SYMBOL", "_SPARSE_ROW") * by_eigenvectors:
        monkeypatch.setattr(nonnormal, name, 0)
    generator, angles = np.random.default_rng(seed), np.linspace(0, 0.2, 20_001)
    waves = [[[1e-5, -w], [w * generator.uniform(1, 1.05), 0]] for w in generator.random(8)]
    options = {"coarse": "backward-euler", "k": 2, "relax": "F", "theta": [1, 0.5], "dt": 0.08}
    (row,) = mb.bound("sdirk23", matrix=sparse.block_diag(waves, "csr"), **options).rows

    def height(K):
        fine = step(mb.scheme("sdirk23"), sparse.csr_array(K), None, 0.08)
        coarse, w = np.linalg.inv(np.eye(2) + 0.16 * K), np.exp(-1j * angles)[:, None, None]
        first, second = (
            np.linalg.inv(np.eye(2) - theta * w * coarse) @ (fine @ fine - theta * coarse)
            for theta in (1, 0.5)
        )
        return np.linalg.norm(second @ first, 2, axis=(1, 2)).max()

    assert row["sup"] == pytest.approx(max(map(height, np.array(waves))), rel=1e-5)


def test_a_flat_hump_is_climbed_to_its_top():
    operator = load_operator(matrix=FLOW)
    pair = Pair(mb.scheme("sdirk22"), mb.scheme("sdirk22"), 8)
    circle = modal._Circle(operator.eigenbasis, 0.3, pair, Setup(Method(factors=(8,), sweeps=0)))
    angles, values = circle.scan(9)
    start = np.array([0.9 * abs(angles[values.argmax()])])
    (height,) = circle._refined(start, start / 500, 1e-6)
    assert height == pytest.approx(assembled("sdirk22", FLOW, None, 0.3, 8, 0), rel=1e-5)


@pytest.mark.parametrize(
    ("large", "shift"), [(False, 0.99), (False, 1.01), (True, 0.99), (True, 1.01)]
)
def test_with_theta_short_steps_converge_only_for_an_accretive_operator(request, large, shift):
    if large:
        request.getfixturevalue("every_operator_is_large")
    K = 30 * (np.eye(30) - np.eye(30, k=-1))
    K -= shift * np.linalg.eigvalsh(K + K.T)[0] / 2 * np.eye(30)
    (row,) = mb.bound("sdirk22", matrix=K, dt=1e-7, k=4, relax="FCF", theta=0.5).rows
    fine, coarse = (step(mb.scheme("sdirk22"), sparse.csr_array(K), None, h) for h in (1e-7, 4e-7))
    ideal = np.linalg.matrix_power(fine, 4)
    at_one = np.linalg.solve(np.eye(30) - coarse / 2, (ideal - coarse / 2) @ ideal)
    assert (np.linalg.norm(at_one, 2) > 1) == (shift > 1)
    assert row["max_dt"] == (0 if shift > 1 else math.inf)


def test_lanczos_does_not_rest_on_the_second_singular_value():
    squares = np.append(1, 0.95 * 0.7 ** np.arange(39))
    steps = Steps([(np.diag(np.sqrt(squares)), 1)], [np.zeros((40, 40))], None)
    start = np.zeros((2, 40))
    start[0] = np.append(3e-3, np.ones(39))
    setup = Setup(Method(factors=(1,), sweeps=0), 1)

    class Cold(FiniteGrid):
        def _first(self):
            return start.T.ravel() / np.linalg.norm(start)

    assert Cold.of(steps, setup, 1e-3).norm == pytest.approx(1, abs=2e-3)


def test_the_largest_step_of_a_jordan_block_has_four_digits():
    K = load_operator(problem="upwind-inflow:nx=24").matrix
    (row,) = mb.bound("sdirk22", matrix=K, dt=0.1, k=16, relax="F").rows
    assert assembled("sdirk22", K, None, row["max_dt"], 16, 0) == pytest.approx(1, abs=2e-4)


def test_only_schemes_with_one_stability_function_share_their_figures():
    options = {"problem": "upwind-inflow:nx=4", "dt": 0.5, "k": 4, "relax": "F"}
    names = ["midpoint", "trapezoid", "sdirk23", "sdirk22"]
    together = [(row["sup"], row["max_dt"]) for row in mb.table(*names, **options).rows]
    apart = [(row["sup"], row["max_dt"]) for n in names for row in mb.bound(n, **options).rows]
    assert together == apart
    assert len(set(together)) == 3


@pytest.mark.parametrize(
    ("K", "power", "levels"),
    [
        (FLOW, 1, 2),
        (FLOW, 3, 3),
        (random_pencil(3, 6, None, complex_valued=True)[0], 2, 3),
        (sparse.csr_array(np.triu(np.ones((5, 5))) + np.diag(range(5))), 2, 2),
        (sparse.csr_array(np.eye(20) - np.eye(20, k=-1)), 3, 3),
    ],
)
def test_a_power_of_a_cycle_has_the_assembled_norm(K, power, levels):
    steps = [step(mb.scheme("sdirk22"), K, None, 0.4 * 2**level) for level in range(levels)]
    size, factors = K.shape[0], (2,) * (levels - 1)
    u = np.eye(size * 19, dtype=K.dtype).reshape(19, size, -1)[
        ..., np.arange(size * 19) // size % 2 == 0
    ]
    for _ in range(power):
        u = cycle(u, 0 * u, steps, factors, 1, levels > 2, 1, 1)
    method = Method(factors=factors, sweeps=1, cycle="F" if levels > 2 else "V")
    pair = Pair(mb.scheme("sdirk22"), mb.scheme("sdirk22"), 2)
    modal = ModalSteps(load_operator(matrix=K).nearby_eigenbasis, 0.4, pair)
    found = FiniteGrid.of(modal, Setup(method, 18, power=power)).norm
    assert found == pytest.approx(np.linalg.norm(np.vstack(u[::2]), 2), rel=2e-3)


def as_large(monkeypatch, **options):
    with monkeypatch.context() as patch:
        for limit in ("_SPARSE_STEP_SEARCH", "_SPARSE_SYMBOL"):
            patch.setattr(nonnormal, limit, 0)
        if options["nt"] > 1024:  # as for a larger operator, the grid is too long to be run whole
            patch.setattr(nonnormal, "affordable", lambda *_: False)
            patch.setattr(nonnormal, "_MODAL_GRID", 0)
            patch.setattr(large_grid, "_FULL_WORK", 0)
        return mb.bound("sdirk22", **options).rows[0]


@pytest.mark.parametrize(("nt", "least"), [(128, 0.98), (2048, 0.88)])
def test_a_deep_cycle_reaches_one_at_its_largest_step(monkeypatch, nt, least):
    options = {"problem": "upwind-inflow:nx=60", "k": 4, "relax": "FCF", "nt": nt, "levels": 4}
    row = as_large(monkeypatch, dt=1 / 60, **options)
    (there,) = mb.bound("sdirk22", dt=row["max_dt"], **options).rows
    assert least < there["sup"] < 1.02


def test_a_very_deep_cycle_is_estimated_with_enough_coarsest_steps(monkeypatch):
    options = {"matrix": FLOW, "dt": 0.02, "k": 4, "relax": "F", "levels": 5, "cycle": "F"}
    row = as_large(monkeypatch, nt=4096, **options)
    (exact,) = mb.bound("sdirk22", nt=4096, **options).rows
    assert 1 <= row["sup"] / exact["sup"] < 1.08
    assert row["max_dt"] is None
