"""The propagator of a cycle on more than two levels, for any linear steps.

It is the cycle of `multilevel.propagator`, composed from maps that come with their adjoints. They
act on arrays with the unknowns in rows and the time points in columns.
"""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.nonnormal.steps import (
    Linear,
    Stepping,
    Steps,
    WithAdjoint,
    adjoint,
)
from mgrit_bounds.theory.propagators.setup import Setup


def cycle_propagator(levels: Sequence[Steps], setup: Setup) -> WithAdjoint:
    """One cycle for each θ, on the C-points. `levels[l]` joins the levels l and l + 1."""
    thetas = setup.unrolled.method.thetas
    cycles = {theta: _Cycle(levels, setup, theta).propagator() for theta in set(thetas)}
    return _in_turn([cycles[theta] for theta in thetas])


class _Cycle:
    """The approximate inverses that a cycle makes of each level's system."""

    def __init__(self, levels: Sequence[Steps], setup: Setup, theta: float) -> None:
        self._levels, self._setup, self._theta = levels, setup, theta
        self._inverses: dict[tuple[int, bool], WithAdjoint] = {}

    def propagator(self) -> WithAdjoint:
        """(I − g B S)(I − c S)^ν for the ideal system S. A residual meets B and S in turn."""
        method, acts_on = self._setup.method, self._setup.acts_on
        ideal, inverse = _system(self._levels[0].ideal), self._inverse(1, method.f_cycle)
        solved = _in_turn([ideal, inverse] if acts_on == "error" else [inverse, ideal])
        parts = [_subtracted(method.c_weight, ideal)] * method.sweeps
        parts.append(_subtracted(method.correction_weight, solved))
        return _in_turn(parts[::-1] if acts_on == "relaxed-residual" else parts)

    def _inverse(self, level: int, f_cycle: bool) -> WithAdjoint:
        """What takes the place of a solve on a coarse level."""
        if self._theta == 0 and self._setup.method.correction_weight == 1:
            return _scaled(1)  # without a step, the system is the identity
        if (level, f_cycle) not in self._inverses:
            step = self._theta * self._levels[level - 1].coarse
            if level == len(self._levels):
                inverse: WithAdjoint = Stepping(step)
            else:
                inverse = _from_zero(
                    step, self._setup.factors[level], self._updates(level, f_cycle)
                )
                if f_cycle:
                    inverse = _then(_system(step), inverse, self._inverse(level, False))
            self._inverses[level, f_cycle] = inverse
        return self._inverses[level, f_cycle]

    def _updates(self, level: int, f_cycle: bool) -> WithAdjoint:
        """From the residual at a level's C-points to their values: sweeps, and a correction."""
        k, method = self._setup.factors[level], self._setup.method
        ideal = _system(self._levels[level].ideal * np.float64(self._theta) ** k)
        correction = _in_turn(
            [self._inverse(level + 1, f_cycle), _scaled(method.correction_weight)]
        )
        return reduce(
            partial(_then, ideal), [*[_scaled(method.c_weight)] * method.sweeps, correction]
        )


def _from_zero(step: Linear, k: int, updates: WithAdjoint) -> WithAdjoint:
    """One cycle from a zero guess: the `updates` of the C-points, between two F-relaxations."""
    stepping, back = Stepping(step), adjoint(step)
    c_points, before_them = np.s_[:, ::k], np.s_[:, k - 1 : -1 : k]

    def forward(b: Array) -> Array:
        residual = b[c_points].copy()
        b[c_points] = 0
        residual[:, 1:] += step @ np.ascontiguousarray(stepping(b, False, k)[before_them])
        b[c_points] = updates(residual, False)
        return stepping(b, False, k)

    def backward(b: Array) -> Array:
        values = updates(stepping(b, True, k)[c_points].copy(), True)
        b[before_them] += back @ values[:, 1:]
        u = stepping(b, True, k)
        u[c_points] = values
        return u

    return lambda b, star: (backward if star else forward)(b.copy())


def _system(step: Linear) -> WithAdjoint:
    """Each point less `step` times the point before."""
    back = adjoint(step)

    def apply(u: Array, star: bool) -> Array:
        b = u.copy()
        if star:
            b[:, :-1] -= back @ u[:, 1:]
        else:
            b[:, 1:] -= step @ u[:, :-1]
        return b

    return apply


def _then(system: WithAdjoint, *inverses: WithAdjoint) -> WithAdjoint:
    """One approximate inverse of a system, and then another on the residual that it leaves."""

    def apply(b: Array, star: bool) -> Array:
        first, second = inverses[::-1] if star else inverses
        u = first(b, star)
        return np.asarray(u + second(b - system(u, star), star))

    return apply


def _in_turn(maps: list[WithAdjoint]) -> WithAdjoint:
    return lambda u, star: reduce(lambda v, each: each(v, star), maps[::-1] if star else maps, u)


def _subtracted(weight: float, linear: WithAdjoint) -> WithAdjoint:
    """I − weight·linear."""
    return lambda u, star: u - weight * linear(u, star)


def _scaled(factor: float) -> WithAdjoint:
    return lambda u, star: u if factor == 1 else factor * u
