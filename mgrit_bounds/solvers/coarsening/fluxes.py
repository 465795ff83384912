"""Numerical fluxes through the faces of a level, as functions of the two adjacent cell values."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mgrit_bounds.arrays import Real


class Flux(Protocol):
    def __getitem__(self, rows: slice) -> "Flux":
        """The flux of some of the time steps."""

    def value(self, left: Real, right: Real) -> Real: ...

    def slopes(self, left: Real, right: Real) -> tuple[Real, Real]:
        """The derivatives by the left value and by the right one."""


@dataclass(frozen=True)
class LinearFlux:
    of_left: Real
    of_right: Real

    @classmethod
    def upwind(cls, speed: Real) -> "LinearFlux":
        return cls(np.maximum(speed, 0), np.minimum(speed, 0))

    def __getitem__(self, rows: slice) -> Flux:
        return LinearFlux(self.of_left[rows], self.of_right[rows])

    def value(self, left: Real, right: Real) -> Real:
        return self.of_left * left + self.of_right * right

    def slopes(self, left: Real, right: Real) -> tuple[Real, Real]:
        return self.of_left, self.of_right


class BurgersFlux:
    """The local Lax–Friedrichs flux for f = u²/2, with the mean of the two speeds."""

    def __getitem__(self, rows: slice) -> Flux:
        return self

    def value(self, left: Real, right: Real) -> Real:
        return (left * left + right * right - (abs(left) + abs(right)) * (right - left)) / 4

    def slopes(self, left: Real, right: Real) -> tuple[Real, Real]:
        speed, jump = abs(left) + abs(right), right - left
        return (
            (2 * left + speed - np.sign(left) * jump) / 4,
            (2 * right - speed - np.sign(right) * jump) / 4,
        )


@dataclass(frozen=True)
class GalerkinFlux:
    """The flux that makes v + dt D(v) equal to R [P v + dt D'(P v)], D' being the parent's D.

    A coarse face cuts one parent cell, of width w, and leaves the share β of it on its left. P v is
    β left + (1 − β) right in that cell, and left and right in its neighbours. A remap differences
    the running integral of its data, so R D' has the parent's fluxes interpolated to the coarse
    face, and R P is the identity plus the differences of w β (1 − β) (right − left).
    """

    before: Flux
    """Through the left face of the parent cell."""
    after: Flux
    share: Real
    smoothing: Real
    """w β (1 − β) / dt."""

    def __getitem__(self, rows: slice) -> Flux:
        before, after = self.before[rows], self.after[rows]
        return GalerkinFlux(before, after, self.share[rows], self.smoothing[rows])

    def value(self, left: Real, right: Real) -> Real:
        share = self.share
        middle = right + share * (left - right)
        before, after = self.before.value(left, middle), self.after.value(middle, right)
        return before + share * (after - before) + self.smoothing * (right - left)

    def slopes(self, left: Real, right: Real) -> tuple[Real, Real]:
        share, smoothing = self.share, self.smoothing
        middle, rest = right + share * (left - right), 1 - share
        before, after = self.before.slopes(left, middle), self.after.slopes(middle, right)
        by_middle = rest * before[1] + share * after[0]
        return (
            rest * before[0] + share * by_middle - smoothing,
            share * after[1] + rest * by_middle + smoothing,
        )
