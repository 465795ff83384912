import csv
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import precise
import pytest
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import names
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.exact.algebra.quotients import ExactPair
from mgrit_bounds.theory.exact.certify import certificate, search
from mgrit_bounds.theory.exact.certify.boxes import Box
from mgrit_bounds.theory.exact.certify.certificate import NEVER, certify
from mgrit_bounds.theory.exact.certify.chart import Chart
from mgrit_bounds.theory.exact.certify.ends import End
from mgrit_bounds.theory.exact.certify.jets import jet_arithmetic
from mgrit_bounds.theory.propagators.pair import Pair

with (Path(__file__).parents[3] / "data" / "bounds.csv").open() as file:
    HARD_CASES = list(csv.DictReader(file))
IMAGINARY = Ray(Fraction(90))
INFINITE = (math.inf, math.inf)


def pair(fine, coarse, k, lead_in=None):
    return Pair(mb.scheme(fine), mb.scheme(coarse), k, lead_in and mb.scheme(lead_in), 2)


def assert_holds(enclosure, value, error):
    """The enclosure is narrow, and meets the interval in which a figure with an error lies."""
    low, high = enclosure
    assert low == high or high - low <= 1e-10 * low
    assert low * (1 - error) <= value <= high * (1 + error)


def assert_agrees_with_the_fast_path(fine, coarse, k, sweeps, region, all_points=False):
    where = {"axis" if isinstance(region, Ray) else "sector": region.angle}
    (row,) = mb.bound(
        fine,
        coarse=coarse,
        k=k,
        relax="F" + "CF" * sweeps,
        zmin=region.zmin,
        zmax=region.zmax,
        points="all" if all_points else "coarse",
        **where,
    ).rows
    found = certify(pair(fine, coarse, k), sweeps, region, all_points)
    assert_holds(found.supremum, row["sup"], 1e-11)
    assert_holds(found.threshold, math.inf if row["threshold"] is None else row["threshold"], 1e-9)


