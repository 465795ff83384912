"""The commands on M u'' + C u' + K u = f."""

import math
import pickle

import numpy as np
import pytest
from scipy import linalg, sparse

import mgrit_bounds as mb
from mgrit_bounds.operators import limits
from mgrit_bounds.theory.spectra.forecast import Envelope
from mgrit_bounds.theory.spectra.second_order import coupled
from tests.support import structures
from tests.support.refusal import refused

DISSIPATIVE = "newmark:beta=0.6,gamma=0.9"
ONE_ROW = {"second_order": True, "dt": 0.03, "k": 3, "relax": "FCF", "coarse": "sdirk22"}


def row_of(fine="newmark", command=mb.bound, **options):
    (row,) = command(fine, **ONE_ROW | options).rows
    return row


def codes(result):
    return {note.code for note in result.notes}


def damping_of(kind, M, K):
    squares, shapes = linalg.eigh(K, M)
    skew = np.triu(np.ones_like(M), 1) / 10
    return {
        "rayleigh": 0.5 * M + 0.02 * K,
        "modal": M @ shapes @ np.diag(0.3 + 0.2 * np.sqrt(np.abs(squares))) @ shapes.T @ M,
        "dashpot": np.diag(0.7 * np.eye(len(M))[-1]),
        "gyroscopic": 0.3 * M + skew - skew.T,
    }[kind]


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("kind", ["rayleigh", "modal", "dashpot", "gyroscopic"])
def test_any_damping_gives_the_assembled_norm_and_a_run_attains_it(kind, free):
    M, K = structures.bar(4, free=free)
    system = M, damping_of(kind, M, K), K, 0.03
    options = {"matrix": K, "mass": M, "damping": system[1]}
    row = row_of(DISSIPATIVE, **options)
    assert row["sup"] == pytest.approx(structures.symbol(DISSIPATIVE, "sdirk22", *system, 3, 1))
    assert (row["argmax"] is None) == (kind in ("dashpot", "gyroscopic"))

    run = row_of(DISSIPATIVE, mb.verify, nt=30, levels=3, guess="worst", **options)
    for key, acts_on in (("error_bound", "error"), ("predicted", "residual")):
        expected = structures.norm(DISSIPATIVE, "sdirk22", *system, (3, 3), 30, 1, acts_on=acts_on)
        assert run[key] == pytest.approx(expected, rel=1e-5)
    assert run["agrees"]
    assert run["ratios"][0] == pytest.approx(run["predicted"], rel=0.01)


@pytest.mark.parametrize("fine", ["central-difference", "radau-iia3"])
def test_sparse_steps_of_coupled_modes_give_the_assembled_norm(fine, monkeypatch):
    monkeypatch.setattr(coupled, "MAX_MATRIX_SYMBOL", 0)
    M, K = structures.bar(4, free=True)
    C = damping_of("gyroscopic", M, K)
    row = row_of(fine, matrix=K, mass=M, damping=C, nt=12, coarse=DISSIPATIVE)
    expected = structures.norm(fine, DISSIPATIVE, M, C, K, 0.03, (3,), 12, 1)
    assert row["sup"] == pytest.approx(expected, rel=2e-3)


def test_a_rigid_motion_can_be_the_slowest():
    options = {"eigenvalues": [0, 1e9], "rayleigh": (20, 0), "nt": 60, "guess": "worst"}
    run = row_of("sdirk33", mb.verify, **options)
    alone = row_of("sdirk33", eigenvalues=[20], second_order=False, nt=60)
    assert run["predicted"] == pytest.approx(alone["sup"])
    assert run["ratios"][0] == pytest.approx(alone["sup"], rel=0.01)


def test_modal_damping_is_found_among_equal_frequencies():
    C = linalg.block_diag([[3.0, 1.0], [1.0, 3.0]], [[5.0]])
    row = row_of(matrix=np.diag([400.0, 400, 90]), damping=C)
    diagonal = row_of(eigenvalues=[90, 400, 400], damping=np.diag([5.0, 4, 2]))
    worst = row_of(eigenvalues=[400], rayleigh=(2, 0))
    for each in (row, diagonal):
        assert (each["sup"], each["argmax"]) == pytest.approx((worst["sup"], 0.6))


@pytest.mark.parametrize("penalty", [False, True])
def test_dirichlet_rows_leave_the_damping_too(penalty):
    M, K = structures.bar(6, free=True)
    C = 0.5 * M + 0.02 * K
    expected = row_of(matrix=K[1:, 1:], mass=M[1:, 1:], rayleigh="0.5,0.02")
    for matrix in () if penalty else (M, C, K):
        matrix[0], matrix[:, 0], matrix[0, 0] = 0, 0, 1
    K[0, 0] = 1e30 if penalty else 1
    result = mb.bound("newmark", matrix=K, mass=M, damping=C, **ONE_ROW)
    assert result.rows[0]["sup"] == pytest.approx(expected["sup"])
    assert result.rows[0]["constrained"] == 1
    assert "rayleigh" in codes(result)


