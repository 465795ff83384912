"""A fine and a coarse scheme: from z = hλ to the factors F and Ψ."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.inputs.balls import Ball, precise
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.step import Series, Step
from mgrit_bounds.pickling import PickledWithoutCaches
from mgrit_bounds.theory.propagators.modes import Modes, all_points_factor
from mgrit_bounds.theory.propagators.split import SplitModes, split_modes

_RATIO_TERMS = 40


@dataclass(frozen=True)
class Pair(PickledWithoutCaches):
    """F = Φ_leadʲ Φᵏ⁻ʲ with Φ = R_fine(−z), against Ψ = R_coarse(−kz).

    With `--coarse-steps`, `coarse` is a `repeated` scheme, which spans the whole interval.
    """

    fine: Scheme
    coarse: Scheme
    k: int
    lead_in: Scheme | None = None
    lead_in_steps: int = 0

    @property
    def fine_schemes(self) -> list[tuple[Scheme, int]]:
        """The schemes that make up F, in order, each with its number of steps."""
        lead = 0 if self.lead_in is None else self.lead_in_steps
        schemes = [(self.lead_in or self.fine, lead), (self.fine, self.k - lead)]
        return [(scheme, count) for scheme, count in schemes if count]

    @cached_property
    def fine_steps(self) -> list[tuple[Step, int]]:
        """As `fine_schemes`, prepared for evaluation."""
        return [(scheme.step, count) for scheme, count in self.fine_schemes]

    @cached_property
    def coarse_step(self) -> Step:
        """The step behind Ψ, which is taken at k·z."""
        return self.coarse.step

    @cached_property
    @precise
    def log_ratio(self) -> Series:
        """log(Ψ/F) as a series in kz. The terms that cancel do so exactly."""
        steps = [substeps(self.coarse)[0].step, *(step for step, _ in self.fine_steps)]
        terms = _RATIO_TERMS + 2 * max(step.degree for step in steps)
        series = list(_log_series(self.coarse_step, terms))
        for step, count in self.fine_steps:
            for j, coefficient in enumerate(_log_series(step, terms)):
                series[j] -= count * coefficient / arb(self.k) ** j
        radii = [self.k * step.series_radius for step, _ in self.fine_steps]
        return Series(series, min(self.coarse_step.series_radius, *radii, _RATIO_TERMS))

    @property
    def coincide(self) -> bool:
        """Whether Ψ = F for every z."""
        return not self.log_ratio.scaled.any()

    def modes(self, z: ArrayLike) -> Modes:
        """The factors at each z, accurate from the smallest z to the largest."""
        if isinstance(z, SplitModes):  # each mode is a pair (z_I, z_E)
            # Between two coarse levels, the fine scheme takes n short steps too.
            n, (coarse, count) = substeps(self.fine)[1], substeps(self.coarse)
            fine_schemes = [(substeps(each)[0], n * steps) for each, steps in self.fine_schemes]
            return split_modes(fine_schemes, coarse, n * self.k, count, z * (1 / n) if n > 1 else z)
        shape, points = np.shape(z), _points(z)
        with np.errstate(all="ignore"):
            ideal_sign, log_ideal, fine = self._fine_logs(points)
            coarse_sign, log_coarse = self.coarse_step.signed_log(self.k * points)
            log_ratio = log_coarse - log_ideal
            near = self.k * np.abs(points) < self.log_ratio.radius
            if near.any():
                log_ratio[near] = self.log_ratio(self.k * points[near])
        if self.coincide:
            ideal_sign, log_ideal, log_ratio = coarse_sign, log_coarse, np.zeros_like(log_ratio)
        return Modes.from_logs(
            log_ideal.reshape(shape),
            log_coarse.reshape(shape),
            log_ratio.reshape(shape),
            lambda: all_points_factor(fine).reshape(shape),
            signs=(ideal_sign.reshape(shape), coarse_sign.reshape(shape)),
        )

    @np.errstate(all="ignore")
    def ideal(self, z: Array) -> Array:
        """F alone for a vector of z, which spares working out the series of Ψ/F."""
        sign, log, _ = self._fine_logs(_points(z))
        return np.asarray(sign * np.exp(log))

    def _fine_logs(self, points: Array) -> tuple[Real, Array, list[tuple[Array, int]]]:
        """The sign and logarithm of F, and log |Φ| of each fine step with its count."""
        fine = [(step.signed_log(points), count) for step, count in self.fine_steps]
        sign = np.prod([sign ** (count % 2) for (sign, _), count in fine], axis=0)
        total = np.sum([count * log for (_, log), count in fine], axis=0)
        return sign, total, [(log.real, count) for (_, log), count in fine]


def _points(z: ArrayLike) -> Array:
    """As a vector, which is complex unless every z is real and none is negative."""
    points = np.ravel(z)
    return points.astype(complex if np.iscomplexobj(z) or (points < 0).any() else float, copy=False)


@lru_cache(maxsize=256)
def _log_series(step: Step, terms: int) -> list[Ball]:
    return step.log_series(terms)
