"""A discretisation of periodic advection on two time grids, seen by Fourier analysis.

Equation numbers are those of De Sterck, Friedhoff, Krzysik and MacLachlan.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.fourier.smooth_modes import SmoothLimit
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, Modes
from mgrit_bounds.theory.propagators.two_level import phi

Measure: TypeAlias = Callable[[Modes], Real]


@dataclass(frozen=True)
class Transport(ABC):
    """One coarsening factor and many CFL numbers, which are analysed together.

    `cases` is an array of indices into `cfls`, and is broadcast against `omega`, in (0, π].
    """

    cfls: Sequence[Fraction]
    k: int

    @abstractmethod
    def modes(self, cases: Array, omega: Real) -> Modes:
        """F and Ψ, for an observer who moves `drift` cells in a fine step."""

    @abstractmethod
    def fine_factor(self, cases: Array, omega: Real) -> Complex:
        """Φ, for an observer at rest."""

    @property
    @abstractmethod
    def limits(self) -> Sequence[SmoothLimit]:
        """For each case, what happens as ω → 0."""

    @property
    def drift(self) -> Real:
        """Moving with the flow keeps the phase errors of smooth modes clear of round-off."""
        return np.zeros(len(self.cfls))

    @property
    def scale(self) -> float:
        """An ω below which every mode counts as smooth."""
        return 1 / self.k

    def hidden_peaks(
        self, measure: Measure, omega: Real, cases: Array, modes: Modes, highest: Real
    ) -> Iterator[tuple[int, float, float]]:
        """(case, ω, value) of maxima above `highest` that oscillations hide between samples."""
        return iter(())

    def grows_between(self, cases: Array, omega: Real) -> Array:
        """Those of the cases with |Φ| > 1 in a band that lies between these samples."""
        return cases[:0]

    @cached_property
    def speeds(self) -> Real:
        """The CFL numbers as floats."""
        return np.array([float(cfl) for cfl in self.cfls])

    def coarse_factor(self, cases: Array, omega: Real) -> Complex:
        """Ψ, for an observer at rest."""
        shift = np.exp(-1j * self.k * self.drift[cases] * omega)
        return np.asarray(self.modes(cases, omega).coarse * shift)

    def characteristic(self, cases: Array, omega: Real) -> Real:
        """θ = −ω·CFL (6.10)."""
        return self._low(-self.speeds[cases] * omega)

    def slowest(self, cases: Array, omega: Real) -> Real:
        """θ† = arg Ψ / k, at which ρ is largest (4.45)."""
        return self._low(np.angle(self.coarse_factor(cases, omega)) / self.k)

    def factor(self, cases: Array, omega: Real, lag: Real | float, sweeps: int) -> Real:
        """ρ of 4.49, at θ = −ω·CFL + lag: φ with |exp(ikθ) − Ψ| in the place of 1 − |Ψ|."""
        modes = self.modes(cases, omega)
        turn = self.k * (lag + (self.drift - self.speeds)[cases] * omega) - np.angle(modes.coarse)
        with np.errstate(all="ignore"):
            distance = np.hypot(modes.margin, 2 * np.sqrt(np.abs(modes.coarse)) * np.sin(turn / 2))
        return phi(replace(modes, margin=distance), sweeps)

    def _low(self, theta: Real) -> Real:
        """The harmonic of θ in [−π/k, π/k)."""
        turns = np.floor(theta * self.k / (2 * np.pi) + 0.5)
        return np.maximum(theta - turns * (2 * np.pi / self.k), -np.pi / self.k) + 0.0


@dataclass(frozen=True)
class IdealCoarsening(Transport):
    """The fine grid of another transport, with Ψ = F."""

    base: Transport

    def modes(self, cases: Array, omega: Real) -> Modes:
        modes = self.base.modes(cases, omega)
        margin = 1 - np.abs(modes.ideal)
        margin[np.abs(margin) <= self.k * ROUND_OFF] = 0
        return replace(modes, coarse=modes.ideal, difference=np.zeros_like(margin), margin=margin)

    def fine_factor(self, cases: Array, omega: Real) -> Complex:
        return self.base.fine_factor(cases, omega)

    def grows_between(self, cases: Array, omega: Real) -> Array:
        return self.base.grows_between(cases, omega)

    @property
    def limits(self) -> Sequence[SmoothLimit]:
        return [SmoothLimit()] * len(self.cfls)

    @property
    def drift(self) -> Real:
        return self.base.drift