@pytest.mark.parametrize("form", ["%.17g", "%.6e"])
def test_a_free_elastic_body_from_a_finite_element_code(form, tmp_path):
    skfem = pytest.importorskip("skfem")
    from skfem.models.elasticity import linear_elasticity

    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 3, 6) ** 1.2, np.linspace(0, 1, 3))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP1()))
    K = linear_elasticity(1.2e11, 8e10).assemble(basis).toarray()
    M = skfem.BilinearForm(lambda u, v, _: 7850 * (u * v).sum(axis=0)).assemble(basis).toarray()
    files = {"matrix": K, "mass": M, "damping": 90 * M + 3e-5 * K}
    for name, matrix in files.items():
        np.savetxt(tmp_path / f"{name}.txt", matrix, form)
    options = ONE_ROW | {name: tmp_path / f"{name}.txt" for name in files} | {"dt": 2e-5, "nt": 18}
    result = mb.verify("newmark", guess="worst", **options)
    system = M, files["damping"], K, 2e-5
    expected = structures.norm("newmark", "sdirk22", *system, (3,), 18, 1)
    assert result.rows[0]["ratios"][0] == pytest.approx(expected, rel=1e-4)
    assert result.rows[0]["agrees"]
    assert "rayleigh" in codes(result)
    assert "rigid-motions" in codes(result) or form == "%.6e"


def test_an_operator_too_large_for_its_eigenvalues_is_bounded_over_an_interval(monkeypatch):
    M, K = map(sparse.csr_array, structures.bar(60))
    options = {"matrix": K, "mass": M, "damping": 0.5 * M + 0.02 * K}
    exact = row_of(**options)
    monkeypatch.setattr(limits, "MAX_HERMITIAN_EIGENVALUES", 10)
    result = mb.bound("newmark", **ONE_ROW | options)
    assert "worst-in-enclosure" in codes(result)
    assert exact["sup"] <= result.rows[0]["sup"] < 1.1 * exact["sup"]


@pytest.mark.parametrize("grid", [{}, {"nt": 96}])
def test_the_bound_first_reaches_one_at_the_largest_step(grid):
    options = {"eigenvalues": np.geomspace(1, 1e6, 5000), "rayleigh": (0.5, 0.002), **grid}
    result = mb.bound("newmark", **ONE_ROW | options)
    spectrum, (predictor,) = (
        result.spectrum.scaled(result.rows[0]["max_dt"] / 0.03),
        result.predictors,
    )
    assert spectrum.sup(predictor) == pytest.approx(1, abs=1e-4)
    assert all(spectrum.scaled(x).sup(predictor) < 1 for x in (0.1, 0.9))


@pytest.mark.parametrize("grid", [{}, {"nt": 64}])
def test_over_a_range_average_acceleration_equals_the_trapezoidal_rule_on_its_axis(grid):
    options = {"coarse": "backward-euler", "zmax": 3, "dt": None, **grid}
    band = row_of(**options)
    ray = row_of("trapezoid", second_order=False, axis="imag", **options)
    keys = ("sup", "argmax", "threshold")
    assert band["verdict"] == ray["verdict"]
    assert [band[key] for key in keys] == pytest.approx([ray[key] for key in keys], rel=1e-4)


def test_central_differences_are_unstable_beyond_two():
    row = row_of("central-difference", dt=None)
    assert row["fine_unstable_from"] == pytest.approx(2)
    assert row["sup"] == math.inf
    assert row_of("central-difference", eigenvalues=[1, 4400, 4500])["unstable_fine"] == 1


def test_several_iterations_have_the_norm_of_the_assembled_power():
    M, K = structures.bar(3)
    options = ONE_ROW | {"matrix": K, "mass": M, "rayleigh": (0.5, 0.01), "dt": 0.05}
    system = M, 0.5 * M + 0.01 * K, K, 0.05
    result = mb.bound(DISSIPATIVE, nt=70, levels=3, points="all", **options)
    expected = structures.norm(
        DISSIPATIVE, "sdirk22", *system, (3, 3), 70, 1, power=5, all_points=True
    )
    assert Envelope(result.spectrum, *result.predictors)(5) == pytest.approx(expected, rel=0.01)

    result = mb.bound(DISSIPATIVE, **options)
    long = structures.norm(DISSIPATIVE, "sdirk22", *system, (3,), 120, 1, power=2)
    assert long < Envelope(result.spectrum, *result.predictors)(2) < result.rows[0]["sup"] ** 2


