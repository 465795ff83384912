"""The result of `derive`: sympy objects, rows of text, and the layout of the formulas."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import groupby
from typing import ClassVar, Literal, TypeAlias

import sympy

from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.symbolic import z
from mgrit_bounds.method import relaxation_name
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.derive.text import decimal, formula, joined, readable, stated, words
from mgrit_bounds.studies.headings import ARGMAX, phi_heading
from mgrit_bounds.studies.pairs import PairKeys, coarse_label, pair_keys
from mgrit_bounds.studies.result import AnyRow, Column, Formula, Result, Table
from mgrit_bounds.theory.exact.closed_form.derivation import ClosedForm, phi_formula
from mgrit_bounds.theory.exact.closed_form.exact_points import ExactPoints
from mgrit_bounds.theory.propagators.pair import Pair

Line: TypeAlias = tuple[Formula, Formula]

_COLUMNS = (Column("name", ""), Column("value", ""))
_PHI, _PSI, _LEAD = sympy.symbols("Φ Ψ Φ_lead")
_GREEK = {"Φ_{lead}": r"\Phi_{\mathrm{lead}}", "Φ": r"\Phi", "Ψ": r"\Psi"}
_ABOUT = Formula(" ≈ ", r"\approx")
_SHOWN_POINTS = 8
_SHORT_PHI = 200


class DeriveRow(PairKeys):
    """A row of `derive`. Formulas are text that `sympy.sympify` reads, or None if unknown."""

    k: int | Literal["k"]
    relax: str
    axis: Literal["real", "imag"]
    stability_function: str | None
    coarse_stability_function: str | None
    fine_step: str | None
    ideal_step: str | None
    coarse_step: str | None
    phi: str | None
    limit_zero: str | None
    limit_infinity: str | None
    leading_term: str | None
    sup: str | None
    argmax: str | None
    threshold: str | None
    sup_value: float | None
    argmax_value: float | None
    threshold_value: float | None
    verdict: str | None
    exact_polynomial: str | None
    exact_points: list[list[float]] | None
    stable_exact_points: list[list[float]] | None


def row_of(form: ClosedForm, pair: Pair, ray: Ray, floats: BoundResult | None) -> DeriveRow:
    """The formulas as text, with the floating-point figures of `bound` beside them."""
    k: int | Literal["k"] = int(form.k) if form.k.is_Integer else "k"
    relax, found = relaxation_name(form.sweeps), form.exact_points
    matching = (r for r in (floats.rows if floats else []) if (r["k"], r["relax"]) == (k, relax))
    figures: AnyRow = {**next(matching, {}), **form.decimals}
    return {
        **pair_keys(pair),
        "k": k,
        "relax": relax,
        "axis": "imag" if ray.angle else "real",
        "stability_function": readable(form.stability_function),
        "coarse_stability_function": readable(form.coarse_stability_function),
        "fine_step": readable(form.fine_step),
        "ideal_step": readable(form.ideal_step),
        "coarse_step": readable(form.coarse_step),
        "phi": readable(form.phi),
        "limit_zero": readable(form.limit_zero),
        "limit_infinity": readable(form.limit_infinity),
        "leading_term": readable(form.leading_term),
        "sup": readable(form.sup),
        "argmax": readable(form.argmax),
        "threshold": readable(form.threshold),
        "sup_value": figures.get("sup"),
        "argmax_value": figures.get("argmax"),
        "threshold_value": figures.get("threshold"),
        "verdict": figures.get("verdict"),
        "exact_polynomial": readable(found.polynomial) if found else None,
        "exact_points": [[p.real, p.imag] for p in found.points] if found else None,
        "stable_exact_points": [[p.real, p.imag] for p in found.stable] if found else None,
    }


@dataclass(frozen=True)
class DeriveResult(Result):
    """The closed forms that `derive` found, with one row for each k and relaxation.

    ``result.forms[i].phi`` is the sympy object behind ``result.rows[i]["phi"]``. What all forms
    share is an attribute of the result too, so with one row ``result.phi`` will do.

    Attributes
    ----------
    rows : list of DeriveRow
        The formulas as text, and the figures as floats.
    forms : sequence of ClosedForm
        For each row, the sympy objects below, in the symbols z = hλ and k.
    stability_function, coarse_stability_function : sympy.Expr
        R(z) ≈ exp(z) of the fine and of the coarse scheme.
    fine_step, ideal_step, coarse_step : sympy.Expr
        Φ = R(−z), the product F of the k fine steps, and Ψ = R_coarse(−kz).
    lead_in_step : sympy.Expr or None
        One step of the lead-in scheme, if there is one.
    phi : sympy.Expr
        The bound φ, wherever |Ψ| < 1.
    limit_zero, limit_infinity, leading_term : sympy.Expr or None
        The limits of φ, and the first term of Ψ − F at z = 0.
    sup, argmax, threshold : sympy.Expr or None
        The supremum of φ, its |z|, and the least |z| with φ = 1. None if not known exactly.
    floats : BoundResult or None
        What `bound` finds in floating point, for the rows without symbols.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> result = mb.derive("backward-euler", k=[2, 3], relax="F")
    >>> result.fine_step, [form.argmax for form in result.forms]
    (1/(z + 1), [1, -2 + sqrt(7)])
    """

    command: ClassVar[str] = "derive"
    _gist: ClassVar[str] = "The formulas are for two levels, with z = hλ."
    rows: list[DeriveRow]
    forms: Sequence[ClosedForm]
    lead_in_step: Symbolic
    floats: BoundResult | None

    def __getattr__(self, name: str) -> Symbolic:
        if name not in {field.name for field in fields(ClosedForm)}:
            raise AttributeError(f"the result of derive has no attribute {name!r}")
        first, *others = (getattr(form, name) for form in self.forms)
        if any(other != first for other in others):
            raise AttributeError(f"{name} differs between the rows: use .forms[i].{name}")
        return first

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(field.name for field in fields(ClosedForm))]

    def tables(self) -> list[Table]:
        row, roots = self.rows[0], self._roots()
        lead = f", lead-in {row['lead_in']} × {row['lead_in_steps']}" if "lead_in" in row else ""
        axis = "imaginary" if row["axis"] == "imag" else "real"
        blocks = [
            (
                f"fine {row['fine']}, coarse {coarse_label(row)}{lead}, {axis} axis",
                self._steps(roots),
            )
        ]
        for k, group in groupby(zip(self.rows, self.forms, strict=True), lambda pair: pair[0]["k"]):
            pairs = list(group)
            title = "any k" if k == "k" else f"k = {k}"
            blocks.append((title, self._coarse_step(pairs[0][1], roots)))
            blocks += [(f"{title}, {r['relax']}", self._bound(r, f, roots)) for r, f in pairs]
        return [
            Table(_COLUMNS, [{"name": name, "value": value} for name, value in lines], title)
            for title, lines in blocks
        ]

    def _roots(self) -> dict[Symbolic, Symbolic]:
        """A letter for each root that the tableaux hold, since its polynomial is long."""
        form = self.forms[0]
        found = sorted(sympy.Tuple(form.ideal_step, form.coarse_step).atoms(sympy.CRootOf), key=str)
        return {
            r: sympy.Symbol(f"r{j + 1}" if len(found) > 1 else "r") for j, r in enumerate(found)
        }

    def _steps(self, roots: dict[Symbolic, Symbolic]) -> Iterator[Line]:
        form = self.forms[0]
        yield Formula("R(z)", "R(z)"), _written(form.stability_function, roots)
        if form.coarse_stability_function != form.stability_function:
            name = Formula("coarse R(z)", r"R_{\mathrm{coarse}}(z)")
            yield name, _written(form.coarse_stability_function, roots)
        yield _written(_PHI, {}), _written(form.fine_step, roots)
        if self.lead_in_step is not None:
            yield _written(_LEAD, {}), _written(self.lead_in_step, roots)
        for root, letter in roots.items():
            yield formula(letter), _number(root, float(root), {})

    def _coarse_step(self, form: ClosedForm, roots: dict[Symbolic, Symbolic]) -> Iterator[Line]:
        ideal = _written(self._ideal(form), {})
        yield _written(_PSI, {}), _written(form.coarse_step, roots)
        if form.leading_term is not None:
            term = _written(form.leading_term, roots)
            name = joined(Formula("Ψ − ", r"\Psi -"), ideal)
            yield name, joined(term, Formula(" + …", r"+ \cdots"))
        if form.exact_points is not None:
            name = joined(Formula("Ψ = ", r"\Psi ="), ideal, words(" at"))
            yield from _exact_lines(name, form.exact_points, roots)

    def _bound(
        self, row: DeriveRow, form: ClosedForm, roots: dict[Symbolic, Symbolic]
    ) -> Iterator[Line]:
        phi = _written(form.phi, roots) if form.factored else None
        if phi is None or len(phi.text) > _SHORT_PHI:
            phi = _written(phi_formula(self._ideal(form), _PSI, form.sweeps), {})
        yield phi_heading(row["relax"]), phi
        for end, latex, limit in (
            ("0", "0", form.limit_zero),
            ("∞", r"\infty", form.limit_infinity),
        ):
            if limit is not None:
                name = Formula(f"limit at {end}", rf"\lim_{{|z| \to {latex}}}")
                yield name, _number(limit, None, roots)
        if row["verdict"] is not None:
            yield Formula("sup", r"\sup"), _number(form.sup, row["sup_value"], roots)
            yield ARGMAX, _number(form.argmax, row["argmax_value"], roots)
            if (threshold := row["threshold_value"]) is not None:
                yield words("threshold"), _number(form.threshold, threshold, roots)
            else:
                unproved = "threshold" in form.missing
                yield words("threshold"), words("none found" if unproved else "none")

    def _ideal(self, form: ClosedForm) -> Symbolic:
        steps = self.rows[0].get("lead_in_steps", 0)
        return _LEAD**steps * _PHI ** (form.k - steps)


def _written(value: Symbolic, roots: dict[Symbolic, Symbolic]) -> Formula:
    if value.has(*roots):
        with sympy.evaluate(False):
            value = value.xreplace(roots)
    written = formula(value)
    latex = written.latex
    for letter, name in _GREEK.items():
        latex = latex.replace(letter, name + " ")
    return Formula(written.text, latex)


def _number(exact: Symbolic, value: float | None, roots: dict[Symbolic, Symbolic]) -> Formula:
    """An exact figure with its decimal, or the decimal alone."""
    if exact is None:
        return joined(Formula("≈ ", r"\approx"), decimal(value or 0.0))
    if isinstance(exact, sympy.CRootOf) and value is not None:
        polynomial = stated(exact.poly.as_expr(), exact.poly.degree())
        return joined(decimal(value), Formula("…", r"\ldots"), words(", a root of "), polynomial)
    written = _written(exact, roots)
    if not exact.is_number or exact.is_Integer or exact.is_Float or exact is sympy.oo:
        return written
    if value is None and not exact.has(sympy.UnevaluatedExpr):
        value = float(exact)
    return joined(written, _ABOUT, decimal(value)) if value else written


def _exact_lines(
    name: Formula, found: ExactPoints, roots: dict[Symbolic, Symbolic]
) -> Iterator[Line]:
    if not found.points:
        yield name, joined(formula(z), Formula(" = 0", "= 0"), words(" only"))
        return
    polynomial = stated(found.polynomial.xreplace(roots), len(found.points))
    yield name, joined(Formula("0", "0"), words(" and the roots of "), polynomial)
    yield words("  which are"), _listed(found.points)
    stable = _listed(found.stable) if found.stable else words("none")
    if found.stable and all(point.real < 0 for point in found.stable):
        stable = joined(
            stable, Formula("; none has Re z ≥ 0", r";\ \mathrm{none\ has\ Re}\ z \ge 0")
        )
    yield words("  stable ones"), stable


def _listed(points: list[complex]) -> Formula:
    """Conjugates as one entry, from right to left in the plane."""
    upper, parts = [point for point in dict.fromkeys(points) if point.imag >= 0], []
    for point in upper[:_SHOWN_POINTS]:
        parts += [Formula(", ", r",\ "), decimal(point.real, 6)]
        if point.imag:
            parts += [Formula("±", r"\pm"), decimal(point.imag, 6), Formula("i", "i")]
    more = [Formula(", …", r",\ \ldots")] if len(upper) > _SHOWN_POINTS else []
    return joined(*parts[1:], *more)
