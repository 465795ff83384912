"""What `design` says under its tables."""

from collections.abc import Iterator, Sequence

from mgrit_bounds.integrators.function import COMPLEX_SOLVE
from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.studies.design.result import setting
from mgrit_bounds.studies.design.rows import SECTOR, DesignRow
from mgrit_bounds.studies.result import AnyRow
from mgrit_bounds.theory.design.family import Family

_PLACES = {
    "sector_sup": f"in a {SECTOR}° sector",
    "double_k_sup": "at twice the k",
    "half_k_sup": "at half the k",
    "phi_infinity": "at hλ = ∞",
}
_REMEDIES = {
    "sector_sup": f"--sector {SECTOR}",
    "double_k_sup": "several k and --common",
    "half_k_sup": "several k and --common",
    "phi_infinity": "--l-stable",
}


def notes(rows: Sequence[DesignRow], order: int) -> Iterator[Note]:
    """Warnings on single schemes, and then what the figures are."""
    for row in rows:
        yield from _cautions(row, order)
    if any(row["sup"] >= 1 for row in rows):
        yield warning(
            "design-diverges",
            "Where φ ≥ 1, no scheme was found that guarantees convergence. Give your own spectrum "
            "and --nt, a smaller k, or a fine scheme or --lead-in that damps the stiff modes.",
        )
    yield explanation(
        "best-found",
        "Each scheme is the best that a deterministic search found, not a proved optimum. φ is the "
        "bound for the very coefficients shown, on one iteration. The later columns give it off "
        f"the design: for the same |hλ| in a {SECTOR}° sector, at another k, and at hλ = ∞.",
    )
    cost = "The cost of a step is counted in real solves with M + γHK, where H is the coarse step."
    if any(row["complex_solves"] for row in rows):
        cost += f" Two coupled stages take one complex solve, which counts as {COMPLEX_SOLVE:g}."
    yield explanation("design-cost", cost)


def no_member(family: Family) -> str:
    """Why a family gives no scheme."""
    name = f"{family.kind} of {family.stages} stage{'s' * (family.stages > 1)}"
    if family.order > family.highest_order:
        return f"{'L-stable ' * family.l_stable}{name} has order {family.highest_order} at most"
    return f"no {'L' if family.l_stable else 'A'}-stable {name} and order {family.order} was found"


def left_out(families: Sequence[Family]) -> list[Note]:
    """A note on the families that cannot meet the conditions."""
    return [remark("family-left-out", f"Left out, because {no_member(f)}.") for f in families]


def _cautions(row: DesignRow, order: int) -> Iterator[Note]:
    name = f"{row['coarse']} for {row['relax']}, {setting(row)},"
    if places := row["fragile"]:
        figures: AnyRow = row
        found = " and ".join(f"{figures[key]:.3g} {_PLACES[key]}" for key in places)
        remedies = ", or ".join(dict.fromkeys(_REMEDIES[key] for key in places))
        yield warning(
            "fragile-design",
            f"{name} is fragile: its φ is {found.replace('inf', '∞')}, which is worse than "
            f"backward Euler's. If that can happen, design with {remedies}.",
        )
    if not row["a_stable"]:
        yield warning(
            "not-a-stable", f"{name} is not A-stable. It amplifies some modes that oscillate."
        )
    if row["order"] < order:
        yield warning(
            "design-linear-order",
            f"{name} has order {order} on linear problems, and order {row['order']} on others.",
        )
