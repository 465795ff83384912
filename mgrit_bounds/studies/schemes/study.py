"""What is in the catalogue, and what is this tableau?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NotRequired, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.catalogue import Schemes, flattened, names, scheme
from mgrit_bounds.integrators.folder import pair_names
from mgrit_bounds.integrators.imex import ImexScheme
from mgrit_bounds.integrators.newmark import NEWMARK_SCHEMES, SECOND_ORDER_KEY, Newmark
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.writer import as_toml
from mgrit_bounds.notes import explanation
from mgrit_bounds.studies.result import Column, Formula, Result, Table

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
_KEY = explanation(
    "notation",
    "A marks an A-stable scheme, and L one that also has R(∞) = 0. The limits are the largest "
    "|hλ| up to which |R(−hλ)| ≤ 1, on the real and on the imaginary axis.",
)
_EXPLICIT = [
    Column("explicit_order", "order"),
    Column("explicit_real_limit", "real limit"),
    Column("explicit_imag_limit", "imag limit"),
]
_PAIRS = explanation(
    "imex-pair",
    "The order of an IMEX pair includes the coupling conditions. Its other columns are those of "
    "its implicit half, and in R(z_I, z_E) ≈ exp(z_I + z_E) that half steps z_I.",
)
_HINT = explanation("more-detail", "Name a scheme to see its tableau and its stability function.")


class SchemesRow(TypedDict):
    """A row of `schemes`: the attributes of a `Scheme`. Named schemes have the optional keys."""

    name: str
    stages: int | None
    order: float
    stage_order: int | None
    a_stable: bool
    l_stable: bool
    stiffly_accurate: bool | None
    r_infinity: float
    real_limit: float
    imag_limit: float
    aliases: list[str]
    source: str
    imex: bool
    second_order: bool
    stability_function: NotRequired[str]
    A: NotRequired[list[list[float]]]
    b: NotRequired[list[float]]
    c: NotRequired[list[float]]
    explicit_order: NotRequired[int]
    explicit_real_limit: NotRequired[float]
    explicit_imag_limit: NotRequired[float]
    explicit_A: NotRequired[list[list[float]]]
    explicit_b: NotRequired[list[float]]
    explicit_c: NotRequired[list[float]]
    beta: NotRequired[float]
    gamma: NotRequired[float]


@dataclass(frozen=True)
class SchemesResult(Result):
    """The result of `schemes`, with one row for each scheme."""

    command: ClassVar[str] = "schemes"
    _gist: ClassVar[str] = "Order and stability are computed from the coefficients."
    rows: list[SchemesRow]
    shown: Sequence[Scheme]
    """The schemes that were asked for by name, whose tableaux are shown too."""

    def render(self, format: str = "table", *, explain: bool = False) -> str:
        """The result in one of the usual formats, or its one scheme as a tableau file: toml."""
        if format.lower() != "toml":
            return super().render(format, explain=explain)
        if len(self.shown) != 1 or not isinstance(only := self.shown[0], RungeKuttaScheme):
            raise InputError("A tableau file holds one Runge–Kutta scheme. Name exactly one.")
        return as_toml(only.tableau, only.notes)

    def tables(self) -> list[Table]:
        rows = [
            {**row, "stability": "L" if row["l_stable"] else "A" if row["a_stable"] else "no"}
            for row in self.rows
        ]
        name, pairs = Column("name", "name"), [row for row in rows if row["imex"]]
        second = [row for row in rows if row["second_order"]]
        parts = [
            Table([name, *_PROPERTIES], [row for row in rows if row not in pairs + second]),
            Table([name, *_PROPERTIES], pairs, "IMEX pairs"),
            Table([name, *_EXPLICIT], pairs if self.shown else [], "The explicit half alone"),
            Table([name, *_PROPERTIES], second, "For --second-order"),
        ]
        overview = [table for table in parts if table.rows]
        if not self.shown:
            return overview
        from mgrit_bounds.studies.schemes.detail import detail_tables

        return [*overview, *(table for each in self.shown for table in detail_tables(each))]


def schemes(*schemes: Schemes) -> SchemesResult:
    """List the properties of some schemes, or of the whole catalogue.

    Parameters
    ----------
    *schemes : str, path, Scheme, Tableau or list of these
        Whatever `scheme` takes. Without any, the catalogue is listed.

    Returns
    -------
    SchemesResult
        A row for each scheme, with its order and stability. Schemes that were named also have
        their tableau and stability function, and ``render("toml")`` writes one as a file.

    Notes
    -----
    The properties are those of Hairer and Wanner, *Solving Ordinary Differential Equations II*,
    sections IV.2 to IV.5. They are computed from the coefficients.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.schemes("sdirk33").rows[0]["l_stable"]
    True
    """
    shown = [scheme(given) for given in flattened(schemes)]
    if not shown:
        rows = list(map(_row, [*map(scheme, names() + pair_names()), *NEWMARK_SCHEMES]))
        return SchemesResult(rows, [_KEY, _PAIRS, SECOND_ORDER_KEY, _HINT], shown)
    notes = [_KEY, _PAIRS] if any(isinstance(each, ImexScheme) for each in shown) else [_KEY]
    notes += [SECOND_ORDER_KEY] if any(isinstance(each, Newmark) for each in shown) else []
    notes += [note for each in shown for note in each.notes]
    return SchemesResult([_full_row(each) for each in shown], notes, shown)


def _row(each: Scheme) -> SchemesRow:
    return {
        "name": each.name,
        "stages": each.stages,
        "order": each.order,
        "stage_order": each.stage_order,
        "a_stable": each.a_stable,
        "l_stable": each.l_stable,
        "stiffly_accurate": each.stiffly_accurate,
        "r_infinity": each.r_infinity,
        "real_limit": each.real_limit,
        "imag_limit": each.imag_limit,
        "aliases": list(each.aliases),
        "source": each.source,
        "imex": isinstance(each, ImexScheme),
        "second_order": each.equation_order == 2,
    }


def _full_row(each: Scheme) -> SchemesRow:
    row = _row(each)
    if isinstance(each, Newmark):
        row["beta"], row["gamma"] = each.beta, each.gamma
        return row
    row["stability_function"] = str(each.stability_function)
    if isinstance(each, RungeKuttaScheme):
        tableau = each.tableau
        row["A"], row["b"], row["c"] = tableau.A.tolist(), tableau.b.tolist(), tableau.c.tolist()
    if isinstance(each, ImexScheme):
        half = each.explicit
        row["explicit_order"] = half.order
        row["explicit_real_limit"], row["explicit_imag_limit"] = half.real_limit, half.imag_limit
        row["explicit_A"], row["explicit_b"] = half.tableau.A.tolist(), half.tableau.b.tolist()
        row["explicit_c"] = half.tableau.c.tolist()
    return row
