import math
from concurrent.futures import ThreadPoolExecutor

import precise
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from refusal import refused
from sympy import Rational, oo, sqrt, sympify

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import names

z, k, theta, gamma = sympy.symbols("z k theta gamma")


def number(text, **values):
    """The value of a row's text, with its roots evaluated first because that is quicker."""
    expression = sympify(text)
    known = {root: root.eval_approx(40) for root in expression.atoms(sympy.CRootOf)}
    known |= {sympy.Symbol(name): sympy.Float(x, 40) for name, x in values.items()}
    return float(abs(expression.xreplace(known).evalf(30)))


def precise_phi(fine, coarse, k, sweeps, radius, degrees=0):
    steps = (precise.of_scheme(mb.scheme(name)) for name in (fine, coarse))
    return precise.phi(*steps, k, sweeps, radius, degrees)


def test_backward_euler(rows):
    plain, relaxed = rows("derive", "backward-euler", "-k", 2)
    assert (plain["sup"], plain["argmax"], plain["threshold"]) == ("1/8", "1", None)
    assert (relaxed["sup"], relaxed["argmax"]) == ("27/512", "1/3")
    assert sympify(plain["phi"]) == z / (2 * (1 + z) ** 2)
    assert sympify(plain["stability_function"]) == 1 / (1 - z)
    assert (plain["limit_zero"], plain["limit_infinity"], plain["leading_term"]) == (
        "0",
        "0",
        "z**2",
    )


def test_trapezoid_tends_to_k_squared_less_one_for_odd_k():
    forms = mb.derive("trapezoid", k=["k", 2, 3, 101], relax="F").forms
    assert [form.limit_infinity for form in forms[1:]] == [oo, 8, 101**2 - 1]
    assert [forms[0].limit_infinity.subs(k, n) for n in (6, 7)] == [oo, 48]
    assert (forms[2].sup, forms[2].argmax, forms[2].threshold) == (8, oo, 2)


def test_trapezoid_under_backward_euler_tends_to_one():
    result = mb.derive("trapezoid", coarse="backward-euler", k=["k", 64])
    assert result.limit_infinity == 1
    assert (result.forms[-1].sup, result.rows[-1]["verdict"]) == (1, "stalls")


@pytest.mark.parametrize(
    ("name", "order"), [("backward-euler", 1), ("sdirk33", 3), ("radau-iia5", 5)]
)
def test_odd_orders_tend_to_one_less_a_power_of_k_on_the_imaginary_axis(name, order):
    limit = mb.derive(name, k=k, axis="imag").limit_zero
    assert number(str(limit), k=3) == pytest.approx(1 - 3.0**-order, rel=1e-14)


@pytest.mark.parametrize("name", names())
def test_every_catalogue_scheme_against_its_stage_equations(name):
    coarse = "sdirk22" if name == "exact" else name
    result = mb.derive(name, coarse=coarse, k=2, relax="F")
    (row,), fast = result.rows, result.floats.rows[0]
    assert number(row["phi"], z=0.7) == pytest.approx(precise_phi(name, coarse, 2, 0, 0.7))
    far = precise_phi(name, coarse, 2, 0, 1e20)
    limit = number(row["limit_infinity"])
    assert far > 1e15 if limit == math.inf else far == pytest.approx(limit, abs=1e-15)
    steps = [precise.of_scheme(mb.scheme(each)) for each in (name, coarse)]
    small = precise.mp.mpf("1e-9")
    difference = steps[1](-2 * small) - steps[0](-small) ** 2
    assert float(difference / result.leading_term.subs(z, 1e-9).evalf()) == pytest.approx(1)
    assert row["sup_value"] == pytest.approx(fast["sup"], rel=1e-10)
    assert (row["sup"] is None) == (name == "exact")
    assert max(map(len, result.render().splitlines())) <= 80


@pytest.mark.parametrize(
    ("fine", "coarse", "k", "sweeps", "degrees"),
    [
        ("sdirk22", "sdirk22", 2, 1, 0),
        ("esdirk33", "esdirk33", 3, 0, 0),
        ("backward-euler", "backward-euler", 4, 0, 90),
        ("radau-iia3", "radau-iia3", 2, 0, 90),
        ("heun", "heun", 4, 1, 0),
    ],
)
def test_exact_figures_read_back_as_the_right_roots(fine, coarse, k, sweeps, degrees):
    (row,) = mb.derive(fine, coarse=coarse, k=k, relax="F" + "CF" * sweeps, axis=degrees).rows
    for name in ("sup", "argmax", "threshold"):
        if row[f"{name}_value"] is not None:
            assert number(row[name]) == pytest.approx(row[f"{name}_value"], rel=1e-14)
    for place, value in ((row["argmax_value"], row["sup_value"]), (row["threshold_value"], 1)):
        if place is not None:
            assert precise_phi(fine, coarse, k, sweeps, place, degrees) == pytest.approx(value)


def test_radicals():
    assert mb.derive("sdirk23", relax="F").sup == 3 + sqrt(3)
    result = mb.derive("backward-euler", k=3, relax="F")  # φ = z (3 + z) / (3 (1 + z)³)
    assert result.argmax == sqrt(7) - 2
    assert sympy.simplify(result.sup - result.phi.subs(z, result.argmax)) == 0


def test_an_interval_ends_at_an_exact_value():
    result = mb.derive("backward-euler", relax="F", zmax="1/3")
    assert (result.sup, result.argmax) == (Rational(3, 32), Rational(1, 3))


