"""Each diagnosis, on a real log whose cause is known."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import mgrit_bounds as mb
from mgrit_bounds.operators import sources

LOGS = Path(__file__).parents[2] / "data" / "logs"
OTHERWISE = {
    "inner": {"problem": "heat1d:nx=15"},
    "transient": {"problem": "heat1d:nx=127"},
    "round-off": {"fine": "sdirk22"},
    "diverges": {"fine": "trapezoid"},
    "overflow": {"coarse": "rk4"},
}


def diagnosed(name, log=None, **options):
    problem = f"heat1d:nx={15 if name.startswith('pymgrit') else 31}"
    usual = {"fine": "backward-euler", "problem": problem, "no_advice": True}
    return mb.diagnose(log or LOGS / f"{name}.log", **usual | OTHERWISE.get(name, {}) | options)


@pytest.mark.parametrize(
    ("name", "diagnosis", "agrees", "code"),
    [
        ("weight", "as-predicted", True, "as-predicted"),
        ("f-cycle", "as-predicted", True, "as-predicted"),
        ("skip", "as-predicted", True, "log-skip"),
        ("print-3-two-ranks", "as-predicted", True, "as-predicted"),
        ("pymgrit-f-cycle", "as-predicted", True, "as-predicted"),
        ("transient", "transient", True, "log-transient"),
        ("diverges", "diverges", True, "cannot-converge"),
        ("overflow", "diverges", True, "unstable-coarse"),
        ("round-off", "stalled", True, "stalled-round-off"),
        ("pymgrit-round-off", "stalled", True, "stalled-round-off"),
        ("inner", "stalled", True, "stalled-inner"),
        ("refine", "untested", None, "not-modelled"),
        ("by-level", "untested", None, "not-modelled"),
        ("pymgrit-graded", "untested", None, "not-modelled"),
        ("print-1", "untested", None, "log-lacks"),
    ],
)
def test_diagnosis(name, diagnosis, agrees, code):
    result = diagnosed(name)
    assert (result.rows[0]["diagnosis"], result.rows[0]["agrees"]) == (diagnosis, agrees)
    assert code in result.note_codes
    assert not result.failed


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("residual", "cause-set-residual"),
        ("residual-3-levels", "cause-set-residual"),
        ("coarsen", "cause-coarsening"),
        ("wrong-stepper", "cause-stepper"),
    ],
)
def test_the_true_cause_comes_first(name, cause):
    result = diagnosed(name)
    assert result.failed
    assert result.rows[0]["diagnosis"] == "worse"
    assert result.note_codes[:2] == ["worse-than-bound", cause]


@pytest.mark.parametrize("name", ["residual", "residual-3-levels"])
def test_the_formula_for_set_residual_is_what_xbraid_does(name):
    result = diagnosed(name)
    figure = float(re.search(r"becomes (0\.\d+)", result.notes[1])[1])
    assert result.rows[0]["observed_max"] == pytest.approx(figure, rel=0.02)


def write_log(path, residuals):
    lines = (f"Braid: || r_{i} || = {size:.6e}, conv factor\n" for i, size in enumerate(residuals))
    path.write_text("".join(lines))
    return path


def test_the_bound_is_for_the_residual_that_xbraid_measures(tmp_path):
    """With a C-weight on three levels, it passes the bound of the residual after F-relaxation."""
    setup = {"dt": 1 / 256, "nt": 256, "k": 4, "levels": 3, "relax": "FCF", "c_weight": 1.7}
    usual = mb.verify("backward-euler", problem="heat1d:nx=31", max_iterations=1, **setup)
    row = diagnosed("weight", c_weight=1.7).rows[0]
    assert row["predicted"] != pytest.approx(usual.rows[0]["predicted"], rel=0.01)
    run = mb.solvers.solve(
        "backward-euler",
        4096 * np.sin(np.arange(1, 32) * np.pi / 64) ** 2,
        guess="random",
        residual_after_sweeps=True,
        **setup,
    )
    assert diagnosed("", write_log(tmp_path / "log", run.residuals), **setup).rows[0]["agrees"]


def test_ratios_under_the_bound_may_still_leave_the_envelope(tmp_path):
    log = write_log(tmp_path / "log", [0.9**i for i in range(30)])
    result = diagnosed("transient", log, dt="10/16384", nt=1024, k=2, levels=10, relax="F")
    assert result.rows[0]["observed_max"] < result.rows[0]["predicted"]
    assert result.failed
    assert "above its envelope" in " ".join(result.warnings)


def test_slow_convergence_is_no_stall(tmp_path):
    log = write_log(tmp_path / "log", [1, 1e-2, *(1e-4 * 0.9**i for i in range(20))])
    assert mb.diagnose(log).rows[0]["stalled_at"] is None


def test_round_off_in_a_large_solution_is_no_breach(tmp_path):
    """The solution is near 10⁶, and the guess so good that the first residual is 13."""
    log = write_log(tmp_path / "log", [13, 2.2e-4, 1.2e-9, 1.2e-10])
    row = mb.diagnose(log, "sdirk22", zmax=0.05, nt=32, k=3, no_advice=True).rows[0]
    assert (row["predicted"] < 1e-3, row["diagnosis"], row["agrees"]) == (True, "stalled", True)


def test_the_last_of_many_runs(tmp_path):
    (tmp_path / "log").write_text((LOGS / "print-1.log").read_text() * 120)
    result = mb.diagnose(tmp_path / "log")
    assert result.notes[0].startswith("Runs 21 to 120: ")
    assert "log-runs" in result.note_codes


def test_another_norm_is_named(tmp_path):
    (tmp_path / "log").write_text((LOGS / "coarsen.log").read_text().replace("2-norm", "Inf-norm"))
    assert diagnosed("", tmp_path / "log").note_codes[1] == "cause-norm"


def test_options_supply_and_override():
    given = {"dt": "1/256", "k": 4, "levels": 3, "relax": "FCF", "cycle": "V"}
    supplied = diagnosed("print-1", **given).rows[0]
    overridden = diagnosed("weight", c_weight=1)
    assert supplied["agrees"]
    assert supplied["predicted"] == overridden.rows[0]["predicted"]
    assert "log-overridden" in overridden.note_codes
    assert "log-assumed" in diagnosed("print-1", dt="1/256", k=4).note_codes
    assert diagnosed("weight", levels=2).rows[0]["factors"] == [4]
    assert diagnosed("weight", k=2).rows[0]["factors"] == [2, 2]
    assert diagnosed("by-level", relax="F").rows[0]["agrees"] is True


def test_a_range_needs_no_step():
    row = diagnosed("residual", problem=None, zmax=16).rows[0]
    bound = mb.bound("backward-euler", k=4, relax="F", nt=256, zmax=16).rows[0]
    assert row["predicted"] == pytest.approx(bound["sup"])


def test_the_better_set_up_is_that_of_advise():
    better = diagnosed("f-cycle", no_advice=False, procs=128).rows[0]["better"]
    problem = {"problem": "heat1d:nx=31", "dt": 1 / 256, "nt": 256, "procs": 128}
    best = mb.advise("backward-euler", export="xbraid", top=1, **problem).rows[0]
    assert f"-k {best['k']} --relax {best['relax']}" in better


def test_the_log_alone(rows):
    (row,) = rows("diagnose", LOGS / "print-1.log")
    assert (row["nt"], row["dt"], row["predicted"], row["agrees"]) == (256, None, None, None)
    assert row["observed_max"] == pytest.approx(0.078, abs=5e-4)
    assert rows("diagnose", LOGS / "inner.log")[0]["stalled_at"] == pytest.approx(1.1e-5, rel=0.05)


def test_several_runs(run, tmp_path):
    log = tmp_path / "log"
    log.write_text("".join((LOGS / f"{n}.log").read_text() for n in ("residual", "skip", "refine")))
    result = diagnosed("", log)
    assert [row["agrees"] for row in result.rows] == [False, True, None]
    assert result.notes[0].startswith("Run 1: Worse")
    assert pickle.loads(pickle.dumps(result)).render() == result.render()
    assert [axes.get_title() for axes in result.plot().axes[1::2]] == [
        "worse",
        "as predicted",
        "untested",
    ]
    statuses = [run("diagnose", log, "backward-euler", "--run", n).exit_code for n in (1, 3, 4)]
    assert statuses == [1, 0, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"problem": "heat1d"}, "needs fine"),
        ({"k": "2,4"}, "one value"),
        ({"relax": "F,FCF"}, "one value"),
        ({"fine": "sdirk22", "zmax": -1}, "zmax"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mb.InputError, match=message):
        mb.diagnose(LOGS / "weight.log", **options)


def test_the_row_and_its_title_name_the_coarse_steps_and_the_lead_in():
    result = diagnosed("weight", coarse_steps=2, lead_in="sdirk22", lead_in_steps=1)
    assert [result.rows[0][key] for key in ("coarse_steps", "lead_in")] == [2, "sdirk22"]
    assert "coarse backward-euler × 2, lead-in sdirk22 × 1" in str(result)


def test_a_run_at_its_limit_is_told_what_is_left(tmp_path):
    text = (LOGS / "f-cycle.log").read_text()
    last = max(map(int, re.findall(r"r_(\d+)", text)))
    stopped = re.sub(rf".*r_({last - 1}|{last}) .*", "Braid: Max. iterations reached.", text)
    (tmp_path / "log").write_text(stopped)
    assert any("needs about 2 more" in note for note in mb.diagnose(tmp_path / "log").notes)


def test_the_operator_is_read_once_for_prediction_and_advice(monkeypatch):
    loads, load = [], sources.load_operator
    monkeypatch.setattr(sources, "load_operator", lambda **o: loads.append(o) or load(**o))
    assert diagnosed("f-cycle", no_advice=False, procs=128).rows[0]["better"]
    assert len(loads) == 1
