from fractions import Fraction

import numpy as np
import pytest
from refusal import refused

from mgrit_bounds import InputError
from mgrit_bounds.inputs.values import fractions, integers, number


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("2,4, 8", [2, 4, 8]),
        ("2..5,8", [2, 3, 4, 5, 8]),
        ("1e6", [10**6]),
        ("2^10", [1024]),
        (np.array([2, 3]), [2, 3]),
        (range(2, 4), [2, 3]),
        (np.int64(4), [4]),
    ],
)
def test_whole_numbers(typed, expected):
    assert integers(typed, "-k") == expected


def test_fractions_are_exact():
    assert fractions("1/4096,0.1", "--dt") == [Fraction(1, 4096), Fraction(1, 10)]
    assert fractions("0.5..1:3", "--cfl") == [Fraction(1, 2), Fraction(3, 4), 1]
    assert fractions(0.8, "--cfl") == [Fraction(4, 5)]


@pytest.mark.parametrize("typed", ["", "2.5", "4..2", "2..1e9", "two", "nan", True, "1/0", "1e999"])
def test_bad_lists_name_the_option(typed):
    with refused(match=r"^-k: "):
        integers(typed, "-k")


def test_infinity_only_where_it_is_admitted():
    assert number("inf", "--zmax", infinite=True) == np.inf
    with pytest.raises(InputError, match="finite"):
        number("inf", "--dt")


def test_numbers_may_be_expressions_and_stay_exact_where_they_can():
    assert number("2*pi/64", "--dt") == number("2π/64", "--dt") == 2 * np.pi / 64
    assert fractions("1/(3*7), (1/3)^2", "--dt") == [Fraction(1, 21), Fraction(1, 9)]
    assert integers("2^7-1,sqrt(16)..2*3,root(x^2 - 9, 2)", "-k") == [127, 4, 5, 6, 3]


@pytest.mark.parametrize("typed", ["2*h", "1/(1-1)", "sqrt(-1)", "9^9^9", "2*", "1/2pi", "pi"])
def test_bad_expressions_name_the_option(typed):
    with refused(match=r"^-k: "):
        integers(typed, "-k")
