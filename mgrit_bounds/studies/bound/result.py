"""The results of `bound` and `table`, and their layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import ClassVar

from mgrit_bounds.method import shortest_k
from mgrit_bounds.studies.bound.rows import BoundRow
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.headings import ARGMAX, K, phi_heading
from mgrit_bounds.studies.pairs import coarse_label
from mgrit_bounds.studies.result import AnyRow, Column, Formula, Result, Table
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Spectrum

_BY_FREQUENCY = (
    Formula("argmax hω", r"\operatorname{argmax}\ h\omega"),
    Formula("worst ω²", r"\mathrm{worst}\ \omega^2"),
)
_WORST = Formula("worst λ", r"\mathrm{worst}\ \lambda")
_AT_INFINITY = Formula("φ(∞)", r"\varphi(\infty)")


@dataclass(frozen=True)
class BoundResult(Result):
    """One row for each k, relaxation, number of levels and nt."""

    command: ClassVar[str] = "bound"
    rows: list[BoundRow]
    spectrum: Spectrum
    predictors: Sequence[Predictor]
    """The schemes and the set-up of each row."""
    plane: bool = False
    certify: bool = False
    digits: int | None = None
    levels_given: bool = False

    @property
    def gist(self) -> str:
        if any(row.get("estimate", "exact") != "exact" for row in self.rows):
            return "φ is a published estimate of one iteration's norm."
        span = "pass through θ" if self.rows[0]["theta"][1:] else "iteration"
        if self.spectrum.as_region is not None:
            return f"For a normal operator, φ bounds the factor of one {span}."
        return f"φ bounds the error reduction of one {span}."

    @property
    def title(self) -> str:
        """The schemes, and what else all rows share that is not the default."""
        row = self.rows[0]
        lead = f", lead-in {row['lead_in']} × {row['lead_in_steps']}" if "lead_in" in row else ""
        return f"fine {row['fine']}, coarse {coarse_label(row)}{lead}{self._shared()}"

    def tables(self) -> list[Table]:
        tables: list[Table] = []
        for relax in dict.fromkeys(row["relax"] for row in self.rows):
            rows = [self._shown(row) for row in self.rows if row["relax"] == relax]
            stub = [Column("k", K), *self._varying(rows)]
            columns = [*stub, Column("sup", phi_heading(relax)), *self._findings(rows)]
            columns.append(Column("verdict", "verdict"))
            columns += [c for c in self._proofs() if any(row.get(c.key) for row in rows)]
            tables.append(Table(columns, rows, "" if tables else self.title, len(stub)))
        return tables

    def _shared(self) -> str:
        row = self.rows[0]
        parts = {
            f"{row['cycle']}-cycle": any(each["levels"] > 2 for each in self.rows),
            "θ = " + ", ".join(f"{theta:g}" for theta in row["theta"]): row["theta"] != [1],
            f"correction weight {row['correction_weight']:g}": row["correction_weight"] != 1,
            f"to {row.get('tol', 0):g}": "tol" in row,
            "all points": row["points"] == "all",
        }
        return "".join(f", {text}" for text, shown in parts.items() if shown)

    @cached_property
    def _k_repeats(self) -> bool:
        """Whether some rows differ only in their number of levels, as with `-k 2,2x2`."""
        names = {(r["fine"], shortest_k(r["factors"]), r["relax"], r["nt"]) for r in self.rows}
        return len(names) < len(self.rows)

    @property
    def compares_levels(self) -> bool:
        """Whether `--levels` gives several rows for one k."""
        return self.levels_given and self._k_repeats

    def _shown(self, row: AnyRow) -> AnyRow:
        # Cells never round to 1, for the sake of φ. A place needs no such care.
        shown = {**row} | {
            key: float(f"{row[key]:.7g}") for key in ("argmax", "threshold") if row[key]
        }
        factors = shortest_k(row["factors"]) if self.compares_levels else row["factors"]
        if len(set(factors)) > 1 or (self._k_repeats and factors[1:]):
            shown["k"] = "×".join(map(str, factors))
        if "worst_eigenvalue" in row:
            shown["worst_eigenvalue"] = complex(*row["worst_eigenvalue"])
        shown |= {f"matrix {j}": sup for j, sup in enumerate(row.get("matrix_sups", ()))}
        if self.certify or self.digits:
            from mgrit_bounds.studies.bound.proof import cells

            shown |= cells(row)
        return shown

    def _varying(self, rows: Sequence[AnyRow]) -> list[Column]:
        """The parts of the set-up that differ from two unweighted levels on any grid."""
        usual = {"nt": None, "levels": 2, "c_weight": 1}
        return [
            Column(key, key.replace("c_", "C-"))
            for key, value in usual.items()
            if any(row[key] != value for row in rows)
        ]

    def _findings(self, rows: Sequence[AnyRow]) -> list[Column]:
        present = rows[0]
        argmax, worst = _BY_FREQUENCY if self.spectrum.by_frequency else (ARGMAX, _WORST)
        columns = [
            Column("finite_sup", "finite modes"),
            Column("constraint_sup", _AT_INFINITY),
            Column("estimated", "estimated"),
            Column("proved_bound", "proved bound"),
            Column("eigenvalue_estimate", "eigenvalue estimate"),
            Column("worst_mode", "worst mode")
            if "worst_mode" in present
            else Column("argmax", argmax),
            Column("explicit_argmax", "explicit argmax"),
            Column("explicit_limit", "explicit limit"),
            Column("worst_eigenvalue", worst),
            Column("max_dt", "max dt"),
            Column("threshold", "threshold"),
            Column("exact_after", "exact after"),
            Column("iterations", "iterations"),
            Column("rate", "rate"),
        ]
        hidden = {"threshold"} if "max_dt" in present or "worst_mode" in present else set()
        if "explicit_limit" in present:
            hidden |= {"threshold", "worst_eigenvalue"}
            hidden |= {key for key in ("argmax", "explicit_limit") if present[key] is None}
        if not self.spectrum.commutes and all(row["argmax"] is None for row in rows):
            hidden |= {"argmax", "threshold"}
        if all(row.get("max_dt") is None for row in rows):
            hidden.add("max_dt")
        if not any(row.get("estimated") for row in rows):
            hidden.add("estimated")
        if all(row.get("proved_bound") in (None, row["sup"]) for row in rows):
            hidden.add("proved_bound")
        if "constraint_sup" in present:
            finite_decides = all(row.get("finite_sup") == row["sup"] for row in rows)
            hidden |= {"argmax", "finite_sup" if finite_decides else "eigenvalue_estimate"}
        if "tol" in present and "worst_eigenvalue" in present:  # for room; it is |h · worst λ|
            hidden.add("argmax")
        if names := present.get("matrices"):  # each one's figure replaces the worst one's details
            columns[:0] = [Column(f"matrix {j}", name) for j, name in enumerate(names)]
            hidden |= {"finite_sup", "constraint_sup", "eigenvalue_estimate"}
            hidden |= {"argmax", "worst_eigenvalue"}
        return [column for column in columns if column.key in present.keys() - hidden]

    def _proofs(self) -> list[Column]:
        if not (self.certify or self.digits):
            return []
        from mgrit_bounds.studies.bound.proof import columns

        return columns(self.certify, self.digits)


@dataclass(frozen=True)
class TableResult(BoundResult):
    """One row for each scheme, k and relaxation, laid out as schemes against k."""

    command: ClassVar[str] = "table"

    @property
    def title(self) -> str:
        same = all(row["fine"] == row["coarse"] for row in self.rows)
        coarse = "each scheme on both grids" if same else f"coarse {self.rows[0]['coarse']}"
        coarse += f", {n} coarse steps" if (n := self.rows[0].get("coarse_steps")) else ""
        lead = f", lead-in {self.rows[0]['lead_in']}" if "lead_in" in self.rows[0] else ""
        return f"{coarse}{lead}{self._shared()}"

    def tables(self) -> list[Table]:
        tables = []
        for relax, nt in dict.fromkeys((row["relax"], row["nt"]) for row in self.rows):
            rows = [self._shown(r) for r in self.rows if (r["relax"], r["nt"]) == (relax, nt)]
            factors = dict.fromkeys(str(row["k"]) for row in rows)
            stub = [Column("label", phi_heading(relax))]
            stub += [Column("levels", "levels")] * self.compares_levels
            columns = list(stub)
            columns += [
                Column(k, Formula(f"k={k}", "k=" + k.replace("×", r"\times"))) for k in factors
            ]
            by_scheme = grouped(rows, itemgetter("fine"))
            lines = [line for name, own in by_scheme.items() for line in self._lines(name, own)]
            grid = f", nt = {nt}" if nt else ""
            title = f"{relax}-relaxation, {self.title}{grid}"
            tables.append(Table(columns, lines, title, len(stub)))
        return tables

    def _lines(self, name: str, rows: Sequence[AnyRow]) -> list[AnyRow]:
        """A scheme's bounds, and under them whichever of its other figures exist."""
        lines = self._figure(name, "sup", rows)
        named = ("nt", "levels") if self.compares_levels else ("nt",)
        extra = [column for column in self._varying(rows) if column.key not in named]
        # The figures tell every other verdict, but not whether a φ of 1 or more decides anything.
        if any(
            row["verdict"] in ("unknown", "transient") or row.get("estimate", "exact") != "exact"
            for row in rows
        ):
            extra.append(Column("verdict", "verdict"))
        for column in [*extra, *self._findings(rows), *self._proofs()]:
            if column.key != "worst_eigenvalue" and any(
                row.get(column.key) is not None for row in rows
            ):
                lines += self._figure(_indented(column.heading), column.key, rows)
        return lines

    def _figure(self, label: str | Formula, key: str, rows: Sequence[AnyRow]) -> list[AnyRow]:
        """One key against k: a line, or one for each number of levels if those are compared."""
        by_levels = grouped(rows, lambda row: row["levels"] * self.compares_levels)
        return [
            {"label": "" if place else label, "levels": levels}
            | {str(row["k"]): row.get(key) for row in by_levels[levels]}
            for place, levels in enumerate(sorted(by_levels))
        ]


def _indented(heading: str | Formula) -> Formula:
    if isinstance(heading, str):
        heading = Formula(heading, rf"\mathrm{{{heading}}}".replace(" ", r"\ ").replace("_", r"\_"))
    return Formula(f"  {heading.text}", rf"\quad {heading.latex}")
