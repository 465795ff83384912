"""A periodic conservation law with its finest space-time grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.solvers.coarsening.fluxes import BurgersFlux, Flux, LinearFlux
from mgrit_bounds.solvers.coarsening.grids import blocks

Speed = Callable[[Real, Real], Real]


@dataclass(frozen=True)
class Problem:
    """u_t + (a u)_x = 0 with a = `speed(x, t)`, or Burgers' equation if `speed` is None."""

    speed: Speed | None
    initial: Callable[[Real], Real]
    domain: tuple[float, float]
    t_final: float
    nx: int
    nt: int
    constant_speed: float | None = None
    """The value of `speed`, if it is known to have only one."""
    steady_speed: bool = False
    """Whether `speed` is known not to change with time."""

    @property
    def h(self) -> float:
        return (self.domain[1] - self.domain[0]) / self.nx

    @property
    def dt(self) -> float:
        return self.t_final / self.nt

    def x(self, points: Array) -> Real:
        """The position of a point of the finest grid, whose number may be fractional."""
        wrapped = np.where(points > self.nx - 0.5, points - self.nx, points)
        return np.asarray(self.domain[0] + (wrapped + 0.5) * self.h)

    def initial_values(self) -> Real:
        return self.initial(self.x(np.arange(self.nx)))

    def flux(self, faces: Real, times: Real) -> Flux:
        """The numerical flux through these faces, with one row for each time."""
        if self.speed is None:
            return BurgersFlux()
        return LinearFlux.upwind(self.speed(self.x(faces), times[:, None]))

    def courant_number(self) -> float:
        """The largest |speed| dt/h on the finest grid; for Burgers, that of the initial data."""
        if self.speed is None:
            return float(abs(self.initial_values()).max()) * self.dt / self.h
        if self.constant_speed is not None:
            return abs(self.constant_speed) * self.dt / self.h
        faces = self.x(np.arange(self.nx) + 0.5)
        times = np.arange(1 if self.steady_speed else self.nt, dtype=float)[:, None] * self.dt
        parts = blocks(len(times), self.nx)
        fastest = max(abs(self.speed(faces, times[rows])).max() for rows in parts)
        return float(fastest) * self.dt / self.h
