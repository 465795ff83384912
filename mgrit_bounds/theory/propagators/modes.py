"""The factors by which the fine and the coarse grid advance each mode.

Runge–Kutta schemes, semi-Lagrangian symbols and users' own factors all meet here.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Real

Index: TypeAlias = Array | slice | tuple[slice | None, ...] | None

ROUND_OFF = 8 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Modes:
    """One array entry a mode. The differences are kept apart, because subtracting would cancel."""

    ideal: Array
    """F = Φᵏ, the ideal coarse step."""
    coarse: Array
    """Ψ, the coarse step."""
    difference: Array
    """Ψ − F."""
    margin: Real
    """1 − |Ψ|."""
    compute_spread: Callable[[], Real] = field(default=lambda: np.ones(()), repr=False)

    @cached_property
    def spread(self) -> Real:
        """The factor from the norm on C-points to the norm on all points."""
        return self.compute_spread() + np.zeros(np.shape(self.margin))

    def __getitem__(self, index: Index) -> "Modes":
        arrays = (self.ideal, self.coarse, self.difference, self.margin)
        ideal, coarse, difference, margin = (array[index] for array in arrays)
        return Modes(ideal, coarse, difference, margin, lambda: self.spread[index])

    @classmethod
    def from_logs(
        cls,
        log_ideal: Array,
        log_coarse: Array,
        log_ratio: Array,
        spread: Callable[[], Real] = lambda: np.ones(()),
        signs: tuple[Array | float, Array | float] = (1.0, 1.0),
    ) -> "Modes":
        """From log F, log Ψ and log(Ψ/F), each accurate where it is small.

        `signs` holds factors ±1 of F and of Ψ that the logarithms leave out.
        """
        with np.errstate(all="ignore"):
            ideal, coarse = signs[0] * np.exp(log_ideal), signs[1] * np.exp(log_coarse)
            close = (np.abs(log_ratio) < 1) & (signs[0] == signs[1])
            difference = np.where(close, ideal * np.expm1(log_ratio), coarse - ideal)
            return cls(ideal, coarse, difference, -np.expm1(log_coarse.real), spread)

    @classmethod
    def from_factors(cls, fine: Array, coarse: Array, k: int) -> "Modes":
        """From Φ and Ψ in double precision. What is zero to round-off counts as zero."""
        with np.errstate(all="ignore"):
            ideal = fine**k
            difference, margin = coarse - ideal, 1 - np.abs(coarse)
            neutral = np.abs(margin) <= ROUND_OFF
            margin = np.where(neutral, 0.0, margin)
            difference = np.where(neutral & (np.abs(difference) <= k * ROUND_OFF), 0, difference)
            log_step = np.log(np.abs(fine))
        return cls(ideal, coarse, difference, margin, lambda: np.sqrt(power_sum(log_step, k)))


def power_sum(log_step: Real, steps: int) -> Real:
    """Σ |Φ|^(2j) over j < steps, from log |Φ|.

    Its root is the all-points factor (De Sterck et al., Theorem 4.7).
    """
    if steps == 0:
        return np.zeros(np.shape(log_step))
    with np.errstate(all="ignore"):
        total = np.expm1(2 * steps * log_step) / np.expm1(2 * log_step)
    return np.where(log_step == 0, float(steps), np.where(np.isnan(total), np.inf, total))


def all_points_factor(steps: list[tuple[Array, int]]) -> Real:
    """The root of the summed squares of the partial products of F, from each log |Φ| and count."""
    total, log_so_far = np.zeros(steps[0][0].shape), np.zeros(steps[0][0].shape)
    with np.errstate(all="ignore"):
        for log_step, count in steps:
            total += np.exp(2 * log_so_far) * power_sum(log_step, count)
            log_so_far += count * log_step
    return np.sqrt(np.where(np.isnan(total), np.inf, total))


def whole_power(base: Array, exponent: int) -> Array:
    """By repeated squaring, several times faster than numpy's power. The exponent is positive."""
    result = base
    for bit in f"{exponent:b}"[1:]:
        result = result * result * base if bit == "1" else result * result
    return result
