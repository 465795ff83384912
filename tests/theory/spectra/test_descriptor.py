"""Singular and unsymmetric mass matrices, against assembled propagators and real runs."""

import pickle
from itertools import zip_longest

import numpy as np
import pytest
import skfem
from flows import condensed, eddy_currents, flow, supg
from hypothesis import given, settings
from hypothesis import strategies as st
from refusal import refused
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import names
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.sources import load_operator

KINDS = ("unsymmetric", "no-norm", "index 1", "index 2", "mixed", "oblique", "unsymmetric index 2")
IMPLICIT = [name for name in names() if name != "exact" and np.isfinite(mb.scheme(name).r_infinity)]


def step_matrix(name, K, M, dt):
    """One step on all unknowns, as a product over the zeros and poles of R."""
    step, total = mb.scheme(name).step, np.eye(len(K))
    for zero, pole in zip_longest(step.zeros, step.poles, fillvalue=np.inf):
        total = np.linalg.solve(M - dt * K / pole, (M - dt * K / zero) @ total)
    return total


def assembled_norm(fine, coarse, K, M, gram, dt, k, sweeps, nt):
    """The norm of the two-level propagator on the C-points, in the seminorm of `gram`."""
    values, vectors = linalg.eigh(gram)
    seen = values > 1e-10 * values.max()
    into, back = (vectors[:, seen] * values[seen] ** power for power in (0.5, -0.5))
    ideal = np.linalg.matrix_power(step_matrix(fine, K, M, dt), k)
    shift = np.eye(nt // k + 1, k=-1)
    steps = (ideal, step_matrix(coarse, K, M, k * dt))
    F, Psi = (np.kron(shift, into.conj().T @ step @ back) for step in steps)
    error = np.linalg.solve(np.eye(len(F)) - Psi, F - Psi) @ np.linalg.matrix_power(F, sweeps)
    return np.linalg.norm(error, 2)


def random_pencil(kind, seed, *, turned=False, dtype=float):
    """K, M and the matrix of the norm. `turned` hides the null space of M from its rows."""
    generator = np.random.default_rng(seed)

    def noise(*shape):
        return generator.normal(size=shape) + (
            dtype is complex and 1j * generator.normal(size=shape)
        )

    def definite(n, skew=0.0):
        root, other = noise(n, n), noise(n, n)
        return root @ root.conj().T / n + np.eye(n) / 2 + skew * (other - other.conj().T)

    n = 6
    K, M = definite(n, 0.5), definite(n, 0.1 * ("unsymmetric" in kind))
    gram = (M + M.conj().T) / 2
    if kind == "no-norm":
        M = np.eye(n) + 3 * np.eye(n, k=n - 1)
        K, gram = M @ K, np.eye(n)
    if kind == "index 1":
        K = definite(n + 2, 0.5)
    elif kind not in ("unsymmetric", "no-norm"):
        B = noise(2, n)
        other = B + 0.3 * noise(2, n) * (kind == "oblique")
        K = np.block([[K, other.conj().T], [-B, np.diag([kind == "mixed", 0.0])]])
    M, gram = (np.pad(each, (0, len(K) - n)) for each in (M, gram))
    turn = linalg.qr(noise(len(K), len(K)))[0] if turned else np.eye(len(K))
    return [turn.conj().T @ each @ turn for each in (K, M, gram)]


@settings(max_examples=60)
@given(
    kind=st.sampled_from(KINDS),
    seed=st.integers(0, 10**6),
    turned=st.booleans(),
    dtype=st.sampled_from([float, float, complex]),
    fine=st.sampled_from(["backward-euler", "sdirk22", "sdirk23", "trapezoid", "sdirk34"]),
    coarse=st.sampled_from(["backward-euler", "sdirk22", "sdirk23", "midpoint"]),
    dt=st.sampled_from([0.01, 0.1, 2.0]),
    k=st.sampled_from([2, 3]),
    sweeps=st.sampled_from([0, 1]),
)
def test_random_pencils_have_the_assembled_norm(
    kind, seed, turned, dtype, fine, coarse, dt, k, sweeps
):
    K, M, gram = random_pencil(kind, seed, turned=turned, dtype=dtype)
    options = {"matrix": K, "mass": M, "dt": dt, "k": k, "relax": "F" + "CF" * sweeps}
    row = mb.verify(fine, coarse=coarse, nt=8 * k, **options).rows[0]
    expected = assembled_norm(fine, coarse, K, M, gram, dt, k, sweeps, 8 * k)
    # The seminorm does not see a constraint of index 1.
    assert row["finite_sup" if kind == "index 1" else "predicted"] == pytest.approx(
        expected, 1e-5, 1e-11
    )
    assert row["predicted"] >= max(row.get("finite_sup", 0), row.get("constraint_sup", 0))
    assert row["agrees"] is not False


@pytest.mark.parametrize("kind", KINDS)
def test_the_slowest_start_attains_the_prediction_and_the_symbol_bounds_it(kind):
    K, M, _ = random_pencil(kind, 1, turned=kind == "mixed")
    options = {"matrix": K, "mass": M, "dt": 0.1, "k": 2, "relax": "F"}
    for levels in (3, 2):
        row = mb.verify("sdirk22", nt=32, guess="worst", levels=levels, **options).rows[0]
        assert row["agrees"]
        assert row["ratios"][0] == pytest.approx(row["predicted"], rel=0.02)
    assert row["predicted"] <= mb.bound("sdirk22", **options).rows[0]["sup"] < 1


def test_the_seminorm_survives_a_slow_error_in_a_hidden_null_space():
    K, M, _ = random_pencil("index 1", 296, turned=True)
    options = {"matrix": K, "mass": M, "dt": 1e-3, "k": 3, "relax": "F", "nt": 64}
    row = mb.verify("sdirk23", coarse="lobatto-iiic2", **options).rows[0]
    assert row["constraint_sup"] > 100 * row["finite_sup"] > 0
    assert row["observed_max"] <= 1.01 * row["finite_sup"]


def test_each_result_names_its_norm():
    expected = ["sym(M)-norm", "2-norm", *["M-seminorm"] * 4, "sym(M)-seminorm"]
    for kind, norm in zip(KINDS, expected, strict=True):
        K, M, _ = random_pencil(kind, 0)
        result = mb.bound("sdirk22", matrix=K, mass=M, dt=0.1, k=2, relax="F", nt=8, levels=3)
        assert result.rows[0]["norm"] == norm
        assert any(f"holds in the {norm}" in note for note in result.notes)
        assert pickle.loads(pickle.dumps(result)).rows == result.rows


@pytest.fixture(scope="module")
def stokes():
    K, M = condensed(*flow())
    return {"matrix": K, "mass": M}


def test_a_constraint_is_a_mode_at_infinity(stokes):
    result = mb.bound("sdirk23", dt=1e-4, k=4, relax="F", **stokes)
    row, limit = result.rows[0], 1 - 3**0.5
    assert row["sup"] == row["constraint_sup"] == pytest.approx((limit**4 - limit) / (1 + limit))
    assert (row["verdict"], row["max_dt"], row["argmax"]) == ("diverges", 0, np.inf)
    assert row["finite_sup"] < 0.1
    assert {"constraints-decide", "free-unknowns"} <= {note.code for note in result.notes}
    run = mb.verify("sdirk23", dt=1e-4, k=4, relax="F", nt=64, guess="worst", **stokes).rows[0]
    assert run["ratios"][0] == pytest.approx(run["constraint_sup"], rel=0.01)


@pytest.mark.parametrize("name", IMPLICIT)
def test_every_implicit_scheme_runs_on_stokes(name, stokes):
    for k in (3, 4):
        row = mb.verify(name, dt=2e-3, k=k, relax="F", nt=24, **stokes).rows[0]
        assert row["agrees"]


@pytest.mark.parametrize(
    "pencil",
    [eddy_currents(), eddy_currents(edges=True), supg(6), condensed(*flow(viscosity=0.01, wind=2))],
    ids=["eddy currents", "edge elements", "SUPG", "Oseen"],
)
def test_finite_elements_have_the_assembled_norm_and_runs_obey_it(pencil):
    K, M = (each.toarray() for each in pencil)
    options = {"matrix": pencil[0], "mass": pencil[1], "dt": 0.05, "k": 2, "nt": 12}
    rows = mb.verify("sdirk22", guess="worst", **options).rows
    shared = linalg.null_space(np.vstack([K, M]), 1e-12)
    for sweeps, row in enumerate(rows):
        arguments = (K + shared @ shared.T, M, (M + M.T) / 2, 0.05, 2, sweeps, 12)
        assert row["predicted"] == pytest.approx(assembled_norm("sdirk22", "sdirk22", *arguments))
        assert row["ratios"][0] == pytest.approx(row["predicted"], rel=1e-3)
        assert row["agrees"]


@pytest.mark.parametrize("pencil", [eddy_currents(12), condensed(*flow(viscosity=0.01, wind=2))])
def test_sparse_factors_agree_with_the_elimination(pencil, monkeypatch):
    options = {"matrix": pencil[0], "mass": pencil[1], "dt": 0.05, "k": 4, "relax": "F", "nt": 32}
    exact = mb.verify("sdirk23", **options).rows[0]
    monkeypatch.setattr(limits, "MAX_HERMITIAN_EIGENVALUES", 10)
    monkeypatch.setattr(limits, "MAX_MATRIX_SYMBOL", 10)
    result = mb.verify("sdirk23", guess="worst", **options)
    (row,) = result.rows
    assert "estimated" in row.keys() - exact.keys()
    assert row["predicted"] == pytest.approx(exact["predicted"], rel=0.02)
    # With index 2 the constraints hide the finite modes, whose figure is then a rough estimate.
    rough = "finite-modes-estimated" in [note.code for note in result.notes]
    assert rough == (pencil[0].diagonal() == 0).any()
    assert row["finite_sup"] == pytest.approx(exact["finite_sup"], rel=0.2 if rough else 0.02)
    assert row["agrees"]


def test_a_gauge_with_many_null_vectors_is_harmless():
    K, M = eddy_currents(12, edges=True)
    result = mb.verify("sdirk22", matrix=K, mass=M, dt=0.05, k=2, nt=8, relax="F", guess="worst")
    assert result.rows[0]["ratios"][0] == pytest.approx(result.rows[0]["predicted"], rel=1e-6)
    assert any("share many null vectors" in note for note in result.notes)
    assert [note for note in result.notes if note.kind == "warning"] == []


def test_a_pressure_that_no_velocity_feels_is_harmless(stokes):
    K, M = (sparse.block_diag([each, [[0]]]) for each in stokes.values())
    options = {"dt": 0.01, "k": 4, "relax": "F"}
    row = mb.bound("sdirk22", matrix=K, mass=M, **options).rows[0]
    assert row["sup"] == pytest.approx(mb.bound("sdirk22", **stokes, **options).rows[0]["sup"])


def test_a_graded_mesh_keeps_its_slow_modes():
    points = np.r_[0, np.geomspace(1e-9, 1, 5)]
    K, M = condensed(*flow(mesh=skfem.MeshTri.init_tensor(points, points)))
    operator = load_operator(matrix=K, mass=M)
    # Inverse iteration on the whole sparse pencil finds the slowest mode too.
    slowest, weights = operator.eigenvalues.min(), 1 / np.sqrt(abs(K).max(axis=1).toarray().ravel())
    scale = sparse.diags(weights)
    solve, mass = splu((scale @ operator.matrix @ scale).tocsc()).solve, scale @ M @ scale
    vector = np.random.default_rng(0).normal(size=len(weights))
    for _ in range(200):
        vector = solve(mass @ vector) * slowest
    assert (vector @ mass @ solve(mass @ vector)) / (vector @ mass @ vector) == pytest.approx(
        1 / slowest
    )


def with_identity_rows(matrix, rows, diagonal):
    matrix = sparse.lil_array(matrix)
    matrix[rows] = 0
    matrix[rows, rows] = diagonal
    return matrix.tocsr()


@pytest.mark.parametrize("pinned", [False, True])
@pytest.mark.parametrize("style", ["massless", "unit mass", "mass untouched", "penalty"])
def test_dirichlet_rows_go_and_pressure_rows_stay(style, pinned, stokes):
    K, M, fixed = flow()
    fixed = np.append(fixed, [K.shape[0] - 1] * pinned).astype(int)
    if style == "penalty":
        K = K + sparse.diags(1e30 * np.isin(np.arange(K.shape[0]), fixed))
    else:
        K = with_identity_rows(K, fixed, 1)
        M = M if style == "mass untouched" else with_identity_rows(M, fixed, style == "unit mass")
    options = {"dt": 0.01, "k": 4, "relax": "F"}
    row = mb.bound("sdirk22", matrix=K, mass=M, **options).rows[0]
    assert row["constrained"] == len(fixed)
    assert row["sup"] == pytest.approx(mb.bound("sdirk22", **stokes, **options).rows[0]["sup"])


@pytest.mark.parametrize("change", ["units", "sign", "penalty", "single", "phase"])
def test_equivalent_pencils_have_one_figure(change, stokes):
    K, M = stokes.values()
    pressure = M.diagonal() == 0
    units = sparse.diags(10.0 ** np.random.default_rng(0).uniform(-6, 6, len(pressure)))
    K, M = {
        "units": (units @ K @ units, units @ M @ units),
        "sign": (sparse.diags(np.where(pressure, -1e-5, 1)) @ K, M),
        "penalty": (K - sparse.diags(1e-11 * pressure), M),
        "single": (K.astype("float32"), M.astype("float32")),
        "phase": (np.exp(2j) * K, np.exp(2j) * M),
    }[change]
    options = {"dt": 0.01, "k": 4, "relax": "F"}
    row = mb.bound("sdirk22", matrix=K, mass=M, **options).rows[0]
    assert row["sup"] == pytest.approx(
        mb.bound("sdirk22", **stokes, **options).rows[0]["sup"], 1e-5
    )
    assert "eigenvalue_estimate" not in row


def test_an_imaginary_mass_is_scaled_out():
    _, M, _ = random_pencil("index 1", 0)
    K, M = np.diag(np.arange(1.0, 7)) + 0.1, M[:6, :6]
    options = {"dt": 0.1, "k": 4, "nt": 32, "relax": "F"}
    row = mb.verify("sdirk22", matrix=K, mass=-1j * M, **options).rows[0]
    expected = mb.bound("sdirk22", eigenvalues=1j * linalg.eigvalsh(K, M), **options).rows[0]
    assert (row["predicted"], row["norm"]) == (pytest.approx(expected["sup"]), "M-norm")
    assert row["agrees"]


@pytest.mark.parametrize(
    "text",
    ["Inf\n1\n2\n", "1\n-inf\n2\n", "re,im\n1,0\ninf,nan\n2,0\n", "(1+0j)\n(inf+0j)\n(2+0j)"],
)
def test_infinite_eigenvalues_are_constraints(text, tmp_path):
    (path := tmp_path / "values.txt").write_text(text)
    options = {"dt": 0.01, "k": 4, "relax": "F", "nt": 32}
    row = mb.verify("sdirk23", eigenvalues=path, guess="worst", **options).rows[0]
    assert row["finite_sup"] == mb.bound("sdirk23", eigenvalues=[1, 2], **options).rows[0]["sup"]
    far = mb.bound("sdirk23", eigenvalues=[1e14], **options).rows[0]
    assert row["predicted"] == pytest.approx(far["sup"])
    assert row["ratios"][0] == pytest.approx(far["sup"], rel=1e-4)


def test_infinite_values_need_a_finite_one_and_are_no_factors():
    with refused("every value is infinite"):
        mb.bound("sdirk22", eigenvalues=[np.inf], dt=0.1)
    with refused("value 2 of 2"):
        mb.bound(fine_factors=[0.5, np.inf], coarse_factors=[0.2, 0.1], k=2)


def test_advice_weighs_the_constraints(stokes):
    options = {"dt": 1e-5, "nt": 1024, "procs": 256, "levels": 2, "k": [8, 16]}
    rows = mb.advise("sdirk23", **stokes, **options).rows
    assert all(row["constraint_sup"] <= row["sup"] < 1 for row in rows)
    K, M = (each.toarray() for each in stokes.values())
    basis = linalg.null_space(K[M.diagonal() == 0])
    basis = linalg.orth(basis * (M.diagonal() > 0)[:, None], 1e-8)
    values = linalg.eigvalsh(basis.T @ K @ basis, basis.T @ M @ basis)
    # Without the constraints, the step is so short that an explicit coarse scheme wins.
    blind = mb.advise("sdirk23", eigenvalues=values, **options).rows[0]
    assert np.isinf(mb.scheme(blind["coarse"]).r_infinity)
    assert all(np.isfinite(mb.scheme(row["coarse"]).r_infinity) for row in rows)
    for row in rows:
        same = {key: row[key] for key in ("coarse", "k", "relax", "nt")}
        finite = mb.bound("sdirk23", eigenvalues=values, dt=1e-5, **same).rows[0]["sup"]
        assert row["finite_sup"] == pytest.approx(finite)


def test_explicit_schemes_are_refused(stokes):
    for call in (
        lambda: mb.bound("rk4", dt=1e-3, **stokes),
        lambda: mb.table("sdirk22", coarse="rk4", dt=1e-3, **stokes),
        lambda: mb.verify("sdirk22", lead_in="rk4", k=4, dt=1e-3, nt=16, **stokes),
        lambda: mb.advise("sdirk22", coarse="rk4", dt=1e-3, nt=64, procs=8, **stokes),
    ):
        with refused("rk4: it cannot step the constraints"):
            call()


def test_a_pencil_too_large_to_factorise_is_refused_at_once(stokes, monkeypatch):
    monkeypatch.setattr("mgrit_bounds.operators.pencils.general.excess_entries", lambda _: 1e9)
    with refused("1e\\+09 entries.*coarser mesh"):
        mb.bound("sdirk22", dt=1e-3, **stokes)


@pytest.mark.parametrize("turned", [False, True])
def test_the_exponential_is_not_run_on_constraints(turned):
    K, M, _ = random_pencil("index 1", 1, turned=turned)
    with refused("exact: .*mass matrix is singular"):
        mb.verify("exact", coarse="sdirk22", matrix=K, mass=M, dt=0.1, nt=16)


def pendulums(count):
    """q' = v, v' = −q − p·g and g·q = 0, on two coordinates each."""
    one, g = np.eye(2), np.array([[1.0, 2.0]])
    K = np.block([[0 * one, -one, 0 * g.T], [one, one, g.T], [g, 0 * g, np.zeros((1, 1))]])
    return [sparse.block_diag([each] * count) for each in (K, np.diag([1.0, 1, 1, 1, 0]))]


@pytest.mark.parametrize(
    ("pencil", "cause"),
    [
        (pendulums(1), "index above 2"),
        (pendulums(210), "index above 2"),
        ((np.eye(4), linalg.block_diag(1, np.eye(3, k=1))), "index above 2"),
        ((np.diag([1.0, 0]), np.diag([1.0, 0])), "pencil is singular.*row 2"),
        ((np.ones((2, 2)), np.ones((2, 2))), "pencil is singular"),
        (
            ([[0, 1, 0], [0, 0, 0], [0, 0, 1]], [[1, 0, 0], [0, 0, 1], [0, 0, 0]]),
            "pencil is singular",
        ),
        (([[2, 1], [1, 2]], np.zeros((2, 2))), "mass matrix is zero"),
        (([[2, 1], [1, 0]], np.diag([1.0, 0])), "fix every unknown"),
        (([[2, 1], [1, 2]], np.diag([1.0, -1])), "not positive definite"),
    ],
)
def test_pencils_without_a_bound_get_a_message(pencil, cause):
    with refused(cause):
        mb.bound("sdirk22", matrix=pencil[0], mass=pencil[1], dt=0.1)
