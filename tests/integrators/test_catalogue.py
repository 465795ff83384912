import math
import pickle
from types import SimpleNamespace

import numpy as np
import precise
import pytest
import sympy

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import names
from mgrit_bounds.integrators.folder import FOLDER
from mgrit_bounds.integrators.reader import read_fields

FILES = [name for name in names() if name != "exact"]


@pytest.mark.parametrize("name", FILES)
def test_each_file_names_itself_and_declares_order_and_source(name):
    fields = read_fields(FOLDER / f"{name}.toml")
    assert (fields["name"], fields["order"]) == (name, mb.scheme(name).order)
    assert fields["source"]
    assert len(mb.scheme(name).tableau.samples) == 1, "coefficients must be exact"
    assert all(mb.scheme(alias).name == name for alias in fields.get("aliases", []))


@pytest.mark.parametrize("name", FILES)
def test_stability_function_solves_the_stage_equations(name):
    scheme = mb.scheme(name)
    function = scheme.stability_function
    assert not function.has(sympy.Float)
    for w in (-0.7, 0.3 + 2j, -40 - 3j):
        expected = complex(precise.of_scheme(scheme)(w))
        assert complex(function.evalf(30).subs("z", w)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("name", FILES)
def test_order_shows_on_a_nonlinear_equation(name):
    """One step of y' = 1 + y² from tan(1/2) has an error of order p + 1."""
    scheme, mp = mb.scheme(name), precise.mp
    A, b = scheme.tableau.samples[0]
    *A, b = [[mp.mpf(x.str(80, radius=False)) for x in row] for row in [*A, b]]

    def error(h):
        start = mp.tan(0.5)
        slopes = [0] * len(b)
        for _ in range(20):
            slopes = [1 + (start + h * mp.fdot(row, slopes)) ** 2 for row in A]
        return abs(start + h * mp.fdot(b, slopes) - mp.tan(0.5 + h))

    h = mp.mpf(2) ** -16
    assert float(mp.log(error(h) / error(h / 2), 2)) == pytest.approx(scheme.order + 1, abs=0.01)


@pytest.mark.parametrize(
    ("name", "stage_order", "a_stable", "l_stable", "stiffly_accurate", "r_infinity"),
    [
        ("midpoint", 1, True, False, False, -1),
        ("trapezoid", 2, True, False, True, -1),
        ("sdirk23", 1, True, False, False, 1 - math.sqrt(3)),
        ("sdirk54", 1, True, True, True, 0),
        ("gauss4", 2, True, False, False, 1),
        ("radau-iia5", 3, True, True, True, 0),
        ("lobatto-iiib4", 1, True, False, False, 1),
        ("rk4", 1, False, False, False, math.inf),
        ("theta:theta=0.4999999", 1, False, False, True, -0.5000001 / 0.4999999),
        ("theta:theta=0.5000001", 1, True, False, True, -0.4999999 / 0.5000001),
        ("tr-bdf2:gamma=1/2", 2, True, True, True, 0),
    ],
)
def test_known_properties(name, stage_order, a_stable, l_stable, stiffly_accurate, r_infinity):
    (row,) = mb.schemes(name).rows
    flags = row["a_stable"], row["l_stable"], row["stiffly_accurate"]
    assert (row["stage_order"], flags) == (stage_order, (a_stable, l_stable, stiffly_accurate))
    assert row["r_infinity"] == pytest.approx(r_infinity, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "real", "imaginary"),
    [("forward-euler", 2, 0), ("ssprk33", 2.512745326618, 3**0.5), ("rk4", 2.785293563405, 8**0.5)],
)
def test_stability_limits(name, real, imaginary):
    scheme = mb.scheme(name)
    assert (scheme.real_limit, scheme.imag_limit) == pytest.approx((real, imaginary), rel=1e-12)


def test_stability_limit_passes_a_point_where_the_modulus_only_touches_one():
    chebyshev = mb.scheme(mb.Tableau([[0], ["1/4"]], ["1/2", "1/2"]))  # T₂(1 + z/4)
    assert chebyshev.real_limit == 8


def test_a_pole_in_the_left_half_plane_rules_out_a_stability():
    # R = (1 − z)(1 + 3z/2) / ((1 + z)(1 − 3z/2)) has modulus 1 on the imaginary axis.
    scheme = mb.scheme(mb.Tableau([[-1], [-2, "3/2"]], [-2, 3]))
    assert scheme.imag_limit == math.inf
    assert not scheme.a_stable


def test_a_stage_that_is_never_used_leaves_no_pole():
    scheme = mb.scheme(mb.Tableau([[1], [0, -1]], [1, 0]))
    assert scheme.l_stable
    assert sympy.simplify(scheme.stability_function - 1 / (1 - sympy.Symbol("z"))) == 0


def test_order_needs_every_tree_and_not_only_the_linear_ones():
    scheme = mb.scheme(mb.Tableau([[0], ["1/3"], [0, "1/2"]], [0, 0, 1]))
    assert (scheme.rational.order, scheme.order) == (3, 2)


@pytest.mark.parametrize("stages", [5, 8])
def test_high_order_collocation_in_double_precision(stages):
    nodes, weights = np.polynomial.legendre.leggauss(stages)
    basis = np.linalg.inv(np.polynomial.legendre.legvander(nodes, stages - 1))
    A = np.polynomial.legendre.legval(nodes, np.polynomial.legendre.legint(basis, lbnd=-1)).T / 2
    scheme = mb.scheme(SimpleNamespace(A=A, b=weights / 2))
    assert (scheme.order, scheme.stage_order, scheme.a_stable) == (2 * stages, stages, True)
    assert scheme.r_infinity == (-1) ** stages


def test_names_forgive_case_and_punctuation_and_suggest_the_nearest():
    assert mb.scheme("Crank_Nicolson").name == mb.scheme("TRAPEZOID").name == "trapezoid"
    with pytest.raises(mb.InputError, match="Did you mean sdirk22"):
        mb.scheme("sdrik22")
    with pytest.raises(mb.InputError, match="Did you mean gamma"):
        mb.scheme("tr-bdf2:gama=1/2")


def test_schemes_survive_pickling():
    assert pickle.loads(pickle.dumps(mb.scheme("sdirk33"))).l_stable


def test_rk45_is_the_method_of_scipy():
    from scipy.integrate import RK45

    tableau = mb.scheme("RK45").tableau
    np.testing.assert_allclose(tableau.A[:6, :5], RK45.A, rtol=1e-15)
    np.testing.assert_allclose(tableau.b[:6], RK45.B, rtol=1e-15)


@pytest.mark.parametrize(
    ("name", "explanation"),
    [
        ("bdf2", "multistep"),
        ("bdf2", "matrices of the steps"),
        ("Adams-Bashforth", "multistep"),
        ("hht-alpha", "matrices of its steps"),
        ("rosenbrock", "linearly implicit"),
        ("rkf45", "catalogue lacks"),
        ("explicit-midpoint", "catalogue lacks"),
        ("euler", "backward-euler or forward-euler"),
        ("radau-ia3", "the catalogue has radau-iia3, radau-iia5"),
        ("lobatto-iiid4", "Of this kind"),
        ("sdirk44", "Of this kind"),
        ("rk3", "Of this kind"),
        ("semi-implicit-euler", "Choose from"),
    ],
)
def test_another_method_is_never_offered_as_the_spelling(name, explanation):
    with pytest.raises(mb.InputError, match=explanation) as caught:
        mb.scheme(name)
    assert "Did you mean" not in str(caught.value)
