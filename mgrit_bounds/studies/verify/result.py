"""The result of `verify`, its layout and its notes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from mgrit_bounds.studies.headings import K, counted
from mgrit_bounds.studies.result import Column, Result, Row, Table
from mgrit_bounds.studies.spectra.eigenvalues import Eigenvalues, Stepped
from mgrit_bounds.studies.spectra.enclosures import FieldOfValues

_LONGEST_HISTORY = 24
_OUTCOMES = {"max-iterations": "stopped"}


@dataclass(frozen=True)
class VerifyResult(Result):
    """One row for each run."""

    command: ClassVar[str] = "verify"
    norm: str
    """The norm of the residuals."""

    @property
    def failed(self) -> bool:
        return not all(row["agrees"] for row in self.rows)

    @property
    def title(self) -> str:
        """The schemes, the cycle and the grid."""
        row = self.rows[0]
        lead = f", lead-in {row['lead_in']}" if "lead_in" in row else ""
        cycle = f", {row['cycle']}-cycle" if any(r["levels"] > 2 for r in self.rows) else ""
        return f"fine {row['fine']}, coarse {row['coarse']}{lead}{cycle}, nt = {row['nt']}"

    def tables(self) -> list[Table]:
        shown = [
            row | {"k": _factors(row), "outcome": _OUTCOMES.get(row["outcome"], row["outcome"])}
            for row in self.rows
        ]
        stub = [Column("k", K), Column("relax", "relax")]
        for key, heading, usual in (("levels", "levels", 2), ("c_weight", "C-weight", 1)):
            stub += [Column(key, heading)] * any(row[key] != usual for row in self.rows)
        columns = [
            Column("predicted", "predicted"),
            Column("observed_max", "max ratio"),
            Column("observed_mean", "mean ratio"),
            Column("agrees", "agrees"),
            Column("iterations", "iterations"),
        ]
        if any(row["outcome"] != "converged" for row in self.rows):
            columns.append(Column("outcome", "outcome"))
        return [Table([*stub, *columns], shown, self.title, len(stub)), self._histories()]

    def _histories(self) -> Table:
        """The residuals side by side; of long runs, every few iterations and the last."""
        ends = {row["iterations"] for row in self.rows}
        stride = -(-(max(ends) + 1) // _LONGEST_HISTORY)
        columns = [Column(str(j), label(row), 3) for j, row in enumerate(self.rows)]
        lines = [
            {"iteration": i}
            | {str(j): [*row["residuals"][i : i + 1], ""][0] for j, row in enumerate(self.rows)}
            for i in sorted(ends.union(range(0, max(ends), stride)))
        ]
        return Table([Column("iteration", "iteration"), *columns], lines, f"residual, {self.norm}")


def label(row: Row) -> str:
    """A short name for a run, such as `k=4 FCF`."""
    return f"k={_factors(row)} {row['relax']}"


def notes(rows: Sequence[Row], spectrum: Stepped) -> Iterator[str]:
    """What happened that needs words, then what the figures mean."""
    runs: dict[str, list[str]] = {}
    for row in rows:
        for remark in _remarks(row):
            runs.setdefault(remark, []).append(label(row))
    yield from (f"{', '.join(labels)}: {remark}" for remark, labels in runs.items())
    first = rows[0]
    yield (
        "Each ratio of successive residuals should be at most predicted. The mean is that of the "
        "last five. Ratios spoilt by round-off are left out. Residuals are taken at the C-points, "
        "after F-relaxation."
    )
    if len(first["theta"]) > 1:
        yield f"Every ratio, and predicted, spans {len(first['theta'])} iterations, one for each θ."
    yield from _predictions(rows, spectrum)
    if first["guess"] == "worst":
        yield (
            "The run starts from the slowest error, so its first ratio shows how sharp the "
            "prediction is. That error is not zero at t = 0, so one coarsest step is put in front."
        )
    yield from spectrum.notes


def _factors(row: Row) -> int | str:
    return "×".join(map(str, row["factors"])) if len(set(row["factors"])) > 1 else int(row["k"])


def _remarks(row: Row) -> Iterator[str]:
    residuals, after = row["residuals"], counted(row["iterations"], "iteration")
    if not row["agrees"]:
        yield (
            f"a ratio of {row['observed_max']:.6g} exceeds its bound, {row['predicted']:.6g}. "
            "Either the run or the prediction is wrong."
        )
    if residuals[-1] == math.inf:
        yield f"the run diverged. The residual overflowed after {after}."
    elif row["outcome"] == "diverged":
        yield f"the run diverged, and was stopped after {after}."
    elif row["outcome"] == "max-iterations":
        change = residuals[-1] / residuals[0]
        remedy = "so the run diverges" if change > 1 else "above --tol. Raise --max-iterations"
        yield f"after {after} the residual is {change:.2g} times the first, {remedy}."
    elif row["outcome"] == "round-off":
        yield "the residual reached round-off before it reached --tol."
    elif not row["iterations"]:
        yield "the guess already solves the problem, so there is no ratio."
    elif max(residuals) > residuals[0]:
        yield f"the residual grew {max(residuals) / residuals[0]:.2g}-fold before it fell."
    elif row["exact_after"] and row["iterations"] >= row["exact_after"]:
        yield f"the run ended by exactness, and its {after} gain nothing over sequential stepping."


def _predictions(rows: Sequence[Row], spectrum: Stepped) -> Iterator[str]:
    deep = any(row["levels"] > 2 for row in rows)
    if deep:
        yield (
            "On more than two levels the error and the residual have different propagators. "
            "Predicted is the norm of the residual's, and `bound` gives that of the error's."
        )
    if isinstance(spectrum, FieldOfValues) or (deep and not spectrum.operator.normal):
        yield "Predicted comes from the field of values. It is safe but not sharp."
    elif isinstance(spectrum, Eigenvalues) and not spectrum.operator.normal:
        yield "The operator is not normal, so predicted comes from its matrix, not its eigenvalues."
    if any(row["predicted"] == math.inf for row in rows):
        yield "No run can exceed an infinite prediction, so agreeing with one shows nothing."
