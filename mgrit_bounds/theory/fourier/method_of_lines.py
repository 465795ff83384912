"""Runge–Kutta schemes on a difference stencil: z(ω) is the CFL number times its symbol."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from flint import arb, arb_poly

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.inputs.balls import Ball, Polynomial, ball, cleaned, precise
from mgrit_bounds.operators.stencils import Stencil
from mgrit_bounds.theory.fourier.smooth_modes import SmoothLimit
from mgrit_bounds.theory.fourier.transport import Measure, Transport
from mgrit_bounds.theory.fourier.worst_frequency import refined_crests
from mgrit_bounds.theory.propagators.modes import ROUND_OFF, Modes
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.search.objective import Grid, Objective
from mgrit_bounds.theory.search.scan import scan

_RESOLVED_TURN = 1.5
_CONTENDER = 0.9


@dataclass(frozen=True)
class MethodOfLines(Transport):
    """`stencil` is h·L for u' + L u = 0 at unit speed, diffusion included."""

    pair: Pair
    stencil: Stencil

    def modes(self, cases: Array, omega: Real) -> Modes:
        z = self._z(cases, omega)
        modes, kz = self.pair.modes(z), self.k * z
        # At an explicit scheme's CFL limit |Ψ| is 1, and must not be 1 give or take round-off.
        noise = 4 * ROUND_OFF * np.abs(kz.real) / (1 + np.abs(kz) ** 2)
        return replace(modes, margin=np.where(np.abs(modes.margin) <= noise, 0.0, modes.margin))

    def fine_factor(self, cases: Array, omega: Real) -> Complex:
        step, _ = self.pair.fine_steps[-1]
        with np.errstate(all="ignore"):
            return np.asarray(step.factor(self._z(cases, omega)))

    @cached_property
    @precise
    def limits(self) -> Sequence[SmoothLimit]:
        # Enough for the first error term of either scheme and of the stencil, and their damping.
        degree = max(self.pair.fine.step.degree, self.pair.coarse.step.degree)
        terms = 2 * (degree + self.stencil.reach + 2)
        symbol = arb_poly([ball(self.stencil.moment(j)) / arb.fac_ui(j) for j in range(terms)])
        powers = [arb_poly([1])]
        while len(powers) < terms:
            powers.append(arb_poly((powers[-1] * symbol).coeffs()[:terms]))

        def composed(series: Sequence[Ball]) -> list[Polynomial]:
            """The coefficients in x of series(t · symbol), as polynomials in t = k·CFL."""
            pairs = list(zip(series, powers, strict=False))
            return [cleaned(arb_poly([c * power[j] for c, power in pairs])) for j in range(terms)]

        log_coarse = composed(self.pair.coarse_step.log_series(terms))
        log_coarse[1] += arb_poly([0, 1])  # the exact transport
        log_ratio = composed(self.pair.log_ratio.balls)
        return [
            SmoothLimit.of((c(t) for c in log_coarse), (c(t) for c in log_ratio))
            for t in (ball(self.k * cfl) for cfl in self.cfls)
        ]

    @property
    def scale(self) -> float:
        size = float(sum(abs(w * m) for m, w in self.stencil.weights.items()))
        return 1 / max(1.0, self.k * size * float(self.speeds.max()))

    def hidden_peaks(
        self, measure: Measure, omega: Real, cases: Array, modes: Modes, highest: Real
    ) -> Iterator[tuple[int, float, float]]:
        def ceiling(modes: Modes) -> Real:
            return measure(replace(modes, difference=np.abs(modes.coarse) + np.abs(modes.ideal)))

        if self.pair.coincide:
            return
        fine = (Grid(step, 1.0, count) for step, count in self.pair.fine_steps)
        objective = Objective(
            lambda z: measure(self.pair.modes(z)),
            (*fine, Grid(self.pair.coarse_step, self.k)),
            lambda z: ceiling(self.pair.modes(z)),
        )
        z = self._z(cases[:, None], omega)
        turning = np.append(objective.turning(z.ravel()), 0).reshape(z.shape)[:, :-1]
        high = ceiling(modes) > _CONTENDER * highest[:, None]
        doubtful = ((turning > _RESOLVED_TURN) & (high[:, :-1] | high[:, 1:])).any(axis=1)
        for case, floor in zip(cases[doubtful], highest[doubtful], strict=True):
            yield case, *scan(objective, partial(self._z, case), omega, floor=floor).peak()

    def grows_between(self, cases: Array, omega: Real) -> Array:
        # Just past its CFL limit a scheme grows in a narrow band. Φ alone finds the crests
        # cheaply, and `modes`, which keeps more digits, decides.
        def size(rows: Array, omega: Real) -> Real:
            return np.abs(self.fine_factor(cases[rows, None], omega))

        sampled = size(np.arange(cases.size), omega)
        rows, tops, _ = refined_crests(size, omega, sampled, np.ones(cases.size))
        ideal = self.modes(cases[rows], np.minimum(tops, np.pi)).ideal
        return np.asarray(cases[rows][np.abs(ideal) > 1 + self.k * ROUND_OFF])

    def _z(self, cases: Array, omega: Real) -> Complex:
        return np.asarray(self.speeds[cases] * self._symbol(omega))

    def _symbol(self, omega: Real) -> Complex:
        """The stencil's symbol. Central stencils vanish at π too, so it is expanded there also."""
        rough = omega > np.pi / 2
        symbol = np.empty(omega.shape, dtype=complex)
        symbol[~rough] = self.stencil.symbol(omega[~rough])
        symbol[rough] = self._alternating.symbol(np.pi - omega[rough]).conj()
        noise = ROUND_OFF * self.stencil.reach * np.minimum(omega, np.pi - omega)
        return np.where(np.abs(symbol) < noise, 0, symbol)

    @cached_property
    def _alternating(self) -> Stencil:
        return Stencil({m: -w if m % 2 else w for m, w in self.stencil.weights.items()})
