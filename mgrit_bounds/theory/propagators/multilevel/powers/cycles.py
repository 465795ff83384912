"""Cycles on a finite grid, applied to the values at the C-points of many modes at once.

With S for the ideal system and B for what the coarse levels make of its inverse, an error meets
(I − cS)^ν and then I − gBS, and a residual I − gSB. Reversing time turns each transposed part
into the part itself, so the adjoint is the same cycle with its parts in the opposite order.

A step is a number or a small matrix. With matrices, a row holds the components of each point in
turn, and the adjoint needs a cycle of its own, made of the transposed steps.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, Self

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.norms import CEILING
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import normalised
from mgrit_bounds.theory.propagators.multilevel.powers.products import (
    Assembled,
    Convolution,
    first_columns,
)
from mgrit_bounds.theory.propagators.multilevel.powers.stepping import (
    Delay,
    Intervals,
    components,
    stepping,
)
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.recurrence import weighted_levels
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import unit

BATCH = 2**16
"""The C-points of all the modes that are taken together."""
SHORT_RUN = 24
"""Beyond so many iterations, it pays to single out the modes that go on, or to form the power."""
_BUFFER = 128
_ENTRIES_PER_ITERATION = 32  # a matrix is assembled if it has no more for each iteration saved
_MOST_ENTRIES = 2**22  # of all the matrices of a batch
_LOG_CEILING = math.log(CEILING)


def c_points(setup: Setup) -> int:
    """The length of a vector."""
    return (setup.nt or 0) // setup.method.k + 1


class Cycles:
    """E^power for each mode, as a `Batch`. Its norm is multiplied once by exp(`log_gain`)."""

    def __init__(self, hierarchy: Hierarchy, setup: Setup, log_gain: Real | None = None) -> None:
        self._hierarchy, self._setup = hierarchy, setup
        self._log_gain = np.zeros(len(hierarchy)) if log_gain is None else log_gain
        self._directed: dict[bool, list[Cycle]] = {}

    def __getitem__(self, modes: Array) -> Self:
        part = type(self)(self._hierarchy[modes], self._setup, self._log_gain[modes])
        if product := vars(self).get("product"):
            part.product = product[modes]
        return part

    def batches(self) -> Iterator[Self]:
        """The modes, as many at a time as are taken together."""
        modes, size = np.arange(len(self._hierarchy)), max(BATCH // c_points(self._setup), 1)
        return (self[modes[start : start + size]] for start in range(0, modes.size, size))

    def start(self) -> Array:
        """Noise, and a smooth wave that turns with the mode, as the slowest error often does."""
        points, top = c_points(self._setup), self._hierarchy.levels[0]
        wave = np.empty((len(top.coarse), points), _dtype(self._hierarchy.levels))
        wave[...] = unit(np.where(np.isnan(top.coarse), 0, top.coarse))[:, np.newaxis]
        np.cumprod(wave, axis=1, out=wave)
        envelope, noise = envelope_and_noise(points)
        wave *= envelope
        wave += noise
        return normalised(wave)[0]

    def run(self, x: Array) -> Iterator[tuple[Array, Real]]:
        """The unit rows at the C-points after each iteration, and their logarithmic lengths."""
        return self._repeat(x, back=False)

    def measured(self, x: Array, size: Real, *, back: bool = False) -> tuple[Array, Real]:
        """A step of `run` in the set-up's norm, or with `back` the adjoint of that."""
        if not self._setup.all_points:
            return x, size + self._log_gain
        x, spread = normalised(x * self._weights)
        return x, np.where(np.isfinite(size), size + spread, size)

    def forward(self, x: Array) -> tuple[Array, Real]:
        return self.measured(*(self.product.forward(x) if self.product else self._last(x)))

    def adjoint(self, x: Array) -> tuple[Array, Real]:
        x, spread = self.measured(x, np.zeros(len(x)), back=True)
        if self.product:
            x, size = self.product.adjoint(x)
            return x, size + spread
        x, size = self._last(x[:, ::-1].conj(), back=True)
        return x[:, ::-1].conj(), size + spread

    @cached_property
    def product(self) -> Assembled | Convolution | None:
        """The power as one matrix, where that is quicker than its iterations."""
        setup, levels = self._setup, self._hierarchy.levels
        count, length = len(self._hierarchy), c_points(setup) * components(levels[0].coarse)
        iterations, dtype = setup.power * len(setup.method.thetas), _dtype(levels)
        if iterations <= SHORT_RUN:
            return None

        def impulses(point: int, rows: int) -> Array:
            return np.tile(np.eye(1, length, point, dtype), (rows, 1))

        if len(levels) == 1 and levels[0].coarse.ndim == 1:
            columns, logs = first_columns(levels[0], setup.method, length, setup.power)
            columns = columns if dtype.kind == "c" else columns.real
            if (doubted := np.flatnonzero(np.isnan(logs))).size:
                columns[doubted], logs[doubted] = self[doubted]._last(impulses(0, doubted.size))
            return Convolution.of(columns, logs)
        if length**2 > min(_ENTRIES_PER_ITERATION * setup.power, _MOST_ENTRIES / count):
            return None
        images = [next(self.run(impulses(point, count))) for point in range(length)]
        matrices = np.stack([x * np.exp(size)[:, np.newaxis] for x, size in images], axis=2)
        matrices = np.linalg.matrix_power(matrices, setup.power)
        return Assembled(matrices) if np.isfinite(matrices).all() else None

    def _last(self, x: Array, *, back: bool = False) -> tuple[Array, Real]:
        return next(islice(self._repeat(x, back=back), self._setup.power - 1, None))

    def _cycle(self, levels: list[Modes], *, back: bool) -> "Cycle":
        return Cycle(levels, self._setup, back=back)

    def _repeat(self, x: Array, *, back: bool) -> Iterator[tuple[Array, Real]]:
        if back not in self._directed:
            levels, setup = self._hierarchy.levels, self._setup
            with np.errstate(all="ignore"):
                self._directed[back] = [
                    self._cycle(weighted_levels(levels, setup.factors, theta), back=back)
                    for theta in setup.method.thetas[:: -1 if back else 1]
                ]
        total, cycles = np.zeros(len(x)), self._directed[back]
        while True:
            with _unbuffered() if len(x) > 2 else nullcontext():
                for cycle in cycles:
                    x = cycle(x)
                x, size = normalised(x)
            size += total
            size[total > _LOG_CEILING] = np.inf
            total = size
            yield x, total

    @cached_property
    def _weights(self) -> Real:
        spread = self._hierarchy.levels[0].spread[:, np.newaxis]
        weights = np.repeat(spread, c_points(self._setup), axis=1)
        weights[:, -1] = self._hierarchy.tail
        return weights


