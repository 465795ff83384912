"""What an MGRIT run returns, and the rule that ends it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.keywords import finite, whole
from mgrit_bounds.solvers.level import Work
from mgrit_bounds.solvers.timing import Timing

Outcome = Literal["converged", "round-off", "diverged", "failed", "max-iterations"]

# A residual this small, relative to the states, is of the size of the error in computing it.
ROUND_OFF = 64 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Run:
    """The states at all nt + 1 times, and how the iteration got there.

    Attributes
    ----------
    outcome : str
        converged, round-off, diverged, failed or max-iterations.
    message : str
        Why the run ended, in words.
    residuals : tuple of float
        Entry j is the norm at the C-points after j corrections; `inf` after an overflow.
    solution, times : ndarray
        The states, one in each row, and their times. With `comm`, each rank has its own part.
    steps_per_level : tuple of int
        The size of each time grid, finest first.
    work : tuple of Work
        The steps taken on each level, finest first, by all ranks together.
    timing : Timing or None
        With `comm`, the measured times of the run, its steps and its messages.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> run = mb.solvers.solve("backward-euler", [1.0], initial=1, nt=8, dt=0.1, max_iterations=1)
    >>> run.outcome, run.iterations, len(run.ratios)
    ('max-iterations', 1, 1)
    """

    outcome: Outcome
    message: str
    residuals: tuple[float, ...]
    solution: Array = field(repr=False)
    times: Real = field(repr=False)
    steps_per_level: tuple[int, ...]
    work: tuple[Work, ...] = field(repr=False)
    timing: Timing | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        """The residual met the tolerance, or fell as far as double precision lets it."""
        return self.outcome in ("converged", "round-off")

    @property
    def iterations(self) -> int:
        """The number of coarse-grid corrections on the finest level."""
        return max(len(self.residuals) - 1, 0)

    @property
    def ratios(self) -> tuple[float, ...]:
        """Each residual norm over the one before."""
        return tuple(after / before for before, after in pairwise(self.residuals))


@dataclass(frozen=True)
class StoppingRule:
    tol: float
    atol: float
    max_iterations: int
    divergence: float

    def __post_init__(self) -> None:
        whole(self.max_iterations, "--max-iterations", least=0)
        for name, value in (("--tol", self.tol), ("atol", self.atol)):
            if finite(value, name) < 0:
                raise InputError(f"{name}: {value} is negative. Give a tolerance of 0 or more.")
        if not self.divergence > 1:
            raise InputError(f"divergence: {self.divergence} is no growth. Give a factor above 1.")

    def verdict(self, residuals: Sequence[float], state_norm: float) -> tuple[Outcome, str] | None:
        """Why to stop now, or None to go on."""
        first, last, done = residuals[0], residuals[-1], len(residuals) - 1
        after = f"after {done} iteration{'' if done == 1 else 's'}"
        if math.isinf(last):
            return "diverged", f"the residual overflowed {after}"
        if last <= max(self.tol * first, self.atol):
            return "converged", f"the residual met the tolerance {after}"
        if done and residuals[-2] / 2 < last <= ROUND_OFF * state_norm < math.inf:
            return "round-off", f"the residual reached round-off, above the tolerance, {after}"
        if last > self.divergence * first:
            return "diverged", f"the residual had grown {last / first:.1e}-fold {after}"
        if done >= self.max_iterations:
            return "max-iterations", f"the residual was still {last:.1e} {after}"
        return None
