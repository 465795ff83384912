"""The advice against `bound` and against real runs."""

import math

import numpy as np
import pytest
from scipy.sparse import diags_array

import mgrit_bounds as mb

METHOD = ("coarse", "k", "relax", "levels", "cycle")
HEAT = {"problem": "heat1d:nx=15", "dt": 1 / 256, "nt": 256}
STENCIL = diags_array([-1.3, 2.0, -0.7], offsets=[-1, 0, 1], shape=(8, 8))
MASS = diags_array([1 / 6, 2 / 3, 1 / 6], offsets=[-1, 0, 1], shape=(8, 8))
FEW = {"coarse": ["backward-euler", "sdirk22", "midpoint"], "k": "4,6,16"}


def method(row):
    return {key: row[key] for key in METHOD}


def text(result):
    return " ".join(result.notes)


@pytest.mark.parametrize(
    ("fine", "operator", "search"),
    [
        ("sdirk22", HEAT, {}),
        ("trapezoid", HEAT | {"nt": 250}, FEW | {"levels": "3,4"}),
        ("sdirk33", HEAT | {"problem": "advection1d:nx=16,diffusion=0.1"}, FEW),
        ("backward-euler", HEAT | {"problem": "heat-fem1d:nx=15"}, FEW),
        ("sdirk22", {"matrix": STENCIL, "mass": MASS, "dt": 0.1, "nt": 96}, FEW | {"levels": 2}),
        ("gauss4", {"problem": "wave1d:nx=7", "dt": 1 / 8, "nt": 64}, {}),
    ],
)
def test_every_row_is_what_bound_gives_and_what_a_run_achieves(fine, operator, search):
    rows = mb.advise(fine, procs=64, tol=1e-8, top=3, **operator, **search).rows
    assert len(rows) == 3
    assert [row["speedup"] for row in rows] == sorted((r["speedup"] for r in rows), reverse=True)
    for row, guess in zip(rows, ["random", "zero", "random"], strict=True):
        (run,) = mb.verify(fine, tol=1e-8, guess=guess, **operator, **method(row)).rows
        assert run["converged"]
        assert run["iterations"] <= row["iterations"]
        assert run["error_bound"] == row["sup"]
    assert mb.bound(fine, **operator, **method(rows[0])).rows[0]["sup"] == rows[0]["sup"]