@settings(max_examples=15)
@given(
    st.sampled_from(["trapezoid", "sdirk23", "gauss4", "heun", "radau-iia3", "theta"]),
    st.sampled_from(["backward-euler", "midpoint", "sdirk23", "lobatto-iiia4", "sdirk22"]),
    st.integers(2, 7),
    st.integers(0, 2),
    st.sampled_from([0, 90]),
)
def test_formulas_in_k_hold_for_each_k(fine, coarse, factor, sweeps, degrees):
    result = mb.derive(fine, coarse=coarse, k="k", relax="F" + "CF" * sweeps, axis=degrees)
    value = precise_phi(fine, coarse, factor, sweeps, 0.3, degrees)
    if value < math.inf:
        assert number(result.rows[0]["phi"], z=0.3, k=factor) == pytest.approx(value)
    for key, radius in (("limit_zero", 1e-10), ("limit_infinity", 1e14)):
        limit = float(sympify(result.rows[0][key]).subs(k, factor))
        value = precise_phi(fine, coarse, factor, sweeps, radius, degrees)
        assert value > 1e5 if limit == math.inf else value == pytest.approx(limit, abs=1e-7)


def test_symbolic_parameters():
    result = mb.derive("theta", symbolic="theta", k="k", relax="F")
    assert sympy.cancel(result.stability_function - (1 + (1 - theta) * z) / (1 - theta * z)) == 0
    assert sympy.expand(result.leading_term - (theta - Rational(1, 2)) * k * (k - 1) * z**2) == 0
    assert result.limit_infinity.subs({theta: Rational(3, 4), k: 2}) == Rational(2, 3)
    assert result.limit_infinity.subs(theta, Rational(1, 4)) == oo


def test_a_symbol_named_gamma_reads_back(rows):
    row = rows("derive", "tr-bdf2:gamma=gamma", "--relax", "FCF")[0]
    assert sympify(row["phi"]).free_symbols == {gamma, z}
    expected = precise_phi("tr-bdf2:gamma=1/2", "tr-bdf2:gamma=1/2", 2, 1, 0.3)
    assert number(row["phi"], gamma=0.5, z=0.3) == pytest.approx(expected)


def test_lead_in():
    options = {"coarse": "backward-euler", "lead_in": "sdirk22", "relax": "F"}
    result = mb.derive("trapezoid", k=["k", 4], **options)
    assert result.limit_infinity == 0
    symbolic, numeric = result.rows
    value = number(symbolic["phi"], k=4, z=numeric["argmax_value"])
    assert value == pytest.approx(mb.bound("trapezoid", k=4, **options).rows[0]["sup"])


def test_points_where_the_coarse_step_is_exact():
    found = mb.derive("heun", k=2).exact_points
    assert (found.polynomial, found.points, found.stable) == (4 - z, [4], [])
    found = mb.derive("trapezoid", coarse="backward-euler", k=2).exact_points
    assert found.stable == pytest.approx([4])  # Φ² = Ψ = 1/9


def test_large_algebra_is_declined_with_the_rest_given():
    with ThreadPoolExecutor() as pool:
        result = pool.submit(mb.derive, "sdirk33", k=10**6, relax="F").result()
    (row,) = result.rows
    assert row["sup"] is None
    assert number(row["phi"], z=row["argmax_value"]) == pytest.approx(row["sup_value"])
    assert any("--certify" in note for note in result.notes)


def test_a_power_too_long_to_write_stays_a_power():
    result = mb.derive("theta", coarse="theta:theta=3/4", k=10**6, relax="FCF")
    assert "1000000" in result.render("latex")
    assert len(result.rows[0]["limit_infinity"]) < 100
    ideal = Rational(1, 2) ** 200
    limit = mb.derive("theta", coarse="theta:theta=3/4", k=200, relax="F").rows[0]["limit_infinity"]
    assert sympify(limit) == (Rational(1, 3) + ideal) * Rational(3, 2)


def test_a_rounded_tableau_has_the_limits_of_the_exact_one():
    gauss = mb.Tableau([[0.25, 0.25 - 3**0.5 / 6], [0.25 + 3**0.5 / 6, 0.25]], [0.5, 0.5])
    result = mb.derive(gauss, relax="F")
    assert (result.limit_infinity, result.sup) == (3, None)
    assert result.leading_term == mb.derive("gauss4", relax="F").leading_term


def test_attributes_that_differ_between_rows_are_not_guessed():
    with pytest.raises(AttributeError, match="forms"):
        _ = mb.derive("backward-euler").sup


def test_typeset_output_and_plot(run, tmp_path):
    result = run("derive", "backward-euler", "--format", "latex", "--plot", tmp_path / "phi.png")
    assert r"\frac{27}{512}" in result.stdout
    assert result.stdout.isascii()
    assert (tmp_path / "phi.png").read_bytes().startswith(b"\x89PNG")
    assert r"\(\frac{1}{8}" in mb.derive("backward-euler")._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("heun --axis 45", "--axis"),
        ("heun -k 1", "-k"),
        ("heun -k 2..500", "combinations"),
        ("heun --symbolic theta", "no parameters"),
        ("theta --symbolic thta", "Did you mean theta"),
        ("theta:theta=z", "taken"),
        ("heun -k k --zmax 1", "--zmax"),
        ("exact", "--coarse"),
    ],
)
def test_bad_input(run, arguments, message):
    result = run("derive", *arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_phi_is_cancelled_where_the_coarse_step_changes_sign():
    (row,) = mb.derive("trapezoid", k=3, relax="F").rows
    assert sympify(row["phi"]) == 32 * z**3 / ((2 + z) ** 3 * (2 + 3 * z - abs(2 - 3 * z)))


def test_another_letter_for_k_is_told_the_symbol():
    with refused(match="write -k k"):
        mb.derive("trapezoid", k="n")
