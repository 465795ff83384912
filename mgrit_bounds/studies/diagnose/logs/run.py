"""What a log says about one run."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from mgrit_bounds.method import CycleKind
from mgrit_bounds.studies.advise.cost import Library

Outcome: TypeAlias = Literal["converged", "max-iterations", "diverged", "cut-off", "unknown"]

NAMES: dict[Library, str] = {"xbraid": "XBraid", "pymgrit": "PyMGRIT"}
_ECHO_LAG = 50


@dataclass
class LoggedRun:
    """A setting that the log does not give is None, or empty."""

    library: Library
    residuals: list[float] = field(default_factory=list)
    """A NaN is held as infinity."""
    numbers: list[int] = field(default_factory=list)
    """The iteration of each residual, as the library counts."""
    full_residuals: list[float] = field(default_factory=list)
    """Those of braid_SetFullRNormRes. If there are any, they decide when the run stops."""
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

    def repeats(self, number: int, residual: float) -> bool:
        """Whether the line is an echo, as from a second log handler or copies of one program.

        A first iteration counts only if it comes twice in a row, since a run may be started again.
        """
        known = list(zip(self.numbers[-_ECHO_LAG:], self.residuals[-_ECHO_LAG:], strict=True))
        echoed = known if number > 1 else known[-1:] * (self.levels is None)
        return (number, residual) in echoed

    @property
    def target(self) -> float | None:
        """The residual at which the library stops, if the log tells."""
        if self.tol is None or not self.residuals or (self.relative and self.numbers[0] > 1):
            return None
        first = (self.full_residuals or self.residuals)[0]
        return self.tol * first if self.relative else self.tol

    @property
    def outcome(self) -> Outcome:
        """How the run ended. XBraid reports its limit even if that last cycle has converged."""
        reached = self.target and (self.full_residuals or self.residuals)[-1] < self.target
        return "converged" if reached else self.ending