@pytest.mark.parametrize("where", [{}, {"sector": 40, "zmax": 5}, {"axis": 80, "zmin": 1}])
def test_iterations_come_from_the_bound_and_exactness(where):
    result = mb.advise("sdirk22", nt=512, procs=32, tol=1e-6, levels=2, top=3, **where)
    assert result.searched >= 500
    for row in result.rows:
        assert mb.bound("sdirk22", nt=512, **where, **method(row)).rows[0]["sup"] == row["sup"]
        exact = math.ceil(512 // row["k"] / row["relax"].count("F"))
        assert row["iterations"] == min(math.ceil(-6 / math.log10(row["sup"])), exact)


def test_exactness_caps_the_iterations():
    (row,) = mb.advise("backward-euler", nt=64, procs=8, k=16, relax="FCF", levels=2, top=1).rows
    assert row["sup"] ** 2 > 1e-10
    assert row["iterations"] == 2
    assert row["speedup"] < 1


def test_a_cycle_counts_with_the_bound_of_its_residual():
    operator = {"problem": "advection1d:nx=32,diffusion=0.05", "dt": 1 / 1024, "nt": 4096}
    cycle = {"coarse": "sdirk22", "k": 8, "relax": "FCF", "levels": 4, "cycle": "F"}
    result = mb.advise("sdirk22", procs=512, tol=1e-8, **operator, **cycle)
    (row,) = result.rows
    (run,) = mb.verify("sdirk22", tol=1e-8, **operator, **cycle).rows
    assert run["predicted"] > 1.5 * row["sup"]
    assert run["iterations"] <= row["iterations"]
    # One iteration would reduce the error enough, but not the residual.
    loose = mb.advise("sdirk22", procs=512, tol=1.2 * row["sup"], **operator, **cycle)
    assert loose.rows[0]["iterations"] == 2


def test_a_gain_is_explained_and_called_an_estimate():
    result = mb.advise("sdirk22", nt=4096, procs=64, levels=2)
    assert result.rows[0]["speedup"] > 1
    assert "It wins" in result.notes[0]
    assert "model's estimate" in text(result)
    assert not result.warnings


@pytest.mark.parametrize(
    "options",
    [
        {"problem": "wave1d:nx=31", "dt": 1 / 32, "procs": 256},
        {"axis": "imag", "procs": 256, "levels": 2},
        {"procs": 1, "levels": 2},
    ],
)
def test_no_gain_is_said_plainly(options):
    result = mb.advise("sdirk23", nt=512, **options)
    assert result.notes[0].startswith("Nothing beats sequential stepping")
    assert all(row["speedup"] < 1 for row in result.rows)


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize(("zmax", "cliff"), [(1, False), (5, True)])
def test_the_doubled_step(zmax, cliff, levels):
    given = {"coarse": "trapezoid", "k": 4, "relax": "FCF", "nt": 1024, "cycle": "V"}
    given |= {"levels": levels, "eigenvalues": np.geomspace(0.01, zmax, 8)}
    result = mb.advise("trapezoid", procs=64, dt=1, **given)
    assert (mb.bound("trapezoid", dt=2, **given).rows[0]["sup"] >= 1) == cliff
    assert result.rows[0]["diverges_if_doubled"] == cliff
    assert ("doubled step" in text(result)) == cliff


def test_parity_is_mentioned_only_where_a_step_flips_signs():
    options = {"nt": 1024, "procs": 64, "levels": 2}
    assert "odd k does better" in text(mb.advise("trapezoid", zmax=50, **options))
    assert "parity" not in text(mb.advise("trapezoid", zmax=1, **options))
    assert "parity" not in text(mb.advise("trapezoid", zmax=300, **options))  # k = 2 and 3 diverge
    assert "parity" not in text(mb.advise("backward-euler", zmax=50, **options))


def test_an_unstable_fine_scheme():
    result = mb.advise("rk4", nt=256, procs=64, zmax=3, levels=2)
    assert "rk4 is unstable" in text(result)


def test_costs_and_latency_steer_the_advice():
    def best(**options):
        rivals = ["backward-euler", "sdirk22"]
        return mb.advise("sdirk22", procs=64, coarse=rivals, levels=2, **HEAT, **options).rows[0]

    assert best(cost="sdirk22=1,backward_euler=100")["coarse"] == "sdirk22"
    assert best(cost={"fine": 2, "SDIRK22": 1000})["coarse"] == "backward-euler"
    assert best(cost=["fine=20"])["sequential_cost"] == 20 * 256
    assert best(latency=20)["speedup"] < best()["speedup"]
    assert best(latency=20)["k"] > best()["k"]


def test_a_scheme_from_a_file_keeps_its_path(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('name = "sdirk22"\nA = [[0.6]]\nb = [1]\n')
    (row,) = mb.advise(path, coarse=[path], procs=64, levels=2, top=1, **HEAT).rows
    assert row["coarse"] == str(path)
    assert mb.bound(path, **HEAT, **method(row)).rows[0]["sup"] == row["sup"]


def test_a_factor_for_each_level():
    (row,) = mb.advise("sdirk22", procs=16, k="16x2", levels=4, top=1, **HEAT).rows
    assert (row["k"], row["factors"]) == (16, [16, 2, 2])
    assert (
        mb.bound("sdirk22", **HEAT, **method(row) | {"k": [row["factors"]]}).rows[0]["sup"]
        == row["sup"]
    )


def test_the_plot_passes_through_the_rows():
    result = mb.advise("sdirk22", procs=48, levels=2, top=2, **HEAT)
    (axes,) = result.plot().axes
    for line, row in zip(axes.lines, result.rows, strict=False):
        assert dict(zip(*line.get_data(), strict=True))[48] == row["speedup"]
    assert "processors" in axes.get_xlabel()


def test_a_lead_in_is_bounded_costed_and_exported():
    lead = {"lead_in": "sdirk33", "lead_in_steps": 3}
    result = mb.advise("trapezoid", procs=64, levels="2,3", top=2, **FEW, **HEAT, **lead)
    for row in result.rows:
        run = mb.verify("trapezoid", **HEAT, **lead, **method(row)).rows[0]
        assert run["error_bound"] == row["sup"]
        assert run["iterations"] <= row["iterations"]
    assert 'Lead-in:       "sdirk33"' in result.settings("pymgrit")
    one = {"coarse": "backward-euler", "k": 8, "relax": "F", "levels": 2}
    (row,) = mb.advise("trapezoid", procs=32, **one, **HEAT, **lead).rows
    assert row["iteration_cost"] == 3 * 3 + 5 * 1.25 + 1 + 32
    assert row["sequential_cost"] == 256 * 1.25


def test_by_default_a_lead_in_leaves_the_fine_scheme_a_step():
    result = mb.advise("trapezoid", lead_in="backward-euler", procs=8, levels=2, top=999, **HEAT)
    assert min(row["k"] for row in result.rows) == 3


def test_the_best_c_weight_is_that_of_bound():
    one = {"k": 4, "relax": "FCF", "levels": 2, "coarse": "backward-euler"} | HEAT
    (row,) = mb.advise("backward-euler", procs=64, c_weight="best", **one).rows
    (best,) = mb.bound("backward-euler", c_weight="best", **one).rows
    assert row["c_weight"] == pytest.approx(best["c_weight"], abs=0.03)
    assert best["sup"] <= row["sup"] <= 1.01 * best["sup"]


def test_top_is_refused_where_only_the_winner_is_printed(run):
    result = run("advise", "sdirk22", "--nt=64", "--procs=8", "--top=3", "--export=xbraid")
    assert result.exit_code == 2
    assert "--top" in result.stderr


def test_a_long_name_leaves_the_table_whole():
    result = mb.advise("sdirk22", procs=64, levels=2, coarse="dormand-prince5", zmax=0.01, nt=4096)
    assert result.render().count("coarse  ") == 1


def test_a_transient_that_round_off_would_spoil_is_not_advised():
    waves = {"nt": 4096, "axis": "imag", "zmax": 0.1}
    rows = mb.advise("sdirk22", procs=256, k=[4, 16], top=2, **waves).rows
    assert all(row["sup"] < 1e6 for row in rows if row["verdict"] == "transient")


@pytest.mark.parametrize(
    ("cost", "code", "remedy"),
    [
        (None, None, ""),
        ("fine=0.02,coarse=0.01", None, ""),
        ("fine=0.02", "mixed-units", "--cost coarse=X"),
        ("coarse=0.01", "mixed-units", "--cost fine=X"),
        ("fine=7", "partial-costs", "--cost coarse=X"),
    ],
)
def test_costs_in_another_unit_are_not_called_solves_or_mixed_in_silence(cost, code, remedy):
    found = mb.advise("sdirk22", nt=256, procs=64, k=8, levels=2, coarse="sdirk33", cost=cost)
    on_costs = [note for note in found.notes if note.code in ("mixed-units", "partial-costs")]
    assert [note.code for note in on_costs] == [code] * bool(code)
    assert all(remedy in note for note in on_costs)
    advice = next(note for note in found.notes if note.code.startswith("advice"))
    assert ("solves" in advice) == (cost is None)
