"""A repeated --matrix: each matrix's figure, and the worst."""

import json
import pickle
import shlex

import numpy as np
import pytest
from refusal import refused
from scipy import sparse

import mgrit_bounds as mb

HEAT = 2 * np.eye(6) - np.eye(6, k=1) - np.eye(6, k=-1)
UPWIND = np.eye(6) - np.eye(6, k=-1)
OPTIONS = {"dt": 0.5, "k": 4, "relax": "F", "nt": 32}


def sup(matrix, **options):
    return mb.bound("sdirk22", matrix=matrix, **OPTIONS | options).rows[0]["sup"]


def test_the_row_carries_the_worst_and_lists_each():
    matrices = [HEAT / 50, 2 * HEAT, UPWIND]
    result = mb.bound("sdirk22", matrix=matrices, **OPTIONS)
    (row,), each = result.rows, [sup(matrix) for matrix in matrices]
    assert row["matrix_sups"] == each
    assert (row["sup"], row["worst_matrix"]) == (max(each), f"matrix {np.argmax(each) + 1}")
    assert "frozen-coefficients" in [note.code for note in result.notes]
    assert pickle.loads(pickle.dumps(result)).rows == result.rows


def test_the_largest_step_suits_every_matrix():
    rows = [
        mb.bound("rk4", matrix=matrix, dt=1e-3, k=2, relax="F").rows[0]
        for matrix in ([HEAT, 5 * HEAT, 2 * HEAT], 5 * HEAT)
    ]
    assert 0 < rows[0]["max_dt"] == rows[1]["max_dt"] < 1


@pytest.mark.parametrize(
    ("matrix", "count"),
    [
        (HEAT.tolist(), None),
        (list(HEAT), None),
        ([[2]], None),
        ([HEAT], None),
        ([HEAT.tolist()] * 2, 2),
        (([[2]], [[3]]), 2),
        ([sparse.csr_array(HEAT), UPWIND[:3, :3]], 2),
    ],
)
def test_a_list_of_matrices_is_told_from_nested_lists(matrix, count):
    row = mb.bound("sdirk22", matrix=matrix, **OPTIONS).rows[0]
    assert (len(row["matrices"]) if "matrices" in row else None) == count


def test_there_is_one_mass_for_all_or_one_for_each():
    for mass, second in ((2 * np.eye(6), 2), ([2 * np.eye(6), 9 * np.eye(6)], 9)):
        row = mb.bound("sdirk22", matrix=[HEAT, HEAT], mass=mass, **OPTIONS).rows[0]
        assert row["matrix_sups"] == pytest.approx([sup(HEAT / 2), sup(HEAT / second)])
    with refused("--mass: it is given 2 times, for 3"):
        sup([HEAT] * 3, mass=[np.eye(6)] * 2)
    with refused("--matrix 2: a square matrix"):
        sup([HEAT, HEAT[:4]])


def test_advice_holds_for_every_matrix():
    matrices, options = [HEAT / 100, 40 * HEAT], {"dt": 0.1, "nt": 512}
    search = {"procs": 128, "levels": 2, **options}
    rows = mb.advise("sdirk22", matrix=matrices, **search).rows
    together = np.concatenate([np.linalg.eigvalsh(matrix) for matrix in matrices])
    expected = mb.advise("sdirk22", eigenvalues=together, **search).rows
    assert [row["sup"] for row in rows] == pytest.approx([row["sup"] for row in expected])
    assert all(max(row["matrix_sups"]) == row["sup"] for row in rows)


def test_the_command_line_repeats_the_option(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("early.npy", HEAT)
    np.save("late.npy", UPWIND)
    options = shlex.split("sdirk22 --matrix early.npy --matrix late.npy --dt 0.5 -k 4 --nt 32")
    row, _ = json.loads(run("bound", *options, "--format", "json").stdout)["rows"]
    assert dict(zip(row["matrices"], row["matrix_sups"], strict=True)) == pytest.approx(
        {"early.npy": sup(HEAT), "late.npy": sup(UPWIND)}
    )
    assert f"{sup(UPWIND):.4g}" in run("table", *options).stdout
    refusal = run("verify", *options)
    assert refusal.exit_code == 2
    assert "one at a time" in refusal.stderr
