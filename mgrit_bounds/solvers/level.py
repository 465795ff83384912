"""One time grid of the hierarchy: its equations, its relaxation and the work done on it."""

import time
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.slices import Slices
from mgrit_bounds.solvers.stepper import Intervals, LinearStep, Stepper
from mgrit_bounds.solvers.timing import StepClock


@dataclass(frozen=True)
class Work:
    """The steps taken on one level.

    Attributes
    ----------
    batches : Counter
        ``batches[n]`` sweeps each took n independent steps.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> from collections import Counter
    >>> work = mb.solvers.Work(Counter({8: 3}))
    >>> work.steps, work.sweeps, work.critical_path(4)
    (24, 3, 6)
    """

    batches: Counter[int] = field(default_factory=Counter)

    @property
    def sweeps(self) -> int:
        """Steps that must follow one another, however many processors there are."""
        return self.batches.total()

    @property
    def steps(self) -> int:
        """The number of steps in all."""
        return self.critical_path(1)

    def critical_path(self, processors: int) -> int:
        """The steps that the busiest processor takes.

        Parameters
        ----------
        processors : int
            How many share each sweep, evenly.

        Returns
        -------
        int
            The sum over the sweeps of their largest share.
        """
        return sum(count * -(-size // processors) for size, count in self.batches.items())


@dataclass
class Level:
    """The equations u[i + 1] = scale * step(u[i]) + source[i], and an approximation u.

    Every k-th point is a C-point. If k does not divide nt, the last interval has F-points only.
    `u` and `source` have rows only for this rank's slice of time, which begins at a C-point.
    `work` counts the steps of all ranks, and `clock` those of this one.
    """

    stepper: Stepper
    slices: Slices
    u: Array
    dt: float
    t0: float = 0.0
    source: Array | None = None
    scale: float = 1.0
    work: Work = field(default_factory=Work)
    clock: StepClock = field(default_factory=StepClock)

    def sweep(self, first: int, k: int, out: Array | None = None) -> Array:
        """The right-hand sides of every k-th equation from `first` on, in `out` or a new array."""
        self.work.batches[len(range(first, self.slices.nt, k))] += 1
        self.clock.shared[first, k] += len(self.slices.steps[first::k])
        rows = slice(first, len(self.u) - 1, k)
        out = np.empty_like(self.u[rows]) if out is None else out
        if len(out):
            self._advance(rows, out)
        return out

    def f_relax(self, k: int) -> None:
        self.slices.share_ends(self.u)
        for j in range(1, min(k, self.slices.nt + 1)):
            self.sweep(j - 1, k, out=self.u[j::k])

    def c_targets(self, k: int, out: Array | None = None) -> Array:
        """What the equations ask for at the C-points, with zeros for the first."""
        targets = np.empty_like(self.u[::k]) if out is None else out
        targets[0] = 0
        self.sweep(k - 1, k, out=targets[1:])
        return targets

    def march(self) -> None:
        """Solve exactly, one step after another, and so one rank after another."""
        self.slices.await_start(self.u)
        if self._linear_step is None or self.scale != 1:
            for i in range(len(self.u) - 1):
                self._advance(slice(i, i + 1), self.u[i + 1 : i + 2])
        elif self.slices.steps:  # a small step takes less time than the bookkeeping above
            start = time.perf_counter()
            self.u[1:] = 0 if self.source is None else self.source
            self._linear_step.march(self.u)
            self.clock.add(len(self.slices.steps), time.perf_counter() - start)
        self.work.batches[1] += self.slices.nt
        self.clock.alone += len(self.slices.steps)
        self.slices.pass_on_end(self.u)

    def recut(self, slices: Slices, source: Array) -> "Level":
        """The level on other slices, with a source that has a row for each point held now."""
        u, source = (self.slices.moved(rows, slices) for rows in (self.u, source))
        return replace(self, slices=slices, u=u, source=source[1:])

    @cached_property
    def _linear_step(self) -> LinearStep | None:
        """The quick form of the step, which our own steppers of linear systems offer."""
        offer = getattr(type(self.stepper), "_as_linear_step", None)
        return offer(self.stepper, self.u, self.dt) if offer else None

    def _advance(self, rows: slice, out: Array) -> None:
        steps, states = self.slices.steps[rows], self.u[rows]
        start = time.perf_counter()
        if self._linear_step:
            self._linear_step.write(states, out)
        else:
            states.setflags(write=False)
            advanced = self.stepper.step(states, Intervals(steps, self.dt, self.t0))
            _check_step(states, advanced)
            out[:] = advanced
        self.clock.add(len(steps), time.perf_counter() - start)
        if self.scale != 1:
            out *= self.scale
        if self.source is not None:
            out += self.source[rows]


def _check_step(states: Array, advanced: Array) -> None:
    if not isinstance(advanced, np.ndarray) or advanced.shape != states.shape:
        raise InputError(
            f"stepper: it was given states of shape {states.shape} and returned shape "
            f"{np.shape(advanced)}. Return one advanced state for each state given."
        )
    if advanced.dtype.kind == "O":
        raise InputError("stepper: it returned no numbers. Return the advanced state.")
    if advanced.dtype.kind == "c" and states.dtype.kind != "c":
        raise InputError(
            "stepper: it turned real states into complex ones. Give a complex initial value."
        )
