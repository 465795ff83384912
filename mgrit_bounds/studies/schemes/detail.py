"""One scheme in full: its tableau and its stability function, typeset."""

import sympy

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.imex import ImexScheme
from mgrit_bounds.integrators.newmark import Newmark
from mgrit_bounds.integrators.runge_kutta import RungeKuttaScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.symbolic import tidy, z
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.studies.result import Column, Formula, Table

_LONGEST_ENTRY = 24
_DIGITS = 10


def detail_tables(scheme: Scheme) -> list[Table]:
    """The Butcher tableau, then R(z) exactly and, where that is long, in decimals."""
    columns = [Column("name", ""), Column("value", "")]
    if isinstance(scheme, Newmark):
        step = [{"name": left, "value": right} for left, right in scheme.description]
        return [Table(columns, step, f"{scheme.name} ({scheme.source})")]
    function = scheme.stability_function
    name = "R(z_I, z_E) =" if isinstance(scheme, ImexScheme) else "R(z) ="
    lines = [(Formula(name, name), function)]
    if not function.has(sympy.Float, sympy.exp) and not _is_rational(function):
        lines.append((Formula("≈".rjust(len(name)), r"\approx"), _in_decimals(function)))
    rows = [{"name": name, "value": _formula(value)} for name, value in lines]
    if isinstance(scheme, RungeKuttaScheme):
        return [*_butcher_tables(scheme.tableau), Table(columns, rows)]
    return [Table(columns, rows, scheme.name)]


def _butcher_tables(tableau: Tableau) -> list[Table]:
    title = tableau.name + (f" ({tableau.source})" if tableau.source else "")
    if tableau.explicit is None:
        return [_butcher(tableau, title)]
    return [
        _butcher(tableau, f"{title}, implicit half"),
        _butcher(tableau.explicit, f"{tableau.name}, explicit half"),
    ]


def _butcher(tableau: Tableau, title: str) -> Table:
    numeric = [[c, *row] for c, row in zip(tableau.c.tolist(), tableau.A.tolist(), strict=True)]
    *stages, weights = _exact_cells(tableau) or [*numeric, [None, *tableau.b.tolist()]]
    cells = [*stages, [Formula("b", "b"), *weights[1:]]]
    columns = [Column("0", Formula("c", "c"), _DIGITS)]
    columns += [
        Column(str(j), Formula(f"a_i{j}", f"a_{{i,{j}}}"), _DIGITS)
        for j in range(1, tableau.stages + 1)
    ]
    rows = [{str(j): value for j, value in enumerate(line)} for line in cells]
    return Table(columns, rows, title)


def _exact_cells(tableau: Tableau) -> list[list[Formula]] | None:
    """The entries as formulas, if they are exact and all short enough to read."""
    if len(tableau.samples) > 1:
        return None
    try:
        A, b = tableau.evaluate(Exact())
    except InputError:
        return None
    cells = [[_formula(tidy(x)) for x in (sum(row), *row)] for row in [*A, b]]
    short = all(len(cell.text) <= _LONGEST_ENTRY for line in cells for cell in line)
    return cells if short else None


def _is_rational(function: Symbolic) -> bool:
    parts = sympy.fraction(sympy.together(function))
    return all(
        c.is_Rational
        for part in parts
        for c in sympy.Poly(part, z, *part.free_symbols - {z}).coeffs()
    )


def _in_decimals(function: Symbolic) -> Symbolic:
    return sympy.Mul(*(part.evalf(_DIGITS) for part in sympy.Mul.make_args(function)))


def _formula(value: Symbolic) -> Formula:
    return Formula(sympy.sstr(value, order="rev-lex"), sympy.latex(value, order="rev-lex"))