@pytest.mark.parametrize("case", HARD_CASES, ids=lambda case: "-".join(list(case.values())[:7]))
def test_reference_values_are_enclosed(case):
    schemes = pair(case["fine"], case["coarse"], int(case["k"]), case["lead_in"] or None)
    ray = Ray(Fraction(case["angle"]), 0.0, float(case["zmax"]))
    found = certify(schemes, len(case["relax"]) // 2, ray)
    assert_holds(found.supremum, float(case["sup"]), 1e-12)
    assert_holds(found.threshold, float(case["threshold"] or "inf"), 1e-12)


@pytest.mark.parametrize("name", names())
def test_fast_path_agrees_for_every_catalogue_scheme(name):
    coarse = "sdirk22" if name == "exact" else name
    assert_agrees_with_the_fast_path(name, coarse, 3, 0, Ray())
    assert_agrees_with_the_fast_path(name, coarse, 8, 1, Ray())
    assert_agrees_with_the_fast_path(name, "backward-euler", 4, 1, IMAGINARY)


@pytest.mark.parametrize(
    "case",
    [
        ("backward-euler", "backward-euler", 10**6, 1, Ray()),
        ("sdirk54", "backward-euler", 10**6, 1, IMAGINARY),
        ("sdirk33", "sdirk33", 1000, 0, Ray(Fraction(89))),
        ("exact", "sdirk23", 2, 0, Ray(Fraction(90), 3.0)),
        ("exact", "trapezoid", 2, 1, Ray(Fraction(30))),
        ("gauss6", "gauss6", 2, 0, Ray(Fraction(0), 0.0, 1e-9)),
        ("trapezoid", "trapezoid", 2, 0, Ray(Fraction(0), 1e3, 1e12)),
        ("sdirk22", "sdirk22", 4, 7, Ray(Fraction(0), 0.5, 0.5)),
        ("trapezoid", "sdirk22", 5, 1, Ray(), True),
        ("sdirk22", "theta", 5, 0, Ray(), True),
        ("sdirk22", "sdirk22", 4, 1, Sector(Fraction(60))),
        ("sdirk23", "sdirk23", 2, 0, Sector(Fraction(45), 0.5, 30.0), True),
        ("heun", "heun", 2, 0, Sector(Fraction(30))),
    ],
    ids=str,
)
def test_fast_path_agrees_in_the_corners(case):
    assert_agrees_with_the_fast_path(*case)


def test_a_spike_that_a_scan_misses_is_found():
    """A stage of weight 1e-9 puts a pole 1e-10 away from the real axis, at z = 3.14."""
    A = [[1, 0, 0], [0, "-100/314", "10^-11"], [0, "-10^-11", "-100/314"]]
    spiky = mb.scheme(mb.Tableau(A, ["1 - 10^-9", "10^-9", 0]))
    steps = precise.of_scheme(spiky), precise.of_scheme(mb.scheme("backward-euler"))
    scanned = max(precise.phi(*steps, 2, 0, z) for z in np.geomspace(1e-2, 1e2, 201))
    assert scanned == pytest.approx(1 / 8)

    found = certify(Pair(spiky, mb.scheme("backward-euler"), 2), 0, Ray())
    offsets = (precise.mp.mpf("3.14") + precise.mp.mpf(j) * 1e-11 for j in range(-30, 31))
    zoomed = max(precise.phi(*steps, 2, 0, z) for z in offsets)
    assert 1000 < zoomed <= found.supremum[1] < 1.01 * zoomed
    assert found.threshold[0] == pytest.approx(3.14, rel=1e-8)
    (row,) = mb.bound(spiky, coarse="backward-euler", k=2, relax="F").rows
    assert row["sup"] == pytest.approx(found.supremum[0], rel=1e-4)


def test_a_limit_of_one_that_is_never_reached_has_no_threshold():
    found = certify(pair("trapezoid", "backward-euler", 4), 0, Ray())
    assert found.supremum[0] <= 1 <= found.supremum[1]
    assert found.threshold == NEVER


def test_a_limit_just_above_one_has_a_threshold():
    found = certify(pair("theta:theta=1/2-10^-30", "backward-euler", 2), 0, Ray())
    # F ≈ 1 + 8e-30 − 8/z, and φ = (F − Ψ)/(1 − Ψ) is 1 where F is.
    assert_holds(found.threshold, 1e30, 1e-10)


def test_an_end_beyond_the_reach_of_floats_is_unbounded():
    """|Ψ| → 1 while F tends to 0.73^1000, which is tiny but not 0."""
    assert certify(pair("sdirk23", "trapezoid", 1000), 1, Ray()).supremum == INFINITE


@pytest.mark.parametrize(
    ("fine", "coarse", "ray"),
    [
        ("forward-euler", "forward-euler", Ray(Fraction(0), 0.0, 1.0)),  # |Ψ| = 1 at the end only
        ("sdirk22", mb.Tableau([[0], ["1/8"]], [0, 1]), Ray(Fraction(0), 0.0, 3.0)),  # touches −1
        ("sdirk22:gamma=-1", "backward-euler", Ray(Fraction(0), 0.0, 5.0)),  # a double pole
        ("gauss4", "gauss4", IMAGINARY),
    ],
)
def test_barriers_are_proved(fine, coarse, ray):
    found = certify(pair(fine, coarse, 2), 0, ray)
    assert found.supremum == INFINITE
    assert found.threshold[1] <= ray.zmax


def test_a_coarse_step_that_is_the_two_fine_steps_leaves_no_error():
    halves = mb.Tableau([["1/2"], ["1/2", "1/2"]], ["1/2", "1/2"])
    found = certify(pair("backward-euler", halves, 2), 0, IMAGINARY)
    assert (found.supremum, found.threshold) == ((0, 0), NEVER)


def test_the_search_gives_up(monkeypatch):
    monkeypatch.setattr(search, "MAX_BOXES", 5)
    monkeypatch.setattr(certificate, "_certificate", certificate._certificate.__wrapped__)
    found = certify(pair("sdirk22", "sdirk22", 2), 0, Ray())
    assert (found.supremum, found.threshold) == (None, None)
    assert "5 intervals" in found.reason


def test_a_threshold_that_only_touches_the_range_is_not_claimed():
    found = certify(pair("trapezoid", "trapezoid", 3), 0, Ray(Fraction(0), 0.0, 2.0))
    assert_holds(found.supremum, 1.0, 0)
    assert found.threshold is None


@given(
    st.sampled_from(["trapezoid", "sdirk33", "gauss4", "heun", "exact"]),
    st.sampled_from(["backward-euler", "sdirk23", "radau-iia3", "trapezoid"]),
    st.sampled_from([2, 3, 20]),
    st.sampled_from([0, 45, 90]),
    st.booleans(),
    st.integers(0, 20),
    st.sampled_from([64, 512, 4096]),
)
def test_no_value_escapes_the_bound_on_a_box(fine, coarse, k, degrees, far, start, parts):
    if (coarse, degrees) == ("trapezoid", 90):
        coarse = "sdirk33"
    exact = ExactPair.of(pair(fine, coarse, k))
    ends = [arb(start + j).fmpq() / parts for j in (0, 1)]
    with jet_arithmetic(200):
        chart = Chart(End(exact.reversed() if far else exact, Fraction(degrees), 1, far), False)
        upper = float(Box(chart, *ends).estimate(arb(0)).upper)
    steps = [precise.of_scheme(mb.scheme(name)) for name in (fine, coarse)]
    for x in (start + np.linspace(0.01, 1, 5)) / parts:
        assert precise.phi(*steps, k, 1, 1 / x if far else x, degrees) ** 2 <= upper * (1 + 1e-13)
