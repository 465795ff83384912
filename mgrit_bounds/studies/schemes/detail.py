"""One scheme in full: its tableau and its stability function, typeset."""

import sympy

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.symbolic import tidy, z
from mgrit_bounds.studies.result import Column, Formula, Table

_LONGEST_ENTRY = 24
_DIGITS = 10


def detail_tables(scheme: Scheme) -> list[Table]:
    """The Butcher tableau, then R(z) exactly and, where that is long, in decimals."""
    function = scheme.stability_function
    lines = [(Formula("R(z) =", "R(z) ="), function)]
    if not function.has(sympy.Float, sympy.exp) and not _is_rational(function):
        lines.append((Formula("     ≈", r"\approx"), _in_decimals(function)))
    rows = [{"name": name, "value": _formula(value)} for name, value in lines]
    columns = [Column("name", ""), Column("value", "")]
    if isinstance(scheme, RungeKuttaScheme):
        return [_butcher(scheme), Table(columns, rows)]
    return [Table(columns, rows, scheme.name)]


def _butcher(scheme: RungeKuttaScheme) -> Table:
    tableau = scheme.tableau
    numeric = [[c, *row] for c, row in zip(tableau.c.tolist(), tableau.A.tolist(), strict=True)]
    *stages, weights = _exact_cells(scheme) or [*numeric, [None, *tableau.b.tolist()]]
    cells = [*stages, [Formula("b", "b"), *weights[1:]]]
    columns = [Column("0", Formula("c", "c"), _DIGITS)]
    columns += [
        Column(str(j), Formula(f"a_i{j}", f"a_{{i,{j}}}"), _DIGITS)
        for j in range(1, tableau.stages + 1)
    ]
    rows = [{str(j): value for j, value in enumerate(line)} for line in cells]
    return Table(columns, rows, tableau.name + (f" ({tableau.source})" if tableau.source else ""))


def _exact_cells(scheme: Scheme) -> list[list[Formula]] | None:
    """The entries as formulas, if they are exact and all short enough to read."""
    if scheme.has_rounded_entries:
        return None
    try:
        entries = scheme.entries(Exact())
    except InputError:
        return None
    cells = [[_formula(tidy(x)) for x in (sum(row), *row)] for row in entries]
    short = all(len(cell.text) <= _LONGEST_ENTRY for line in cells for cell in line)
    return cells if short else None


def _is_rational(function: Symbolic) -> bool:
    parts = sympy.fraction(sympy.together(function))
    return all(c.is_Rational for part in parts for c in sympy.Poly(part, z).coeffs())


def _in_decimals(function: Symbolic) -> Symbolic:
    return sympy.Mul(*(part.evalf(_DIGITS) for part in sympy.Mul.make_args(function)))


def _formula(value: Symbolic) -> Formula:
    return Formula(sympy.sstr(value, order="rev-lex"), sympy.latex(value, order="rev-lex"))
