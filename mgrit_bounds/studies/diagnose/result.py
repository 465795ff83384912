"""The result of `diagnose`, and its layout."""

from dataclasses import dataclass
from typing import ClassVar, NotRequired, TypedDict

from mgrit_bounds.method import CycleKind
from mgrit_bounds.studies.advise.cost import Library
from mgrit_bounds.studies.diagnose.comparison import Diagnosis
from mgrit_bounds.studies.diagnose.history import all_ratios
from mgrit_bounds.studies.diagnose.logs.run import NAMES, LoggedRun, Outcome
from mgrit_bounds.studies.diagnose.settings import described
from mgrit_bounds.studies.observed import RATIO_COLUMNS, RatioKeys
from mgrit_bounds.studies.pairs import coarse_label
from mgrit_bounds.studies.result import Column, Result, Table
from mgrit_bounds.theory.spectra.forecast import spaced_powers

_LONGEST_HISTORY = 24
_MOST_HISTORIES = 6


class SchemeKeys(TypedDict):
    """As `PairKeys`, but a log may be read without a scheme."""

    fine: str | None
    coarse: str | None
    coarse_steps: NotRequired[int]
    lead_in: NotRequired[str]
    lead_in_steps: NotRequired[int]


class DiagnoseRow(SchemeKeys, RatioKeys):
    """One run of a log. docs/rows.md defines the keys."""

    run: int
    library: Library
    nt: int | None
    dt: float | None
    levels: int | None
    k: int | None
    factors: list[int] | None
    relax: str | None
    cycle: CycleKind | None
    c_weight: float | None
    predicted: float | None
    agrees: bool | None
    diagnosis: Diagnosis
    outcome: Outcome
    iterations: int | None
    stalled_at: float | None
    better: str | None
    residuals: list[float]
    iteration_numbers: list[int]
    ratios: list[float]
    envelope: list[float]


@dataclass(frozen=True)
class DiagnoseResult(Result):
    """One row for each run in the log."""

    command: ClassVar[str] = "diagnose"
    _gist: ClassVar[str] = "No ratio of successive residuals should exceed predicted."
    rows: list[DiagnoseRow]
    runs: list[LoggedRun]
    several: bool
    """Whether the log holds more than one run."""

    @property
    def failed(self) -> bool:
        return any(row["agrees"] is False for row in self.rows)

    def title(self, index: int) -> str:
        """The library, the grid and the cycle of a run, as far as they are known."""
        row, known = self.rows[index], described(self.runs[index])
        deep = (row["levels"] or 3) > 2
        parts = {
            "--nt": "nt = {}",
            "--dt": "h = {}",
            "-k": "k = {}",
            "--relax": "{}",
            "--c-weight": "C-weight {}" * (known.get("--c-weight") != "1" and row["relax"] != "F"),
            "--levels": "{} level" + "s" * (row["levels"] != 1),
            "--cycle": "{}-cycle" * deep,
        }
        words = [form.format(known[key]) for key, form in parts.items() if form and key in known]
        return f"Run {row['run']}: " * self.several + ", ".join([NAMES[row["library"]], *words])

    def tables(self) -> list[Table]:
        histories = [
            self._history(index)
            for index in range(len(self.rows))[-_MOST_HISTORIES:]
            if self.rows[index]["residuals"]
        ]
        columns = [Column("run", "run")] * self.several
        columns += [
            Column("iterations", "iterations"),
            Column("outcome", "outcome"),
            *RATIO_COLUMNS,
        ]
        if any(row["predicted"] is not None for row in self.rows):
            columns += [Column("predicted", "predicted"), Column("agrees", "agrees")]
        if any(row["diagnosis"] != "untested" for row in self.rows):
            columns.append(Column("diagnosis", "diagnosis"))
        first = self.rows[0]
        title = f"fine {first['fine']}, coarse {coarse_label(first)}" if first["fine"] else ""
        if "lead_in" in first:
            title += f", lead-in {first['lead_in']} × {first['lead_in_steps']}"
        return [*histories, Table(columns, self.rows, title, stub=int(self.several))]

    def _history(self, index: int) -> Table:
        """Of a long run, every few iterations and the last."""
        row, ratios = self.rows[index], all_ratios(self.runs[index])
        count, envelope = len(row["residuals"]), row["envelope"]
        shown = computed_envelope(row)
        shown += range(len(envelope), count, -(-count // _LONGEST_HISTORY))
        lines = [
            {
                "iteration": row["iteration_numbers"][i],
                "residual": row["residuals"][i],
                "ratio": ratios.get(i),
                "envelope": envelope[i] if i < len(envelope) else None,
            }
            for i in sorted({*shown, count - 1})
        ]
        keys = ["iteration", "residual", *["envelope"] * bool(envelope), "ratio"]
        return Table([Column(key, key) for key in keys], lines, self.title(index))


def computed_envelope(row: DiagnoseRow) -> list[int]:
    """The places where the envelope is a norm. Between them it is a product, and so higher."""
    numbers = row["iteration_numbers"][: len(row["envelope"])]
    norms = spaced_powers(numbers[-1] - numbers[0]) if numbers else ()
    return [i for i, number in enumerate(numbers) if number - numbers[0] in norms]
