import math
import tracemalloc

import howse_reference as reference
import numpy as np
import pytest
from refusal import refused

import mgrit_bounds as mb
from mgrit_bounds.solvers.coarsening import grids, steppers

QUICK = {
    "A1 implicit uniform F-cycle nt=128 T=4",
    "A1 explicit none 2-level nt=256 T=4",
    "A2 implicit none 2-level nt=128 T=4",
    "A3 implicit none 2-level nt=128 T=4",
    "A3 implicit adaptive F-cycle nt=128 T=4",
    "A3 explicit adaptive F-cycle nt=256 T=4",
    "A4 implicit adaptive 2-level nt=128 T=4",
    "A5 explicit adaptive F-cycle nt=256 T=4",
    "B1 implicit adaptive 2-level nt=128 T=8",
    "B1 explicit adaptive 2-level nt=256 T=8",
    "B1 explicit adaptive 2-level nt=256 T=4",
}
CELLS = {
    "A3 implicit adaptive F-cycle nt=128 T=4": [128, 81, 43, 18, 10, 4, 2],
    "A3 explicit adaptive F-cycle nt=256 T=4": [128, 94, 80, 64, 38, 19, 8, 5],
}
ENTRIES = {reference.label(entry): entry for entry in reference.entries(128)}


def only_row(*arguments, **options):
    (row,) = mb.coarsen(*arguments, **options).rows
    return row


@pytest.mark.parametrize("name", sorted(QUICK))
def test_published_counts(name):
    row = only_row(**reference.options(ENTRIES[name]))
    assert reference.meets(ENTRIES[name], row), row["iterations"]
    assert (row["error"] < 1e-8) == row["converged"]
    if name in CELLS:
        assert row["cells_per_level"] == CELLS[name]


def test_counts_grow_with_the_coarsening_factor():
    result = mb.coarsen("A3", coarsening="none", nx=64, nt=2048, t_final=128, k="2,4,8,16")
    counts = [row["iterations"] for row in result.rows]
    assert counts == pytest.approx([12, 16, 26, 37], abs=1)


def test_through_the_shock_to_the_plain_scheme():
    nx, nt = 64, 128
    u = 0.25 - np.sin(np.pi * (-4 + (np.arange(nx) + 0.5) * 8 / nx) / 16)
    for _ in range(nt):
        right = np.roll(u, -1)
        flux = (u**2 + right**2 - (abs(u) + abs(right)) * (right - u)) / 4
        u = u - nx / nt * (flux - np.roll(flux, 1))
    assert -np.diff(u).min() > 0.2  # the shock
    result = mb.coarsen("B1", stepping="explicit", nx=nx, nt=nt, t_final=8, levels=3)
    np.testing.assert_allclose(result.solutions[0], u, atol=1e-8)


@pytest.mark.parametrize(
    ("case", "stepping", "t_final", "seen"),
    [
        ("A1", "implicit", 128, 0.309),
        ("A1", "explicit", 64, 0.523),
        ("A2", "implicit", 128, 0.787),
        ("A2", "explicit", 64, 0.892),
    ],
)
def test_long_runs_attain_the_prediction(case, stepping, t_final, seen):
    grid = {"nx": 32, "nt": 1024, "t_final": t_final, "max_iterations": 20}
    row = only_row(case, stepping=stepping, coarsening="uniform", **grid)
    assert row["predicted"] - 0.03 <= row["observed_max"] <= row["predicted"] + 0.005
    assert row["observed_max"] == pytest.approx(seen, abs=0.015)
    assert_history_is_foreseen(row)


def assert_history_is_foreseen(row):
    count = sum(residual > 1e-6 for residual in row["residuals"])
    assert count > 5
    assert row["residuals"][:count] == pytest.approx(row["predicted_residuals"][:count], rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"speed": -0.7, "k": 3, "nt": 100},
        {"speed": "1/2", "coarse_step": "rediscretized", "relax": "FCFCF", "nt": 64},
        {"speed": -1, "stepping": "explicit", "relax": "F", "guess": "zero", "initial": "x"},
    ],
)
def test_exact_history_beyond_the_published_set_up(options):
    assert_history_is_foreseen(only_row(coarsening="uniform", nx=18, max_iterations=8, **options))


@pytest.mark.parametrize(
    "options",
    [
        {"case": "A3"},
        {"case": "B1"},
        {"case": "A1", "levels": 3},
        {"case": "A1", "nx": 33},
        {"case": "A1", "coarsening": "none"},
        {"case": "A1", "speed": "1 + t"},
    ],
)
def test_no_prediction_outside_its_scope(options):
    result = mb.coarsen(predict_only=True, **options)
    assert result.rows[0]["predicted"] is None
    assert "needs a constant speed" in result.render()


def test_a_prediction_needs_no_memory_for_a_run():
    row = only_row("A1", predict_only=True, nt=10**9, t_final=4e9 / 128)
    assert row["predicted"] == pytest.approx(0.332, abs=5e-4)
    assert (row["iterations"], row["converged"], row["cells_per_level"]) == (None, None, [128, 64])


def test_formulas_functions_and_cases_agree():
    case = only_row("A4", nx=16)
    text = only_row(speed="-sin(pi*(x-t))**2", initial="sin(pi*x/2)", domain="-2,2", nx=16)
    function = only_row(speed=lambda x, t: -(np.sin(np.pi * (x - t)) ** 2), nx=16)
    assert case["residuals"] == text["residuals"] == function["residuals"]
    assert only_row("A4", nx=16, seed=1)["residuals"] != case["residuals"]


