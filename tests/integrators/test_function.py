"""A stability function in place of a scheme, against the tableaux that have the same R."""

import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import mgrit_bounds as mb

Z = sympy.Symbol("z")
SDIRK22 = "R=(1+(1-2*g)*z)/(1-g*z)^2:g=1-sqrt(2)/2"
GAUSS4 = "R=(1+z/2+z^2/12)/(1-z/2+z^2/12)"
POINTS = np.array([0.1, 3 + 2j, 50j, 1e4])


def sups(fine, **options):
    return [row["sup"] for row in mb.bound(fine, k=[2, 8], **options).rows]


@pytest.mark.parametrize(
    ("text", "name", "cost"),
    [
        ("R=(1+z/2)/(1-z/2)", "trapezoid", 1),
        ("r(z) = (2 + z)/(2 − z)", "trapezoid", 1),
        ("R=(1+z/2)./(1-z/2)", "trapezoid", 1),
        ("1/(1 - z)", "backward-euler", 1),
        ("R=(1-z)^-1", "backward-euler", 1),
        ("R=(1/z)/(1/z-1)", "backward-euler", 1),
        ("R=(1+z)/(1-z²)", "backward-euler", 1),
        ("R=1+z(1+z/2*(1+z/3*(1+z/4)))", "rk4", 1),
        (SDIRK22, "sdirk22", 2),
        ("R=1+z/(1-g z)+(1/2-g)z^2/(1-g z)^2:g=1-1/sqrt(2)", "sdirk22", 2),
        (GAUSS4, "gauss4", 4),
    ],
)
def test_text_gives_the_scheme_of_the_tableau(text, name, cost):
    bare, known = mb.scheme(text), mb.scheme(name)
    assert bare.step.factor(POINTS) == pytest.approx(known.step.factor(POINTS))
    assert (bare.order, bare.a_stable, bare.cost) == (known.order, known.a_stable, cost)
    assert [note.code for note in bare.notes] == ["linear-order"]
    assert mb.scheme(bare.name).stability_function == bare.stability_function


@pytest.mark.parametrize("name", ["sdirk22", "sdirk33", "tr-bdf2", "gauss4"])
def test_a_sympy_expression_stays_exact(name):
    bare = mb.scheme(mb.scheme(name).stability_function.subs(Z, sympy.Symbol("w")))
    assert not bare.has_rounded_entries
    assert sups(pickle.loads(pickle.dumps(bare))) == pytest.approx(sups(name), rel=1e-12)


def test_sympy_parameters_and_conjugate_terms():
    theta, i = sympy.Symbol("theta"), sympy.I
    assert mb.scheme((1 + (1 - theta) * Z) / (1 - theta * Z), theta="1/2").order == 2
    assert mb.scheme(1 / (1 - (1 + i) * Z / 2) / (1 - (1 - i) * Z / 2)).order == 2


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 9), min_size=2, max_size=6))
def test_nested_quotients_are_multiplied_out(numbers):
    tail = sympy.Integer(0)
    for n in numbers:
        tail = Z / (n - Z + tail) + Z**2 / (n + 3 * Z) ** 2
    function = 1 + Z / (1 - tail)
    found = mb.scheme(function).step.factor(POINTS)
    assert found == pytest.approx(sympy.lambdify(Z, function)(-POINTS))


def test_a_file_with_parameters(tmp_path):
    path = tmp_path / "ros.toml"
    path.write_text('order = 2\nR = "(1+(1-2*g)*z)/(1-g*z)^2"\n[parameters]\ng = "1-sqrt(2)/2"\n')
    assert sups(path) == pytest.approx(sups("sdirk22"))
    assert (mb.scheme(path).name, mb.scheme(f"{path}:g=1/3").order) == ("ros", 1)
    assert "t" in map(str, mb.derive(f"{path}:g=t", k=2, relax="F").phi.free_symbols)
    path.write_text("order = 3\nR = (1+z/2)/(1-z/2)\n")
    with pytest.raises(mb.InputError, match="R has order 2"):
        mb.scheme(path)


def test_rounded_decimals_are_judged_within_their_digits():
    bare = mb.scheme("R=(1+0.41421356*z)/(1-0.58578644*z+0.085786438*z^2)")
    assert (bare.order, bare.l_stable, bare.cost) == (2, True, 2)
    assert bare.notes[1].code == "rounded-tableau"
    assert sups(bare) == pytest.approx(sups("sdirk22"), rel=1e-6)
    short = mb.scheme("R=(1+0.415*z)/(1-0.293*z)^2")
    assert (short.order, short.notes[1].code) == (2, "short-decimals")
    typed = mb.scheme("R=(1+0.414*z)/(1-0.293*z)^2")
    assert (typed.order, typed.notes[1].code) == (1, "digits-decide")


def test_every_command_takes_it():
    row = mb.bound("sdirk22", coarse="R=(1+0.2*z)/(1-0.8*z)", k=8, relax="F", certify=True).rows[0]
    assert (row["sup"], row["certified"]) == (pytest.approx(1 / 3), True)
    assert mb.derive("R=1/(1-z)", k=2, relax="F").sup == sympy.Rational(1, 8)
    assert mb.derive(SDIRK22, k=2, relax="F").phi == mb.derive("sdirk22", k=2, relax="F").phi
    assert "g" in map(str, mb.derive(SDIRK22, symbolic="g", relax="F").phi.free_symbols)
    assert mb.schemes("R=1/(1-root(x^2-1, 1)*z)").rows[0]["l_stable"]
    bare, known = (mb.advise(x, nt=256, procs=16, levels=2).rows[0] for x in (SDIRK22, "sdirk22"))
    assert bare["speedup"] == pytest.approx(known["speedup"])
    run = mb.verify(GAUSS4, coarse=SDIRK22, problem="heat1d:nx=15", dt=1e-3, nt=64, k=4)
    assert not run.failed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("R=exp(z)", "not a rational"),
        ("R=sqrt(1+2*z)", "not a rational"),
        ("R=(1+2*z)^0.5", "not a rational"),
        ("R=2^z", "not a rational"),
        ("R=1+z+2j*z^2", "not real"),
        (1 + Z + sympy.I * Z**2, "not real"),
        ("R=1/(1+z)", "other sign convention"),
        ("R=2/(1-z)", r"R\(0\) is 2"),
        ("R=1/z", r"R\(0\) is ∞"),
        ("R=0", r"R\(0\) is 0"),
        ("R=1", r"R'\(0\) is 0"),
        ("R=1/(1-2*z)", r"R'\(0\) is 2"),
        ("R=1/(z-z)", "divides by zero"),
        ("R=1/(1-x)", "Write it in z"),
        ("R=1/(1-g*z)", "Give it a value"),
        ("R=1/(1-z):g=1", "no parameter"),
        ("R=(1+z/100)^100", "degree over 64"),
        ("R=", "ends too early"),
        ("R=__import__('os')", "unexpected|unknown"),
    ],
)
def test_a_bad_function_gets_a_message(text, cause):
    with pytest.raises(mb.InputError, match=cause):
        mb.scheme(text)
