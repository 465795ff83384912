"""The sparse method, forced on small operators and held against assembled propagators and runs."""

import math
import pickle

import numpy as np
import pytest
from flows import condensed, eddy_currents, flow, supg
from hypothesis import given, settings
from hypothesis import strategies as st
from pencils import orthonormal, propagator, random_pencil, step, symbol_maximum, upwind
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.algebra.fill import excess_entries
from mgrit_bounds.theory.propagators.sparse.steps import SparseSteps
from mgrit_bounds.theory.spectra import large, large_grid, nonnormal

SEEDS = st.integers(0, 10**6)
MASSES = st.sampled_from([None, "definite", "unsymmetric"])
SCHEMES = st.sampled_from(["backward-euler", "sdirk22", "sdirk23", "radau-iia3", "trapezoid"])
WEIGHTS = st.sampled_from([{}, {}, {"theta": 0.8}, {"c": 1.3}, {"g": 0.9, "theta": -0.5}])
KEYWORDS = {"theta": "theta", "c": "c_weight", "g": "correction_weight"}
FLOW = {"matrix": upwind(16, 0), "dt": 1 / 32}


@pytest.fixture(autouse=True)
def every_operator_is_large(monkeypatch):
    for limit in ("MAX_HERMITIAN_EIGENVALUES", "MAX_GENERAL_EIGENVALUES", "MAX_MATRIX_SYMBOL"):
        monkeypatch.setattr(limits, limit, 1)


@pytest.fixture
def no_max_dt(monkeypatch):
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: math.inf)


@pytest.fixture
def no_grid_is_short(monkeypatch):
    monkeypatch.setattr(large_grid, "is_short", lambda *_: False)


def row(fine, K, M=None, **options):
    (found,) = mb.bound(fine, matrix=K, mass=M, **({"k": 4, "relax": "FCF"} | options)).rows
    return found


def dense_steps(fine, coarse, K, M, dt, k):
    return orthonormal([step(mb.scheme(fine), K, M, dt), step(mb.scheme(coarse), K, M, k * dt)], M)


def assert_sharp(found, exact):
    assert exact * (1 - 1e-6) <= found <= exact * 1.02


@settings(max_examples=14)
@given(SEEDS, MASSES, SCHEMES, SCHEMES, st.sampled_from([2, 3, 32]), st.integers(0, 1), WEIGHTS)
def test_the_symbol_is_that_of_dense_steps(no_max_dt, seed, mass, fine, coarse, k, sweeps, weights):
    K, M = random_pencil(seed, 20, mass, complex_valued=seed % 3 == 0)
    dt, all_points = 0.5 / k, seed % 4 == 0 and k < 32
    weights = {name: value for name, value in weights.items() if sweeps or name != "c"}
    options = {KEYWORDS[name]: value for name, value in weights.items()}
    options |= {"relax": "F" + "CF" * sweeps, "points": "all" if all_points else "coarse"}
    found = row(fine, K, M, coarse=coarse, k=k, dt=dt, **options)
    steps = dense_steps(fine, coarse, K, M, dt, k)
    exact = symbol_maximum(*steps, k, sweeps, all_points=all_points, **weights)
    assert_sharp(found["sup"], exact)
    assert not found["estimated"]
    assert exact <= (found["proved_bound"] or math.inf)


@settings(max_examples=6)
@given(SEEDS, MASSES, SCHEMES, st.integers(0, 1), st.booleans())
def test_a_finite_grid_is_the_assembled_one(no_max_dt, monkeypatch, seed, mass, name, sweeps, full):
    monkeypatch.setattr(large_grid, "is_short", lambda *_: full)
    K, M = random_pencil(seed, 20, mass, complex_valued=seed % 3 == 0)
    found = row(name, K, M, dt=0.1, nt=32, relax="F" + "CF" * sweeps)
    steps = dense_steps(name, name, K, M, 0.1, 4)
    exact = np.linalg.norm(propagator(np.eye(9, k=-1), *steps, 4, sweeps), 2)
    assert exact <= found["sup"] <= exact * (1.005 if full else 1.04)
    assert not (full and found["estimated"])


