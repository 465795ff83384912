import math
from fractions import Fraction

import numpy as np
import precise
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgrit_bounds as mb

twelfths = st.integers(-6, 12).map(lambda n: Fraction(n, 12))


@st.composite
def tableaux(draw):
    stages = draw(st.integers(1, 3))
    A = [
        [*(draw(twelfths) for _ in range(i)), Fraction(draw(st.integers(3, 18)), 12)]
        for i in range(stages)
    ]
    b = [draw(twelfths) for _ in range(stages - 1)]
    return mb.scheme(
        mb.Tableau(
            A, [*A[-1][:-1], 1 - sum(A[-1][:-1])] if draw(st.booleans()) else [*b, 1 - sum(b)]
        )
    )


def check(fine, coarse, k, sweeps, degrees):
    (row,) = mb.bound(fine, coarse=coarse, k=k, relax="F" + "CF" * sweeps, axis=degrees).rows
    steps = precise.of_scheme(fine), precise.of_scheme(coarse)

    def phi(radius):
        return precise.phi(*steps, k, sweeps, radius, degrees)

    sup, argmax, threshold = row["sup"], row["argmax"], row["threshold"]
    radii = np.geomspace(1e-3 / k, 1e3 * k, 40)
    if 0 < argmax < math.inf and sup < math.inf:
        assert phi(argmax) == pytest.approx(sup, rel=1e-9)
        radii = np.append(radii, argmax * (1 + np.linspace(-0.01, 0.01, 8)))
    elif sup < math.inf:
        assert phi(1e18 * k if argmax else 1e-12 / k) == pytest.approx(sup, rel=1e-9)
    values = np.array([phi(radius) for radius in radii])
    assert values.max() <= sup * (1 + 1e-9)
    assert (values[radii < (math.inf if threshold is None else threshold)] < 1).all()
    if threshold:
        assert phi(threshold * (1 - 1e-8)) < 1 < phi(threshold * (1 + 1e-8))


@given(
    tableaux(),
    st.one_of(tableaux(), st.sampled_from(["backward-euler", "sdirk33"]).map(mb.scheme)),
    st.one_of(st.integers(2, 9), st.integers(2, 10**6)),
    st.integers(0, 2),
    st.sampled_from([0, 0, 45, 88]),
)
def test_no_precise_sample_exceeds_the_supremum(fine, coarse, k, sweeps, degrees):
    check(fine, coarse, k, sweeps, degrees)


@pytest.mark.parametrize(
    ("fine", "coarse", "k", "degrees"),
    [
        ("trapezoid", "backward-euler", 1001, 89.9),
        ("gauss4", "radau-iia3", 10**5, 90),
        ("exact", "backward-euler", 64, 90),
        ("radau-iia5", "radau-iia5", 4, 90),
        ("midpoint", "gauss4", 10**6, 0),
    ],
)
def test_fast_oscillation_and_large_k(fine, coarse, k, degrees):
    check(mb.scheme(fine), mb.scheme(coarse), k, 0, degrees)


@pytest.mark.parametrize("k", [3, 5, 101, 999_999])
def test_trapezoid_tends_to_k_squared_minus_one_for_odd_k(k):
    row = mb.bound("trapezoid", k=k, relax="F").rows[0]
    assert (row["sup"], row["argmax"]) == (pytest.approx(k**2 - 1, rel=1e-12), math.inf)


def test_large_k_approaches_the_exponential():
    limit, finite = (
        mb.bound(fine, coarse="backward-euler", k=10**6, relax="F").rows[0]["sup"]
        for fine in ("exact", "sdirk33")
    )
    assert limit == pytest.approx(0.2984256075, abs=1e-10)
    assert finite == pytest.approx(limit, rel=1e-12)


def test_a_spike_beside_a_pole_is_found():
    """The fine scheme has poles 1e-4 off the real axis, near z = 5."""
    A = [["-1/5", "1/250000", 0], ["-1/250000", "-1/5", 0], [0, 0, 1]]
    fine = mb.scheme(mb.Tableau(A, ["1/10**5", 0, "1 - 1/10**5"]))
    row = mb.bound(fine, coarse="backward-euler", k=2, relax="F").rows[0]
    assert row["argmax"] == pytest.approx(5, abs=1e-3)
    assert row["sup"] > 1
    check(fine, mb.scheme("backward-euler"), 2, 0, 0)


def test_a_pole_on_the_ray_is_unbounded():
    row = mb.bound(mb.Tableau([["-1/4"]], [1]), coarse="backward-euler", k=2, relax="F").rows[0]
    assert (row["sup"], row["argmax"]) == (math.inf, 4)


def test_a_coarse_step_equal_to_the_ideal_one_leaves_no_error():
    two_midpoint_steps = mb.Tableau([["1/4"], ["1/2", "1/4"]], ["1/2", "1/2"])
    rows = mb.bound("midpoint", coarse=two_midpoint_steps, k=2, axis="imag").rows
    assert [row["sup"] for row in rows] == [0, 0]


def test_an_interval_beyond_the_hump_peaks_at_its_end():
    row = mb.bound("backward-euler", k=2, relax="F", zmin=3, zmax=5).rows[0]
    assert (row["sup"], row["argmax"]) == (pytest.approx(3 / 32, rel=1e-13), 3)


def test_all_points_with_a_lead_in_sums_the_partial_products():
    z, options = 0.7, {"k": 5, "lead_in": "backward-euler", "zmin": 0.7, "zmax": 0.7}
    coarse, every = (
        mb.bound("trapezoid", points=points, **options).rows[0]["sup"]
        for points in ("coarse", "all")
    )
    steps = [1, 1 / (1 + z), 1 / (1 + z), (2 - z) / (2 + z), (2 - z) / (2 + z)]
    assert every / coarse == pytest.approx(np.linalg.norm(np.cumprod(steps)), rel=1e-13)


@pytest.mark.parametrize(
    ("fine", "coarse", "k", "sweeps", "sup"),
    [("sdirk23", "trapezoid", 256, 1, math.inf), ("theta", "theta", 100, 0, 1)],
)
def test_a_tiny_ideal_step_at_infinity_still_makes_a_threshold(fine, coarse, k, sweeps, sup):
    (row,) = mb.bound(fine, coarse=coarse, k=k, relax="F" + "CF" * sweeps).rows
    assert (row["sup"], row["argmax"], row["verdict"]) == (sup, math.inf, "conditional")
    steps = [precise.of_scheme(mb.scheme(name)) for name in (fine, coarse)]

    def excess(z):
        ideal, step = steps[0](-z) ** k, steps[1](-k * z)
        return abs(ideal) ** sweeps * abs(step - ideal) - (1 - abs(step))

    threshold = precise.mp.mpf(row["threshold"])
    assert excess(threshold * (1 - 1e-9)) < 0 < excess(threshold * (1 + 1e-9))


def test_an_ideal_step_that_underflows_is_still_not_zero():
    (row,) = mb.bound("sdirk23", coarse="trapezoid", k=4096, relax="FCF").rows
    assert (row["sup"], row["threshold"], row["verdict"]) == (math.inf, math.inf, "conditional")


def test_a_dear_factor_that_only_tends_to_one_sets_no_largest_step():
    options = {"coarse": "sdirk22", "k": 8, "relax": "FCF", "levels": 3, "nt": 4096}
    (row,) = mb.bound("trapezoid", problem="heat1d", dt="1/4096", **options).rows
    assert row["max_dt"] == math.inf
