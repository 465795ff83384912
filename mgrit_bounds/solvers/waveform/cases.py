"""The two test problems, and the right side and the reference solution that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from mgrit_bounds.arrays import Real
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.solvers.waveform.system import AllAtOnce

_WINDOW = 2**16  # unknowns that direct stepping holds at a time


@dataclass(frozen=True)
class KnownSolution:
    """An exact solution u(x, t), and the source f(x, t) that it needs, if any."""

    periodic: bool
    exact: Callable[[ConvectionDiffusion, Real, float], Real]
    source: Callable[[ConvectionDiffusion, Real, Real], Real] | None

    def right_side(self, system: AllAtOnce, steps: int) -> Real:
        """b for the first `steps` time steps."""
        initial = self.exact(system.level, system.mesh.nodes, 0.0)
        return self._window(system, initial, 0, steps)

    def final_state(self, system: AllAtOnce, steps: int) -> Real:
        """The result of direct stepping, in memory that does not grow with `steps`."""
        state = self.exact(system.level, system.mesh.nodes, 0.0)
        length = max(_WINDOW // len(state), 8)
        for start in range(0, steps, length):
            window = self._window(system, state, start, min(start + length, steps))
            state = system.solve(window)[:, -1].copy()
        return state

    def _window(self, system: AllAtOnce, state: Real, start: int, stop: int) -> Real:
        """b for the steps from `state`, at time level `start`, to level `stop`."""
        level, nodes = system.level, system.mesh.nodes
        right_side = np.zeros((len(nodes), stop - start))
        if self.source is not None:
            # The nodal load h f, for either mass matrix.
            times: Real = level.dt * np.arange(start, stop + 1, dtype=np.float64)
            source = self.source(level, nodes[:, np.newaxis], times)
            right_side += level.dt * level.width / 2 * (source[:, 1:] + source[:, :-1])
        right_side[:, 0] -= system.explicit @ state
        return right_side


def _distance_to_peak(x: Real, t: Real | float) -> Real:
    return 0.5 - x + np.sin(np.pi * t / 2) / 4


def _pulse(_: ConvectionDiffusion, x: Real, t: float) -> Real:
    """A Gaussian that swings to and fro (Drews et al. 2024, eq. 12)."""
    return np.exp(-100 * _distance_to_peak(x, t) ** 2) * np.sin(np.pi * x)


def _pulse_source(level: ConvectionDiffusion, x: Real, t: Real) -> Real:
    """u_t − ε u_xx + v u_x of the pulse; the derivatives are written without their Gaussian."""
    q, sine, cosine = _distance_to_peak(x, t), np.sin(np.pi * x), np.cos(np.pi * x)
    u_t = -25 * np.pi * np.cos(np.pi * t / 2) * q * sine
    u_x = 200 * sine * q + np.pi * cosine
    u_xx = (40000 * q**2 - 200 - np.pi**2) * sine + 400 * np.pi * cosine * q
    source: Real = np.exp(-100 * q**2) * (u_t - level.diffusion * u_xx + level.velocity * u_x)
    return source


def _step(level: ConvectionDiffusion, x: Real, t: float) -> Real:
    """The periodic step that starts as 1 on [1/2, 1), carried along and diffused."""
    # Rounding keeps a jump that lands on a node from falling to either side of it by chance.
    origin = np.round(x - level.velocity * t, 12) % 1
    spread = math.sqrt(4 * level.diffusion * t)
    if spread == 0:
        return np.where(origin >= 0.5, 1.0, 0.0)
    if spread > 2:  # the slowest Fourier mode is down to exp(−4π²), below rounding
        return np.full_like(origin, 0.5)
    images = origin[:, np.newaxis] + np.arange(-13, 14)
    profile: Real = (erf((images - 0.5) / spread) - erf((images - 1) / spread)).sum(axis=1) / 2
    return profile


CASES = {
    "smooth": KnownSolution(periodic=False, exact=_pulse, source=_pulse_source),
    "step": KnownSolution(periodic=True, exact=_step, source=None),
}
