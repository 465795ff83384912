import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from refusal import refused

import mgrit_bounds as mb
from mgrit_bounds.inputs.arithmetic import array_function
from mgrit_bounds.inputs.balls import Balls, precise
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.inputs.expression import parse


@precise
def value(text):
    return float(parse(text, "test").evaluate(Balls(), {}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2**3**2", 512),
        ("2^-1", 0.5),
        ("1 - 2 - 3", -4),
        ("8/4/2", 1),
        ("1/2//4", 2),
        ("(88 - 7√4)/½", 148),
        ("-(2^3)^2 - -(1 - 3)²", -60),
        ("(-2)^2/(-4*2)", -0.5),
        ("1.5D-1", 0.15),
        ("−.5 × 3", -1.5),
        ("cbrt(-8) + sqrt(9)", 1),
        ("cos(pi/3) + sin(π/6)", 1),
        ("root(x**2 - 2, -1)", -math.sqrt(2)),
        ("root((x - 1)**2 * (x - 3), 1.2)", 1),
        ("root(x**2/2 - x/4, 0.4)", 0.5),
    ],
)
def test_balls_and_sympy_agree_with_the_usual_reading(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-15)
    assert value(str(parse(text, "test"))) == value(text)
    assert float(parse(text, "test").evaluate(Exact(), {})) == pytest.approx(expected, rel=1e-15)


def test_decimals_and_radicals_stay_exact():
    exact = parse("0.1 + sqrt(2)/3", "test").evaluate(Exact(), {})
    assert exact == sympy.Rational(1, 10) + sympy.sqrt(2) / 3


def joined(parts):
    (left, x), operator, (right, y) = parts
    if operator == "/" and y == 0:
        return left, x
    results = {"+": x + y, "-": x - y, "*": x * y, "/": x / (y or 1)}
    return f"({left}) {operator} ({right})", results[operator]


@given(
    st.recursive(
        st.integers(-99, 99).map(lambda n: (str(n), Fraction(n))),
        lambda inner: st.tuples(inner, st.sampled_from("+-*/"), inner).map(joined),
        max_leaves=12,
    )
)
def test_random_arithmetic_matches_fractions(case):
    text, expected = case
    assert value(text) == pytest.approx(float(expected), rel=1e-15, abs=1e-200)
    assert value(str(parse(text, "test"))) == pytest.approx(value(text), rel=1e-15, abs=1e-200)


PIECES = [
    *"0129.e+-*/^(), x",
    "**",
    "sqrt(",
    "cbrt(",
    "root(",
    "cos(",
    "pi",
    "1e99",
    "__",
    "[",
    "'",
]


@settings(max_examples=300)
@given(
    st.one_of(
        st.text(st.characters(max_codepoint=0x2300), max_size=20),
        st.lists(st.sampled_from(PIECES), max_size=14).map("".join),
    )
)
def test_any_text_gives_a_finite_number_or_a_message(text):
    try:
        outcome = mb.Tableau([[text]], [1], name="fuzz").A[0, 0]
    except mb.InputError as error:
        outcome = str(error)
    assert outcome.startswith("fuzz: A[1][1]") if isinstance(outcome, str) else np.isfinite(outcome)


def test_array_functions_broadcast_and_refuse_what_is_not_finite():
    assert array_function("2", "--speed", "xt")(np.zeros(3), 0).tolist() == [2, 2, 2]
    with refused(match=r"--speed.*not finite"):
        array_function("1/x", "--speed", "xt")(np.zeros(3), 0)
    with pytest.raises(mb.InputError, match="unknown name 'y'"):
        array_function("y", "--speed", "xt")
