import math
from fractions import Fraction

import advection_oracle as oracle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.operators.stencils import upwind

ROOT_2 = oracle.mp.sqrt(2)
STABILITY = {
    "backward-euler": lambda w: 1 / (1 - w),
    "trapezoid": lambda w: (2 + w) / (2 - w),
    "sdirk22": lambda w: (1 + (ROOT_2 - 1) * w) / (1 - (1 - 1 / ROOT_2) * w) ** 2,
    "radau-iia3": lambda w: (6 + 2 * w) / (6 - 4 * w + w**2),
    "gauss4": lambda w: (12 + 6 * w + w**2) / (12 - 6 * w + w**2),
    "exact": oracle.mp.exp,
}
schemes = st.sampled_from(list(STABILITY))
cfls = st.sampled_from([Fraction(1, 10), Fraction(1), Fraction(7, 2)])


def row_of(fine, **options):
    [row] = mb.lfa(fine, **{"cfl": 1, "k": 4, "relax": "FCF"} | options).rows
    return row


@given(schemes, schemes, st.integers(1, 5), cfls, st.integers(2, 16))
def test_upwind_matches_high_precision(fine, coarse, order, cfl, k):
    options = {"coarse": coarse, "upwind": order, "cfl": cfl, "k": k}
    on_grid, overall = row_of(fine, nx=24, **options), row_of(fine, **options)
    weights = upwind(order).weights
    factors = oracle.method_of_lines(STABILITY[fine], STABILITY[coarse], weights, cfl, k)
    values = [oracle.rho(factors, k, 1, oracle.mp.pi * j / 12) for j in range(1, 13)]
    assert on_grid["rho"] == pytest.approx(max(values), rel=1e-9, abs=1e-100)
    assert overall["rho"] >= on_grid["rho"] * (1 - 1e-12)
    if overall["omega"]:
        assert overall["rho"] == pytest.approx(
            oracle.rho(factors, k, 1, overall["omega"]), rel=1e-9
        )
    omega = oracle.exact("1e-15")
    for key, theta in (
        ("characteristic_floor", -omega * oracle.exact(cfl)),
        ("smooth_limit", None),
    ):
        limit = oracle.rho(factors, k, 1, omega, theta)
        assert limit > 1e9 if overall[key] == math.inf else abs(overall[key] - limit) < 1e-6


@pytest.mark.parametrize(
    ("fine", "coarse", "k", "cfl"),
    [
        ("gauss4", "sdirk23", 300, 1),
        ("trapezoid", "sdirk34", 64, 3),
        ("exact", "sdirk33", 999, 0.3),
    ],
)
def test_no_fast_oscillation_hides_the_maximum(fine, coarse, k, cfl):
    row = row_of(fine, coarse=coarse, k=k, cfl=cfl, problem="advection1d:dissipation=1e-3")
    stable, below = (mb.scheme(name) for name in (fine, coarse))
    omega = np.linspace(1e-3, np.pi, 400_001)
    z = cfl * (1j * np.sin(omega) + 4e-3 * np.sin(omega / 2) ** 2)

    def factor(scheme, z):
        if scheme.name == "exact":
            return np.exp(-z)
        parts = scheme.rational.numerator, scheme.rational.denominator
        top, bottom = (np.polyval([float(c) for c in part.coeffs()[::-1]], -z) for part in parts)
        return top / bottom

    ideal, psi = factor(stable, z) ** k, factor(below, k * z)
    sampled = (abs(ideal) * abs(ideal - psi) / (1 - abs(psi))).max()
    assert sampled * (1 - 1e-9) <= row["rho"] <= sampled * (1 + 1e-4)


@pytest.mark.parametrize(
    "problem", ["order=4,dissipation=0.5", "order=6,diffusion=0.01", "order=2"]
)
def test_a_problem_agrees_with_bound_on_its_eigenvalues(problem):
    name = f"advection1d:nx=32,{problem}"
    options = {"problem": name, "k": 4, "relax": "FCF"}
    row = row_of("sdirk33", cfl=2, **options)
    for key, points in (("rho", "coarse"), ("norm", "all")):
        [bound] = mb.bound("sdirk33", dt="2/32", points=points, **options).rows
        assert row[key] == pytest.approx(bound["sup"], rel=1e-9)


@pytest.mark.parametrize(("scheme", "order"), [("backward-euler", 1), ("sdirk33", 3)])
def test_central_differences_give_the_limit_on_the_imaginary_axis(scheme, order):
    row = row_of(scheme, problem="advection1d:order=4")
    assert row["characteristic_floor"] == row["smooth_limit"] == pytest.approx(1 - 4.0**-order)
    assert (row["order_off_characteristic"], row["order_on_characteristic"]) == (order + 1, 0)