def test_an_operator_that_the_reduction_cannot_hold(no_max_dt):
    """k = 32 takes its fine steps from a Krylov space, and the exponential has no other way."""
    K = upwind(11)
    for fine, k, dt in (("sdirk22", 32, 0.005), ("exact", 4, 0.04)):
        exact = symbol_maximum(*dense_steps(fine, "backward-euler", K, None, dt, k), k, 1)
        assert_sharp(row(fine, K, coarse="backward-euler", k=k, dt=dt)["sup"], exact)


@pytest.mark.parametrize(
    ("fine", "k", "dt", "c"), [("backward-euler", 8, 0.3, 1.98), ("sdirk33", 2, 1, 1.826)]
)
def test_lasting_modes_whose_hump_hides_below_that_of_stiff_ones(no_max_dt, fine, k, dt, c):
    """The weight makes both nearly level, and the reduction understates only the first."""
    K = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(500, 500)).tocsr()
    single, coarse = dense_steps(fine, "backward-euler", K, None, dt, k)
    F, w, identity = np.linalg.matrix_power(single, k), np.exp(-0.29j), np.eye(500)
    relaxed = (coarse - F) @ ((1 - c) * identity + c * w * F)
    at_top = np.linalg.norm(np.linalg.solve(identity - w * coarse, relaxed), 2)
    assert_sharp(row(fine, K, coarse="backward-euler", k=k, dt=dt, c_weight=c)["sup"], at_top)


def channel(nx, ny, viscosity, wind, streamline):
    """K and M for a wind (1, wind), periodic in y: from SUPG, or else from central differences."""

    def parts(n, periodic):
        up = sparse.eye_array(n, k=1) + periodic * sparse.eye_array(n, k=1 - n)
        one, both = sparse.eye_array(n), up + up.T
        return (
            (4 * one + both) / 6 if streamline else one,
            (up - up.T) * n / 2,
            (2 * one - both) * n**2,
        )

    (mx, cx, dx), (my, cy, dy), kron = parts(nx, 0), parts(ny, 1), sparse.kron
    carried = kron(my, cx) + wind * kron(cy, mx)
    K = carried + viscosity * (kron(my, dx) + kron(dy, mx))
    if not streamline:
        return K.tocsr(), None
    tau = min(1 / nx, 1 / (ny * wind)) / (2 * math.hypot(1, wind))
    K += tau * (kron(my, dx) + wind**2 * kron(dy, mx) - 2 * wind * kron(cy, cx))
    return K.tocsr(), (kron(my, mx) - tau * carried).tocsr()


@pytest.mark.parametrize(
    ("shape", "fine", "coarse", "k", "sweeps", "dt", "angle"),
    [
        ((19, 22, 0.0001047, 0.9217, False), "backward-euler", "sdirk33", 4, 0, 0.008222, 0.5560),
        (
            (18, 34, 0.001245, 0.6469, False),
            "backward-euler",
            "backward-euler",
            2,
            0,
            0.01815,
            0.6455,
        ),
        ((16, 25, 0.0003111, 1.379, True), "sdirk22", "sdirk22", 2, 1, 0.003265, 0.4365),
        ((22, 23, 0.0003309, 1.758, True), "sdirk22", "sdirk22", 4, 1, 0.003843, 1.0755),
    ],
)
def test_a_row_of_peaks_from_the_waves_across_a_channel(
    no_max_dt, shape, fine, coarse, k, sweeps, dt, angle
):
    """The reduction favours the faster waves. The highest peak, at `angle`, is a slower one's."""
    K, M = channel(*shape)
    single, long = dense_steps(fine, coarse, K, M, dt, k)
    F, system = np.linalg.matrix_power(single, k), np.eye(len(long)) - np.exp(1j * angle) * long
    at_top = np.linalg.norm(np.linalg.solve(system, (F - long) @ F if sweeps else F - long), 2)
    found = row(fine, K, M, coarse=coarse, k=k, dt=dt, relax="F" + "CF" * sweeps)
    assert_sharp(found["sup"], at_top)


