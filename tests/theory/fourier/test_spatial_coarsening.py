import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mgrit_bounds.theory.fourier.spatial_coarsening import HalvedAdvection


@pytest.mark.parametrize(
    ("courant", "stepping", "at_128", "at_32"),
    [
        (1, "galerkin", 0.332, 0.3145),
        (0.5, "explicit", 0.537, 0.537),
        (0.1, "galerkin", 0.7895, 0.7895),
        (0.05, "explicit", 0.895, 0.895),
    ],
)
def test_reference_factors(courant, stepping, at_128, at_32):
    for nx, expected in ((128, at_128), (32, at_32)):
        digits = len(str(expected)) - 2
        assert round(HalvedAdvection(courant, stepping, nx).factor(), digits) == expected


@settings(max_examples=25)
@given(
    courant=st.floats(-0.6, 0.6).filter(lambda c: abs(c) > 0.01),
    stepping=st.sampled_from(["explicit", "implicit", "galerkin"]),
    nx=st.sampled_from([4, 6, 12]),
    k=st.integers(2, 3),
    sweeps=st.integers(0, 2),
)
def test_factor_equals_that_of_assembled_matrices(courant, stepping, nx, k, sweeps):
    def upwind(n):
        return abs(courant) * (np.eye(n) - np.roll(np.eye(n), int(np.sign(courant)), axis=0))

    fine, coarse, one = upwind(nx), k / 2 * upwind(nx // 2), np.eye(nx)
    prolong = (one + (np.roll(one, 1, 0) + np.roll(one, -1, 0)) / 2)[:, ::2]
    restrict, half = prolong.T / 2, np.eye(nx // 2)
    if stepping == "explicit":
        phi, psi = one - fine, half - coarse
    else:
        phi, psi = np.linalg.inv(one + fine), np.linalg.inv(half + coarse)
    if stepping == "galerkin":
        psi = np.linalg.solve(restrict @ (one + k * fine) @ prolong, restrict @ prolong)

    def radii(angles):
        z = np.exp(-1j * angles)[:, None, None]
        delayed = z * np.linalg.matrix_power(phi, k)
        correction = one - prolong @ np.linalg.solve(half - z * psi, restrict @ (one - delayed))
        cycle = correction @ np.linalg.matrix_power(delayed, sweeps)
        return abs(np.linalg.eigvals(cycle)).max(axis=1)

    # Sample beside every pole, then close in on the best sample. Real matrices mirror the angle.
    poles = np.linalg.eigvals(psi)
    beside = np.angle(poles) + np.outer(np.linspace(-3, 3, 12), np.maximum(1 - abs(poles), 1e-3))
    angles = np.unique(abs(np.append(np.linspace(1e-5, 3.2, 200), beside)).round(9))
    for _ in range(8):
        best = np.clip(radii(angles).argmax(), 1, len(angles) - 2)
        angles = np.linspace(angles[best - 1], angles[best + 1], 9)
    radius = radii(angles).max() if abs(poles).max() < 1 + 1e-12 else math.inf
    assert HalvedAdvection(courant, stepping, nx, k, sweeps).factor() == pytest.approx(radius)


@pytest.mark.parametrize(
    ("courant", "k", "expected"), [(0.5, 8, math.inf), (0.5, 4, math.inf), (1, 2, 1), (0, 2, 1)]
)
def test_coarse_steps_that_damp_nothing(courant, k, expected):
    assert HalvedAdvection(courant, "explicit", 32, k).factor() == pytest.approx(expected)


def test_a_peak_narrower_than_even_samples_is_found():
    # The smoothest mode, with 1 − |μ| = 6e-4. Even samples of 4,096 angles reach only 0.973.
    assert HalvedAdvection(0.429, "explicit", 128, 4).factor() == pytest.approx(1.00737, abs=1e-5)