def test_the_sawtooth_of_central_differences_is_harmless():
    row = row_of("sdirk22", problem="advection1d", nx=4)
    factors = oracle.method_of_lines(*[STABILITY["sdirk22"]] * 2, {-1: "-1/2", 1: "1/2"}, 1, 4)
    assert row["rho"] == pytest.approx(oracle.rho(factors, 4, 1, oracle.mp.pi / 2))


def test_diffusion_lowers_the_floor_however_it_is_given():
    # Backward Euler damps like CFL/2, and first-order upwind like 1/2.
    expected = (4 - 1) / 2 / (4 / 2 + 1 / 2 + 1 / 5)
    for options in ({"peclet": 5}, {"diffusion": "1/500", "nx": 100}):
        assert row_of("backward-euler", **options)["characteristic_floor"] == pytest.approx(
            expected
        )
    assert row_of("sdirk33", upwind=3, peclet=1e6)["characteristic_floor"] == 0


@pytest.mark.parametrize(
    "stencil",
    [
        "-2:1/6,-1:-1,0:1/2,1:1/3",
        "1/6, −1, 1/2, 1/3, 0",
        "[0.166667, -1, 0.5, 0.333333, 0]",
        "0.1667,-1,0.5,0.3333,0",
        {-2: 1 / 6, -1: -1, 0: 0.5, 1: Fraction(1, 3)},
        np.array([1, -6, 3, 2, 0]) / 6,
    ],
)
def test_a_stencil_may_be_written_in_many_ways(stencil):
    assert row_of("sdirk33", stencil=stencil, nx=64) == row_of("sdirk33", upwind=3, nx=64)


def test_an_unstable_coarse_step_is_found_where_it_begins():
    result = mb.lfa("rk4", problem="advection1d", cfl=1, k=4, relax="F")
    [row] = result.rows
    assert (row["rho"], row["fine_stable"], row["coarse_stable"]) == (math.inf, True, False)
    assert "unstable" in result.notes[0]
    onset = row_of("ssprk33", problem="advection1d", cfl=0.5)["omega"]
    assert 2 * math.sin(onset) == pytest.approx(math.sqrt(3), rel=1e-10)


def test_an_instability_between_the_samples_is_found():
    limit = math.sqrt(3) / 4
    below, above = (
        row_of("ssprk33", problem="advection1d", cfl=limit * x) for x in (1 - 1e-7, 1 + 1e-7)
    )
    assert below["rho"] < math.inf == above["rho"]
    assert (below["coarse_stable"], above["coarse_stable"]) == (True, False)


@pytest.mark.parametrize("nx", [None, 6])
@pytest.mark.parametrize(
    ("scheme", "options"),
    [("gauss4", {"problem": "advection1d"}), ("forward-euler", {"cfl": 0.25})],
)
def test_a_coarse_step_that_keeps_every_mode_has_no_bound(scheme, options, nx):
    result = mb.lfa(scheme, **{"cfl": 1, "k": 4, "relax": "F", "nx": nx} | options)
    assert (result.rows[0]["rho"], result.rows[0]["coarse_stable"]) == (math.inf, True)
    assert "does not damp" in result.notes[0]


def test_an_unstable_fine_step_is_reported_even_under_the_ideal_operator():
    result = mb.lfa("forward-euler", cfl=1.5, coarse="ideal", k=2, relax="F")
    assert (result.rows[0]["rho"], result.rows[0]["fine_stable"]) == (0, False)
    assert "fine step itself is unstable" in result.notes[1]


def test_a_limit_beside_the_characteristic_is_told_from_the_floor():
    result = mb.lfa("rk4", coarse="sdirk33", problem="advection1d:nx=64", cfl=0.3, k=2, relax="F")
    assert (result.rows[0]["characteristic_floor"], result.rows[0]["smooth_limit"]) == (0, 1)
    assert "On the line itself it is the floor, 0." in result.notes[0]
    assert "removes the floor" not in " ".join(result.notes)


@pytest.mark.filterwarnings("error")
def test_a_sweep_with_many_k_keeps_its_layout(tmp_path):
    result = mb.lfa("semi-lagrangian:order=3", cfl="0.5,0.71", k="2..30", relax="F", nx=4)
    (axes,) = result.plot(tmp_path / "sweep.png").axes
    assert axes.get_position().width > 0.6


def test_a_diffusion_too_small_for_a_peclet_number_is_refused():
    with pytest.raises(mb.InputError, match="Give 0 for none"):
        mb.lfa("sdirk22", cfl=0.8, nx=16, diffusion="1e-320")
