"""What `advise` returns."""

from dataclasses import dataclass
from typing import ClassVar

from mgrit_bounds.inputs.names import choose
from mgrit_bounds.studies.advise.candidate import Rated
from mgrit_bounds.studies.advise.export import WRITERS, Library
from mgrit_bounds.studies.headings import K, counted
from mgrit_bounds.studies.result import Column, Formula, Listing, Result, Table

_COLUMNS = [
    Column("coarse", "coarse"),
    Column("k", K),
    Column("relax", "relax"),
    Column("levels", "levels"),
    Column("cycle", "cycle"),
    Column("sup", Formula("φ", r"\varphi")),
    Column("iterations", "iterations"),
    Column("procs_used", "procs"),
    Column("speedup", "speed-up", digits=3),
]


@dataclass(frozen=True)
class AdviseResult(Result):
    """The best set-ups, fastest first."""

    command: ClassVar[str] = "advise"
    best: list[Rated]
    searched: int
    warnings: list[str]
    """Those of the notes that must be seen even when only the settings are printed."""
    dt: float | None = None
    export: Library | None = None

    def settings(self, library: str) -> str:
        """The first row as the calls of xbraid or pymgrit."""
        write = WRITERS[choose(library, WRITERS, "--export")]
        return "\n".join(write(self.best[0], self.dt)) + "\n"

    @property
    def listing(self) -> Listing | None:
        return None if self.export is None else Listing(self.settings(self.export), self.warnings)

    def tables(self) -> list[Table]:
        task = self.best[0].candidate.task
        title = (
            f"{task.fine.name}, {counted(task.nt, 'step')}, "
            f"{counted(task.machine.procs, 'processor')}"
        )
        return [Table(_COLUMNS, self.rows, title, stub=2)]
