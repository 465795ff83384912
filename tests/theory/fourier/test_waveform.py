import math

import numpy as np
import pytest
import waveform_dense as dense
from hypothesis import given
from hypothesis import strategies as st
from waveform_levels import levels

from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.theory.fourier.waveform import spectral_radius, two_grid_factor


def at_delay(matrix, w):
    """A_I + w A_E, from the assembled matrix for two steps."""
    return matrix[::2, ::2] + w * matrix[1::2, ::2]


@given(levels([8]), st.floats(0.1, 6), st.floats(0.2, 1), st.integers(0, 3), st.integers(1, 3))
def test_the_symbol_has_the_spectrum_of_the_periodic_cycle(level, angle, omega, pre, post):
    w = np.exp(1j * angle)
    fine, diagonal = (at_delay(matrix, w) for matrix in dense.system(level, 2, periodic=True))
    coarse = at_delay(dense.system(level.coarsened(), 2, periodic=True)[0], w)
    p, power = dense.interpolation(8, periodic=True), np.linalg.matrix_power
    smoother = np.eye(8) - omega * np.linalg.solve(diagonal, fine)
    correction = np.eye(8) - p @ np.linalg.solve(coarse, p.T @ fine)
    cycle = power(smoother, post) @ correction @ power(smoother, pre)
    radii = spectral_radius(level, np.pi / 4 * np.arange(4), w, omega, pre + post)
    assert radii.max() == pytest.approx(np.abs(np.linalg.eigvals(cycle)).max(), rel=1e-7)


def test_a_narrow_peak_is_found():
    level = ConvectionDiffusion(128, 1 / 128, 1e-6, 1, alpha=0.1)
    # The longest wave is barely damped, and resonates where arg w ≈ θ v dt / h.
    theta = np.array([np.pi / 128])
    w = np.exp(1j * (theta + np.linspace(-1e-4, 1e-4, 20_001)))
    scan = spectral_radius(level, theta, w, 0.5, 4)
    assert two_grid_factor(level, 0.5, 4) == pytest.approx(scan.max(), rel=0.02)


def test_galerkin_crosses_one_at_a_cell_peclet_number_near_1_4():
    below, above = (ConvectionDiffusion(128, 1 / 128, eps, 1) for eps in (2.9e-3, 2.8e-3))
    assert two_grid_factor(below, 0.5, 4) < 1 < two_grid_factor(above, 0.5, 4)


@pytest.mark.parametrize("gamma", [0, 1])
def test_the_smoothest_modes_set_the_factor_under_strong_stabilisation(gamma):
    level = ConvectionDiffusion(256, 1 / 256, 1e-6, 1, 1, gamma, "consistent")
    assert two_grid_factor(level, 0.5, 4) == pytest.approx(1 - 2 ** (gamma - 2), abs=0.02)


@pytest.mark.parametrize(("velocity", "convection"), [(1, "galerkin"), (0, "upwind")])
def test_without_dissipation_the_factor_is_infinite(velocity, convection):
    level = ConvectionDiffusion(16, 1 / 16, 0, velocity, convection=convection)
    assert two_grid_factor(level, 0.5, 4) == math.inf


def test_a_coarse_symbol_without_a_zero():
    # At θ = π/2 the coarse explicit part, −H + 2 dt ε / H, is exactly 0.
    exact, near = (ConvectionDiffusion(4, dt, 1, 0) for dt in (0.125, 0.125 + 1e-9))
    assert two_grid_factor(exact, 0.5, 4) == pytest.approx(two_grid_factor(near, 0.5, 4))
