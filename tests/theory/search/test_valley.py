import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mgrit_bounds.theory.search.valley import lowest

PLACES = np.arange(30_001)


def searched(values, concavity=0.0):
    known = {place: values[place] for place in (9_000, 10_000, 11_000)}
    return lowest(values.__getitem__, known, (0, 30_000), 1e-12, concavity), len(known)


hyperbolas = st.tuples(st.floats(-1, 4), st.floats(0.01, 5), st.floats(0.01, 1))


@settings(max_examples=40)
@given(st.lists(hyperbolas, min_size=1, max_size=4))
def test_the_least_of_the_highest_of_some_hyperbolas_is_found(branches):
    values = np.max([np.hypot(slope * (PLACES / 1e4 - x), top) for x, slope, top in branches], 0)
    best, count = searched(values)
    assert values[best] == pytest.approx(values.min(), rel=1e-11)
    assert count <= 25


def test_a_corner_takes_few_values():
    x = PLACES / 1e4
    values = np.maximum(np.hypot(0.5 * (x - 3), 0.3), np.hypot(2 * (x - 1), 0.1))
    assert searched(values)[0] == values.argmin()
    assert searched(values)[1] <= 11


def test_a_concave_side_is_allowed_for():
    x = PLACES / 1e4
    values = np.maximum(
        1 - 0.1 * (x - 0.9) - 2 * np.maximum(x - 1.05, 0) ** 2, 0.98 + 3 * (x - 1.1)
    )
    assert searched(values, concavity=10 / 1e4**2)[0] == values.argmin()


def test_a_plateau_is_not_searched_for_a_dip():
    values = np.maximum(1, PLACES / 1e4)
    best, count = searched(values, concavity=10 / 1e4**2)
    assert values[best] == 1
    assert count <= 4


@pytest.mark.parametrize("slope", [-1e-5, 0.0, 1e-5])
def test_a_slope_ends_at_a_bound_and_a_level_at_once(slope):
    values = 1 + slope * PLACES
    best, count = searched(values)
    assert values[best] == values.min()
    assert count <= 10