def test_an_unstable_step_on_a_long_jordan_chain_is_no_singular_pencil(monkeypatch):
    """Beside the one eigenvalue, the last pivot of the shifted matrix underflows."""
    monkeypatch.undo()
    options = {"problem": "upwind-inflow:nx=400", "dt": "1/400", "k": 8, "relax": "F"}
    (found,) = mb.bound("rk4", coarse="forward-euler", **options).rows
    assert found["sup"] == math.inf


def test_a_fast_wave_that_survives_a_long_coarse_step(no_max_dt):
    """Among stiff modes that die at once, it looks like one of them to a small Krylov space."""
    wave = sparse.csr_array([[0.02, 12.0], [-12.0, 0.02]])
    K = sparse.block_diag([wave, 10 * upwind(14)], "csr")
    exact = symbol_maximum(*dense_steps("sdirk22", "sdirk22", wave, None, 0.01, 256), 256, 1)
    assert_sharp(row("sdirk22", K, k=256, dt=0.01)["sup"], exact)


@pytest.mark.parametrize("mass", [None, "definite", "unsymmetric"])
def test_a_long_stretch_of_fine_steps_has_a_low_rank(no_max_dt, monkeypatch, mass):
    monkeypatch.setattr(SparseSteps, "_at_once", None)
    K, M = random_pencil(7, 70, mass, complex_valued=mass == "definite")
    exact = symbol_maximum(*dense_steps("sdirk22", "backward-euler", K, M, 0.01, 128), 128, 1)
    assert_sharp(row("sdirk22", K, M, coarse="backward-euler", k=128, dt=0.01)["sup"], exact)


def test_a_slow_wave_that_is_barely_damped(no_max_dt):
    """Ψ − F is 1e-7 there, and so is 1 − |Ψ|."""
    wave = sparse.csr_array([[1e-8, 3.8], [-3.8, 1e-8]])
    K = sparse.block_diag([wave, random_pencil(4, 300, None)[0] + sparse.eye_array(300)], "csr")
    options = {"k": 2, "relax": "F", "dt": 0.005}
    (alone,) = mb.bound("sdirk33", eigenvalues=[1e-8 + 3.8j], **options).rows
    assert_sharp(row("sdirk33", K, **options)["sup"], alone["sup"])


def test_a_peak_narrower_than_a_millionth_of_the_circle(no_max_dt):
    """A wave whose eigenvectors are not orthogonal, so that the peak is above the wave's φ."""
    K = sparse.csr_array([[5e-5, 9.0], [-2.25, 5e-5]])
    exact = symbol_maximum(*dense_steps("sdirk22", "sdirk22", K, None, 0.0025, 4), 4, 1)
    assert_sharp(row("sdirk22", K, dt=0.0025)["sup"], exact)


def test_a_barely_damped_wave_behind_slower_ones(no_max_dt):
    values = [1e-4 + 0.4j, 0.02 + 0.8j, 0.2 + 1.2j, 2e-4 + 3.8j, 0.1 + 4.6j, 0.01 + 7.2j]
    waves = [[[z.real, z.imag], [-z.imag, z.real]] for z in values]
    K = sparse.block_diag([*waves, random_pencil(4, 200, None)[0] + sparse.eye_array(200)], "csr")
    options = {"k": 2, "relax": "F", "dt": 0.02}
    (alone,) = mb.bound("sdirk33", eigenvalues=values, **options).rows
    assert_sharp(row("sdirk33", K, **options)["sup"], alone["sup"])


def test_a_wave_too_slow_for_the_grid_does_not_raise_its_estimate(no_max_dt, no_grid_is_short):
    wave = sparse.csr_array([[1e-8, 3.8], [-3.8, 1e-8]])
    blocks = [wave, *(random_pencil(j, 8, None)[0] * 8 for j in range(25))]
    steps = [dense_steps("sdirk33", "sdirk33", each, None, 0.005, 2) for each in blocks]
    exact = max(np.linalg.norm(propagator(np.eye(17, k=-1), *each, 2, 0), 2) for each in steps)
    found = row("sdirk33", sparse.block_diag(blocks, "csr"), k=2, relax="F", dt=0.005, nt=32)
    assert exact <= found["sup"] <= 1.04 * exact