@pytest.mark.parametrize("kind", ["rayleigh", "dashpot"])
def test_advice_has_the_figures_of_bound(kind):
    M, K = structures.bar(4)
    options = {"matrix": K, "mass": M, "damping": 5 * damping_of(kind, M, K), "dt": 0.01, "nt": 256}
    result = mb.advise("newmark", second_order=True, procs=64, levels=2, k=16, **options)
    best = result.rows[0]
    again = row_of(**{key: best[key] for key in ("coarse", "k", "relax")}, **options)
    assert best["sup"] == pytest.approx(again["sup"])


@pytest.mark.parametrize("extra", [{"rayleigh": (1, 0)}, {"damping": [[1, 1], [1, 2]]}])
def test_a_table_pickles_and_plots(extra):
    options = ONE_ROW | {"eigenvalues": [0, 50], **extra}
    result = pickle.loads(pickle.dumps(mb.table("newmark", "central-difference", **options)))
    (axes,) = result.plot().axes
    labels = [line.get_label() for line in axes.lines if line.get_label() != "any nt"]
    assert labels[:2] == [row["fine"] for row in result.rows]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"second_order": False}, "Add --second-order"),
        ({"second_order": False, "fine": "sdirk22", "rayleigh": (1, 1)}, "Add --second-order"),
        ({"rayleigh": 1}, "two numbers"),
        ({"rayleigh": (1, 1), "damping": np.eye(2)}, "Keep one"),
        ({"damping": np.eye(3)}, "its size, 3 × 3"),
        ({"eigenvalues": [1, 2, -1]}, "not positive semidefinite"),
        ({"eigenvalues": [1 + 1j, 2]}, "no energy norm"),
        ({"eigenvalues": None, "matrix": [[2, 1], [0, 3]]}, "no energy norm"),
        ({"eigenvalues": None, "matrix": [[2, 1], [1, 3]], "mass": [[1, 0], [0, 0]]}, "definite M"),
        ({"eigenvalues": None}, "only with --rayleigh"),
        ({"eigenvalues": None, "dt": None, "rayleigh": (1, 1)}, "units of time"),
        ({"eigenvalues": None, "dt": None, "axis": "imag"}, "hω is real"),
        ({"fine": "sdirk22", "explicit_eigenvalues": [1, 2]}, "first-order systems"),
        ({"nt": 9, "estimate": "upper"}, "Use exact"),
        ({"certify": True}, "not for --second-order"),
        ({"fine": "newmark:delta=1"}, "beta, gamma"),
    ],
)
def test_bad_input_is_refused(options, message):
    with refused(message):
        row_of(**{"eigenvalues": [1, 2]} | options)


@pytest.mark.parametrize("kind", ["rayleigh", "dashpot"])
@pytest.mark.parametrize("phase", [-1, 1j])
def test_a_factor_on_the_whole_equation_changes_nothing(kind, phase):
    M, K = structures.bar()
    plain = {"matrix": K, "mass": M, "damping": damping_of(kind, M, K)}
    scaled = {key: phase * matrix for key, matrix in plain.items()}
    assert row_of(nt=12, **scaled)["sup"] == pytest.approx(row_of(nt=12, **plain)["sup"], rel=1e-8)


def test_a_mass_that_only_a_dashpot_holds_is_no_constraint():
    M, K = structures.bar(3)
    M, K = linalg.block_diag(M, 0.5), linalg.block_diag(K, 0)
    C = linalg.block_diag(np.zeros((2, 2)), [[1, -1], [-1, 1]])
    found = row_of(matrix=K, mass=M, damping=C, nt=12)
    assert found["constrained"] == 0
    expected = structures.norm("newmark", "sdirk22", M, C, K, 0.03, (3,), 12, 1)
    assert found["sup"] == pytest.approx(expected, rel=1e-6)


def test_advice_searches_more_than_two_levels():
    options = {"second_order": True, "coarse": "sdirk22", "k": 4, "relax": "F", "levels": 3}
    options |= {"nt": 256, "eigenvalues": [1, 4, 30], "dt": 0.01, "tol": 1e-6}
    (row,) = mb.advise("newmark", procs=64, cycle="V", **options).rows
    (alone,) = mb.bound("newmark", **options).rows
    assert row["sup"] == pytest.approx(alone["sup"])
    assert abs(row["iterations"] - alone["iterations"]) <= 1  # the residual's and the error's
