"""The result of `coarsen`: its rows, table and notes, and the grids for its plot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from mgrit_bounds.arrays import Real
from mgrit_bounds.method import written_factors
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.studies.headings import K
from mgrit_bounds.studies.observed import RATIO_COLUMNS
from mgrit_bounds.studies.result import Column, Result, Row, Table

_FITS_ONE_TABLE = 7  # columns and levels together, in 80 characters


@dataclass(frozen=True)
class Mesh:
    """The points of one coarse level at some of its times."""

    row: int
    level: int
    x: Real
    t: Real


@dataclass(frozen=True, repr=False)
class CoarsenResult(Result):
    command: ClassVar[str] = "coarsen"
    rows: list[Row]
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
        if len(stub + columns) + max(row["levels"] for row in self.rows) <= _FITS_ONE_TABLE:
            return [Table([*stub, *columns, cells], rows, title, len(stub))]
        return [
            Table([*stub, *columns], rows, title, len(stub)),
            Table([*stub, cells], rows, stub=len(stub)),
        ]

    def label(self, row: Row) -> str:
        return row_label(row, self.rows)


def varying_keys(rows: Sequence[Row]) -> list[str]:
    """The settings besides the coarsening that tell the rows apart."""
    return [key for key in ("k", "relax") if len({_shown(row)[key] for row in rows}) > 1]


def row_label(row: Row, rows: Sequence[Row]) -> str:
    k = written_factors(row["factors"])
    settings = (f"k = {k}" if key == "k" else row[key] for key in varying_keys(rows))
    return ", ".join([row["coarsening"], *settings])


def notes(rows: Sequence[Row], problem: Problem) -> list[str]:
    causes: dict[str, list[str]] = {}
    for row in rows:
        causes.setdefault(row["cause"], []).append(row_label(row, rows))
    written = [f"{' and '.join(labels)}: {cause}." for cause, labels in causes.items() if cause]
    ran = rows[0]["iterations"] is not None
    if ran:
        written.append(
            "Iterations count the residuals taken, after relaxation, until their 2-norm over the "
            f"C-points is below {rows[0]['tolerance']:.2g}. The mean is that of the last five "
            "ratios of residuals."
        )
    predictions = [row["predicted"] for row in rows if row["predicted"] is not None]
    if predictions:
        written.append(
            "Predicted is the asymptotic factor on an unbounded time interval, from two-level "
            "Fourier analysis. Short runs do better."
        )
    if float("inf") in predictions:
        written.append("It is ∞ where the coarse step amplifies a mode, or fails to damp it.")
    if len(predictions) < len(rows) and (not ran or problem.constant_speed is not None):
        written.append(
            "A prediction needs a constant speed, --coarsening uniform, two levels and an even nx."
        )
    if any(row["fewest_cells"] != row["most_cells"] for row in rows):
        written.append("Where the grids change with time, cells per level are means.")
    if rows[0]["cycle"] == "F" and all(row["levels"] == 2 for row in rows):
        written.append("On two levels an F-cycle is a V-cycle.")
    return written


def _shown(row: Row) -> Row:
    return row | {"k": written_factors(row["factors"])}
