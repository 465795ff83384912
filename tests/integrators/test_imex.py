"""IMEX pairs: their order, their stability function, and how they are given and saved."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.integrators.folder import pair_names
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.split import SplitModes
from tests.support import additive

ORDERS = {"imex-euler": 1, "ars222": 2, "ars232": 2, "ars443": 3, "ark324l2sa": 3, "ark436l2sa": 4}
HEUN = [[0], [1]], ["1/2", "1/2"]
TRAPEZOID = mb.Tableau([[0], ["1/2", "1/2"]], ["1/2", "1/2"], explicit=HEUN)


def test_the_catalogue_lists_the_published_orders():
    rows = [row for row in mb.schemes().rows if row["imex"]]
    assert {row["name"]: row["order"] for row in rows} == ORDERS
    assert all(row["l_stable"] for row in rows)


def test_two_halves_of_order_two_can_fail_the_coupling_conditions():
    midpoint = [[0], ["1/2"]], [0, 1]
    assert mb.Tableau(TRAPEZOID.matrix, TRAPEZOID.weights, explicit=midpoint).order == 1
    assert TRAPEZOID.order == 2


@pytest.mark.parametrize("name", pair_names())
def test_r_in_two_variables_is_the_assembled_step(name):
    value = mb.scheme(name).stability_function.subs({"z_I": -3, "z_E": -sympy.I / 2})
    assert complex(value) == pytest.approx(additive.step(name, 3, 0.5j).item(), rel=1e-12)


def precise_factor(scheme, implicit, explicit):
    symbols = sympy.symbols("z_I z_E z")
    function = sympy.lambdify(symbols, scheme.stability_function, "mpmath")
    return function(-implicit, -explicit, -implicit - explicit)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from(["imex-euler", "ars222", "ars232", "ars443", TRAPEZOID, "sdirk22", "exact"]),
    st.sampled_from(["imex-euler", "ars232", "ars443", TRAPEZOID]),
    st.just(0.0) | st.integers(-30, 30).map(lambda n: 1.3 * 10.0**n),
    st.integers(-20, 0).map(lambda n: 0.7j * 10.0**n),
)
def test_the_factors_keep_their_digits_for_tiny_and_stiff_modes(fine, coarse, implicit, explicit):
    fine, coarse = mb.scheme(fine), mb.scheme(coarse)
    modes = Pair(fine, coarse, 3).modes(SplitModes.of([implicit], [explicit]))
    with mpmath.workdps(200):
        x, y = mpmath.mpf(implicit), mpmath.mpc(explicit)
        ideal, below = precise_factor(fine, x, y) ** 3, precise_factor(coarse, 3 * x, 3 * y)
        difference, margin = complex(below - ideal), float(1 - abs(below))
    assert modes.difference[0] == pytest.approx(difference, rel=1e-9, abs=0)
    assert modes.margin[0] == pytest.approx(margin, rel=1e-9, abs=0)


def test_a_pair_in_decimals_keeps_its_order_at_tiny_modes():
    exact = mb.scheme("ark324l2sa")
    first, second = exact.tableau.halves
    rounded = mb.scheme(mb.Tableau(first.A, first.b, explicit=(second.A, second.b)))
    z = SplitModes.of(0, np.array([1e-9j]))
    assert rounded.order == 3
    for each in (exact, rounded):  # F and Ψ both differ from the exponential by their damping
        modes = Pair(each, each, 2).modes(z)
        assert abs(modes.difference[0]) / modes.margin[0] == pytest.approx(7 / 8, rel=1e-6)


@pytest.mark.parametrize("format", ["toml", "json"])
@pytest.mark.parametrize("name", ["ars232", "ark436l2sa"])
def test_a_saved_pair_reads_back(name, format, tmp_path):
    path = tmp_path / f"saved.{format}"
    path.write_text(mb.schemes(name).render(format), encoding="utf-8")
    for read in (mb.scheme(path), pickle.loads(pickle.dumps(mb.scheme(name)))):
        assert read.order == ORDERS[name]
        assert pytest.approx(mb.scheme(name).tableau.explicit.A) == read.tableau.explicit.A


def test_the_short_implicit_tableau_of_the_paper_is_padded():
    short = mb.Tableau([[1]], [1], c=[1], explicit={"A": [[0], [1]], "b": [1, 0]})
    assert short.A.tolist() == mb.scheme("imex-euler").tableau.A.tolist()


def test_a_parameter_reaches_both_halves():
    tableau = mb.scheme("ars232:gamma=1/4").tableau
    assert (tableau.A[1, 1], tableau.explicit.A[1, 0], tableau.order) == (0.25, 0.25, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A=[[0],[1]]\nb=[1,0]\n[explicit]\nA=[[0],[0,1]]\nb=[0,1]", "swapped"),
        ("A=[[0],[0,1]]\nb=[0,1]\n[explicit]\nA=[[0]]\nb=[1]", "share their stages"),
        ("A=[[0,1],[0,1]]\nb=[0,1]\n[explicit]\nA=[[0],[1]]\nb=[1,0]", "lower triangular"),
        ("A=[[1]]\nb=[1]\n[explicit]\nA=[[0]]", "needs A and b"),
        ("A=[[1]]\nb=[1]\n[explicit]\nA=[[0]]\nb=[2]", "explicit half: the weights"),
        ("A=[[1]]\nb=[1]\n[explicit]\nA=[[0]]\nb=[1]\norder=1", "Move it above"),
        ("order=2\nA=[[1]]\nb=[1]\n[explicit]\nA=[[0]]\nb=[1]", "have order 1"),
        ("[implicit]\nA=[[1]]\nb=[1]\n[explicit]\nA=[[0]]\nb=[1]", "stand at the top"),
    ],
)
def test_a_faulty_pair_is_refused(text, cause, tmp_path):
    (tmp_path / "pair.toml").write_text(text)
    with pytest.raises(mb.InputError, match=cause):
        mb.scheme(tmp_path / "pair.toml")


def test_newmark_is_listed_apart_with_its_parameters():
    (row,) = mb.schemes("newmark:beta=0.3,gamma=0.6").rows
    assert (row["second_order"], row["beta"], row["gamma"], row["order"]) == (True, 0.3, 0.6, 1)
    assert "central-difference" in mb.schemes().render().partition("--second-order")[2]
