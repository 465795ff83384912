import math
from fractions import Fraction

import advection_oracle as oracle
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mgrit_bounds.operators.semi_lagrangian import SemiLagrangian

orders = st.integers(1, 9)
cfls = st.fractions(Fraction(1, 1000), 50, max_denominator=1000)


def test_cubic_interpolation_at_a_midpoint():
    weights = SemiLagrangian(3, Fraction(5, 2)).stencil.weights
    assert {node: 16 * w for node, w in weights.items()} == {-4: -1, -3: 9, -2: 9, -1: -1}


@given(orders, cfls)
def test_polynomials_are_carried_exactly_and_the_next_power_gives_the_error_constant(order, cfl):
    method = SemiLagrangian(order, cfl)
    errors = [(-cfl) ** j - method.stencil.moment(j) for j in range(order + 2)]
    assert not any(errors[:-1])
    assert abs(errors[-1]) == abs(method.error_constant) * math.factorial(order + 1)
    if order % 2:
        assert method.error_constant == oracle.error_constant(order, cfl)


@given(orders, cfls)
def test_the_nodes_are_the_nearest(order, cfl):
    method = SemiLagrangian(order, cfl)
    assert method.skew == Fraction(sum(method.nodes), order + 1) + cfl
    assert abs(method.skew) <= Fraction(1, 2)


def test_a_tie_centres_an_even_order_on_the_right():
    assert SemiLagrangian(2, Fraction(1, 2)).nodes == range(-1, 2)


@pytest.mark.parametrize("order", [1, 2, 9])
def test_a_whole_cfl_number_is_a_shift(order):
    assert SemiLagrangian(order, Fraction(3)).stencil.weights == {-3: 1}


@pytest.mark.parametrize("order", [1, 3, 5, 7, 9])
def test_the_correction_stencil_has_the_published_symbol(order):
    symbol = SemiLagrangian(order, Fraction(1, 3)).correction_stencil.symbol(0.7)
    assert symbol == pytest.approx((-4 * np.sin(0.35) ** 2) ** ((order + 1) // 2))
