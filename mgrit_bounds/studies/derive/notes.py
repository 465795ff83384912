"""What `derive` says under its formulas."""

from collections.abc import Iterator, Mapping, Sequence

from mgrit_bounds.notes import Note, explanation, remark
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.exact.closed_form.derivation import SYMBOLIC, ClosedForm
from mgrit_bounds.theory.exact.closed_form.germs import SymbolicScheme


def notes(
    forms: Sequence[ClosedForm], schemes: Mapping[str, SymbolicScheme], ray: Ray
) -> Iterator[Note]:
    """The notation, the assumptions, and why a figure is not exact."""
    axis = "z = hλ is imaginary, so φ is written in |z|" if ray.angle else "z = hλ is positive"
    yield explanation(
        "notation",
        f"Here {axis}, with λ an eigenvalue of L in u' + Lu = f. The formula for φ holds where "
        "|Ψ| < 1; elsewhere φ = ∞. It bounds one two-level iteration on C-points, in the 2-norm "
        "if L is normal.",
    )
    free = [name for name, value in schemes["fine"].scheme.parameters.items() if not value.names]
    if any(each.symbols for each in schemes.values()):
        yield remark(
            "generic-parameters",
            "The limits and the leading term are those for general values of the parameters. "
            "Where a value raises the order or makes |R(∞)| = 1, give that value.",
        )
    elif free:
        yield remark(
            "has-parameters",
            f"To keep the parameter {free[0]} as a symbol, add --symbolic {free[0]}.",
        )
    if ray.angle and any(each.germs is None for each in schemes.values()):
        yield remark(
            "upper-limit", "The exact step turns for ever, so the limit at ∞ is an upper limit."
        )
    if any(form.limit_infinity is None for form in forms):
        yield remark(
            "limit-needs-k",
            "The limit at ∞ depends on how k compares with the lead-in. Give a number.",
        )
    for each in schemes.values():
        yield from each.scheme.notes
    yield from _missing(forms)


def _missing(forms: Sequence[ClosedForm]) -> Iterator[Note]:
    missing = [pair for form in forms for pair in form.missing.items()]
    if any(reason == SYMBOLIC for _, reason in missing):
        yield remark(
            "needs-numbers",
            "For the supremum and the threshold, give numbers for k and the parameters.",
        )
    figures, points = (
        dict.fromkeys(
            reason
            for name, reason in missing
            if reason != SYMBOLIC and (name == "exact_points") == wanted
        )
        for wanted in (False, True)
    )
    if figures:
        yield remark(
            "no-closed-form",
            f"A figure given as ≈ alone has no exact form here, because {', or '.join(figures)}. "
            "Try `bound --certify` for a proved enclosure, and --digits for more digits.",
        )
    if points:
        yield remark(
            "exact-points-omitted",
            f"The hλ at which the coarse step is exact are left out where {', or '.join(points)}.",
        )
