"""The stability function of an IMEX pair as a sympy expression."""

from contextlib import suppress

import numpy as np
import sympy

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.exact import Exact
from mgrit_bounds.inputs.expression import Symbolic
from mgrit_bounds.integrators.imex_step import additive_polynomials
from mgrit_bounds.integrators.symbolic import tidy
from mgrit_bounds.integrators.tableau import Coefficients, Tableau

z_implicit, z_explicit = sympy.symbols("z_I z_E")

_MAX_EXACT_STAGES = 8


def stability_function(tableau: Tableau, numerator: Real) -> Symbolic:
    """R(z_I, z_E): exact, or for rounded or large tableaux from its `numerator` in doubles."""
    terms = {
        power: int(c) if c in (0, 1) else sympy.Float(c) for power, c in np.ndenumerate(numerator)
    }
    diagonal = tableau.A.diagonal().tolist()
    if len(tableau.samples) == 1 and tableau.stages <= _MAX_EXACT_STAGES:
        with suppress(InputError):
            terms, diagonal = _exact(tableau)
    top = sympy.Add(*(c * z_implicit**i * z_explicit**j for (i, j), c in terms.items()))
    return top / sympy.Mul(*(1 - a * z_implicit for a in diagonal if a))


def _exact(tableau: Tableau) -> tuple[dict[tuple[int, ...], Symbolic], list[Symbolic]]:
    halves = [half.evaluate(Exact()) for half in tableau.halves]
    # Irrational entries are carried as unknowns, which keeps the algebra polynomial and quick.
    entries = {a for A, b in halves for row in [*A, b] for a in row}
    unknowns = {a: sympy.Dummy() for a in entries if not a.is_Rational}
    ring, x, y, *_ = sympy.ring([z_implicit, z_explicit, *unknowns.values()], sympy.QQ)
    rows = [[[ring(unknowns.get(a, a)) for a in row] for row in [*A, b]] for A, b in halves]
    first, second = (Coefficients(A, b) for *A, b in rows)
    top = sympy.Poly(additive_polynomials(first, second, x, y)[0].as_expr(), z_implicit, z_explicit)
    numbers = {unknown: a for a, unknown in unknowns.items()}
    terms = {power: tidy(c.xreplace(numbers)) for power, c in top.terms()}
    return terms, [tidy(row[j]) for j, row in enumerate(halves[0].A)]
