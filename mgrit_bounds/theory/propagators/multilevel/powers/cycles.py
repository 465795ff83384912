"""Cycles on a finite grid, applied to the values at the C-points of many modes at once.

With S for the ideal system and B for what the coarse levels make of its inverse, an error meets
(I − cS)^ν and then I − gBS, and a residual I − gSB. Reversing time turns each transposed part
into the part itself, so the adjoint is the same cycle with its parts in the opposite order.

A step is a number or a small matrix. With matrices, a row holds the components of each point in
turn, and the adjoint needs a cycle of its own, made of the transposed steps.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from itertools import islice
from typing import Self

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.norms import CEILING
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import normalised
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.recurrence import weighted_levels
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import unit

_BLOCK = 16
_NEGLIGIBLE = 1e-150  # smaller powers of a step would lead to slow subnormal numbers


def c_points(setup: Setup) -> int:
    """The length of a vector."""
    return (setup.nt or 0) // setup.method.k + 1


class Cycles:
    """E^power for each mode, as a `Batch`. Its norm is multiplied once by exp(`log_gain`)."""

    def __init__(self, hierarchy: Hierarchy, setup: Setup, log_gain: Real | None = None) -> None:
        self._hierarchy, self._setup = hierarchy, setup
        self._log_gain = np.zeros(len(hierarchy)) if log_gain is None else log_gain
        with np.errstate(all="ignore"):
            self._cycles = [
                self._cycle(weighted_levels(hierarchy.levels, setup.factors, theta))
                for theta in setup.method.thetas
            ]

    def __getitem__(self, modes: Array) -> Self:
        return type(self)(self._hierarchy[modes], self._setup, self._log_gain[modes])

    def start(self) -> Array:
        """Noise, and a smooth wave that turns with the mode, as the slowest error often does."""
        points, top = c_points(self._setup), self._hierarchy.levels[0]
        times = np.arange(points)
        turns = np.repeat(unit(np.nan_to_num(top.coarse))[:, np.newaxis], points, axis=1)
        wave = np.cumprod(turns, axis=1) * np.cos(times * (np.pi / 2 / points))
        steps = [step for modes in self._hierarchy.levels for step in (modes.ideal, modes.coarse)]
        return normalised((wave + _noise(points)).astype(np.result_type(*steps)))[0]

    def run(self, x: Array) -> Iterator[tuple[Array, Real]]:
        """The unit rows at the C-points after each iteration, and their logarithmic lengths."""
        return self._repeat(x, back=False)

    def measured(self, x: Array, size: Real) -> tuple[Array, Real]:
        """A step of `run` in the set-up's norm."""
        if not self._setup.all_points:
            return x, size + self._log_gain
        x, spread = normalised(x * self._weights)
        return x, np.where(np.isfinite(size), size + spread, size)

    def forward(self, x: Array) -> tuple[Array, Real]:
        return self.measured(*next(islice(self.run(x), self._setup.power - 1, None)))

    def adjoint(self, x: Array) -> tuple[Array, Real]:
        x, spread = self.measured(x, np.zeros(len(x)))
        mirrored = self._repeat(x[:, ::-1].conj(), back=True)
        x, size = next(islice(mirrored, self._setup.power - 1, None))
        return x[:, ::-1].conj(), size + spread

    def _cycle(self, levels: list[Modes]) -> Callable[[Array, bool], Array]:
        return Cycle(levels, self._setup)

    def _repeat(self, x: Array, *, back: bool) -> Iterator[tuple[Array, Real]]:
        total = np.zeros(len(x))
        while True:
            for cycle in reversed(self._cycles) if back else self._cycles:
                x = cycle(x, back)
            x, size = normalised(x)
            total = np.where(total > math.log(CEILING), np.inf, total + size)
            yield x, total

    @cached_property
    def _weights(self) -> Real:
        spread = self._hierarchy.levels[0].spread[:, np.newaxis]
        weights = np.repeat(spread, c_points(self._setup), axis=1)
        weights[:, -1] = self._hierarchy.tail
        return weights


