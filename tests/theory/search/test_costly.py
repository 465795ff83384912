import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mgrit_bounds.theory.search.costly import crossing, crossing_near, summit


@given(st.floats(-1.5, 1.5), st.floats(0.3, 3), st.booleans())
@example(0.875, 1.0, False)
@example(0.9914, 0.3692, True)
@example(0.2558643, 1.5865224, False)
def test_a_summit_is_reached_from_near_and_far(top, width, near):
    def hump(x):
        u = (x - top) / width
        return 1 / (1 + u * u * (1 + 0.3 * math.tanh(u)))

    known = {x: hump(x) for x in ((-1e-3, 0, 1e-3) if near else (-1, -0.5, 0, 0.5, 1))}
    found = summit(hump, known, (-1, 1), 1e-11)
    assert known[found] == pytest.approx(hump(min(max(top, -1), 1)), rel=1e-7)
    assert len(known) < 30


@pytest.mark.parametrize(
    "function",
    [
        lambda x: (x / 3) ** 2,
        lambda x: 2 * x / (3 + x),
        lambda x: math.exp(5 * (x - 3)),
        lambda x: 0.5 if x < 3 else math.inf,
        lambda x: max(x - 2, 0),
    ],
)
def test_a_crossing_is_found_on_slopes_and_at_jumps(function):
    assert crossing(function, 1, 7, 1e-5) == pytest.approx(3, rel=2e-5)


def test_secants_polish_a_close_guess_and_give_up_on_others():
    assert crossing_near(lambda x: 2 * x / (3 + x), 3.05, 5e-5) == pytest.approx(3, rel=5e-5)
    assert crossing_near(lambda x: 3 / x, 3.05, 5e-5) is None
    assert crossing_near(lambda x: math.inf, 3.05, 5e-5) is None