@pytest.mark.parametrize("stepping", ["implicit", "explicit"])
@pytest.mark.parametrize(("case", "nx", "nt"), [("A5", 2, 2), ("A4", 13, 47), ("B1", 3, 17)])
def test_odd_sizes(case, nx, nt, stepping):
    options = {"nx": nx, "nt": nt, "stepping": stepping, "cycle": "F", "t_final": 2}
    for row in mb.coarsen(case, coarsening="none,uniform,adaptive", **options).rows:
        assert row["converged"]
        assert row["error"] < 1e-8


@pytest.mark.parametrize(
    ("options", "outcome", "cause"),
    [
        ({"case": "B1", "coarsening": "none", "nt": 32, "cycle": "F"}, "unstable", "Coarsen space"),
        ({"case": "B1", "initial": "sin(x)/10", "nt": 16}, "unstable", "--guess initial"),
        ({"case": "A1", "coarsening": "none"}, "converged", "undamped"),
        ({"case": "A2", "coarsening": "uniform", "max_iterations": 20}, "stalled", "adaptive"),
        ({"case": "A1", "relax": "F", "max_iterations": 20}, "stalled", "Try FCF"),
        ({"case": "A2", "coarsening": "uniform", "nt": 32}, "converged", "relaxation alone"),
        ({"case": "A1", "max_iterations": 3}, "max-iterations", "--max-iterations"),
    ],
)
def test_trouble_is_an_outcome_with_a_cause(options, outcome, cause):
    result = mb.coarsen(stepping="explicit", nx=64, **options)
    (row,) = result.rows
    assert (row["outcome"], row["converged"]) == (outcome, outcome == "converged")
    assert cause in row["cause"]
    assert cause in result.notes[0]
    assert not any(map(math.isnan, [*row["residuals"], row["error"]]))


@pytest.mark.parametrize(
    ("limit", "initial", "where"),
    [(3, "0.1", "Newton"), (50, "1e200*sin(x)", "even in sequential")],
)
def test_a_failed_newton_solve_is_an_outcome(limit, initial, where, monkeypatch):
    monkeypatch.setattr(steppers, "NEWTON_LIMIT", limit)
    result = mb.coarsen("B1", nx=16, initial=initial)
    assert (result.rows[0]["outcome"], result.rows[0]["converged"]) == ("failed", False)
    assert result.rows[0]["cause"].startswith(where)
    assert "failed" in result.plot().axes[-1 if limit == 50 else 1].get_legend().texts[0].get_text()


@pytest.mark.parametrize(
    ("options", "nt"),
    [({"case": "A2"}, 256), ({"case": "B1"}, 128), ({"case": "B1", "t_final": 8}, 256),
     ({"speed": "3*sin(t)"}, 1024)],
)  # fmt: skip
def test_default_explicit_steps_are_stable(options, nt):
    assert only_row(stepping="explicit", predict_only=True, **options)["nt"] == nt


@pytest.mark.parametrize("stepping", ["implicit", "explicit"])
def test_memory_is_under_200_bytes_a_cell(stepping, monkeypatch):
    options = {"stepping": stepping, "levels": 5, "max_iterations": 2, "t_final": 0.5}
    band = "exp(-300*sin(pi*(x - 8*t)/4)^2)"  # grids that change, and keep most cells
    mb.coarsen(speed=band, nx=16, **options)
    monkeypatch.setattr(grids, "_BLOCK_CELLS", 2**11)  # as small a part as on a large grid
    tracemalloc.start()
    row = only_row(speed=band, nx=512, nt=256, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert row["cells_per_level"][-1] > 400
    assert peak < 200 * 512 * 256


def test_tol_is_the_relative_reduction():
    row = only_row("A1", nx=32, tol=1e-3)
    first, *_, before, last = row["residuals"]
    assert last <= 1e-3 * first == row["tolerance"] < before
    with refused(match="--atol"):
        mb.coarsen("A1", tol=1e-3, atol=1e-3)


def test_k_is_a_number_and_factors_has_every_level():
    result = mb.coarsen("A1", nx=16, k="4,4x2")
    assert [(row["k"], row["factors"]) for row in result.rows] == [(4, [4]), (4, [4, 2])]
    assert result.label(result.rows[1]) == "adaptive, k = 4x2"


def test_ratios_above_1_are_traced_to_the_coarse_grid():
    row = only_row("A1", stepping="explicit", coarsening="none", nx=32)
    assert row["observed_max"] > 1
    assert "Courant number on coarse level 1 is 1" in row["cause"]


@pytest.mark.filterwarnings("error")
def test_a_run_that_is_exact_at_once_can_be_drawn(tmp_path):
    result = mb.coarsen("A1", nx=2, tol=1e-10)
    assert result.rows[0]["residuals"] == [0]
    assert result.plot(tmp_path / "exact.png").axes


@pytest.mark.parametrize("levels", ["2..3", "2,3", [2, 3]])
def test_levels_takes_no_list(levels):
    with pytest.raises(mb.InputError, match="Give one whole number, or max"):
        mb.coarsen("A1", nx=16, levels=levels)
