"""Two-grid Fourier analysis of time-simultaneous multigrid with damped block Jacobi.

A mesh function becomes the mode exp(ijθ), and the delay by one time step a factor w. The
all-at-once operators are block Toeplitz in time, so over unboundedly many steps the error falls
by the largest spectral radius of the two-grid symbol on |w| = 1. Boundaries are ignored: this is
an estimate, not a bound.
"""

import math

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.theory.search.circle import circle_maxima

_MODES_AT_ONCE = 128  # keeps the work arrays in cache, however fine the mesh


def two_grid_factor(fine: ConvectionDiffusion, omega: float, sweeps: int) -> float:
    """The error reduction per cycle as the number of time steps grows without bound.

    `sweeps` counts pre- and post-smoothing together: the spectrum depends on their sum alone.
    Without dissipation the symbol has poles on the unit circle, and the factor is infinite.
    """
    if not fine.dissipative:
        return math.inf
    # θ = 0 is no mode of the Dirichlet problem, and its coarse symbol vanishes at w = 1.
    modes = np.linspace(0, np.pi / 2, fine.cells // 2 + 1)[1:, np.newaxis]
    coarse, peaks = fine.coarsened(), []
    with np.errstate(all="ignore"):
        for theta in np.array_split(modes, len(modes) // _MODES_AT_ONCE + 1):
            # The coarse solve has a pole in w, and so has the smoother.
            coarse_ends = [_symbol(coarse, 2 * theta, w) for w in (0.0, 1.0)]
            diagonal_ends = [_diagonal_symbol(fine, np.full(theta.shape, w)) for w in (0j, 1 + 0j)]
            for at_zero, at_one in (coarse_ends, diagonal_ends):
                pole = np.where(at_zero == at_one, np.inf, at_zero / (at_zero - at_one))
                peaks.append(_largest_radius(fine, theta, pole, omega, sweeps))
    return max(peaks) if np.isfinite(peaks).all() else math.inf


def _largest_radius(
    fine: ConvectionDiffusion, theta: Real, pole: Complex, omega: float, sweeps: int
) -> float:
    """The maximum over |w| = 1 and a column of θ, with samples that close in on each θ's pole."""

    def radii(rows: Array, angle: Real) -> Real:
        w = np.exp(1j * (np.angle(pole[rows]) + angle))
        return spectral_radius(fine, theta[rows], w, omega, sweeps)

    distances = np.maximum(np.abs(np.abs(pole[:, 0]) - 1), np.finfo(float).eps)
    return float(circle_maxima(radii, distances, 4 * sweeps, tolerance=1e-7).max())


def spectral_radius(
    fine: ConvectionDiffusion, theta: Real, w: Complex, omega: float, sweeps: int
) -> Real:
    """ρ of (I − 2 p pᵀ S_h / s_2h) J^sweeps, the 2 × 2 symbol on the harmonics θ and θ + π."""
    low, high = _symbol(fine, theta, w), _symbol(fine, theta + np.pi, w)
    coarse = _symbol(fine.coarsened(), 2 * theta, w)
    damping = omega / _diagonal_symbol(fine, w)
    smooth_low, smooth_high = (1 - damping * low) ** sweeps, (1 - damping * high) ** sweeps
    corrected_low = 2 * np.cos(theta / 2) ** 4 * low / coarse
    corrected_high = 2 * np.sin(theta / 2) ** 4 * high / coarse

    first, second = (1 - corrected_low) * smooth_low, (1 - corrected_high) * smooth_high
    coupling = corrected_low * smooth_low * corrected_high * smooth_high
    centre, offset = (first + second) / 2, np.sqrt(((first - second) / 2) ** 2 + coupling)
    radius: Real = np.maximum(np.abs(centre + offset), np.abs(centre - offset))
    return radius


def _symbol(level: ConvectionDiffusion, theta: Real, w: Complex | float) -> Complex:
    """s(θ, w) = s_I + w s_E, grouped so that the mass cancels exactly at w = 1."""
    h, dt = level.width, level.dt
    sine_squared = np.sin(theta / 2) ** 2
    mass = h if level.mass_matrix == "lumped" else h * (2 + np.cos(theta)) / 3
    transport = 4 * level.effective_diffusion / h * sine_squared
    transport = transport + 1j * level.velocity * np.sin(theta)
    stabilisation = 4 * level.alpha / h * sine_squared**2
    symbol: Complex = (1 - w) * mass + (1 + w) * dt / 2 * transport + dt * stabilisation
    return symbol


def _diagonal_symbol(level: ConvectionDiffusion, w: Complex) -> Complex:
    """d(w): the part of s(θ, w) that couples a node to itself."""
    h, dt = level.width, level.dt
    mass = h if level.mass_matrix == "lumped" else 2 * h / 3
    return (
        (1 - w) * mass + (1 + w) * dt * level.effective_diffusion / h + 1.5 * dt * level.alpha / h
    )
