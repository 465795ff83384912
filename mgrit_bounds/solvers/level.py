"""One time grid of the hierarchy: its equations, its relaxation and the work done on it."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.stepper import Intervals, Stepper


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
    """

    stepper: Stepper
    u: Array
    dt: float
    t0: float = 0.0
    source: Array | None = None
    scale: float = 1.0
    work: Work = field(default_factory=Work)

    @property
    def nt(self) -> int:
        return len(self.u) - 1

    def advance(self, steps: range) -> Array:
        """The right-hand sides of the equations for these steps, as one batch."""
        intervals = Intervals(steps, self.dt, self.t0)
        rows = intervals.rows
        states = self.u[rows]
        states.setflags(write=False)
        advanced = self.stepper.step(states, intervals)
        _check_step(states, advanced)
        self.work.batches[len(steps)] += 1
        if self.scale != 1:
            advanced = self.scale * advanced
        return advanced if self.source is None else advanced + self.source[rows]

    def f_relax(self, k: int) -> None:
        for j in range(1, min(k, self.nt + 1)):
            self.u[j::k] = self.advance(range(j - 1, self.nt, k))

    def c_targets(self, k: int) -> Array:
        """What the equations ask for at the C-points after the first."""
        return self.advance(range(k - 1, self.nt, k))

    def march(self) -> None:
        """Solve exactly, one step after another."""
        for i in range(self.nt):
            self.u[i + 1 : i + 2] = self.advance(range(i, i + 1))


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
