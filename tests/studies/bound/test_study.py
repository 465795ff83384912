import csv
import math
from pathlib import Path

import pytest

import mgrit_bounds as mb

DATA = Path(__file__).parents[2] / "data"


def reference(name):
    return list(csv.DictReader((DATA / name).read_text().splitlines()))


def assert_matches(row, expected):
    assert row["sup"] == pytest.approx(float(expected["sup"]), rel=1e-9)
    if expected["argmax"]:
        assert row["argmax"] == pytest.approx(float(expected["argmax"]), rel=1e-6)
    if expected["threshold"]:
        assert row["threshold"] == pytest.approx(float(expected["threshold"]), rel=1e-9)
    else:
        assert row["threshold"] is None


def test_the_default_table_is_the_reference_table():
    for row, expected in zip(mb.table().rows, reference("scheme-table.csv"), strict=True):
        assert (row["fine"], str(row["k"]), row["relax"]) == tuple(expected.values())[:3]
        assert_matches(row, expected)


@pytest.mark.parametrize(
    "case", reference("bounds.csv"), ids=lambda c: "-".join(list(c.values())[:7])
)
def test_hard_cases(case):
    options = {key: case[key] or None for key in ("coarse", "k", "relax", "zmax", "lead_in")}
    assert_matches(mb.bound(case["fine"], axis=case["angle"], **options).rows[0], case)


@pytest.mark.parametrize(
    "case", reference("finite-grid.csv")[::3], ids=lambda c: "-".join(c.values())
)
def test_finite_grids_through_the_command(case, rows, tmp_path):
    (path := tmp_path / "z.txt").write_text(f"({case['z_re']}{float(case['z_im']):+}j)\n")
    options = [f"--{key}={case[key]}" for key in ("k", "nt", "relax", "levels", "cycle", "points")]
    (row,) = rows("bound", case["scheme"], "--eigenvalues", path, "--dt", 1, *options)
    plain = (case["levels"], case["points"]) == ("2", "coarse")
    assert row["sup"] == pytest.approx(float(case["norm"]), rel=1e-9 if plain else 1e-4)


@pytest.mark.parametrize(
    ("fine", "options", "verdict"),
    [
        ("sdirk22", {}, "converges"),
        ("trapezoid", {"coarse": "backward-euler"}, "stalls"),
        ("trapezoid", {"coarse": "backward-euler", "zmax": 1e6}, "converges"),
        ("sdirk23", {}, "conditional"),
        ("sdirk23", {"zmin": 10}, "diverges"),
        ("sdirk22", {"axis": "imag"}, "diverges"),
    ],
)
def test_verdicts_are_explained(fine, options, verdict):
    result = mb.bound(fine, k=2, relax="F", **options)
    assert result.rows[0]["verdict"] == verdict
    assert result.notes[0].startswith(verdict)


def test_explicit_schemes_say_where_each_grid_turns_unstable():
    result = mb.bound("heun", k=4, relax="F")
    assert [result.rows[0][f"{grid}_unstable_from"] for grid in ("fine", "coarse")] == [2, 0.5]
    assert "On the coarse grid, heun is unstable beyond |hλ| = 2/k." in result.notes


def test_a_finite_grid_makes_the_imaginary_axis_answerable():
    rows = mb.bound("trapezoid", k=2, relax="F", axis="imag", zmax=0.3, nt=[64, 65, 128]).rows
    assert [row["sup"] for row in rows[:2]] == pytest.approx([0.261675437512] * 2, rel=1e-9)
    assert rows[2]["sup"] > 1.9 * rows[0]["sup"]
    assert [row["exact_after"] for row in rows] == [32, 32, 64]


def test_levels_take_one_factor_for_all_or_one_each():
    options = {"eigenvalues": [0.1], "dt": 1, "nt": 64, "relax": "F"}
    assert mb.bound("sdirk22", k=4, levels="max", **options).rows[0]["factors"] == [4, 4]
    assert mb.bound("sdirk22", k="8x2", levels=4, **options).rows[0]["factors"] == [8, 2, 2]
    assert mb.bound("sdirk22", k=[(8, 2)], **options).rows[0]["levels"] == 3


def test_a_multilevel_supremum_is_called_searched():
    result = mb.bound("backward-euler", k=4, relax="F", levels=3, nt=1024)
    assert result.rows[0]["sup"] >= 0.35043776174
    assert any("searched, not proved" in note for note in result.notes)


def test_theta_one_then_zero_is_fcf():
    weighted = mb.bound("sdirk22", k=4, relax="F", theta="1,0").rows[0]["sup"]
    assert weighted == pytest.approx(0.01040999512589, rel=1e-9)


