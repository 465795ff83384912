"""One MGRIT cycle for one mode, as a recurrence that runs forward over the C-points.

Every part of a cycle looks only backwards in time, so the new error at a C-point follows from
the old error there and a few numbers carried along. Which numbers change depends on the deepest
level that the point belongs to, so there is one kind of update for each level. Ψ − F enters
as a factor, never by subtraction, so nothing cancels when it is tiny.

A step is a number or a small matrix. Matrices need not commute, since each acts from the left.
The coarsest must be upper triangular, with a margin for each entry of its diagonal.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.riccati import Update
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import unit, with_theta

_NOTHING: Array = np.zeros(1)


def weighted_levels(levels: Sequence[Modes], factors: Sequence[int], theta: float) -> list[Modes]:
    """θ multiplies every step of every coarse level."""
    with np.errstate(over="ignore"):
        fine_weights = [1.0, *(float(np.float64(theta) ** k) for k in factors[1:])]
    return [with_theta(m, theta, weight) for m, weight in zip(levels, fine_weights, strict=True)]


class Recurrence(NamedTuple):
    """The update at a point whose deepest level is 1, 2, ...

    Some states are brief: a point of the level below overwrites them unread. An update lists the
    lasting states from the finest level down, and then the brief ones from its deepest level up.
    So it reads only the first of those that it writes, and a deeper one adds its own in one place.
    """

    updates: list[Update]
    lasting: list[int]
    """How many lasting states each update has."""

    def size(self, depth: int) -> int:
        """How many states an update writes."""
        return int(self.updates[depth].entry.shape[1])


def cycle_recurrence(
    stages: Sequence[Sequence[Modes]], setup: Setup, *, by_corrections: bool = False
) -> Recurrence:
    """The cycle as a recurrence; `stages` has the levels of each θ.

    `by_corrections` picks the form of the error that suits levels whose steps amplify.
    """
    method, counts = setup.method, setup.state_counts
    arrays = (a for levels in stages for m in levels for a in (m.ideal, m.coarse, m.difference))
    dtype = np.result_type(*{array.dtype for array in arrays}, float)
    kind: type[_ErrorPoint | _ResidualPoint] = _ResidualPoint
    if setup.acts_on == "relaxed-residual":
        kind = _RelaxedResidualPoint
    if setup.acts_on == "error":
        kind = _CorrectedErrorPoint if by_corrections else _ErrorPoint
        counts[0] += by_corrections * len(stages)
    # Each visit to a level but the coarsest has one brief state, among its ν + 2.
    brief = [count // (method.sweeps + 2) * (kind is _ErrorPoint) for count in setup.state_counts]
    brief[-1] = 0
    lasting = [count - some for count, some in zip(counts, brief, strict=True)]
    recurrence, shape = Recurrence([], []), stages[0][0].margin.shape
    for depth in range(1, len(counts) + 1):
        point = kind(method, lasting[:depth], brief[:depth], shape, dtype)
        new = point.basis[-1]
        for levels in stages:
            new = point.iterate(levels, new)
        recurrence.updates.append(point.update(new))
        recurrence.lasting.append(sum(lasting[:depth]) * math.prod(shape[1:]))
    return recurrence


class _Point:
    """The cycle at one time point. Each value is a row of weights on (states, old value)."""

    def __init__(
        self,
        method: Method,
        lasting: Sequence[int],
        brief: Sequence[int],
        shape: tuple[int, ...],
        dtype: DTypeLike,
    ) -> None:
        self.method, self.depth = method, len(lasting)
        read, written = sum(lasting) + brief[-1], sum(lasting) + sum(brief)
        self.unused = {
            False: [sum(lasting[:level]) for level in range(self.depth)],
            True: [written - sum(brief[: level + 1]) for level in range(self.depth)],
        }
        modes, *block = shape  # a matrix step makes each value a few rows
        inputs = np.eye((read + 1) * math.prod(block)).reshape(read + 1, *block, -1)
        self.basis = np.zeros((written + 1, *inputs.shape[1:]))
        self.basis[:read], self.basis[-1] = inputs[:-1], inputs[-1]
        self.rows = np.zeros((modes, written, *inputs.shape[1:]), dtype)
        self.decay = np.full((modes, read, *block), -np.inf)
        self.phase = np.ones(self.decay.shape, dtype)

    def update(self, new: Array) -> Update:
        """The recurrence, once the new value is known."""
        decay, phase = (each.reshape(len(new), -1) for each in (self.decay, self.phase))
        rows, size = self.rows.reshape(len(new), -1, self.rows.shape[-1]), decay.shape[1]
        old = size if new.ndim == 2 else np.s_[size:]
        return Update(
            decay, phase, rows[..., :size], rows[..., old], new[..., :size], new[..., old]
        )

    def carry(self, level: int, *, brief: bool = False) -> int:
        """A new state, which passes from one C-point of `level` to the next."""
        self.unused[brief][level] += 1
        return self.unused[brief][level] - 1

    def swept(self, modes: Modes, level: int, value: Array, source: Array) -> Array:
        """(1 − c)·value + c·(F·previous value + source), at a C-point of `level`."""
        arrival, c = self.carry(level), self.method.c_weight
        self.rows[:, arrival] = _times(modes.ideal, value)
        return np.asarray((1 - c) * value + c * (self.basis[arrival] + source))

    def integrate(self, state: int, modes: Modes, increment: Array) -> None:
        """state ← Ψ·state + increment, with Ψ held so that 1 − |Ψ| keeps its digits."""
        slow, poles = np.abs(modes.margin) < 0.5, modes.coarse
        if poles.ndim > 1:
            increment = increment + np.triu(poles, 1) @ self.basis[state]
            poles = poles.diagonal(0, 1, 2)
        self.decay[:, state] = np.where(slow, np.log1p(-modes.margin), np.log(np.abs(poles)))
        self.phase[:, state], self.rows[:, state] = unit(poles), increment


class _ErrorPoint(_Point):
    """In full approximation storage, where every coarse source is a multiple of some Ψ − F."""

    def iterate(self, levels: Sequence[Modes], error: Array) -> Array:
        return self._cycle(levels, 0, error, _NOTHING, f_cycle=self.method.f_cycle)

    def _cycle(
        self, levels: Sequence[Modes], level: int, value: Array, source: Array, *, f_cycle: bool
    ) -> Array:
        """Relax and correct at a C-point of `level`, with the source gathered since the last."""
        for _ in range(self.method.sweeps):
            value = self.swept(levels[level], level, value, source)
        g = self.method.correction_weight
        return (1 - g) * value + g * self._solve(levels, level, value, source, f_cycle=f_cycle)

    def _solve(
        self, levels: Sequence[Modes], level: int, guess: Array, source: Array, *, f_cycle: bool
    ) -> Array:
        """Solve v = Ψ·(previous v) − (Ψ − F)·(previous guess) + source on the level below."""
        modes, arrival = levels[level], self.carry(level, brief=level + 1 < len(levels))
        coarse, defect = modes.coarse, -_times(modes.difference, guess)
        value: Array = self.basis[arrival] + source + np.zeros_like(defect)
        if level + 1 == len(levels):
            self.integrate(arrival, modes, _times(coarse, source) + defect)
            return value
        gathering = self.carry(level)
        gathered = self.basis[gathering] + source
        if level + 1 < self.depth:
            value = guess
            for kind in _visits(f_cycle=f_cycle):
                value = self._cycle(levels, level + 1, value, gathered, f_cycle=kind)
            gathered = _NOTHING
        self.rows[:, arrival] = _times(coarse, value) + defect
        self.rows[:, gathering] = _times(coarse, gathered) + defect
        return value


class _ResidualPoint(_Point):
    """As a scheme of corrections. Each method returns a correction, and the residual it leaves."""

    def iterate(self, levels: Sequence[Modes], residual: Array, /) -> Array:
        return self._cycle(levels, 0, residual, f_cycle=self.method.f_cycle)[1]

    def _cycle(
        self, levels: Sequence[Modes], level: int, residual: Array, *, f_cycle: bool
    ) -> tuple[Array, Array]:
        change, g = _NOTHING, self.method.correction_weight
        for _ in range(self.method.sweeps):
            change = change + self.method.c_weight * residual
            residual = self.swept(levels[level], level, residual, _NOTHING)
        correction, left = self._solve(levels, level, residual, f_cycle=f_cycle)
        return change + g * correction, (1 - g) * residual + g * left

    def _solve(
        self, levels: Sequence[Modes], level: int, residual: Array, *, f_cycle: bool
    ) -> tuple[Array, Array]:
        """Solve v = Ψ·(previous v) + residual on the level below, from a guess of zero."""
        modes, previous = levels[level], self.carry(level)
        coarse = modes.coarse
        value = _times(coarse, self.basis[previous]) + residual
        left = -_times(modes.difference, self.basis[previous])
        if level + 1 == len(levels):
            self.integrate(previous, modes, residual)
            return value, left
        gathering = self.carry(level)
        gathered = self.basis[gathering] + residual
        if level + 1 < self.depth:
            value = _NOTHING
            for kind in _visits(f_cycle=f_cycle):
                change, gathered = self._cycle(levels, level + 1, gathered, f_cycle=kind)
                value = value + change
            left, gathered = left + gathered, _NOTHING
        self.rows[:, previous], self.rows[:, gathering] = value, _times(coarse, gathered)
        return value, left


class _RelaxedResidualPoint(_ResidualPoint):
    """The residual after all of F(CF)ⁿ, which meets the correction first and the sweeps next."""

    def iterate(self, levels: Sequence[Modes], residual: Array, /) -> Array:
        left = self._solve(levels, 0, residual, f_cycle=self.method.f_cycle)[1]
        g = self.method.correction_weight
        residual = (1 - g) * residual + g * left
        for _ in range(self.method.sweeps):
            residual = self.swept(levels[0], 0, residual, _NOTHING)
        return residual


class _CorrectedErrorPoint(_ResidualPoint):
    """The error plus its correction, which takes one more state.

    Where a middle level amplifies, the values of full approximation storage grow far beyond the
    result and cancel. Corrections do not, but their sum with the error loses a tiny Ψ − F.
    """

    def iterate(self, levels: Sequence[Modes], error: Array, /) -> Array:
        for _ in range(self.method.sweeps):
            error = self.swept(levels[0], 0, error, _NOTHING)
        arrival = self.carry(0)
        self.rows[:, arrival] = _times(levels[0].ideal, error)
        residual = self.basis[arrival] - error
        correction = self._solve(levels, 0, residual, f_cycle=self.method.f_cycle)[0]
        return error + self.method.correction_weight * correction


def _times(step: Array, value: Array) -> Array:
    """Each mode's step, applied to a value."""
    if step.ndim == 1:
        return np.asarray(step[:, np.newaxis] * value)
    return value if value is _NOTHING else np.asarray(step @ value)


def _visits(*, f_cycle: bool) -> tuple[bool, ...]:
    """Which of the cycles that stand in for a coarse solve are F-cycles."""
    return (True, False) if f_cycle else (False,)
