"""A reduction in the place of a large operator, for searches over set-ups."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.pencil import Pencil
from mgrit_bounds.theory.propagators.sparse.reduction import ReducedSymbol, Reduction
from mgrit_bounds.theory.spectra.base import Finding, Outline
from mgrit_bounds.theory.spectra.cloud import Cloud
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.stepped import Stepped

_SHIFTS = ((2, 44), (16, 32), (128, 16), (0.25, 20))
"""In units of dt, each with the dimension of its Krylov space."""
_SETTLING_STEPS = 60
_USUAL_SHORTFALL = 1.15
_GROWTH = 1 + 1e-7


def for_every_k(pencil: Pencil, dt: float) -> Reduction:
    """One reduction for all schemes and k. It favours the modes that are slow to decay."""
    noise = lasting = pencil.random()
    for _ in range(_SETTLING_STEPS):
        lasting = pencil.rational([(-dt / 4, dt / 4)], lasting, False)
        lasting = lasting / (pencil.norm(lasting) or 1)
    starts = [lasting + 0.1 * noise, lasting + 0.1 * pencil.random(1)]
    starts += [pencil.shifted(128 * dt, pencil.random(2)), pencil.random(3)]
    spaces = zip(_SHIFTS, starts, strict=True)
    return Reduction.of(pencil, [(shift * dt, start, count) for (shift, count), start in spaces])


@dataclass(frozen=True, eq=False, kw_only=True)
class Reduced(Stepped):
    """Every figure is an estimate. It learns from those `checked` on the full operator."""

    reduction: Reduction
    checked: dict[Predictor, float]
    checked_dt: float

    def sup(self, predictor: Predictor) -> float:
        # The full operator bounds a power by products too, so a ranking must promise no more.
        if (power := predictor.setup.power) > 1:
            once = replace(predictor, setup=replace(predictor.setup, power=1))
            return math.prod([self.sup(once)] * power)
        if self.dt == self.checked_dt and predictor in self.checked:
            return self.checked[predictor]
        # It falls short by as much as it did for the most similar set-up that was checked.
        shortfall = _USUAL_SHORTFALL
        if known := [each for each in self.checked if each.setup.power == 1]:
            like = min(known, key=lambda each: _distance(each, predictor))
            own = self._estimate(like, self.checked_dt)
            if 0 < own < math.inf and self.checked[like] < math.inf:
                shortfall = max(self.checked[like] / own, 1)
        return float(self._estimate(predictor, self.dt) * shortfall)

    def assess(self, predictor: Predictor) -> Finding:
        sup = self.sup(predictor)
        return Finding(sup, None, None, self.verdict(predictor, sup))

    def proves_divergence(self, predictor: Predictor) -> bool:
        return False

    def sample(self, nt: int) -> Sample:
        return Sample(self._cloud(self.dt).z)

    def outline(self) -> Outline:
        return Outline(self.dt * self.reduction.values, "dots", "eigenvalues of the reduction")

    def _estimate(self, predictor: Predictor, dt: float) -> float:
        """The worst mode's factor, times what being non-normal adds to it on two levels."""
        if (predictor, dt) not in self._estimates:
            setup = predictor.setup
            two_level = Predictor(predictor.pair, two_levels(setup))
            estimate = self._cloud(dt).worst(predictor)[1]
            if predictor == two_level:
                estimate = max(estimate, reduced_bound(self.reduction, dt, predictor))
            elif 0 < (modes := self._cloud(dt).worst(two_level)[1]) < math.inf:
                estimate *= self._estimate(two_level, dt) / modes
            self._estimates[predictor, dt] = estimate
        return self._estimates[predictor, dt]

    def _cloud(self, dt: float) -> Cloud:
        values = self.reduction.values
        values = values[values.imag >= 0] if self.reduction.real else values
        # A Ritz value may stray to the left of every eigenvalue.
        values = np.maximum(values.real, 0) + 1j * values.imag
        return Cloud(dt * values[np.argsort(np.abs(values))])

    @cached_property
    def _estimates(self) -> dict[tuple[Predictor, float], float]:
        return {}


def two_levels(setup: Setup) -> Setup:
    """One iteration on the finest two levels, for every nt."""
    method = replace(setup.method, factors=setup.factors[:1], cycle="V")
    return Setup(method, all_points=setup.all_points)


def reduced_bound(
    reduction: Reduction, dt: float, predictor: Predictor, negligible: float = 0.0
) -> float:
    """The maximum of the reduced symbol; infinite if θΨ amplifies a mode that should decay."""
    pair, setup, values = predictor.pair, two_levels(predictor.setup), reduction.values
    with np.errstate(all="ignore"):
        coarse = np.abs(pair.coarse_step.factor(pair.k * dt * values[values.real >= 0]))
        if max(map(abs, setup.method.thetas)) * coarse.max(initial=0) > _GROWTH:
            return math.inf
        return float(ReducedSymbol(reduction, dt, pair, setup).scan(negligible)[1].max())


def _distance(first: Predictor, second: Predictor) -> float:
    """How unlike two set-ups are. The coarse step's length decides which modes matter."""
    a, b = first.setup.method, second.setup.method
    unlike = (a.sweeps != b.sweeps) + (first.pair.coarse is not second.pair.coarse)
    return abs(math.log2(a.k / b.k)) + unlike + 0.1 * abs(a.levels - b.levels)
