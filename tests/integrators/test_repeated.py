"""`--coarse-steps` and `-k 1`, against the short steps written out as one tableau."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from refusal import refused

import mgrit_bounds as mb

EULER = "backward-euler"
TABLEAUX = {
    EULER: ([[1]], [1]),
    "trapezoid": ([[0, 0], ["1/2", "1/2"]], ["1/2", "1/2"]),
    "heun": ([[0, 0], [1, 0]], ["1/2", "1/2"]),
}
PLACES = [
    {},
    {"axis": "imag", "zmax": 2},
    {"sector": 40},
    {"theta": 0.8, "points": "all"},
    {"nt": 64, "levels": 3, "zmax": 1},
    {"problem": "heat1d:nx=7", "dt": 0.01},
    {"problem": "upwind-inflow:nx=4", "dt": 0.1, "nt": 36, "levels": 3},
]


def composed(name, count):
    A, b = map(sympy.Matrix, TABLEAUX[name])
    below = sympy.ones(count).lower_triangular(-1)
    kron = sympy.kronecker_product
    whole = (kron(sympy.eye(count), A) + kron(below, sympy.ones(len(b), 1) * b.T)) / count
    weights = [str(weight / count) for weight in b] * count
    return mb.Tableau([[str(a) for a in row] for row in whole.tolist()], weights)


@settings(max_examples=14)
@given(
    st.sampled_from(["sdirk22", "trapezoid"]),
    st.sampled_from(list(TABLEAUX)),
    st.integers(2, 4),
    st.sampled_from([3, 5]),
    st.sampled_from(PLACES),
)
def test_short_steps_equal_their_composed_tableau(fine, coarse, count, k, place):
    found = mb.bound(fine, coarse=coarse, coarse_steps=count, k=k, **place).rows
    expected = mb.bound(fine, coarse=composed(coarse, count), k=k, **place).rows
    for row, other in zip(found, expected, strict=True):
        assert (row["coarse"], row["coarse_steps"]) == (coarse, count)
        assert row["verdict"] == other["verdict"]
        for key in ("sup", "threshold", "max_dt"):
            assert (row.get(key) or 0) == pytest.approx(other.get(key) or 0, rel=1e-5)


def test_reference_values():
    """From an evaluation with 120 digits."""
    two = mb.bound("sdirk22", coarse=EULER, k=8, relax="F", coarse_steps=2, certify=True).rows[0]
    assert [two["sup"], *two["enclosure"]] == pytest.approx([0.1555286542] * 3, rel=1e-9)
    same_step = mb.bound("sdirk33", coarse=EULER, k=1, relax="F").rows[0]
    assert same_step["sup"] == pytest.approx(0.3574042724, rel=1e-9)


def test_the_limit_at_infinity_with_many_steps():
    """For the trapezoidal rule and k − N even, φ_F tends to k²/N² − 1."""
    row = mb.bound("trapezoid", k=2000, coarse_steps=1000, relax="F").rows[0]
    assert row["sup"] == pytest.approx(3, rel=1e-8)
    assert mb.bound("sdirk22", k=4, coarse_steps=4, relax="F").rows[0]["sup"] == 0


def test_given_factors_are_those_of_one_short_step():
    z = np.array([0.1, 1, 10])
    factors = {"fine_factors": 1 / (1 + z), "coarse_factors": 1 / (1 + 2 * z)}
    options = {"k": 4, "relax": "F", "coarse_steps": 2}
    expected = mb.factor(EULER, z, **options).max()
    assert mb.bound(**factors, **options).rows[0]["sup"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "method", [{"k": 1}, {"k": 1, "coarse_steps": 2}, {"k": 4, "levels": 3, "coarse_steps": 3}]
)
@pytest.mark.parametrize(
    "problem",
    [
        {"fine": "sdirk33", "problem": "heat1d:nx=7"},
        {"fine": "sdirk33", "problem": "upwind-inflow:nx=5"},
        {"fine": "ars222", "problem": "advection1d:nx=6,diffusion=0.1", "coarse": "imex-euler"},
        {"fine": "newmark", "eigenvalues": [4, 90], "second_order": True},
    ],
)
def test_the_slowest_start_attains_the_prediction(method, problem):
    options = {"coarse": EULER, "dt": 0.03, "nt": 48, "relax": "FCF"} | method | problem
    (row,) = mb.verify(**options, guess="worst", max_iterations=2).rows
    assert row["agrees"]
    assert row["ratios"][0] == pytest.approx(row["predicted"], rel=1e-4)


def test_the_solver_gives_each_short_step_its_own_times():
    calls = []

    def coarse(u, t0, t1):
        calls.append((t0, t1))
        return u

    options = {"nt": 4, "dt": 1, "t0": 10, "k": 2, "coarse_steps": 4, "max_iterations": 1}
    mb.solvers.mgrit(lambda u, t0, t1: u / 2, 1.0, coarse=coarse, relax="F", **options)
    assert sorted(set(calls)) == [(10 + j / 2, 10.5 + j / 2) for j in range(8)]
    assert mb.solvers.solve(EULER, [3.0], initial=1, **options | {"coarse_steps": 2}).converged


def test_advise_charges_each_short_step():
    options = {"nt": 256, "procs": 16, "coarse": EULER, "k": "1,16", "levels": 2, "relax": "F"}
    found = mb.advise("sdirk33", coarse_steps=3, **options).rows
    dearer = mb.advise("sdirk33", cost={"coarse": 3}, **options).rows
    costs = [{row["k"]: row["iteration_cost"] for row in rows} for rows in (found, dearer)]
    assert costs[0] == costs[1]
    assert costs[0].keys() == {1, 16}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1, "coarse": "heun"}, "-k: 1 with the same scheme"),
        ({"k": 1, "coarse": EULER, "levels": "max", "nt": 64}, "-k: 1 coarsens nothing"),
        ({"k": "4x1", "coarse": EULER}, "-k: 1 coarsens nothing"),
        ({"coarse_steps": 0}, "--coarse-steps: '0' is too small"),
        ({"coarse_steps": 1001}, "--coarse-steps: '1001' is too large"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with refused(message):
        mb.bound("heun", **options)


def test_closed_forms_take_the_short_steps():
    z = sympy.Symbol("z")
    found = mb.derive("sdirk22", coarse=EULER, k=1, relax="F", coarse_steps=2)
    assert sympy.simplify(found.coarse_step - 1 / (1 + z / 2) ** 2) == 0
    (row,) = mb.bound("sdirk22", coarse=EULER, k=1, relax="F", coarse_steps=2).rows
    assert float(found.sup) == pytest.approx(row["sup"], rel=1e-10)
    free = mb.derive("theta", symbolic="theta", k=4, relax="F", coarse_steps=2).coarse_step
    assert sympy.simplify(free.subs("theta", 1) - 1 / (1 + 2 * z) ** 2) == 0
