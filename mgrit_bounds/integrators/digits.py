"""What the user is told about a scheme that was typed in decimals."""

from collections.abc import Callable, Iterator

import numpy as np

from mgrit_bounds.integrators.folder import shipped_tableau, tableau_names
from mgrit_bounds.integrators.rounding import ROUNDED_DECIMALS, few_digits, literals
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.notes import Note, remark, warning

MORE_DIGITS = f"To be sure, type fractions, or {ROUNDED_DECIMALS} digits or more."
_MOST_STAGES_COMPARED = 16  # a second reading of more stages takes seconds


def digit_notes(typed: Scheme, tableau: Tableau) -> Iterator[Note]:
    """The `rounding_notes` of a tableau."""
    small = tableau.stages <= _MOST_STAGES_COMPARED
    return rounding_notes(
        typed,
        tableau.few_digits,
        tableau.short_rounded,
        within_digits=lambda: Scheme(typed.name, tableau.within_digits()) if small else typed,
        remedy=lambda: _remedy(tableau),
        shown=bool(few_digits(literals(sum(tableau.matrix, tableau.weights)))),
    )


def rounding_notes(
    typed: Scheme,
    digits: int,
    short_rounded: bool,
    *,
    within_digits: Callable[[], Scheme],
    remedy: Callable[[], str],
    shown: bool,
) -> Iterator[Note]:
    """A note if the scheme's decimals were taken as rounded, or if their few `digits` matter.

    `shown` says that short decimals stand in the coefficients, and not only in parameters.
    """
    name = typed.name
    if digits and not short_rounded and (differences := _differences(typed, within_digits())):
        as_typed, within = (" and ".join(side) for side in zip(*differences, strict=True))
        yield warning(
            "digits-decide",
            f"{name} is typed to {digits} digits, and these digits decide the answer. The figures "
            f"are for the scheme as typed, which {as_typed}. Within its digits it {within}. "
            + remedy(),
        )
    elif short_rounded or (digits and typed.rounded):
        yield warning(
            "short-decimals",
            f"{name} is rounded to {digits} digits, and so few digits can decide the answer. "
            f"What is zero within them counts as zero. {remedy()}",
        )
    elif typed.rounded:
        yield remark(
            "rounded-tableau",
            f"{name} has rounded coefficients. What is zero within their digits counts "
            "as zero, and the figures are good to about as many digits.",
        )
    elif digits and shown:
        yield remark(
            "taken-as-typed",
            f"{name} is taken exactly as typed. If its {digits} digits are rounded, they can "
            f"decide the answer. {remedy()}",
        )


def _differences(typed: Scheme, meant: Scheme) -> list[tuple[str, str]]:
    """The properties that change if short decimals count as rounded: as typed, and then."""
    found = []
    if typed.order != meant.order:
        found.append((f"has order {typed.order}", f"has order {meant.order}"))
    if typed.a_stable != meant.a_stable:
        stable = {True: "is A-stable", False: "is not A-stable"}
        found.append((stable[typed.a_stable], stable[meant.a_stable]))
    if typed.r_infinity != meant.r_infinity and abs(meant.r_infinity) in (0, 1):
        found.append((f"has R(∞) = {typed.r_infinity:.8g}", f"has R(∞) = {meant.r_infinity:g}"))
    return found


def _remedy(tableau: Tableau) -> str:
    """How to get the exact figures: by name, if the catalogue has these coefficients."""
    unit = 10.0**-tableau.few_digits
    for known in map(shipped_tableau, tableau_names()):
        if known.stages == tableau.stages:
            entries = (np.vstack([each.A, each.b]) for each in (tableau, known))
            if np.allclose(next(entries), next(entries), rtol=5 * unit, atol=unit):
                return f"If {known.name} is meant, give that name."
    return MORE_DIGITS
