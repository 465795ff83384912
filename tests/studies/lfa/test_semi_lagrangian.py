import csv
import math
from fractions import Fraction
from pathlib import Path

import advection_oracle as oracle
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mgrit_bounds as mb

TABLE = Path(__file__).parents[2] / "data" / "semi-lagrangian.csv"
ORDER_KEYS = ("order_off_characteristic", "order_on_characteristic", "order_worst")
odd_orders = st.sampled_from([1, 3, 5, 7, 9])
cfls = st.integers(1, 3000).map(lambda n: Fraction(n, 997))


def analyse(order, cfl, k, **options):
    return mb.lfa(f"semi-lagrangian:order={order}", cfl=cfl, k=k, **{"relax": "FCF"} | options)


def row_of(*arguments, **options):
    [row] = analyse(*arguments, **options).rows
    return row


@pytest.mark.parametrize("case", list(csv.DictReader(TABLE.read_text().splitlines())))
def test_reference_values(case):
    given = case["order"], case["cfl"], case["k"]
    options = {"relax": case["relax"], "nx": case["nx"]}
    plain, cured = row_of(*given, **options), row_of(*given, **options, coarse="corrected")
    assert plain["rho"] == pytest.approx(float(case["rediscretised"]), rel=1e-11)
    floor = float(case["characteristic_floor"])
    assert plain["characteristic_floor"] == pytest.approx(floor, rel=1e-11)
    assert cured["rho"] == pytest.approx(float(case["corrected"]), rel=1e-11)
    assert (plain["rho_corrected"], cured["characteristic_floor"]) == (cured["rho"], 0)


@given(
    st.integers(1, 9),
    cfls,
    st.integers(2, 40),
    st.integers(0, 2),
    st.integers(3, 20),
    st.booleans(),
)
def test_a_grid_matches_high_precision(order, cfl, k, sweeps, nx, corrected):
    assume(cfl.denominator > 1)
    corrected = corrected and order % 2
    coarse = "corrected" if corrected else None
    row = row_of(order, cfl, k, relax="F" + "CF" * sweeps, nx=nx, coarse=coarse)
    factors = oracle.semi_lagrangian(order, cfl, k, corrected)
    grid = [2 * oracle.mp.pi * j / nx for j in range(1, nx)]
    values = [oracle.rho(factors, k, sweeps, omega) for omega in grid]
    norms = [x * oracle.spread(factors, k, omega) for x, omega in zip(values, grid, strict=True)]
    assert row["rho"] == pytest.approx(max(values), rel=1e-9)
    assert row["norm"] == pytest.approx(max(norms), rel=1e-9)
    assert -math.pi / k <= row["theta"] < math.pi / k
    if order < 6:  # beyond, the ridge can be narrower than the spacing of doubles allows to hit
        there = oracle.rho(factors, k, sweeps, row["omega"], row["theta"])
        assert there == pytest.approx(row["rho"], rel=1e-6)


@pytest.mark.parametrize(("order", "coarse"), [(7, None), (7, "corrected"), (8, None), (9, None)])
def test_the_smoothest_modes_keep_their_digits(order, coarse):
    cfl, k, omega = Fraction(7, 10), 4, 2 * np.pi / 4096
    transport = analyse(order, cfl, k, coarse=coarse, nx=4096).transport()
    case, factors = np.zeros(1, int), oracle.semi_lagrangian(order, cfl, k, bool(coarse))
    modes = transport.modes(case, np.array([omega]))
    fine, coarse = factors(oracle.mp.mpf(omega))
    assert modes.margin[0] < 1e-24
    assert modes.margin[0] / float(1 - abs(coarse)) == pytest.approx(1, rel=1e-12)
    assert abs(modes.difference[0]) / float(abs(coarse - fine**k)) == pytest.approx(1, rel=1e-10)
    on_line = oracle.rho(factors, k, 1, omega, -omega * oracle.exact(cfl))
    assert transport.factor(case, np.array([omega]), 0.0, 1) == pytest.approx(on_line, rel=1e-10)


@given(odd_orders, cfls, st.sampled_from([2, 3, 16, 1000, 10**6]), st.booleans())
def test_the_supremum_is_attained_and_no_sample_exceeds_it(order, cfl, k, corrected):
    assume(cfl.denominator > 1)
    row = row_of(order, cfl, k, coarse="corrected" if corrected else None)
    factors = oracle.semi_lagrangian(order, cfl, k, corrected)
    near = [min(row["omega"] * x, math.pi) for x in (0.999, 1.001) if row["omega"]]
    samples = [oracle.rho(factors, k, 1, x) for x in [*np.geomspace(1e-4, np.pi, 12), *near]]
    assert max(samples) <= row["rho"] * (1 + 1e-9)
    assert oracle.rho(factors, k, 1, row["omega"] or 1e-9) == pytest.approx(row["rho"], rel=1e-8)


def test_a_supremum_in_the_limit_has_frequency_zero():
    row = row_of(1, 0.8, 4)
    assert (row["rho"], row["omega"], row["theta"], row["norm"]) == (3, 0, 0, 6)


