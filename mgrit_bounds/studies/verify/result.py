"""The result of `verify`, its layout and its notes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from mgrit_bounds.method import written_factors
from mgrit_bounds.notes import counted
from mgrit_bounds.studies.headings import K
from mgrit_bounds.studies.observed import RATIO_COLUMNS, growth
from mgrit_bounds.studies.result import Column, Result, Row, Table
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues, Stepped
from mgrit_bounds.theory.spectra.enclosures import FieldOfValues

_LONGEST_HISTORY = 24
_OUTCOMES = {"max-iterations": "stopped"}


@dataclass(frozen=True)
class VerifyResult(Result):
    """One row for each run."""

    command: ClassVar[str] = "verify"
    rows: list[Row]
    norm: str
    """The norm of the residuals."""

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
        return f"fine {row['fine']}, coarse {row['coarse']}{lead}{cycle}{grid}"

    def tables(self) -> list[Table]:
        shown = [
            row
            | {"k": written_factors(row["factors"])}
            | {"outcome": _OUTCOMES.get(row["outcome"], row["outcome"])}
            for row in self.rows
        ]
        stub = [Column("k", K), Column("relax", "relax")]
        stub += [Column("nt", "nt")] * _varies(self.rows, "nt")
        for key, heading, usual in (("levels", "levels", 2), ("c_weight", "C-weight", 1)):
            stub += [Column(key, heading)] * any(row[key] != usual for row in self.rows)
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
        return [Table([*stub, *columns], shown, self.title, len(stub)), self._histories()]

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


def label(row: Row, rows: Sequence[Row]) -> str:
    """A short name that tells a run from the others, such as `k=4 FCF`."""
    factors = row["factors"]
    alike = [other for other in rows if (other["k"], other["nt"]) == (row["k"], row["nt"])]
    k = "x".join(map(str, factors)) if _varies(alike, "levels") else written_factors(factors)
    return f"k={k} {row['relax']}" + (f" nt={row['nt']}" if _varies(rows, "nt") else "")


def notes(
    rows: Sequence[Row], spectrum: Stepped, unstable: Sequence[str], *, sharp: bool
) -> Iterator[str]:
    """What happened that needs words, then what the figures mean."""
    runs: dict[str, list[str]] = {}
    for row in rows:
        for remark in _remarks(row):
            runs.setdefault(remark, []).append(label(row, rows))
    yield from (f"{', '.join(labels)}: {remark}" for remark, labels in runs.items())
    yield from unstable
    first = rows[0]
    yield (
        "Each ratio of successive residuals should be at most predicted. The mean is that of the "
        "last five. Ratios spoilt by round-off are left out. Residuals are taken at the C-points, "
        "after F-relaxation."
    )
    if len(first["theta"]) > 1:
        yield f"Every ratio, and predicted, spans {len(first['theta'])} iterations, one for each θ."
    if first["estimate"] != "exact":
        yield (
            f"Predicted is the {first['estimate']} estimate, as in `bound`. An estimate may lie "
            "below the norm, so agrees compares the run with the norm itself."
        )
    if first["points"] == "all":
        yield (
            "The residual is zero at the F-points, so its ratios on all points are the same. The "
            "error bound is that of one iteration on all points."
        )
    yield from _predictions(rows, spectrum, sharp=sharp)
    if first["guess"] == "worst":
        yield (
            "The run starts from the slowest error, so its first ratio shows how sharp the "
            "prediction is. That error is not zero at t = 0, so one coarsest step is put in front."
        )
    yield from spectrum.notes


def _varies(rows: Sequence[Row], key: str) -> bool:
    return any(row[key] != rows[0][key] for row in rows)


def _remarks(row: Row) -> Iterator[str]:
    residuals, after = row["residuals"], counted(row["iterations"], "iteration")
    if row["agrees"] is False:
        yield (
            f"a ratio of {row['observed_max']:.6g} exceeds its bound, {row['residual_bound']:.6g}. "
            "Either the run or the prediction is wrong."
        )
    if residuals[-1] == math.inf:
        yield f"the run diverged. The residual overflowed after {after}."
    elif row["outcome"] == "diverged":
        yield f"the run diverged, and was stopped after {after}."
    elif row["outcome"] == "max-iterations":
        change = residuals[-1] / residuals[0]
        growing = change > 1 and residuals[-1] > residuals[-2]
        remedy = "and still growing" if growing else "above --tol. Raise --max-iterations"
        yield f"after {after} the residual is {change:.2g} times the first, {remedy}."
    elif row["outcome"] == "round-off":
        yield "the residual reached round-off before it reached --tol."
    elif not row["iterations"]:
        yield "the guess already solves the problem, so there is no ratio."
    elif max(residuals) > residuals[0]:
        yield f"{growth(residuals)} before it fell."
    elif row["exact_after"] and row["iterations"] >= row["exact_after"]:
        yield f"the run ended by exactness after {after}, which gains nothing over plain stepping."
    if row["verdict"] == "unknown":
        yield (
            "the prediction is a pessimistic bound of 1 or more, so only the run tells whether "
            "this set-up converges."
        )
    if row["agrees"] is None and residuals[0]:
        yield f"nothing could be tested, because {_why_untested(row)}."


def _why_untested(row: Row) -> str:
    if row["residuals"][0] == math.inf:
        return "even the first residual overflowed"
    if row["residual_bound"] == math.inf:
        return "no run can exceed an infinite prediction"
    if row["iterations"] < len(row["theta"]):
        return "the run ended before one pass through the list of θ"
    return "the residual fell to round-off at once"


def _predictions(rows: Sequence[Row], spectrum: Stepped, *, sharp: bool) -> Iterator[str]:
    deep = any(row["levels"] > 2 for row in rows)
    if deep:
        yield (
            "On more than two levels the error and the residual have different propagators. "
            "Predicted is the norm of the residual's, and `bound` gives that of the error's."
        )
    if isinstance(spectrum, FieldOfValues) or (deep and not sharp):
        where = "Predicted" if isinstance(spectrum, FieldOfValues) else "On long grids, predicted"
        yield f"{where} comes from the field of values. It is safe but not sharp."
    elif isinstance(spectrum, Eigenvalues) and not spectrum.operator.normal:
        yield "The operator is not normal, so predicted comes from its matrix, not its eigenvalues."
