import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mgrit_bounds.theory import spatial_coarsening
from mgrit_bounds.theory.spatial_coarsening import HalvedAdvection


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
    z = np.exp(-2j * np.pi * (np.arange(64) + 0.5) / 64)[:, None, None]
    delayed = z * np.linalg.matrix_power(phi, k)
    correction = one - prolong @ np.linalg.solve(half - z * psi, restrict @ (one - delayed))
    radius = abs(np.linalg.eigvals(correction @ np.linalg.matrix_power(delayed, sweeps))).max()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spatial_coarsening, "TIME_FREQUENCIES", 64)
        assert HalvedAdvection(courant, stepping, nx, k, sweeps).factor() == pytest.approx(radius)


@pytest.mark.parametrize(
    ("courant", "k", "expected"), [(0.5, 8, math.inf), (0.5, 4, math.inf), (1, 2, 1), (0, 2, 1)]
)
def test_coarse_steps_that_damp_nothing(courant, k, expected):
    assert HalvedAdvection(courant, "explicit", 32, k).factor() == pytest.approx(expected)