@given(
    odd_orders, st.integers(2, 200), st.fractions(0, 1, max_denominator=10**6), st.integers(0, 3)
)
def test_theorem_6_4(order, k, position, whole_cells):
    edge = Fraction(2, 3 * k)
    cfl = whole_cells + edge + position * (1 - 2 * edge)
    assume(0 < position < 1 and (k * cfl).denominator > 1)
    floor = k * oracle.error_constant(order, cfl) / oracle.error_constant(order, k * cfl) - 1
    for row in analyse(order, cfl, k, relax="F,FCFCF").rows:
        assert row["characteristic_floor"] == pytest.approx(float(floor), rel=1e-14)
        assert row["rho"] >= row["characteristic_floor"] > 1


@pytest.mark.parametrize("order", [1, 3, 5, 7, 9])
def test_theorems_6_2_and_6_5(order):
    plain, cured = (row_of(order, 0.7, 4, coarse=name) for name in ("rediscretized", "corrected"))
    assert [plain[key] for key in ORDER_KEYS] == [order + 1, 0, 0]
    assert [cured[key] for key in ORDER_KEYS] == [order + 2, 1, 1]


def test_symmetric_stencils_gain_an_order_on_theorem_6_5():
    row = row_of(3, 0.5, 3, coarse="corrected")
    factors = oracle.semi_lagrangian(3, Fraction(1, 2), 3, corrected=True)
    slope = math.log2(oracle.rho(factors, 3, 1, 2e-6) / oracle.rho(factors, 3, 1, 1e-6))
    assert row["order_on_characteristic"] == round(slope) == 2


@pytest.mark.parametrize("order", [2, 4, 6, 8])
def test_even_orders_grow_like_one_over_omega(order):
    result = analyse(order, 0.8, 4)
    [row] = result.rows
    assert (row["rho"], row["omega"], row["order_worst"]) == (math.inf, 0, -1)
    factors, omega = oracle.semi_lagrangian(order, Fraction(4, 5), 4), oracle.exact("1e-9")
    on_line = oracle.rho(factors, 4, 1, omega, -omega * oracle.exact("0.8"))
    assert row["characteristic_floor"] == pytest.approx(on_line)
    assert "even order" in result.notes[0]
    coarse, fine = (row_of(order, 0.8, 4, nx=nx)["rho"] for nx in (2048, 4096))
    assert fine / coarse == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("nx", [None, 64])
@pytest.mark.parametrize("order", [1, 2, 7])
def test_whole_cfl_numbers_are_explained(order, nx):
    result = analyse(order, [2, 0.1, "1/5"], 30, nx=nx)
    assert [row["rho"] for row in result.rows] == [0, math.inf, math.inf]
    assert [row["characteristic_floor"] for row in result.rows] == [0, math.inf, math.inf]
    assert result.notes[0].startswith("CFL 2: A whole-number CFL")
    assert "k·CFL is a whole number" in result.notes[1]


def test_the_correction_also_cures_a_whole_coarse_cfl_number():
    factors = oracle.semi_lagrangian(3, Fraction(3, 4), 4, corrected=True)
    row = row_of(3, 0.75, 4, coarse="corrected")
    assert row["rho"] == pytest.approx(oracle.rho(factors, 4, 1, row["omega"]))
    assert row["verdict"] == "converges"


def test_the_ideal_operator_is_exact():
    row = row_of(4, 0.75, 4, coarse="ideal")
    assert (row["rho"], row["norm"], row["characteristic_floor"], row["omega"]) == (0, 0, 0, None)


def test_a_sweep_equals_its_cases_one_by_one():
    sweep = analyse(3, "0.5..1:200", "2,4", relax="F,FCF").rows
    assert len(sweep) == 800
    for index in (0, 5, 402, 791):
        row, cfl = sweep[index], Fraction(1, 2) + Fraction(index // 4, 398)
        alone = row_of(3, cfl, row["k"], relax=row["relax"])
        for key in ("cfl", "rho", "omega", "theta", "norm", "rho_corrected"):
            assert row[key] == pytest.approx(alone[key], rel=1e-6)


@pytest.mark.parametrize(
    ("order", "cfl", "k", "phrase"),
    [
        (3, 0.8, 4, "Characteristic components are to blame: "),
        (3, 0.85, 2, "largely to blame"),
        (9, 0.69, 2, "though not the smoothest"),
        (5, 0.99, 2, "not to blame"),
    ],
)
def test_the_note_assigns_the_blame_and_gives_the_cure(order, cfl, k, phrase):
    result = analyse(order, cfl, k, relax="F")
    assert phrase in result.notes[0]
    assert (
        f"ρ = {row_of(order, cfl, k, relax='F', coarse='corrected')['rho']:.4g}" in result.notes[1]
    )


def test_the_symbols_of_a_row_have_its_radius_and_mirror():
    result = analyse(3, "0.7,1.8", "2,4", nx=16)
    for j, row in enumerate(result.rows):
        radius = np.abs(np.linalg.eigvals(result.symbols(row=j).iteration)).max()
        assert radius == pytest.approx(row["rho"], rel=1e-10)
        assert abs(result.symbols(-row["omega"], row=j).factor) == pytest.approx(row["rho"])
    fine, coarse = oracle.semi_lagrangian(3, Fraction(9, 5), 4)(oracle.mp.mpf(-1))
    symbols = result.symbols(-1.0, 0.0, row=-1)
    assert symbols.operator[0, 0] == pytest.approx(1 - complex(fine))
    assert symbols.coarse_operator == pytest.approx(1 - complex(coarse))
