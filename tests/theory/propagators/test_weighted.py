import assembled
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from random_modes import factors, iterations, modes_of, weights

from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.two_level import phi
from mgrit_bounds.theory.propagators.weighted import weighted_phi


def symbol(ideal, coarse, iteration, w):
    total = 1
    for theta in iteration.thetas:
        total *= 1 - iteration.correction_weight * (1 - ideal * w) / (1 - theta * coarse * w)
        total *= (1 - iteration.c_weight * (1 - ideal * w)) ** iteration.sweeps
    return abs(total)


@settings(max_examples=100)
@given(factors(1.2), factors(0.97), iterations)
def test_the_maximum_of_the_symbol_bounds_the_assembled_norm(ideal, coarse, iteration):
    angles = np.linspace(-np.pi, np.pi, 8001)
    peak = angles[symbol(ideal, coarse, iteration, np.exp(1j * angles)).argmax()]
    close = np.exp(1j * (peak + np.linspace(-1e-3, 1e-3, 8001)))
    found = weighted_phi(modes_of(ideal, coarse), iteration)[0]
    assert found == pytest.approx(symbol(ideal, coarse, iteration, close).max(), 1e-10, 1e-15)
    matrix = assembled.two_level(ideal, coarse, 30, iteration.sweeps, **weights(iteration))
    assert np.linalg.norm(matrix, 2) <= found * (1 + 1e-12) + 1e-14


@pytest.mark.parametrize("size", [1e-6, 1e-14, 1e-30, 1e-120])
def test_a_narrow_peak_beside_the_pole_is_found(size):
    """As the margin vanishes, e tends to a circle through 1 − g, whose far point is known."""
    g, turn, slant = 0.7, np.exp(0.3j), 0.4 + 0.9j
    modes = Modes(*np.array([[turn], [turn], [slant * size * turn]]), np.array([size]))
    expected = abs(1 - g - g * slant / 2) + abs(g * slant / 2)
    found = weighted_phi(modes, Method(sweeps=0, correction_weight=g))
    assert found == pytest.approx([expected], rel=max(1e-11, 3 * size))


def test_a_hump_between_the_scales_is_found():
    """|e| dips at the pole, and the relaxation peaks there, so the maximum is at √margin."""
    iteration, margin = Method(sweeps=1, c_weight=0.5, correction_weight=0.5), 1e-6
    modes = Modes(*np.array([[1 - 1.5 * margin], [1 - margin], [0.5 * margin], [margin]]))
    with mp.workdps(40):
        ideal, coarse = 1 - mp.mpf(margin) * 1.5, 1 - mp.mpf(margin)
        angles = np.geomspace(1e-4, 1e-2, 400)
        expected = max(symbol(ideal, coarse, iteration, mp.expj(t)) for t in angles)
    assert weighted_phi(modes, iteration) == pytest.approx([float(expected)], rel=1e-10)


def test_weights_of_one_give_phi_and_theta_one_zero_gives_fcf():
    z = np.outer(np.geomspace(1e-30, 1e30, 121), [1, 1j, np.exp(1j)])
    small = np.where(abs(z) < 1e-5, z, 0)
    log_ratio = np.where(abs(z) < 1e-5, small**2, np.log((1 + z) ** 2 / (1 + 2 * z)))
    log_coarse = -np.where(abs(z) < 1e-5, 2 * small - 2 * small**2, np.log(1 + 2 * z))
    modes = Modes.from_logs(log_coarse - log_ratio, log_coarse, log_ratio)
    for iteration in Method(sweeps=1), Method(sweeps=0, thetas=(1.0, 0.0)):
        assert weighted_phi(modes, iteration) == pytest.approx(phi(modes, 1), rel=1e-11, abs=0)


def test_a_c_weight_lowers_the_bound_of_backward_euler():
    z = np.geomspace(0.01, 10, 1500)
    modes = modes_of(1 / (1 + z), 1 / (1 + 2 * z), 2)
    bounds = [weighted_phi(modes, Method(sweeps=1, c_weight=c)).max() for c in (1.0, 1.3)]
    assert bounds == pytest.approx([0.05273, 0.04257], abs=5e-6)


def test_unstable_modes_are_infinite_unless_theta_tames_them_or_the_pole_cancels():
    modes = modes_of([0.5, 1.0, 0.5], [1.5, 1.0, np.inf])
    damped = weighted_phi(modes, Method(sweeps=0, correction_weight=0.75))
    assert damped.tolist() == [np.inf, 0.25, np.inf]
    assert weighted_phi(modes, Method(sweeps=0, thetas=(0.5,))) == pytest.approx([1, 1, np.inf])
