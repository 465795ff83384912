"""What is in the catalogue, and what is this tableau?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.catalogue import SchemeLike, flattened, names, scheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.writer import as_toml
from mgrit_bounds.studies.result import Column, Formula, Result, Row, Table

_PROPERTIES = [
    Column("stages", "stages"),
    Column("order", "order"),
    Column("stage_order", "stage order"),
    Column("stability", "stable"),
    Column("stiffly_accurate", "stiffly accurate"),
    Column("r_infinity", Formula("R(∞)", r"R(\infty)"), 3),
    Column("real_limit", "real limit"),
    Column("imag_limit", "imag limit"),
]
_NOTES = [
    "A marks an A-stable scheme, and L one that also has R(∞) = 0. The limits are the largest "
    "|hλ| up to which |R(−hλ)| ≤ 1, on the real and on the imaginary axis.",
]


@dataclass(frozen=True)
class SchemesResult(Result):
    """One row a scheme."""

    command: ClassVar[str] = "schemes"
    rows: list[Row]
    shown: Sequence[Scheme]
    """The schemes that were asked for by name, whose tableaux are shown too."""

    def render(self, format: str = "table") -> str:
        """The result in one of the usual formats, or its one scheme as a tableau file: toml."""
        if format.lower() != "toml":
            return super().render(format)
        tableau = self.shown[0].tableau if len(self.shown) == 1 else None
        if tableau is None:
            raise InputError("A tableau file holds one Runge–Kutta scheme. Name exactly one.")
        return as_toml(tableau, self.shown[0].notes)

    def tables(self) -> list[Table]:
        rows = [
            row | {"stability": "L" if row["l_stable"] else "A" if row["a_stable"] else "no"}
            for row in self.rows
        ]
        overview = Table([Column("name", "name"), *_PROPERTIES], rows)
        if not self.shown:
            return [overview]
        from mgrit_bounds.studies.schemes.detail import detail_tables

        return [overview, *(table for each in self.shown for table in detail_tables(each))]


def schemes(*schemes: SchemeLike) -> SchemesResult:
    """The properties of the given schemes, or of the whole catalogue.

    >>> schemes("sdirk33").rows[0]["l_stable"]
    True
    """
    shown = [scheme(given) for given in flattened(schemes)]
    listed = shown or [scheme(name) for name in names()]
    rows = [_row(each) for each in listed]
    for row, each in zip(rows, shown, strict=False):
        row["stability_function"] = str(each.stability_function)
        if each.tableau is not None:
            row |= {key: getattr(each.tableau, key).tolist() for key in ("A", "b", "c")}
    hint = [] if shown else ["Name a scheme to see its tableau and its stability function."]
    read = [note for each in shown for note in each.notes]
    return SchemesResult(rows, [*_NOTES, *read, *hint], shown)


def _row(each: Scheme) -> Row:
    keys = ["name", "stages", "order", "stage_order", "a_stable", "l_stable", "stiffly_accurate"]
    keys += ["r_infinity", "real_limit", "imag_limit"]
    tableau = each.tableau
    return {key: getattr(each, key) for key in keys} | {
        "aliases": list(tableau.aliases) if tableau else [],
        "source": tableau.source if tableau else "the exponential itself",
    }