def test_known_eigenvalues_show_a_slow_wave(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: math.inf)
    wave = sparse.csr_array([[2e-3, 9.0], [-2.25, 2e-3]])
    K = sparse.block_diag([wave, upwind(18)], "csr")
    result = mb.bound("sdirk22", matrix=K, dt=0.005, k=4, relax="FCF")
    assert "sparse-symbol" in result.note_codes
    exact = symbol_maximum(*dense_steps("sdirk22", "sdirk22", wave, None, 0.005, 4), 4, 1)
    assert_sharp(result.rows[0]["sup"], exact)


@pytest.mark.parametrize("name", ["stokes", "oseen", "eddy", "supg"])
def test_singular_and_unsymmetric_masses(no_max_dt, name):
    if name in ("stokes", "oseen"):
        K, M, fixed = flow(3, viscosity=0.02, wind=10.0 * (name == "oseen"))
        K, M = condensed(K, M, [*fixed, K.shape[0] - 1])
    else:
        K, M = eddy_currents(6) if name == "eddy" else supg(7)
    exact = symbol_maximum(*dense_steps("sdirk22", "sdirk22", K, M, 0.05, 4), 4, 1)
    found = row("sdirk22", K, M, dt=0.05)
    assert_sharp(found["sup"], exact)
    assert found["proved_bound"] is None


def test_penalty_rows_that_are_kept_change_nothing(no_max_dt):
    K, M = (m.toarray() for m in random_pencil(1, 30))
    exact = symbol_maximum(
        *dense_steps("sdirk22", "sdirk22", *(sparse.csr_array(m[1:, 1:]) for m in (K, M)), 0.1, 4),
        4,
        1,
    )
    K[0, 0] = 1e30
    found = row("sdirk22", sparse.csr_array(K), sparse.csr_array(M), dt=0.1, constraints="keep")
    assert_sharp(found["sup"], exact)


@pytest.mark.parametrize(
    ("coarse", "reaction"), [("forward-euler", 0), ("rk4", 0), ("backward-euler", -6)]
)
def test_an_unstable_coarse_step_is_reported(coarse, reaction):
    K = sparse.csr_array(random_pencil(2, 150, None)[0] + reaction * sparse.eye_array(150))
    assert np.abs(np.linalg.eigvals(step(mb.scheme(coarse), K, None, 0.2))).max() > 1
    result = mb.bound("backward-euler", coarse=coarse, matrix=K, dt=0.05, k=4, relax="F")
    (found,) = result.rows
    assert (found["sup"], found["verdict"]) == (math.inf, "diverges")
    assert "unstable-coarse" in result.note_codes
    assert found["max_dt"] < 0.05


def test_a_stable_explicit_step_is_not(no_max_dt):
    K = upwind(8)
    result = mb.bound("rk4", matrix=K, dt=0.01, k=2, relax="F")
    assert "stability-searched" in result.note_codes
    assert_sharp(
        result.rows[0]["sup"], symbol_maximum(*dense_steps("rk4", "rk4", K, None, 0.01, 2), 2, 0)
    )


def test_the_bound_is_one_at_the_largest_step():
    step = row("sdirk22", FLOW["matrix"], dt=FLOW["dt"], relax="F")["max_dt"]
    assert row("sdirk22", FLOW["matrix"], dt=step, relax="F")["sup"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "options",
    [
        {"k": 4, "relax": "F", "nt": 16},
        {"k": 4, "relax": "FCF", "nt": 48, "c_weight": 1.2},
        {"k": 2, "relax": "FCF", "nt": 32, "levels": 3, "cycle": "F"},
        {"k": 2, "relax": "F", "nt": 32, "levels": 4},
    ],
)
def test_the_slowest_run_nearly_reaches_an_estimate_and_never_exceeds_it(no_grid_is_short, options):
    result = mb.verify("sdirk22", **FLOW, **options, guess="worst", max_iterations=2)
    (run,) = result.rows
    assert run["estimated"]
    assert "reduced-estimate" in result.note_codes
    assert 0.9 * run["predicted"] <= run["observed_max"] <= run["predicted"]


