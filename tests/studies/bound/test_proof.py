import math
import re
from decimal import Decimal

import precise
import pytest

import mgrit_bounds as mb

mp = precise.mp
GAUSS4 = mb.Tableau([[0.25, 0.25 - 3**0.5 / 6], [0.25 + 3**0.5 / 6, 0.25]], [0.5, 0.5])


def test_rows_hold_enclosures_of_their_figures(rows):
    plain, relaxed = rows("table", "esdirk33", "-k", 3, "--certify")
    for row, key, figure in [
        (plain, "enclosure", "sup"),
        (plain, "threshold_enclosure", "threshold"),
    ]:
        low, high = row[key]
        assert low <= row[figure] <= high <= low * (1 + 1e-10)
    assert relaxed["threshold_enclosure"] is None
    assert relaxed["certified"]
    assert relaxed["threshold_certified"]


def test_unbounded_is_an_infinite_enclosure(rows):
    assert rows("bound", "midpoint", "-k", 2, "--certify")[0]["enclosure"] == ["inf", "inf"]


def test_printed_enclosures_are_rounded_outward():
    result = mb.bound("sdirk22", k=2, relax="F", certify=True)
    low, high = map(Decimal, re.search(r"\[([\d.]+), ([\d.]+)", result.render("markdown")).groups())
    assert low <= Decimal(result.rows[0]["enclosure"][0])
    assert Decimal(result.rows[0]["enclosure"][1]) <= high < low + Decimal("1e-11")


@pytest.mark.parametrize(
    ("scheme", "reason"),
    [
        (mb.Tableau([[0.78867513], [-0.57735027, 0.78867513]], [0.5, 0.5]), "rounded"),
        ("theta:theta=pi/4", "algebraic"),
    ],
)
def test_what_is_not_certified_says_why(scheme, reason):
    result = mb.bound(scheme, k=2, relax="F", axis="imag", certify=True)
    assert result.rows[0]["enclosure"] is None
    assert not result.rows[0]["certified"]
    assert any("not certified" in note and reason in note for note in result.notes)
    assert "not certified" in result.render().split("\n\n", 1)[1]


def test_a_rounded_tableau_is_certified_as_typed_where_that_agrees():
    result = mb.bound(GAUSS4, coarse="sdirk22", k=4, relax="F", zmax=5, certify=True)
    exact = mb.bound("gauss4", coarse="sdirk22", k=4, relax="F", zmax=5).rows[0]["sup"]
    assert result.rows[0]["enclosure"] == pytest.approx([exact, exact], rel=1e-11)
    assert any("as typed" in note for note in result.notes)


def test_digits_of_known_numbers(rows):
    row = rows("bound", "backward-euler", "-k", 2, "--relax", "FCF", "--digits", 50)[0]
    assert row["sup_digits"] == "0.052734375" + "0" * 42
    assert row["argmax_digits"] == "0." + "3" * 50
    assert row["threshold_digits"] is None
    row = rows("bound", "sdirk23", "-k", 2, "--relax", "F", "--digits", 50)[0]
    assert (row["sup_digits"], row["argmax_digits"]) == (mp.nstr(3 + mp.sqrt(3), 50), "inf")
    row = rows("bound", "heun", "-k", 3, "--relax", "F", "--digits", 20)[0]
    assert (row["sup_digits"], row["argmax_digits"]) == ("inf", "0." + "6" * 19 + "7")


@pytest.mark.parametrize(("name", "k", "degrees"), [("esdirk33", 3, 0), ("sdirk33", 4, 90)])
def test_fifty_digits_agree_with_the_stage_equations(name, k, degrees):
    (row,) = mb.bound(name, k=k, relax="F", axis=degrees, digits=50).rows
    step = precise.of_scheme(mb.scheme(name))

    def phi(radius):
        z = radius * mp.expjpi(mp.mpf(degrees) / 180)
        return abs(step(-k * z) - step(-z) ** k) / (1 - abs(step(-k * z)))

    sup, argmax, threshold = (mp.mpf(row[f"{n}_digits"]) for n in ("sup", "argmax", "threshold"))
    h = mp.mpf("1e-26")
    assert abs(phi(argmax) / sup - 1) < 1e-49
    assert abs(phi(argmax + h) - phi(argmax - h)) / h < 1e-47
    assert phi(threshold * (1 - mp.mpf("1e-49"))) < 1 < phi(threshold * (1 + mp.mpf("1e-49")))


def test_the_end_of_an_interval_is_the_number_typed():
    (row,) = mb.bound("backward-euler", k=2, relax="F", zmax="1/3", digits=40).rows
    assert row["argmax_digits"] == "0." + "3" * 40
    assert math.isclose(row["sup"], 3 / 32)
    assert Decimal(row["sup_digits"]) == Decimal(3) / 32
