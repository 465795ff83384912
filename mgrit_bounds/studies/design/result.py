"""The result of `design`, and its layout."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, cast

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.integrators.writer import as_toml
from mgrit_bounds.studies.design.forms import number_text
from mgrit_bounds.studies.design.rows import SECTOR, DesignRow
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.headings import phi_heading
from mgrit_bounds.studies.result import AnyRow, Column, Formula, Result, Table
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Spectrum

ONE_SCHEME = (
    "a file holds one scheme, and these options give several. Give one --relax, --stages and -k "
    "(or --common), like --relax FCF --stages 1"
)
_OFF_DESIGN = [
    Column("sector_sup", f"in {SECTOR}°", 3),
    Column("double_k_sup", Formula("at 2k", r"\mathrm{at}\ 2k"), 3),
    Column("half_k_sup", Formula("at k/2", r"\mathrm{at}\ k/2"), 3),
    Column("phi_infinity", Formula("at ∞", r"\mathrm{at}\ \infty"), 3),
]
_DIGITS = 12


@dataclass(frozen=True)
class DesignResult(Result):
    """One row for each relaxation, k and family."""

    command: ClassVar[str] = "design"
    _gist: ClassVar[str] = "φ is the best found for this spectrum, and is not proved optimal."
    rows: list[DesignRow]
    spectrum: Spectrum
    predictors: Sequence[Predictor]
    """The schemes and the set-up of each row."""

    @property
    def schemes(self) -> list[RungeKuttaScheme]:
        """The designed scheme of each row, which goes wherever a scheme goes."""
        return [cast(RungeKuttaScheme, each.pair.coarse) for each in self.predictors]

    def render(self, format: str = "table", *, explain: bool = False) -> str:
        """The result in one of the usual formats, or its one scheme as a tableau file: toml."""
        if format.lower() != "toml":
            return super().render(format, explain=explain)
        if len(set(self.schemes)) > 1:
            raise InputError(f"--format toml: {ONE_SCHEME}.")
        uses = [
            f"Designed as the coarse scheme of {row['fine']} for {row['relax']}-relaxation, "
            f"{setting(row)}: the bound is {row['sup']:.6g}."
            for row in self.rows
        ]
        return as_toml(self.schemes[0].tableau, [*uses, *self.spectrum.notes[:1], *self.warnings])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the one scheme as a tableau file."""
        self._write(path, "toml", "--save")

    def tables(self) -> list[Table]:
        setups = grouped(self.rows, lambda row: (row["relax"], setting(row)))
        uses: dict[RungeKuttaScheme, list[DesignRow]] = {}
        for scheme, row in zip(self.schemes, self.rows, strict=True):
            uses.setdefault(scheme, []).append(row)
        tableaux = (table for scheme, rows in uses.items() for table in _written(scheme, rows))
        return [*map(self._comparison, setups.values()), *tableaux]

    def _comparison(self, rows: Sequence[DesignRow]) -> Table:
        first = rows[0]
        usual = {"backward-euler": (1.0, first["backward_euler_sup"])}
        if first["fine_sup"] is not None:
            usual[first["fine"]] = (self.predictors[0].pair.fine.cost or 0.0, first["fine_sup"])
        lines: list[AnyRow] = [
            {"coarse": n, "cost": c, "sup": sup} for n, (c, sup) in usual.items()
        ]
        columns = [Column("coarse", "coarse scheme"), Column("cost", "cost")]
        columns += [Column("sup", phi_heading(first["relax"])), *_OFF_DESIGN]
        if "certified" in first:
            from mgrit_bounds.studies.bound.proof import cells

            lines += [{**row, **cells(row)} for row in rows]
            columns.append(Column("enclosure", "enclosure"))
        else:
            lines += rows
        lead = f", lead-in {first['lead_in']}" if "lead_in" in first else ""
        return Table(columns, lines, f"fine {first['fine']}{lead}, {setting(first)}")


def setting(row: DesignRow) -> str:
    """k, and what else of the set-up is not the default."""
    parts = {
        "k = " + "×".join(map(str, row["factors"])): True,
        f"{row['cycle']}-cycle": row["levels"] > 2,
        f"nt = {row['nt']}": row["nt"] is not None,
        "all points": row["points"] == "all",
    }
    return ", ".join(text for text, shown in parts.items() if shown)


def _written(scheme: RungeKuttaScheme, rows: list[DesignRow]) -> Iterator[Table]:
    """The Butcher tableau with every digit, R(z), and for irk the step by partial fractions."""
    row, (A, b) = rows[0], scheme.tableau.samples[0]
    cells = [[number_text(x, not scheme.rounded) for x in line] for line in [*A, b]]
    labels = [
        *(Formula(f"a_{i + 1}j", f"a_{{{i + 1},j}}") for i in range(len(A))),
        Formula("b", "b"),
    ]
    lines = [
        {"": label} | {str(j): Formula(text, text) for j, text in enumerate(line)}
        for label, line in zip(labels, cells, strict=True)
    ]
    columns = [Column("", ""), *(Column(str(j), f"j = {j + 1}") for j in range(len(b)))]
    use = setting(row) if len(rows) == 1 else "every k"
    yield Table(columns, lines, f"{scheme.name} for {row['relax']}, {use}")
    forms = [{"name": Formula("R(z) =", "R(z) ="), "value": _formula(row["stability_function"])}]
    if terms := row["partial_fractions"]:
        text = f"{row['r_infinity']:.{_DIGITS}g}*u"
        for term in terms:
            shift, weight = (complex(*term[key]) for key in ("shift", "weight"))
            solve = f"{_complex(weight)}*(M + {_complex(shift)}*H*K)**(-1)*M*u"
            text += f" + 2*Re({solve})" if shift.imag else f" + {solve}"
        forms.append({"name": Formula("step =", r"\mathrm{step} ="), "value": _formula(text)})
    yield Table([Column("name", ""), Column("value", "")], forms)


def _complex(x: complex) -> str:
    imaginary = f" {'-' if x.imag < 0 else '+'} {abs(x.imag):.{_DIGITS}g}i" if x.imag else ""
    return f"({x.real:.{_DIGITS}g}{imaginary})"


def _formula(text: str) -> Formula:
    latex = text.replace("**(-1)", "^{-1}").replace("**", "^").replace("*", r"\,")
    return Formula(text, latex.replace("Re", r"\operatorname{Re}"))
