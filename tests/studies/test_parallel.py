"""`verify` and `coarsen` on ranks, here threads, give the serial rows and their measured times."""

import re
import shlex

import numpy as np
import pytest
from rank_cases import assert_same_rows
from refusal import refused
from scipy.sparse.linalg import LinearOperator
from thread_ranks import succeeding

import mgrit_bounds as mb
from mgrit_bounds.method import Method
from mgrit_bounds.operators.sources import load_operator
from mgrit_bounds.solvers.coarsening import grids
from mgrit_bounds.solvers.ranks import ranks_of
from mgrit_bounds.studies.verify.runs import Experiment
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup

HEAT = {"problem": "heat1d:nx=5", "dt": 0.01}
STEP = np.array([[0.8, 0.1], [0, 0.5]])
OWN = LinearOperator((2, 2), lambda u: STEP @ u, lambda u: STEP.T @ u)


@pytest.mark.parametrize(
    "options",
    [
        {"fine": "sdirk22", "levels": 3, "cycle": "F", "guess": "worst", **HEAT},
        {"fine": "trapezoid", "lead_in": "backward-euler", "k": 16, "guess": "zero", **HEAT},
        {"fine": "sdirk22", "coarse": "R=(1+0.2*z)/(1-0.8*z)", "theta": "1,0.5", **HEAT},
        {"fine": "sdirk33", "coarse": "backward-euler", "coarse_steps": 2, "k": 1, **HEAT},
        {"fine": "newmark", "coarse": "sdirk22", "second_order": True, "rayleigh": "1,0.1", **HEAT},
        {"fine": "ars222", "matrix": np.diag([1, 9.0]), "explicit_matrix": STEP, "dt": 0.1},
        {"fine": "sdirk22", "matrix": [[2, 1], [1, 3]], "mass": np.diag([1, 0.0]), "dt": 0.1},
        {"fine_step": OWN, "coarse_step": 0.7 * STEP, "guess": "worst"},
    ],
)
def test_verify(options):
    options = {"nt": 34, "k": 2, "relax": "F", "max_iterations": 4} | options
    serial, results = mb.verify(**options), succeeding(3, lambda c: mb.verify(comm=c, **options))
    for result in results:
        assert_same_rows(result, serial)
        assert result.note_codes == [*serial.note_codes, "measured-times"]
    with refused(match="rank 0"):
        results[1].plot()


def test_the_twin_run_measures_the_same_round_off():
    setup, pair = Setup(Method((4,), 0), nt=14), Pair(mb.scheme("sdirk22"), mb.scheme("gauss4"), 4)

    def sketches(comm):
        with ranks_of(comm) as ranks:
            experiment = Experiment(
                load_operator(problem="heat1d:nx=5"), pair, 0.01, "random", 0, 0, 2, ranks=ranks
            )
            if ranks.rank:
                return experiment.assist()
            record = experiment.run(setup)
            found = experiment._on_all_ranks(Experiment._sketches, setup, None, twin=True)
            round_off = experiment.round_off(record)
            experiment.dismiss()
            return found, round_off, record.sizes

    (found, round_off, sizes), serial = succeeding(5, sketches)[0], sketches(None)
    np.testing.assert_allclose(found, serial[0], atol=1e-14)
    np.testing.assert_allclose(sizes, serial[2])
    assert len(round_off) == 3
    assert 0 < max(round_off) < 1e-14


@pytest.mark.parametrize(
    ("size", "options"),
    [
        (3, {"case": "A4", "cycle": "F"}),
        (5, {"case": "A5", "stepping": "explicit", "k": "3x2", "nt": 47}),
        (2, {"case": "A1", "coarsening": "none,uniform", "k": "2,5", "guess": "initial"}),
        (3, {"case": "A3", "levels": 3, "coarse_step": "rediscretised"}),
        (7, {"case": "B1", "levels": 3, "nt": 9}),
        (3, {"case": "B1", "stepping": "explicit", "cycle": "F", "nt": 45}),
        (2, {"case": "B1", "initial": "1e200*sin(x)"}),
    ],
)
def test_coarsen(size, options, monkeypatch):
    options = {"nx": 16, "nt": 29, "max_iterations": 3} | options
    serial = mb.coarsen(**options)
    monkeypatch.setattr(grids, "_BLOCK_CELLS", 40)  # so that every sweep has several blocks
    for result in succeeding(size, lambda comm: mb.coarsen(comm=comm, **options)):
        assert_same_rows(result, serial)
        np.testing.assert_allclose(result.solutions, serial.solutions, atol=1e-10)
        np.testing.assert_equal(result.wave_speed, serial.wave_speed)
        np.testing.assert_equal(*([(m.x, m.t) for m in each.meshes] for each in (result, serial)))


def test_advise_takes_the_measured_times(rows):
    result, _ = succeeding(2, lambda c: mb.verify("sdirk22", nt=64, k=4, relax="F", comm=c, **HEAT))
    (row,) = result.rows
    assert row["ranks"] == 2
    assert 0 < row["latency_seconds"] < row["message_seconds"] < row["run_seconds"]
    assert row["speedup"] == row["sequential_seconds"] / row["run_seconds"]
    given = shlex.split(re.search(r"--cost .*(?=\.$)", result.notes[-1])[0])
    advised = rows("advise", "sdirk22", "--nt", 64, "--procs", 2, "-k", 4, "--levels", 2, *given)
    assert advised[0]["sequential_cost"] == pytest.approx(64 * row["fine_step_seconds"], rel=0.06)
