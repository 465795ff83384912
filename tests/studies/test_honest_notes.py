"""No verdict or advice claims more than its figure shows, and no option is ignored in silence."""

import numpy as np
import pytest

import mgrit_bounds as mb
from mgrit_bounds.operators import limits

HEAT = {"problem": "heat1d:nx=7", "dt": "1/64", "nt": 32, "k": 4}
SEARCH = {"nt": 64, "procs": 16, "coarse": "backward-euler", "k": 4}
INFLOW = {"problem": "upwind-inflow:nx=32", "dt": "1/32", "k": 4, "relax": "F"}
ROUNDED = "[[0.2929, 0], [0.7071, 0.2929]]"


def undamped_mode(difference):
    """Over 32 coarse steps its norm is 20.7 times the difference, and the geometric sum 32."""
    return {"fine_factors": [np.sqrt(1 - difference)], "coarse_factors": [1.0], "k": 2, "nt": 64}


@pytest.mark.parametrize(
    ("estimate", "difference", "verdict"),
    [
        ("geometric", 0.02, "converges"),
        ("geometric", 0.045, "unknown"),
        ("upper", 0.045, "unknown"),
        ("geometric", 0.06, "diverges"),
        ("lower", 0.045, "converges"),
        ("lower", 0.06, "diverges"),
    ],
)
def test_no_estimate_contradicts_the_norm(estimate, difference, verdict):
    norm = np.linalg.norm(difference * np.tri(32), 2)
    result = mb.bound(**undamped_mode(difference), relax="F", estimate=estimate)
    assert result.rows[0]["verdict"] == verdict
    assert (norm >= 1) == (verdict == "diverges")
    assert result.notes[0].startswith(verdict)


def test_a_table_shows_an_unknown_verdict():
    options = {"k": 2, "relax": "F", "nt": 64, "axis": "imag", "zmax": 0.42}
    assert mb.bound("trapezoid", **options).rows[0]["sup"] < 1
    assert "verdict      unknown" in mb.table("trapezoid", **options, estimate="geometric").render()


def test_each_row_is_told_what_its_figure_is_once():
    result = mb.bound("backward-euler", **INFLOW, levels=3, nt=[64, 10**6])
    assert [row["verdict"] for row in result.rows] == ["converges", "unknown"]
    short, long = (note for note in result.notes if "φ is the" in note)
    assert short.startswith("nt = 64: φ is the norm")
    assert long.startswith("nt = 1000000: φ is the field-of-values bound")


def test_a_pessimistic_bound_rules_nothing_out(monkeypatch):
    monkeypatch.setattr(limits, "MAX_MATRIX_SYMBOL", 10)
    monkeypatch.setattr("mgrit_bounds.theory.spectra.large.excess_entries", lambda _: 1e9)
    options = INFLOW | {"nt": 256, "coarse": "backward-euler"}
    advice = mb.advise("backward-euler", **options, procs=64, levels=2)
    assert advice.rows[0]["verdict"] == "unknown"
    assert advice.notes[0].startswith("It is unknown whether")
    assert "step sequentially" in mb.advise("backward-euler", **options, procs=1).notes[0]
    (run,) = mb.verify("backward-euler", **options).rows
    assert (run["verdict"], run["converged"]) == ("unknown", True)
    assert run["observed_max"] < 1 < run["predicted"]


def test_lfa_finds_a_band_of_growth_between_its_samples():
    """The classical scheme is stable on central differences up to a CFL number of √8."""
    rows = mb.lfa("rk4", cfl=[2.82842, 2.82843], stencil="-1/2,0,1/2", k=2, relax="F").rows
    assert [row["fine_stable"] for row in rows] == [True, False]


@pytest.mark.parametrize(
    ("command", "options", "idle", "named"),
    [
        ("bound", {"k": 2}, {"cycle": "V"}, "--cycle V"),
        ("bound", {"k": 2, "relax": "F"}, {"c_weight": 1}, "--c-weight"),
        ("bound", HEAT, {"plane": True}, "--plane"),
        ("table", {"k": 2}, {"lead_in": "sdirk22"}, "--lead-in"),
        ("derive", {"k": "k", "relax": "F"}, {"lead_in": "sdirk22"}, "--lead-in"),
        ("verify", HEAT, {"cycle": "F"}, "--cycle F"),
        ("advise", SEARCH | {"levels": 2}, {"cycle": "F"}, "--cycle F"),
        ("advise", SEARCH, {"k": "4,64"}, "-k 64"),
        ("advise", SEARCH, {"levels": "2,9"}, "--levels 9"),
        ("advise", SEARCH | {"procs": 1}, {"latency": 3}, "--latency"),
        ("advise", SEARCH, {"cost": "fine=2,sdirk22=5"}, "--cost sdirk22"),
        ("waveform", {"predict_only": True}, {"steps": 4, "cycle": "V"}, "--steps and --cycle"),
        ("waveform", {"predict_only": True}, {"gamma": 1}, "--gamma"),
        ("waveform", {"nx": 8, "velocity": 0}, {"convection": "upwind"}, "--convection"),
    ],
)
def test_an_option_that_changes_nothing_is_noted(command, options, idle, named):
    schemes = [] if command == "waveform" else ["sdirk22"]
    plain, noted = (getattr(mb, command)(*schemes, **given) for given in (options, options | idle))
    assert not [note for note in plain.notes if "had no effect" in note]
    assert [note for note in noted.notes if note.startswith(f"{named} had no effect")]


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("bound", {"k": 2}),
        ("table", {"k": 2}),
        ("derive", {"k": "k", "relax": "F"}),
        ("verify", HEAT),
        ("advise", SEARCH),
        ("lfa", {"cfl": 1, "k": 2}),
    ],
)
def test_every_command_says_how_a_tableau_was_read(command, options, tmp_path):
    path = tmp_path / "rounded.toml"
    path.write_text(f"A = {ROUNDED}\nb = [0.7071, 0.2929]\n", encoding="utf-8")
    expected = set(mb.scheme(path).notes)
    assert expected
    assert expected <= set(getattr(mb, command)(path, **options).notes)


def test_the_best_weight_is_chosen_by_the_norm_whatever_the_estimate():
    options = {"k": 4, "nt": 64, "c_weight": "best"}
    exact, lower = (mb.bound("backward-euler", estimate=e, **options) for e in ("exact", "lower"))
    assert [row["estimate"] for row in lower.rows] == ["lower", "exact"]
    assert lower.rows[0]["sup"] < exact.rows[0]["sup"]
    assert lower.rows[1] == exact.rows[1]
    assert any("--estimate had no effect in the rows with" in note for note in lower.notes)
