import assembled
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_modes import factors, iterations, modes_of, weights

from mgrit_bounds.theory.propagators.finite_grid import (
    ESTIMATES,
    all_points_norm,
    exact_after,
    finite_norm,
)
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.two_level import phi


def unit_modes(margin):
    """Modes with a = 1, whose norm is 1/σ."""
    margin = np.atleast_1d(np.asarray(margin, float))
    return Modes(np.ones_like(margin), 1 - margin, np.ones_like(margin), margin)


def sturm_norm(margin, n):
    """1/σ in high precision, by bisection on the sign of a Chebyshev determinant."""
    with mp.workdps(60 + int(n * np.log10(max(1 - margin, 1)) * 2)):
        r = 1 - mp.mpf(margin)

        def below(sigma):
            t = mp.acos((1 + r * r - sigma**2) / (2 * r))
            ratio = (n + 1) * mp.sinc((n + 1) * t) / (n * mp.sinc(n * t))
            return t.real < mp.pi / (n + 1) and ratio.real > r

        low, high = mp.mpf("1e-150"), mp.mpf(2)
        for _ in range(56):
            middle = mp.sqrt(low * high)
            low, high = (middle, high) if below(middle) else (low, middle)
        return float(1 / low)


@settings(max_examples=100)
@given(factors(1.2), factors(3), st.integers(0, 3), st.integers(1, 24))
def test_exact_is_the_norm_and_the_estimates_enclose_it(ideal, coarse, sweeps, steps):
    modes = modes_of(ideal, coarse)
    exact, geometric, lower, _ = (finite_norm(modes, sweeps, steps, e)[0] for e in ESTIMATES)
    matrix = assembled.two_level(ideal, coarse, steps, sweeps)
    assert exact == pytest.approx(np.linalg.norm(matrix, 2), rel=1e-11, abs=1e-14)
    assert geometric == pytest.approx(np.linalg.norm(matrix, 1), rel=1e-11, abs=1e-14)
    assert lower <= exact * (1 + 1e-13)


@pytest.mark.parametrize("n", [2, 3, 50, 10**6, 10**12])
def test_exact_keeps_twelve_digits_in_every_regime(n):
    scaled = [1e-20, 1e-3, 1, -1e-20, -0.5, -1 + 1e-9, -1, -1 - 1e-9, -3, -5.99, -6.01, -19, -90]
    margins = [0, 1e-60, 0.5, 1 - 1e-9, *(m / n for m in scaled), -np.expm1(5.99 / n)]
    expected = [sturm_norm(margin, n) for margin in margins]
    assert finite_norm(unit_modes(margins), 0, n) == pytest.approx(expected, rel=1e-12)


def test_long_grids_reach_phi():
    modes = modes_of([0.9, 0.3j, -0.5], [0.8, 0.2, -0.1])
    for estimate in ESTIMATES:
        assert finite_norm(modes, 1, 10**12, estimate) == pytest.approx(phi(modes, 1), rel=1e-13)


@pytest.mark.parametrize("estimate", ["exact", "geometric"])
def test_overflow_is_infinite_and_nothing_is_nan(estimate):
    modes = modes_of([0.5, 0.5, 2.0, np.inf, 0.0, 0.5], [2.0, np.inf, 2.0, 0.5, 2.0, 1e300])
    expected = [np.inf, np.inf, 0, np.inf, 0, np.inf]
    assert finite_norm(modes, 1, 5000, estimate).tolist() == expected
    assert not finite_norm(modes, 2, 2, estimate).any()


def test_a_tiny_difference_offsets_a_gain_that_would_overflow():
    modes = Modes(*np.array([[10.0], [10.0], [1e-300], [-9.0]]))
    assert finite_norm(modes, 0, 401) == pytest.approx([1e100 / 0.99], rel=1e-12)


def test_where_the_upper_estimate_holds():
    def holds(modes, n):
        return finite_norm(modes, 0, n, "upper") >= finite_norm(modes, 0, n) * (1 - 1e-12)

    stable = unit_modes(np.linspace(0, 1, 101))
    assert [holds(stable, n).all() for n in (1, 2, 3, 4, 999)] == [0, 0, 1, 1, 1]
    assert holds(unit_modes([-0.37e-4, -0.39e-4]), 10**4).tolist() == [True, False]


@settings(max_examples=100)
@given(factors(1.2), factors(2), st.integers(0, 2), st.integers(2, 5), st.integers(5, 60))
def test_all_points_norm_for_any_nt(fine, coarse, sweeps, k, nt):
    tail = np.linalg.norm(fine ** np.arange(nt % k + 1))
    expected = assembled.norm([fine, coarse], [k], nt, sweeps, all_points=True)
    found = all_points_norm(modes_of(fine, coarse, k), sweeps, nt // k, tail)
    assert found == pytest.approx([expected], rel=1e-11, abs=1e-14)


@given(iterations, st.sampled_from([(2,), (3, 2), (2, 2, 2)]), st.integers(8, 17), st.booleans())
def test_exactness_comes_when_predicted(iteration, ks, nt, f_cycle):
    options = weights(iteration) | {"thetas": (0.9,), "f_cycle": f_cycle}
    cycle = assembled.propagator([0.95, 0.5, 0.4, 0.3], ks, nt, iteration.sweeps, **options)[1:, 1:]
    count = exact_after(iteration, nt // ks[0])
    if count is None:
        assert abs(cycle[ks[0] - 1, ks[0] - 1]) > 1e-3
    else:
        assert np.abs(np.linalg.matrix_power(cycle, count)).max() < 1e-14
        assert np.abs(np.linalg.matrix_power(cycle, count - 1)).max() > 1e-12
