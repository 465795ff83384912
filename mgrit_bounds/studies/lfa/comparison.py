"""`lfa` with a repeated `--problem`: the same cases for several dissipations or meshes."""

from collections.abc import Mapping
from dataclasses import dataclass

from mgrit_bounds.inputs.values import integer
from mgrit_bounds.studies.lfa.result import LfaResult
from mgrit_bounds.studies.lfa.rows import LfaRow
from mgrit_bounds.studies.result import Table
from mgrit_bounds.theory.fourier.transport import Transport


@dataclass(frozen=True, repr=False)
class LfaComparison(LfaResult):
    """The rows of one problem after another, each with the key `problem`."""

    parts: Mapping[str, LfaResult]

    @classmethod
    def of(cls, parts: Mapping[str, LfaResult]) -> "LfaComparison":
        """Join the results. A note that only some of them have names its problem."""
        rows: list[LfaRow] = [
            {**row, "problem": name} for name, part in parts.items() for row in part.rows
        ]
        first = next(iter(parts.values()))
        shared = [n for n in first.notes if all(n in part.notes for part in parts.values())]
        own = [n.about(name) for name, part in parts.items() for n in part.notes if n not in shared]
        return cls(rows, [*own, *shared], first.discretisation, first.cfls, parts)

    @property
    def title(self) -> str:
        return f"fine {self.rows[0]['fine']}, coarse {self.rows[0]['coarse']}"

    def tables(self) -> list[Table]:
        return [table for part in self.parts.values() for table in part.tables()]

    def transport(self, row: int = 0) -> Transport:
        index = integer(row, "row", least=-len(self.rows), most=len(self.rows) - 1)
        part = self.parts[self.rows[index]["problem"]]
        return part.transport(index % len(part.rows))
