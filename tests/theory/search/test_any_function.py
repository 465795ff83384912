"""The searches on functions whose maxima and crossings are known in closed form."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.search.brackets import first_crossing, maximise
from mgrit_bounds.theory.search.circle import circle_maxima
from mgrit_bounds.theory.search.objective import Objective
from mgrit_bounds.theory.search.polygon import polygon_supremum
from mgrit_bounds.theory.search.sector import supremum
from mgrit_bounds.theory.spectra.largest_step import first_step_reaching


@pytest.mark.parametrize("points", [5, 9, 33])
def test_each_function_gets_its_own_maximum(points):
    rates = np.array([0.5, 1.0, 7.0])

    def family(rows, t):
        return t * np.exp(-rates[rows, None] * t)

    tops, heights = maximise(family, np.zeros(3), np.full(3, 3.0), 1e-12, points)
    assert tops == pytest.approx(1 / rates, rel=1e-8)
    assert heights == pytest.approx(1 / (math.e * rates), rel=1e-14)


@given(st.floats(-200, 200), st.sampled_from([1, 7, 31]))
def test_a_crossing_is_found_from_yes_and_no_alone(exponent, cuts):
    place = 10.0**exponent
    found = first_crossing(lambda t: t >= place, (1e-290, 1e290), cuts=cuts)
    assert found == pytest.approx(place, rel=1e-14, abs=0)


@given(st.floats(-12, -1), st.floats(-3, 3))
def test_a_peak_beside_a_pole_is_found_however_narrow(exponent, phase):
    """|a + d/(d + iϑ)| runs round a circle through 0 and 1, shifted by a."""
    distance, shift = 10.0**exponent, np.exp(1j * phase)

    def family(_, angle):
        return abs(shift + distance / (distance + 2j * np.tan(angle / 2)))

    found = circle_maxima(family, np.array([distance]), 1)
    assert found == pytest.approx([abs(shift + 0.5) + 0.5], rel=1e-10)


@pytest.mark.parametrize(("region", "degrees"), [(Ray(), 0), (Sector(Fraction(60)), 60)])
def test_a_bare_function_can_be_searched(region, degrees):
    found = supremum(Objective(lambda z: abs(5 * z / (1 + z) / (1 + z))), region)
    cosine = math.cos(math.radians(degrees))
    assert (found.value, found.argmax) == pytest.approx((2.5 / (1 + cosine), 1))
    assert found.threshold == pytest.approx(min(np.roots([1, 2 * cosine - 5, 1])))


@given(st.floats(-3, 3), st.floats(1.01, 1.5))
def test_a_costly_hump_that_passes_one_between_samples_is_found(centre, height):
    def bound(step):
        return height / math.cosh(math.log(step) - centre)

    expected = math.exp(centre - math.acosh(height))
    assert first_step_reaching(bound, 1e-3, 1e3) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("place", [1e-9, 1e9])
def test_a_crossing_outside_the_expected_steps_is_followed(place):
    assert first_step_reaching(lambda h: h / place, 1e-3, 1e3) == pytest.approx(place, rel=1e-4)


@pytest.mark.parametrize("top", [1.01, 1 + 0.01j, 1.99])
def test_a_hump_beside_any_vertex_of_a_polygon_is_found(top):
    hump = Objective(lambda z: np.exp(-10 * np.abs(z - top) ** 2))
    assert polygon_supremum(hump, np.array([1, 2, 2 + 1j, 1 + 1j])) == pytest.approx((top, 1))
