import assembled
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgrit_bounds as mb


@given(st.floats(-2, 2), st.floats(-1.5, 1.5), st.integers(2, 9))
def test_backward_euler_by_its_formula(exponent, angle, k):
    z = 10**exponent * np.exp(1j * angle)
    ideal, coarse = (1 + z) ** -k, 1 / (1 + k * z)
    expected = abs(ideal) * abs(coarse - ideal) / (1 - abs(coarse))
    assert mb.factor("backward-euler", z, k=k) == pytest.approx(expected, rel=1e-9)


def test_a_cycle_against_its_assembled_propagator():
    z = 0.1 + 0.3j
    steps = [(2 - z) / (2 + z), 1 / (1 + 4 * z), 1 / (1 + 8 * z)]
    options = {"coarse": "backward-euler", "k": "4x2", "nt": 40, "cycle": "F"}
    expected = assembled.norm(steps, (4, 2), 40, 1, f_cycle=True)
    assert mb.factor("trapezoid", z, **options) == pytest.approx(expected, rel=1e-6)


def test_it_attains_the_bound_at_the_argmax():
    row = mb.bound("sdirk22", k=4, relax="F", points="all").rows[0]
    found = mb.factor("sdirk22", row["argmax"], k=4, relax="F", points="all")
    assert found == pytest.approx(row["sup"], rel=1e-12)


def test_shapes_and_edges():
    values = mb.factor("backward-euler", [[0, 1], [-0.1, np.nan]], relax="F")
    np.testing.assert_allclose(values, [[0, 0.125], [np.inf, np.nan]])
    assert mb.factor("sdirk22", np.empty((0, 3))).shape == (0, 3)


@pytest.mark.parametrize(
    ("z", "options", "message"),
    [(1, {"k": [2, 4]}, "one value"), (1, {"c_weight": "best"}, "spectrum"), ("x", {}, "^z: ")],
)
def test_bad_input(z, options, message):
    with pytest.raises(mb.InputError, match=message):
        mb.factor("sdirk22", z, **options)
