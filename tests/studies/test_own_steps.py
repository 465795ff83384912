"""The user's own steps, in every form, against schemes and real runs."""

import pickle

import numpy as np
import pytest
from refusal import refused
from scipy import io, sparse
from scipy.sparse.linalg import LinearOperator

import mgrit_bounds as mb
from mgrit_bounds.operators import own_steps

RANDOM = np.random.default_rng(0)
FINE, COARSE, DEEPER, SHEAR = np.eye(4) / 2 + RANDOM.standard_normal((4, 4, 4)) / 8
MASS = SHEAR @ np.diag([1, 10, 100, 1e3]) @ SHEAR.T
STEPS = {"fine_step": FINE, "coarse_step": COARSE, "k": 2, "nt": 16, "relax": "FCF"}


def applied(matrix, **changes):
    """As people write it: for vectors only, and in place."""

    def product(m):
        def apply(u):
            u[:] = (m * u).sum(axis=1)
            return u

        return apply

    maps = {"matvec": product(matrix), "rmatvec": product(matrix.conj().T)} | changes
    return LinearOperator(matrix.shape, dtype=matrix.dtype, **maps)


@pytest.fixture
def never_dense(monkeypatch):
    monkeypatch.setattr(own_steps, "_ALWAYS_DENSE", 0)


@pytest.mark.parametrize(
    "options", [{}, {"nt": 25, "points": "all"}, {"nt": 24, "levels": 3, "coarse_steps": 2}]
)
def test_the_steps_of_a_scheme_give_its_bound(options):
    K, count = np.triu(np.ones((4, 4))) @ MASS, options.get("coarse_steps", 1)
    sizes = [0.1, 0.2 / count, 0.4 / count][: options.get("levels", 2)]
    fine, *coarse = (np.linalg.solve(MASS + h * K, MASS) for h in sizes)
    options = options | {"mass": MASS, "k": 2, "relax": "FCF"}
    expected = mb.bound("backward-euler", matrix=K, dt=0.1, **options).rows[0]["sup"]
    found = mb.bound(fine_step=fine, coarse_step=coarse, **options).rows[0]["sup"]
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, applied])
@pytest.mark.parametrize("phase", [1, np.exp(0.3j)])
@pytest.mark.parametrize("deep", [False, True])
def test_the_slowest_start_attains_the_prediction(never_dense, form, phase, deep):
    coarse = [form(phase * COARSE), form(DEEPER)][: 1 + deep]
    options = STEPS | {"fine_step": form(FINE), "coarse_step": coarse, "mass": MASS}
    options |= {"levels": 3, "cycle": "F", "c_weight": 1.2} if deep else {}
    (row,) = mb.verify(**options, guess="worst", max_iterations=3).rows
    assert row["agrees"]
    assert row["ratios"][0] == pytest.approx(row["predicted"], rel=1e-3)
    assert row["error_bound"] != pytest.approx(row["predicted"], rel=5e-3)
    assert row["dt"] is None


def test_files_and_every_format(run, rows, tmp_path):
    io.mmwrite(tmp_path / "fine.mtx", sparse.coo_array(FINE))
    io.savemat(tmp_path / "all.mat", {"Psi": COARSE, "M": MASS})
    given = ["--fine-step", tmp_path / "fine.mtx", "--coarse-step", f"{tmp_path}/all.mat:Psi"]
    given += ["--mass", f"{tmp_path}/all.mat:M", "-k", 2, "--relax", "FCF", "--nt", 16]
    expected = mb.bound(**STEPS, mass=MASS).rows[0]["sup"]
    assert rows("bound", *given)[0]["sup"] == pytest.approx(expected)
    for command in ("bound", "table", "verify"):
        for name in ("table", "csv", "markdown", "latex"):
            assert run(command, *given, "--format", name).exit_code == 0


def test_the_plot_shows_shorter_grids_under_the_bound_for_every_nt():
    result = mb.bound(**STEPS | {"nt": None})
    line, curve = result.plot().axes[0].lines[:2]
    assert line.get_ydata()[0] == result.rows[0]["sup"]
    assert 0.99 < curve.get_ydata()[-1] / result.rows[0]["sup"] < 1


def test_a_result_pickles_without_its_functions(never_dense):
    result = mb.bound(**STEPS | {"fine_step": applied(FINE)}, mass=MASS)
    assert pickle.loads(pickle.dumps(result)).rows == result.rows


def test_an_unstable_coarse_step_is_named():
    result = mb.bound(fine_step=[[0.5]], coarse_step=[[-1.5]], k=2, relax="F", dt=1)
    assert (result.rows[0]["sup"], result.rows[0]["unstable_coarse"]) == (np.inf, 1)
    assert {"unstable-coarse", "idle-option"} <= {note.code for note in result.notes}


def test_a_conserved_quantity_counts_only_if_rounding_breaks_it():
    L = np.array([[1.0, -1], [-1, 1]])
    fine, coarse = (np.linalg.inv(np.eye(2) + h * L) for h in (1, 2))
    exact, rounded = (
        mb.bound(fine_step=step, coarse_step=coarse, k=2, relax="F")
        for step in (fine, fine.astype(np.float32))
    )
    assert exact.rows[0]["sup"] == pytest.approx(mb.factor("backward-euler", 2, relax="F"))
    assert "barely-damped" in {n.code for n in rounded.notes} - {n.code for n in exact.notes}


@pytest.mark.parametrize("nt", [None, 16])
def test_overflow_is_infinite(nt):
    options = STEPS | {"coarse_step": 1e50 * COARSE, "coarse_steps": 8, "nt": nt}
    assert mb.bound(**options).rows[0]["sup"] == np.inf


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fine_step": applied(FINE, rmatvec=None)}, "--fine-step: the operator has no adjoint"),
        ({"coarse_step": applied(FINE, rmatvec=FINE.dot)}, "--coarse-step: rmatvec is not the adj"),
        ({"fine_step": applied(1j * FINE, rmatvec=(1j * FINE).T.dot)}, "not the adjoint"),
        ({"fine_step": applied(FINE, matvec=lambda u: FINE @ u + 1)}, "not linear"),
        ({"fine_step": applied(FINE, matvec=lambda u: u[1:])}, "matvec failed"),
        ({"fine_step": applied(FINE * np.nan)}, "not finite"),
        ({"fine_step": FINE.dot}, "Wrap it in scipy's LinearOperator"),
        ({"coarse_step": None}, "--coarse-step: it is missing"),
        ({"coarse_step": np.eye(2)}, "prolongation"),
        ({"mass": np.eye(2)}, "a block for each"),
        ({"mass": np.ones((4, 4))}, "not positive definite"),
        ({"mass": 2 * np.ones((4, 4)) - np.eye(4)}, "not positive definite"),
        ({"k": None}, "belongs to one k"),
        ({"k": [2, 4]}, "belongs to one k"),
        ({"levels": 3}, "1 step, for 2 coarse levels"),
        ({"levels": 3, "coarse_step": [COARSE, DEEPER], "nt": None}, "--nt: "),
        ({"fine": "sdirk22"}, "FINE: the given steps take the place"),
        ({"problem": "heat1d"}, "--problem: the given steps"),
        ({"estimate": "upper"}, "--estimate: upper needs"),
        ({"levels": 3, "coarse_step": [COARSE, DEEPER], "nt": 10**8}, "--nt: |memory"),
    ],
)
@pytest.mark.parametrize("study", [mb.bound, mb.verify])
def test_bad_steps_get_a_message(study, changes, message):
    with refused(message):
        study(**STEPS | changes)
