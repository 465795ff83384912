"""What a log says about one run."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from mgrit_bounds.method import CycleKind
from mgrit_bounds.studies.advise.cost import Library

Outcome: TypeAlias = Literal["converged", "max-iterations", "diverged", "cut-off", "unknown"]

NAMES: dict[Library, str] = {"xbraid": "XBraid", "pymgrit": "PyMGRIT"}


@dataclass
class LoggedRun:
    """A setting that the log does not give is None, or empty."""

    library: Library
    residuals: list[float] = field(default_factory=list)
    """A NaN is held as infinity."""
    numbers: list[int] = field(default_factory=list)
    """The iteration of each residual, as the library counts."""
    refined: list[int] = field(default_factory=list)
    """The index in `residuals` at which each new grid begins."""
    unreadable: int = 0
    """Lines that began as a residual's, but were cut or overwritten."""
    ending: Outcome = "unknown"
    """What the library said of the end, or left unsaid."""

    nt: int | None = None
    dt: float | None = None
    levels: int | None = None
    factors: tuple[int, ...] = ()
    sweeps: tuple[int, ...] = ()
    c_weights: tuple[float, ...] = ()
    """Like the two before it, one for each level but the last."""
    cycle: CycleKind | None = None
    tol: float | None = None
    relative: bool = False
    procs: int | None = None
    other_norm: str | None = None
    """The norm over time, if the log names one that is not the 2-norm."""
    departures: dict[str, str] = field(default_factory=dict)
    """What the bound does not cover, as clauses. A key that is a keyword says what overrides it."""

    def add(self, number: int, residual: float) -> None:
        """Append a residual."""
        self.numbers.append(number)
        self.residuals.append(math.inf if math.isnan(residual) else abs(residual))

    def continues_with(self, number: int) -> bool:
        """Whether this iteration can be the next. After a refinement the last one is repeated."""
        repeats = self.refined[-1:] == [len(self.numbers)]
        return not self.numbers or number > self.numbers[-1] - repeats

    @property
    def target(self) -> float | None:
        """The residual at which the library stops."""
        if self.tol is None or not self.residuals:
            return None
        return self.tol * self.residuals[0] if self.relative else self.tol

    @property
    def outcome(self) -> Outcome:
        """How the run ended. XBraid reports its limit even if that last cycle has converged."""
        return "converged" if self.target and self.residuals[-1] < self.target else self.ending
