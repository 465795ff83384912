"""The result of `verify`, and its layout."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from mgrit_bounds.errors import InputError
from mgrit_bounds.method import shortest_k, written_factors
from mgrit_bounds.studies.headings import K
from mgrit_bounds.studies.observed import RATIO_COLUMNS
from mgrit_bounds.studies.pairs import coarse_label
from mgrit_bounds.studies.parallel import timing_tables
from mgrit_bounds.studies.result import AnyRow, Column, Result, Table
from mgrit_bounds.studies.verify.rows import VerifyRow
from mgrit_bounds.theory.spectra.forecast import Envelope

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_HISTORY = 24
_OUTCOMES = {"max-iterations": "stopped"}


@dataclass(frozen=True)
class VerifyResult(Result):
    """One row for each run."""

    command: ClassVar[str] = "verify"
    _gist: ClassVar[str] = "No ratio of successive residuals should exceed predicted."
    rows: list[VerifyRow]
    norm: str
    """The norm of the residuals."""
    envelopes: Sequence[Envelope]
    """For each run, the bounds on its residual after any number of iterations. Only rank 0
    has them."""

    @property
    def failed(self) -> bool:
        return any(row["agrees"] is False for row in self.rows)

    @property
    def title(self) -> str:
        """The schemes, the cycle and the grid."""
        row = self.rows[0]
        lead = f", lead-in {row['lead_in']}" if "lead_in" in row else ""
        cycle = f", {row['cycle']}-cycle" if any(r["levels"] > 2 for r in self.rows) else ""
        grid = "" if _varies(self.rows, "nt") else f", nt = {row['nt']}"
        return f"fine {row['fine']}, coarse {coarse_label(row)}{lead}{cycle}{grid}"

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        if not self.envelopes:
            raise InputError("--plot: only rank 0 has the envelopes. Draw the result there.")
        return super().plot(path)

    def tables(self) -> list[Table]:
        shown = [
            {**row}
            | {"k": written_factors(row["factors"])}
            | {"outcome": _OUTCOMES.get(row["outcome"], row["outcome"])}
            for row in self.rows
        ]
        stub = [Column("k", K), Column("relax", "relax")]
        stub += [Column("nt", "nt")] * _varies(self.rows, "nt")
        for key, heading, usual in (("levels", "levels", 2), ("c_weight", "C-weight", 1)):
            stub += [Column(key, heading)] * any(row.get(key) != usual for row in self.rows)
        columns = [
            Column("predicted", "predicted"),
            *RATIO_COLUMNS,
            Column("agrees", "agrees"),
            Column("iterations", "iterations"),
        ]
        if any(row["outcome"] != "converged" for row in self.rows):
            columns.append(Column("outcome", "outcome"))
        if self.rows[0]["points"] == "all":
            columns.append(Column("error_bound", "error bound"))
        times = timing_tables(self.rows, [label(row, self.rows) for row in self.rows])
        return [Table([*stub, *columns], shown, self.title, len(stub)), self._histories(), *times]

    def _histories(self) -> Table:
        """The residuals side by side; of long runs, every few iterations and the last."""
        ends = {row["iterations"] for row in self.rows}
        stride = -(-(max(ends) + 1) // _LONGEST_HISTORY)
        columns = [Column(str(j), label(row, self.rows), 3) for j, row in enumerate(self.rows)]
        lines = [
            {"iteration": i}
            | {str(j): [*row["residuals"][i : i + 1], ""][0] for j, row in enumerate(self.rows)}
            for i in sorted(ends.union(range(0, max(ends), stride)))
        ]
        return Table([Column("iteration", "iteration"), *columns], lines, f"residual, {self.norm}")


def label(row: AnyRow, rows: Sequence[AnyRow]) -> str:
    """A short name that tells a run from the others, such as `k=4 FCF`."""
    k = shortest_k(row["factors"])
    alike = [r for r in rows if (shortest_k(r["factors"]), r["nt"]) == (k, row["nt"])]
    name = f"k={written_factors(row['factors'])} {row['relax']}"
    if _varies(alike, "levels"):
        name = f"k={written_factors(k)} {row['relax']} levels={row['levels']}"
    return name + (f" nt={row['nt']}" if _varies(rows, "nt") else "")


def _varies(rows: Sequence[AnyRow], key: str) -> bool:
    return any(row[key] != rows[0][key] for row in rows)