class Cycle:
    """One iteration, or with `back` its transpose in reversed time."""

    def __init__(self, levels: list[Modes], setup: Setup, *, back: bool) -> None:
        self._method, self._back = setup.method, back
        self._sweeps_first = (setup.acts_on != "relaxed-residual") != back
        self._solve_last = (setup.acts_on == "error") != back
        dtype = _dtype(levels)
        self._ideal = [Delay(modes.ideal, dtype) for modes in levels]
        self._coarse = [Delay(modes.coarse, dtype) for modes in levels]
        self._defect = Delay(-levels[0].difference, dtype)
        *upper, last = (modes.coarse.astype(dtype, copy=False) for modes in levels)
        shape: tuple[int, ...] = len(last), c_points(setup) * components(last)
        self._work = np.empty((2, *shape), dtype)
        self._intervals = []
        for step, k in zip(upper, setup.factors[1:], strict=True):
            self._intervals.append(Intervals(step, k, shape, back=back))
            shape = self._intervals[-1].coarse_shape
        self._coarsest = stepping(last, shape)

    def __call__(self, x: Array) -> Array:
        """The result lasts until the next call, since fresh memory for each would cost more."""
        method, ideal, (spare, left) = self._method, self._ideal[0], self._work
        if self._sweeps_first:
            x = self._swept(x, 0, method.sweeps, spare)
        if not self._intervals and self._solve_last:  # these two do not cancel where Ψ − F is tiny
            left = self._coarsest(self._defect(x, left))
        elif not self._intervals:
            self._defect(self._coarsest(np.ascontiguousarray(x)), left)
        elif self._solve_last:
            np.subtract(x, self._solve(0, _system(ideal, x, left), method.f_cycle), out=left)
        else:
            np.subtract(x, _system(ideal, self._solve(0, x, method.f_cycle), left), out=left)
        if (g := method.correction_weight) != 1:
            left = (1 - g) * x + g * left
        return left if self._sweeps_first else self._swept(left, 0, method.sweeps, spare)

    def _swept(self, x: Array, level: int, sweeps: int, out: Array | None = None) -> Array:
        c = self._method.c_weight
        for sweep in range(sweeps):
            moved = self._ideal[level](x, out if sweep == sweeps - 1 else None)
            if c != 1:
                moved *= c
                moved += (1 - c) * x
            x = moved
        return x

    def _solve(self, level: int, b: Array, f_cycle: bool) -> Array:
        """What takes the place of solving u = Ψ·(previous u) + b, with the Ψ of `level`."""
        if level == len(self._intervals):
            return self._coarsest(b)
        u = self._visit(level, b, f_cycle and not self._back)
        if f_cycle:
            u, residual = u.copy(), _system(self._coarse[level], u)
            u += self._visit(level, np.subtract(b, residual, out=residual), self._back)
        return u

    def _visit(self, level: int, b: Array, f_cycle: bool) -> Array:
        """One cycle from a zero guess: sweeps and a correction at the C-points, then an F-sweep."""
        method, intervals = self._method, self._intervals[level]
        residuals, c = [intervals.residual(b)], method.c_weight
        for _ in range(0 if self._back else method.sweeps):
            residuals.append(self._swept(residuals[-1], level + 1, 1))
        u = _scaled(method.correction_weight, self._solve(level + 1, residuals[-1], f_cycle))
        for sweep in range(method.sweeps):
            if self._back:
                u = self._swept(u, level + 1, 1)
            u += _scaled(c, residuals[0 if self._back else sweep])
        return intervals.swept(u)


@contextmanager
def _unbuffered() -> Iterator[None]:
    """numpy copies rows that are shorter than its buffer, which doubles the cost of a product."""
    with np.errstate():  # which restores the size
        np.setbufsize(_BUFFER)
        yield


def _system(delay: Delay, u: Array, out: Array | None = None) -> Array:
    """u − step·(previous u)."""
    moved = delay(u, out)
    return np.subtract(u, moved, out=moved)


def _scaled(weight: float, x: Array) -> Array:
    return x if weight == 1 else weight * x


def _dtype(levels: Sequence[Modes]) -> np.dtype[Any]:
    steps = (step for modes in levels for step in (modes.ideal, modes.coarse))
    return np.dtype(complex if any(step.dtype.kind == "c" for step in steps) else float)


@lru_cache(maxsize=32)
def envelope_and_noise(points: int) -> tuple[Real, Real]:
    """The noise is a chirp, which holds every frequency and spares the import of numpy.random."""
    times = np.arange(points)
    return np.cos(times * (np.pi / 2 / points)), np.sin(np.sqrt(0.5) * (times + 1.0) ** 2) / 2
