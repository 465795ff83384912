import csv
import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from refusal import refused
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds.operators import limits

DOBREV = (Path(__file__).parents[2] / "data" / "dobrev2017.csv").read_text().splitlines()
HEAT = {"problem": "heat1d:nx=15", "dt": "1/256", "nt": 128, "k": 4, "relax": "FCF"}


def one(fine="backward-euler", **options):
    (row,) = mb.verify(fine, **HEAT | options).rows
    return row


@pytest.mark.parametrize("entry", list(csv.DictReader(DOBREV)), ids=DOBREV[1:])
def test_the_rates_that_dobrev_et_al_measured(entry):
    """Their heat runs stop at a residual of 1e-9, which is about 1e-11 of the first."""
    grid = {"problem": "heat1d:nx=127", "dt": "10/16384", "nt": 1024, "tol": 1e-11}
    if entry["table"] == "3.3":
        problem = f"advection1d:nx=256,dissipation={entry['dissipation']}"
        grid = {"problem": problem, "dt": "1/256", "nt": 256, "tol": 1e-14}
    row = one(k=entry["k"], relax=entry["relax"], levels=entry["levels"], **grid)
    assert row["observed_mean"] == pytest.approx(float(entry["rate"]), abs=0.04)
    assert row["agrees"]


def test_the_cliff_of_the_trapezoidal_rule():
    fast, slow, over = (
        one("trapezoid", problem="heat1d:nx=31", dt=largest / 4096, nt=1024)
        for largest in (3, 6, 12)
    )
    assert fast["observed_max"] < 0.02
    assert slow["observed_mean"] == pytest.approx(0.36, abs=0.02)
    assert (over["outcome"], over["converged"]) == ("diverged", False)
    assert over["observed_mean"] > 1
    assert all(row["agrees"] for row in (fast, slow, over))


def test_the_row_follows_from_the_residuals_and_the_bound():
    row = one(tol=1e-8, relax="F")
    residuals = row["residuals"]
    ratios = [after / before for before, after in pairwise(residuals)]
    assert residuals[-1] <= 1e-8 * residuals[0] < residuals[-2]
    assert row["iterations"] == len(ratios) > 5
    assert row["observed_max"] == max(ratios)
    assert row["observed_mean"] == pytest.approx(np.mean(ratios[-5:]))
    assert row["predicted"] == mb.bound("backward-euler", **HEAT | {"relax": "F"}).rows[0]["sup"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fine": "sdirk33", "problem": "heat-fem1d:nx=15", "relax": "F", "nt": 131},
        {"fine": "gauss4", "problem": "wave1d:nx=5"},
        {"fine": "exact", "coarse": "sdirk22", "problem": "advection1d:nx=16,dissipation=1"},
        {"fine": "trapezoid", "lead_in": "backward-euler", "relax": "FCFCF"},
        {"problem": None, "eigenvalues": [0, 30 + 80j, 400, 5 - 9j]},
        {"problem": "upwind-inflow:nx=8", "dt": "1/8", "relax": "F"},
        {"problem": "upwind-inflow:nx=8", "dt": "1/8", "levels": 3, "nt": 70},
        {"theta": 0.9},
        {"theta": [1, 0.5], "relax": "F"},
        {"c_weight": 1.3},
        {"correction_weight": 0.8},
        {"levels": 4, "nt": 150},
        {"k": "4x2x3", "cycle": "F", "c_weight": 1.2, "correction_weight": 0.9, "theta": 0.95},
    ],
    ids=str,
)
def test_the_worst_guess_attains_the_prediction(options):
    row = one(guess="worst", max_iterations=2, **options)
    assert row["ratios"][0] == pytest.approx(row["predicted"], rel=1e-5)
    assert row["agrees"]


def test_the_worst_guess_for_a_matrix_known_only_by_its_interval(monkeypatch):
    monkeypatch.setattr(limits, "MAX_HERMITIAN_EIGENVALUES", 10)
    matrix = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(100, 100))
    row = one(problem=None, matrix=matrix, dt=1, guess="worst", max_iterations=1)
    assert row["ratios"][0] == pytest.approx(row["predicted"], rel=0.01)


def test_on_more_levels_a_residual_can_fall_more_slowly_than_any_error():
    row = one(levels=4, guess="worst", max_iterations=1)
    assert row["error_bound"] == mb.bound("backward-euler", levels=4, **HEAT).rows[0]["sup"]
    assert row["error_bound"] * 1.001 < row["observed_max"]
    assert row["agrees"]


def test_a_non_normal_run_beats_its_eigenvalues_but_not_its_prediction():
    row = one(problem="upwind-inflow:nx=32", dt="1/32", relax="F")
    assert row["predicted"] == pytest.approx(0.5488, abs=1e-4)
    assert 2 * 0.1719 < row["observed_max"] <= row["predicted"]