def test_c_weights():
    def row(weight):
        return mb.bound("backward-euler", k=2, relax="FCF", c_weight=weight).rows[0]

    best = row("best")
    assert row(1.3)["sup"] == pytest.approx(0.04257, abs=5e-6)
    assert best["sup"] == row(best["c_weight"])["sup"]
    assert best["sup"] < min(row(best["c_weight"] + shift)["sup"] for shift in (-0.002, 0.002))


def test_two_tableaux_of_one_name_keep_their_own_lines():
    result = mb.table(mb.Tableau([[1]], [1]), mb.Tableau([["1/2"]], [1]), k=2, relax="F")
    assert [(row["fine"], row["sup"]) for row in result.rows] == [
        ("tableau", pytest.approx(0.125)),
        ("tableau (2)", math.inf),
    ]


@pytest.mark.parametrize(
    ("arguments", "culprit"),
    [
        ("", "FINE"),
        ("exact", "--coarse"),
        ("heun -k 1", "-k"),
        ("heun -k 1000001", "-k"),
        ("heun --relax FC", "--relax"),
        ("heun --axis 120", "--axis"),
        ("heun --axis imag --sector 30", "--axis"),
        ("heun --zmin 3 --zmax 2", "--zmin"),
        ("heun --dt 1", "--dt"),
        ("heun --rhs", "--rhs"),
        ("heun --problem heat1d", "--dt"),
        ("heun --problem heat1d --dt 1 --zmax 3", "--zmax"),
        ("heun --lead-in-steps 1", "--lead-in-steps"),
        ("heun -k 2 --lead-in sdirk22 --lead-in-steps 3", "--lead-in-steps"),
        ("heun --estimate upper", "--estimate"),
        ("heun --estimate upper --nt 64 --levels 3", "--estimate"),
        ("heun --levels max", "--levels"),
        ("heun -k 4x2x2 --levels 3", "-k"),
        ("heun -k 8 --nt 4", "--nt"),
        ("heun --relax F --c-weight best", "--c-weight"),
        ("heun --certify --nt 64", "--certify"),
        ("heun --digits 51", "--digits"),
        ("heun --plane", "--plane"),
        ("heun --fine-factors a --coarse-factors b -k 2", "FINE"),
    ],
)
def test_options_that_are_wrong_or_would_be_ignored_are_refused(run, arguments, culprit):
    result = run("bound", *arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"Error: {culprit}" in result.stderr


def test_an_upper_estimate_below_the_norm_is_called_out():
    def failures(nt):
        result = mb.bound("gauss4", k=2, relax="F", eigenvalues=[1j], dt=1, nt=nt, estimate="upper")
        return sum("upper estimate fails" in note for note in result.notes)

    assert (failures(2), failures(64)) == (1, 0)


def test_the_title_names_the_weights_and_the_norm():
    result = mb.bound("sdirk22", k=2, theta="1,0.5", correction_weight=0.8, points="all")
    assert result.tables()[0].title.endswith("θ = 1, 0.5, correction weight 0.8, all points")


def test_one_k_on_two_and_on_three_levels_gets_two_columns():
    result = mb.table("sdirk22", k="2,2x2", relax="F", nt=8)
    bounds = result.tables()[0].rows[0]
    assert [bounds["2"], bounds["2×2"]] == [row["sup"] for row in result.rows]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"cycle": "F"}, "same as a V-cycle"), ({"c_weight": "best"}, "left at 1")],
)
def test_an_option_without_effect_gets_a_note(options, words):
    plain = mb.bound("trapezoid", k=2, levels=2, cycle="V").notes
    (note,) = set(mb.bound("trapezoid", k=2, **options).notes) - set(plain)
    assert words in note


def test_a_bound_that_underflows_peaks_at_the_near_end():
    (row,) = mb.bound("backward-euler", k=1000, relax="FCF", zmin=30).rows
    assert (row["sup"], row["argmax"]) == (0, 30)


def test_a_tableau_too_large_for_doubles_is_refused():
    with pytest.raises(mb.InputError, match="too near 0"):
        mb.bound("theta:theta=1e15")


@pytest.mark.parametrize(
    "method", [{"c_weight": 1.3}, {"theta": 0.9}, {"correction_weight": 0.9}, {"levels": 3}]
)
def test_published_estimates_are_refused_beyond_two_plain_levels(method):
    with pytest.raises(mb.InputError, match="two levels without weights"):
        mb.bound("sdirk22", k=4, relax="FCF", nt=64, estimate="lower", **method)
