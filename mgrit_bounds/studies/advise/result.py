"""What `advise` returns."""

from dataclasses import dataclass
from typing import ClassVar

from mgrit_bounds.inputs.names import choose
from mgrit_bounds.method import written_factors
from mgrit_bounds.notes import Note, counted
from mgrit_bounds.studies.advise.candidate import Rated
from mgrit_bounds.studies.advise.export import WRITERS, Library
from mgrit_bounds.studies.advise.rows import AdviseRow
from mgrit_bounds.studies.headings import K
from mgrit_bounds.studies.result import Column, Formula, Listing, Result, Table

_SHORT_NAME = 14
"""Beside a longer name, 80 characters leave no room for the processors."""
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
    _gist: ClassVar[str] = "The speed-up is a model's estimate, not a measurement."
    rows: list[AdviseRow]
    best: list[Rated]
    searched: int
    beside_code: list[Note]
    """Those of the notes that must be seen even when only the settings are printed."""
    dt: float | None = None
    export: Library | None = None

    def settings(self, library: str) -> str:
        """The first row as the calls of xbraid or pymgrit."""
        write = WRITERS[choose(library, WRITERS, "--export")]
        return "\n".join(write(self.best[0], self.dt)) + "\n"

    @property
    def listing(self) -> Listing | None:
        return (
            None if self.export is None else Listing(self.settings(self.export), self.beside_code)
        )

    def tables(self) -> list[Table]:
        task = self.best[0].candidate.task
        lead = f" with lead-in {task.lead_in.name}" if task.lead_in else ""
        title = (
            f"{task.fine.name}{lead}, {counted(task.nt, 'step')}, "
            f"{counted(task.machine.procs, 'processor')}"
        )
        title += (
            f", {n} coarse steps an interval" if (n := self.rows[0].get("coarse_steps")) else ""
        )
        names = (rated.candidate.coarse.short_name for rated in self.best)
        shown = [
            {**row} | {"coarse": name, "k": written_factors(row["factors"])}
            for row, name in zip(self.rows, names, strict=True)
        ]
        weights = [Column("c_weight", "weight")] * any(row["c_weight"] != 1 for row in shown)
        roomy = not weights and all(len(str(row["coarse"])) <= _SHORT_NAME for row in shown)
        rest = [column for column in _COLUMNS[3:] if roomy or column.key != "procs_used"]
        if any(row["verdict"] == "unknown" for row in self.rows):
            rest = [*(c for c in rest if c.key != "procs_used"), Column("verdict", "verdict")]
        columns = [*_COLUMNS[:3], *weights, *rest]
        return [Table(columns, shown, title, stub=2)]
