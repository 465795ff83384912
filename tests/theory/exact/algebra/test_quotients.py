import precise
import pytest

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import names
from mgrit_bounds.theory.exact.algebra.field import IntractableError
from mgrit_bounds.theory.exact.algebra.quotients import exact_steps


def theta(entry):
    return mb.scheme("theta", theta=entry)


@pytest.mark.parametrize("name", names()[:-1])
def test_exact_step_solves_the_stage_equations(name):
    field, _, (step,) = exact_steps(mb.scheme(name))
    value = field.balls(step.top)(3) / field.balls(step.bottom)(3)
    assert float(value) == pytest.approx(float(precise.of_scheme(mb.scheme(name))(-3)), rel=1e-14)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("sqrt(2)*sqrt(3)/4", "sqrt(6)/4"),
        ("sqrt(3 + 2*sqrt(2))/4", "(1 + sqrt(2))/4"),
        ("cos(pi/5)", "(1 + sqrt(5))/4"),
        ("sin(pi/3)", "root(4*x^2 - 3, 1)"),
        ("cbrt(-2) + 2", "2 - 4^(1/6)"),
        ("sqrt(9/16)", "3/4"),
    ],
)
def test_equal_numbers_are_equal_in_the_field(first, second):
    _, _, (one, other) = exact_steps(theta(first), theta(second))
    assert (one.top, one.bottom) == (other.top, other.bottom)


def test_a_difference_below_any_ball_is_not_zero():
    nearly = "sqrt(2)/2 + 10^-90*10^-9"
    field, _, (one, other) = exact_steps(theta("sqrt(1/2)"), theta(nearly))
    assert field.sign((other.bottom - one.bottom).derivative("z")) == 1


def test_a_stage_that_never_reaches_the_result_leaves_no_pole():
    _, _, (step,) = exact_steps(mb.scheme(mb.Tableau([[1], [0, "-sqrt(2)"]], [1, 0])))
    assert (str(step.top), str(step.bottom)) == ("1", "z + 1")


@pytest.mark.parametrize(
    ("entry", "reason"),
    [("pi/4", "algebraic"), ("cos(1)", "algebraic"), ("2^(1/97) - 1/4", "degree")],
)
def test_entries_outside_a_small_number_field_are_declined(entry, reason):
    with pytest.raises(IntractableError, match=reason):
        exact_steps(theta(entry))
