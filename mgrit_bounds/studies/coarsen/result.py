"""The result of `coarsen`: its rows, table and notes, and the grids for its plot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from mgrit_bounds.arrays import Real
from mgrit_bounds.method import written_factors
from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.headings import K
from mgrit_bounds.studies.observed import RATIO_COLUMNS, RatioKeys
from mgrit_bounds.studies.parallel import TimingKeys, timing_notes, timing_tables
from mgrit_bounds.studies.result import Column, Result, Table

_FITS_ONE_TABLE = 7  # columns and levels together, in 80 characters


class CoarsenRow(RatioKeys, TimingKeys):
    """One coarsening, k and relaxation. What needs a run is None without one."""

    case: str
    stepping: str
    coarsening: str
    coarse_step: str
    nx: int
    nt: int
    t_final: float
    courant: float
    k: int
    factors: list[int]
    relax: str
    levels: int
    cycle: str
    predicted: float | None
    iterations: int | None
    converged: bool | None
    outcome: str | None
    cause: str | None
    error: float | None
    tolerance: float | None
    cells_per_level: list[int] | None
    fewest_cells: list[int] | None
    most_cells: list[int] | None
    courant_per_level: list[float] | None
    residuals: list[float] | None
    predicted_residuals: list[float] | None


@dataclass(frozen=True)
class Mesh:
    """The points of one coarse level at some of its times."""

    row: int
    level: int
    x: Real
    t: Real


@dataclass(frozen=True, repr=False)
class CoarsenResult(Result):
    """One row for each coarsening, k and relaxation."""

    command: ClassVar[str] = "coarsen"
    _gist: ClassVar[str] = "A run is measured, and a prediction is a Fourier estimate."
    rows: list[CoarsenRow]
    problem: Problem
    meshes: Sequence[Mesh] = ()
    wave_speed: Real | None = None
    """Sampled evenly over the domain, with a row for each time; for Burgers, the solution."""
    solutions: Sequence[Real] = ()
    """For each row, the state that its run reached at the final time."""

    def tables(self) -> list[Table]:
        first, rows = self.rows[0], [_shown(row) for row in self.rows]
        stub = [Column("coarsening", "coarsening")]
        stub += [Column(key, K if key == "k" else key) for key in varying_keys(self.rows)]
        predicted = [Column("predicted", "predicted", 3)]
        if first["iterations"] is None:
            columns = [Column("predicted", "predicted")]
        else:
            columns = [
                Column("iterations", "iterations"),
                Column("outcome", "outcome"),
                *(predicted if any(row["predicted"] is not None for row in self.rows) else []),
                *(replace(column, digits=3) for column in RATIO_COLUMNS),
            ]
        cells = Column("cells_per_level", "cells per level")
        title = (
            f"{first['case']}, {first['stepping']}, nx = {first['nx']}, nt = {first['nt']}, "
            f"T = {first['t_final']:g}, Courant number {first['courant']:.3g}"
        )
        if max(row["levels"] for row in self.rows) > 2:
            title += f", {first['cycle']}-cycles"
        times = timing_tables(self.rows, [self.label(row) for row in self.rows])
        if len(stub + columns) + max(row["levels"] for row in self.rows) <= _FITS_ONE_TABLE:
            return [Table([*stub, *columns, cells], rows, title, len(stub)), *times]
        return [
            Table([*stub, *columns], rows, title, len(stub)),
            Table([*stub, cells], rows, stub=len(stub)),
            *times,
        ]

    def label(self, row: CoarsenRow) -> str:
        """The settings that tell a row from the others."""
        return row_label(row, self.rows)


def varying_keys(rows: Sequence[CoarsenRow]) -> list[str]:
    """The settings besides the coarsening that tell the rows apart."""
    return [key for key in ("k", "relax") if len({_shown(row)[key] for row in rows}) > 1]


def row_label(row: CoarsenRow, rows: Sequence[CoarsenRow]) -> str:
    k = written_factors(row["factors"])
    settings = (f"k = {k}" if key == "k" else row["relax"] for key in varying_keys(rows))
    return ", ".join([row["coarsening"], *settings])


def notes(rows: Sequence[CoarsenRow], problem: Problem) -> list[Note]:
    """Why runs went as they did, and then what the columns mean."""
    written = []
    for cause, group in grouped(rows, lambda row: row["cause"]).items():
        if cause:
            text = f"{' and '.join(row_label(row, rows) for row in group)}: {cause}."
            converged = all(row["converged"] for row in group)
            written.append(
                remark("converged-with-caveat", text)
                if converged
                else warning("not-converged", text)
            )
    ran = rows[0]["iterations"] is not None
    if ran:
        written.append(
            explanation(
                "observed-ratios",
                "Iterations count the residuals taken, after relaxation, until their 2-norm over "
                f"the C-points is below {rows[0]['tolerance']:.2g}. The mean is that of the last "
                "five ratios of residuals.",
            )
        )
    predictions = [row["predicted"] for row in rows if row["predicted"] is not None]
    if predictions:
        written.append(
            explanation(
                "asymptotic-factor",
                "Predicted is the asymptotic factor on an unbounded time interval, from two-level "
                "Fourier analysis. Short runs do better.",
            )
        )
    if float("inf") in predictions:
        written.append(
            warning(
                "undamped-coarse",
                "It is ∞ where the coarse step amplifies a mode, or fails to damp it.",
            )
        )
    if len(predictions) < len(rows) and (not ran or problem.constant_speed is not None):
        written.append(
            remark(
                "no-prediction",
                "A prediction needs a constant speed, --coarsening uniform, two levels and an "
                "even nx.",
            )
        )
    if any(row["fewest_cells"] != row["most_cells"] for row in rows):
        written.append(
            explanation(
                "mean-cells", "Where the grids change with time, cells per level are means."
            )
        )
    return written + timing_notes(rows)


def _shown(row: CoarsenRow) -> dict[str, object]:
    return {**row, "k": written_factors(row["factors"])}