def test_theta_one_zero_runs_like_fcf():
    pair, fcf = one(theta="1,0", relax="F"), one()
    assert pair["predicted"] == pytest.approx(fcf["predicted"], rel=1e-9)
    assert pair["ratios"] == pytest.approx(fcf["ratios"], rel=1e-6)


def test_the_best_c_weight_speeds_up_a_real_run():
    plain, best = one(k=2), one(k=2, c_weight="best")
    assert 1.1 < best["c_weight"] < 1.5
    assert best["observed_mean"] < best["predicted"] < plain["predicted"]
    assert best["observed_max"] < plain["observed_max"]


@pytest.mark.parametrize("problem", ["heat1d:nx=15", "heat1d:nx=400"])
def test_ratios_at_round_off_are_left_out(problem):
    row = one("sdirk22", problem=problem, guess="zero", tol=1e-30, nt=256, max_iterations=15)
    assert len(row["ratios"]) < row["iterations"]
    assert row["observed_max"] <= row["predicted"]
    assert row["agrees"]


def test_the_ratio_that_ends_a_run_by_exactness_is_left_out():
    result = mb.verify("backward-euler", **HEAT | {"nt": 16, "relax": "F"})
    (row,) = result.rows
    assert (row["iterations"], row["exact_after"], len(row["ratios"])) == (4, 4, 3)
    assert "exactness" in result.notes[0]


def test_an_overflow_ends_the_run_cleanly():
    result = mb.verify("rk4", **HEAT | {"dt": 1, "nt": 512})
    (row,) = result.rows
    assert (row["outcome"], row["residuals"][-1], row["agrees"]) == ("diverged", math.inf, True)
    assert "overflowed" in result.notes[0]


def test_the_seed_fixes_the_run():
    assert one(seed=3)["residuals"] == one(seed=3)["residuals"] != one(seed=4)["residuals"]


@settings(max_examples=25)
@given(
    st.sampled_from(["trapezoid", "sdirk34", "radau-iia5", "heun", "lobatto-iiib4"]),
    st.sampled_from(["heat-fem1d:nx=7", "wave1d:nx=3", "advection1d:nx=8", "upwind-inflow:nx=4"]),
    st.integers(-6, 2),
    st.sampled_from(["F", "FCF"]),
    st.sampled_from(["random", "zero"]),
    st.integers(4, 70),
)
def test_a_correct_run_never_disagrees(fine, problem, decade, relax, guess, nt):
    options = {"problem": problem, "relax": relax, "guess": guess, "nt": nt, "tol": 1e-25}
    row = one(fine, dt=10.0**decade, max_iterations=25, **options)
    assert row["agrees"] is not False
    if row["predicted"] < math.inf:
        assert (row["agrees"] is None) == (not row["ratios"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": None}, "needs an operator"),
        ({"nt": None}, "--nt"),
        ({"nt": 3}, "--nt"),
        ({"dt": None}, "--dt"),
        ({"tol": 2}, "--tol"),
        ({"guess": "wrost"}, "worst"),
        ({"guess": "worst", "seed": 1}, "--seed"),
        ({"guess": "worst", "problem": "upwind-inflow:nx=4", "nt": 20000}, "not normal"),
        ({"problem": "heat1d:nx=1000000", "nt": 10**9}, "memory"),
    ],
)
def test_bad_input_is_refused(options, message):
    with refused(match=message):
        one(**options)


@pytest.mark.parametrize("estimate", ["geometric", "lower"])
def test_an_estimate_is_predicted_and_the_norm_is_checked(estimate):
    row = one(estimate=estimate, guess="worst")
    assert row["predicted"] == mb.bound("backward-euler", **HEAT, estimate=estimate).rows[0]["sup"]
    assert (row["observed_max"] > row["predicted"]) == (estimate == "lower")
    assert row["residual_bound"] == one()["predicted"]
    assert row["agrees"]


def test_all_points_change_the_bound_on_the_error_alone():
    row = one(points="all")
    assert row["error_bound"] == mb.bound("backward-euler", **HEAT, points="all").rows[0]["sup"]
    assert row["error_bound"] > row["predicted"] == one()["predicted"]


def test_every_run_has_a_heading_of_its_own():
    result = mb.verify("backward-euler", **HEAT | {"nt": "32,64", "k": "2,2x2"})
    assert [(row["levels"], row["nt"]) for row in result.rows] == [
        (2, 32),
        (2, 64),
        (3, 32),
        (3, 64),
    ]
    assert len({column.heading for column in result.tables()[1].columns}) == 1 + 4


def test_an_unstable_grid_is_named_as_the_cause():
    notes = " ".join(mb.verify("rk4", **HEAT | {"dt": "1/1024"}).notes)
    assert "coarse grid (rk4, k = 4) is unstable" in notes
    assert "fine grid" not in notes