class Cycle:
    """One iteration, or with `back` its transpose in reversed time."""

    def __init__(self, levels: list[Modes], setup: Setup) -> None:
        self._levels, self._method, self._acts_on = levels, setup.method, setup.acts_on
        lengths = [*setup.factors[1:], (setup.nt or 0) // math.prod(setup.factors) + 1]
        self._stepping = [_Stepping(m.coarse, n) for m, n in zip(levels, lengths, strict=True)]

    def __call__(self, x: Array, back: bool) -> Array:
        method, top = self._method, self._levels[0]
        sweeps_first = (self._acts_on != "relaxed-residual") != back
        x = self._swept(x, 0, method.sweeps if sweeps_first else 0)
        solve_last = (self._acts_on == "error") != back
        if len(self._levels) == 1 and solve_last:  # these two do not cancel where Ψ − F is tiny
            left = self._solve(0, _delayed(-top.difference, x), False, back)
        elif len(self._levels) == 1:
            left = _delayed(-top.difference, self._solve(0, x, False, back))
        elif solve_last:
            left = x - self._solve(0, x - _delayed(top.ideal, x), method.f_cycle, back)
        else:
            correction = self._solve(0, x, method.f_cycle, back)
            left = x - correction + _delayed(top.ideal, correction)
        g = method.correction_weight
        x = left if g == 1 else (1 - g) * x + g * left
        return self._swept(x, 0, 0 if sweeps_first else method.sweeps)

    def _swept(self, x: Array, level: int, sweeps: int) -> Array:
        c = self._method.c_weight
        for _ in range(sweeps):
            moved = _delayed(self._levels[level].ideal, x)
            x = moved if c == 1 else (1 - c) * x + c * moved
        return x

    def _solve(self, level: int, b: Array, f_cycle: bool, back: bool) -> Array:
        """What takes the place of solving u = Ψ·(previous u) + b, with the Ψ of `level`."""
        if level + 1 == len(self._levels):
            return self._stepping[level](b[:, np.newaxis])[:, 0]
        u = self._visit(level, b, f_cycle and not back, back)
        if f_cycle:
            u += self._visit(level, b - u + _delayed(self._levels[level].coarse, u), back, back)
        return u

    def _visit(self, level: int, b: Array, f_cycle: bool, back: bool) -> Array:
        """One cycle from a zero guess. Each row of `intervals` begins with a C-point."""
        method, stepping, (count, length) = self._method, self._stepping[level], b.shape
        k, size = method.factors[level + 1], _size(self._levels[0].coarse)
        whole, left_over = divmod(length // size - 1, k)
        lead = size * (k - back * left_over)
        intervals = np.zeros((count, whole + 2, size * k), b.dtype)
        intervals.reshape(count, -1)[:, lead : lead + length] = b
        residual = intervals[:, 1:, :size] + intervals[:, :-1] @ stepping.to_next
        residual = residual.reshape(count, -1)

        # The sweeps and the correction at the C-points, then an F-sweep.
        c, g = method.c_weight, method.correction_weight
        if back:
            u = g * self._solve(level + 1, residual, f_cycle, back)
            for _ in range(method.sweeps):
                u = self._swept(u, level + 1, 1) + c * residual
        else:
            u = np.zeros_like(residual)
            for _ in range(method.sweeps):
                u += c * residual
                residual = self._swept(residual, level + 1, 1)
            u += g * self._solve(level + 1, residual, f_cycle, back)
        intervals[:, 1:, :size] = u.reshape(count, -1, size)
        return stepping(intervals).reshape(count, -1)[:, lead : lead + length]


class _Stepping:
    """Solves u = step·(previous u) + b along the last of three axes, in blocks."""

    def __init__(self, step: Array, length: int) -> None:
        self._step, self._length = step, length
        width = length if length <= 2 * _BLOCK else _BLOCK
        powers = _powers(step, width)
        lag = np.arange(width) - np.arange(width)[:, np.newaxis]
        block = np.where(lag[..., np.newaxis, np.newaxis] >= 0, powers[:, lag], 0)
        self._block = block.transpose(0, 1, 4, 2, 3).reshape(len(step), width * _size(step), -1)
        across = powers[:, -1].reshape(step.shape)
        self._across = None if width == length else _Stepping(across, -(-length // width))

    @cached_property
    def to_next(self) -> Array:
        """What each entry but the first adds to the point after the last."""
        weights = _powers(self._step, self._length)[:, :0:-1].swapaxes(2, 3).copy()
        weights[:, 0] = 0
        return weights.reshape(len(weights), -1, _size(self._step))

    def __call__(self, b: Array) -> Array:
        if self._across is None:
            return np.asarray(b @ self._block)
        (count, rows, length), size = b.shape, _size(self._step)
        span = _BLOCK * size
        padded = np.zeros((count, rows, -(-length // span), span), b.dtype)
        padded.reshape(count, rows, -1)[..., :length] = b
        blocks = padded.reshape(count, -1, span)
        ends = self._across((blocks @ self._block[..., -size:]).reshape(count, rows, -1))
        carried = _times(self._step, ends.reshape(count, -1)).reshape(count, rows, -1, size)
        padded[:, :, 1:, :size] += carried[:, :, :-1]
        return np.asarray((blocks @ self._block).reshape(count, rows, -1)[..., :length])


def _size(step: Array) -> int:
    """How many numbers a mode has at one point."""
    return 1 if step.ndim == 1 else step.shape[-1]


def _powers(step: Array, last: int) -> Array:
    """The powers from 0 to `last`, as matrices."""
    if step.ndim == 1:
        powers = (step[:, np.newaxis] ** np.arange(last + 1))[..., np.newaxis, np.newaxis]
    else:
        powers = np.stack([np.broadcast_to(np.eye(_size(step)), step.shape), step], axis=1)
        while (known := powers.shape[1] - 1) < last:
            further = powers[:, 1 : last - known + 1] @ powers[:, -1:]
            powers = np.concatenate([powers, further], axis=1)
    return np.where(np.abs(powers) < _NEGLIGIBLE, 0, powers)


def _times(step: Array, x: Array) -> Array:
    """The step times each point."""
    if step.ndim == 1:
        return np.asarray(step[:, np.newaxis] * x)
    return np.asarray(x.reshape(len(x), -1, _size(step)) @ step.swapaxes(1, 2)).reshape(x.shape)


def _delayed(step: Array, x: Array) -> Array:
    """The step times the previous point."""
    result, size = np.empty(x.shape, x.dtype), _size(step)
    result[:, :size] = 0
    if size == 1:
        np.multiply(step[:, np.newaxis], x[:, :-1], out=result[:, 1:])
    else:
        result[:, size:] = _times(step, x)[:, :-size]
    return result


@lru_cache(maxsize=8)
def _noise(points: int) -> Real:
    """A chirp holds every frequency, and spares the import of numpy.random."""
    return np.asarray(np.sin(np.sqrt(0.5) * np.arange(1.0, points + 1) ** 2) / 2)
