"""Two-grid Fourier analysis of time-simultaneous multigrid with damped block Jacobi.

A mesh function becomes the mode exp(ijθ), and the delay by one time step a factor w. The
all-at-once operators are block Toeplitz in time, so over unboundedly many steps the error falls
by the largest spectral radius of the two-grid symbol on |w| = 1. Boundaries are ignored: this is
an estimate, not a bound.
"""

import math

import numpy as np

from mgrit_bounds.arrays import Complex, Real
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion

_CIRCLE = np.linspace(0, 2 * np.pi, 512, endpoint=False)
_ACROSS_PEAK = np.linspace(-4, 4, 33)
_MODES_AT_ONCE = 32  # keeps the work arrays in cache, however fine the mesh


def two_grid_factor(fine: ConvectionDiffusion, omega: float, sweeps: int) -> float:
    """The error reduction per cycle as the number of time steps grows without bound.

    `sweeps` counts pre- and post-smoothing together: the spectrum depends on their sum alone.
    Without dissipation the symbol has poles on the unit circle, and the factor is infinite.
    """
    if not fine.dissipative:
        return math.inf
    # θ = 0 is no mode of the Dirichlet problem, and its coarse symbol vanishes at w = 1.
    modes = np.linspace(0, np.pi / 2, fine.cells // 2 + 1)[1:, np.newaxis]
    factor = 0.0
    with np.errstate(all="ignore"):
        for start in range(0, len(modes), _MODES_AT_ONCE):
            theta = modes[start : start + _MODES_AT_ONCE]
            radii = spectral_radius(fine, theta, _delays(fine, theta), omega, sweeps)
            if not np.isfinite(radii).all():
                return math.inf
            factor = max(factor, float(radii.max()))
    return factor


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


def _delays(fine: ConvectionDiffusion, theta: Real) -> Complex:
    """Points of |w| = 1 for each θ: an even grid, and more beside the coarse symbol's zero.

    A zero at distance δ from the circle raises a peak of width δ, which an even grid misses.
    """
    coarse = fine.coarsened()
    implicit = _symbol(coarse, 2 * theta, 0.0)
    explicit = _symbol(coarse, 2 * theta, 1.0) - implicit
    zero = np.divide(-implicit, explicit, out=np.ones_like(implicit), where=explicit != 0)
    peak = np.angle(zero) + (np.minimum(np.abs(zero), 10) - 1) * _ACROSS_PEAK
    circle = np.broadcast_to(np.exp(1j * _CIRCLE), (len(theta), len(_CIRCLE)))
    return np.hstack([circle, np.exp(1j * peak)])