@pytest.mark.parametrize("levels", [2, 3])
def test_a_dear_grid_starts_from_the_reduction(no_grid_is_short, monkeypatch, levels):
    monkeypatch.setattr(large_grid, "is_dear", lambda *_: True)
    options = {"k": 2, "relax": "F", "nt": 32, "levels": levels, "max_iterations": 1}
    (run,) = mb.verify("sdirk22", **FLOW, **options, guess="worst").rows
    assert 0.9 * run["predicted"] <= run["observed_max"] <= run["predicted"]


def test_an_estimate_near_one_decides_nothing(no_max_dt, no_grid_is_short, monkeypatch):
    options = {"dt": 0.02, "k": 2, "relax": "F", "levels": 4, "nt": 64}
    found = row("backward-euler", FLOW["matrix"], **options)
    assert found["sup"] < large.SURELY_CONVERGES < 1 < found["proved_bound"]
    assert found["verdict"] == "converges"
    monkeypatch.setattr(large, "SURELY_CONVERGES", found["sup"] - 0.01)
    assert row("backward-euler", FLOW["matrix"], **options)["verdict"] == "unknown"


def test_advice_shows_the_figures_of_bound(no_max_dt):
    search = {"coarse": "backward-euler,sdirk22", "k": "2,4,16", "levels": 2, "top": 2}
    advice = mb.advise("sdirk22", **FLOW, nt=4096, procs=512, **search)
    assert "ranked-on-reduction" in advice.note_codes
    for each in advice.rows:
        options = {key: each[key] for key in ("coarse", "k", "relax", "nt")}
        assert each["sup"] == pytest.approx(mb.bound("sdirk22", **FLOW, **options).rows[0]["sup"])


def test_a_result_pickles_and_plots(no_max_dt):
    given = {"matrix": random_pencil(3, 30, None)[0], "dt": 0.1}
    result = pickle.loads(pickle.dumps(mb.bound("sdirk22", **given, k=4, relax="F")))
    labels = [text.get_text() for text in result.plot().axes[0].get_legend().get_texts()]
    assert "eigenvalues of the reduction" in labels


def test_a_cube_is_too_large_to_factorise_where_a_square_is_not():
    def mesh(*sides):
        lines = [sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(n, n)) for n in sides]
        pattern = lines[0]
        for line in lines[1:]:
            pattern = sparse.kronsum(pattern, line)
        return sparse.csr_array(pattern)

    assert excess_entries(mesh(500, 500)) is None
    assert excess_entries(mesh(63, 63, 63)) > 1e8


def test_without_factors_the_proved_bound_stands_in(monkeypatch):
    monkeypatch.setattr(large, "excess_entries", lambda _: 3e9)
    result = mb.bound("backward-euler", **FLOW, k=4, relax="F")
    assert result.rows[0]["sup"] == result.rows[0]["proved_bound"]
    assert any(note.code == "too-large-to-factorise" and "coarser" in note for note in result.notes)


def test_a_middling_operator_gets_the_dense_figures(monkeypatch):
    monkeypatch.undo()
    options = {"problem": "upwind-inflow:nx=48", "dt": 1 / 48, "k": 4, "relax": "F"}
    (dense,) = mb.bound("sdirk22", **options).rows
    for limit in ("_SPARSE_STEP_SEARCH", "_SPARSE_SYMBOL"):
        monkeypatch.setattr(nonnormal, limit, 10)
    result = mb.bound("sdirk22", **options)
    assert "sparse-symbol" in result.note_codes
    assert_sharp(result.rows[0]["sup"], dense["sup"])
    assert result.rows[0]["max_dt"] == pytest.approx(dense["max_dt"], rel=1e-4)
    monkeypatch.setattr(nonnormal, "MAX_STEP_SEARCH", 10)
    (estimated,) = mb.bound("sdirk22", **options).rows
    assert estimated["max_dt"] == pytest.approx(dense["max_dt"], rel=0.02)
