"""What the figures of `lfa` mean, in plain words."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import itemgetter

from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.studies.groups import grouped, prefix
from mgrit_bounds.studies.lfa.rows import LfaRow
from mgrit_bounds.studies.lfa.schemes import CORRECTED, IDEAL, REDISCRETISED, Discretisation

_CLOSE = 0.85
_NEAR_CHARACTERISTIC = 0.5
"""In radians of phase in a coarse step."""

_EXACT = remark("exact-coarse-step", "Ψ equals the ideal coarse step, so one iteration is exact.")
_WHOLE = remark(
    "exact-coarse-step",
    "A whole-number CFL makes every step an exact shift, |Φ| = 1. Then Ψ equals the ideal coarse "
    "step, and one iteration is exact.",
)
_WHOLE_COARSE = warning(
    "undamped-coarse",
    "Characteristic components are to blame. k·CFL is a whole number, so the coarse step is an "
    "exact shift, |Ψ| = 1, while the fine steps damp. Nothing bounds the factor.",
)
_UNSTABLE = warning(
    "unstable-coarse",
    "The coarse step is unstable, |Ψ| > 1, so nothing bounds the factor. This comes before any "
    "trouble with characteristic components: lower k·CFL, or use an A-stable coarse scheme.",
)
_UNDAMPED = warning(
    "undamped-coarse",
    "The coarse step does not damp some modes, |Ψ| = 1, so their errors travel along the "
    "characteristics and add up without bound. Use a dissipative coarse scheme or stencil.",
)
_DISPERSIVE = warning(
    "phase-error",
    "Characteristic components are to blame. {cause} is one of phase, with too little damping to "
    "offset it. The limit on θ = −ω·CFL is {floor}, but right beside that line the factor grows "
    "like {growth}, without bound as the grid is refined.",
)
_DIVERGE = warning(
    "characteristics-diverge",
    "Characteristic components are to blame: the coarse grid leaves the smoothest of them a "
    "factor of {limit}, which no relaxation changes.",
)
_SET_THE_PACE = remark(
    "characteristics-set-pace",
    "The iteration converges, and characteristic components are largely to blame for its pace: "
    "the smoothest keep a factor of {limit}, which no relaxation changes.",
)
_BESIDE = (
    " That limit is reached right beside the line θ = −ω·CFL, since the coarse step shifts the "
    "phase. On the line itself it is the floor, {floor}."
)
_FINITE = warning(
    "characteristics-diverge",
    "Characteristic components are to blame, though not the smoothest, whose factor is {limit}: "
    "the worst mode is one with a wavelength of {cells} cells.",
)
_ELSEWHERE = remark(
    "slowest-mode",
    "Smooth characteristic components are not to blame: their factor tends to {limit}. The "
    "slowest mode has a wavelength of {cells} cells.",
)
_ASSUMPTIONS = explanation(
    "lfa-assumptions",
    "For two levels and periodic space, ρ bounds each iteration's error reduction in the 2-norm "
    "on C-points, for any number of time steps; norm does so on all points.",
)


def explain(discretisation: Discretisation, cases: Sequence[tuple[Fraction, LfaRow]]) -> list[Note]:
    """The notes for these rows, each with its exact CFL number."""
    rows = [row for _, row in cases]
    diagnoses = {id(row): _diagnosis(discretisation, cfl, row) for cfl, row in cases}
    notes = [
        Note(_where(group, rows) + _filled(text, group, discretisation), text.code, text.kind)
        for text, group in grouped(rows, lambda row: diagnoses[id(row)]).items()
    ]
    if unstable := [row for row in rows if not row["fine_stable"]]:
        text = f"{_where(unstable, rows)}The fine step itself is unstable, |Φ| > 1."
        notes.append(warning("unstable-fine", text))
    notes += _cure(discretisation, rows)
    notes += _orders(rows)
    if rows[0]["nx"] is None and any(row["omega"] == 0 for row in rows):
        notes.append(explanation("smooth-limit", "ω = 0 means that ρ is the limit ω → 0."))
    return [*notes, _ASSUMPTIONS, *_runs(rows)]


def _diagnosis(discretisation: Discretisation, cfl: Fraction, row: LfaRow) -> Note:
    rho, limit = row["rho"], row["smooth_limit"]
    if discretisation.is_exact_shift(cfl):
        return _WHOLE
    if discretisation.coarse == REDISCRETISED and discretisation.is_exact_shift(row["k"] * cfl):
        return _WHOLE_COARSE
    if rho == 0:
        return _EXACT
    if rho == math.inf and not row["coarse_stable"]:
        return _UNSTABLE
    if limit == math.inf and row["order_worst"] is not None:
        return _DISPERSIVE
    if math.inf in (rho, limit):
        return _UNDAMPED
    if limit >= 1 or (rho < 1 and 2 * limit >= rho):
        note = _DIVERGE if limit >= 1 else _SET_THE_PACE
        on_the_line = math.isclose(limit, row["characteristic_floor"])
        return note if on_the_line else Note(note + _BESIDE, note.code, note.kind)
    if rho < 1:
        return _ELSEWHERE
    theta, omega = row["theta"] or 0.0, row["omega"] or 0.0
    lag = math.remainder(row["k"] * (theta + omega * row["cfl"]), math.tau)
    return _FINITE if abs(lag) < _NEAR_CHARACTERISTIC else _ELSEWHERE


def _filled(text: str, rows: list[LfaRow], discretisation: Discretisation) -> str:
    power = min(row["order_worst"] or 0 for row in rows)
    return text.format(
        limit=_span([row["smooth_limit"] for row in rows]),
        floor=_span([row["characteristic_floor"] for row in rows]),
        cells=_span([math.tau / row["omega"] if row["omega"] else math.inf for row in rows], 3),
        cause=discretisation.phase_error,
        growth=f"1/{_power(-power)}",
    )


def _cure(discretisation: Discretisation, rows: list[LfaRow]) -> Iterator[Note]:
    if discretisation.coarse == IDEAL or not any(row["rho"] for row in rows):
        return
    if discretisation.coarse == CORRECTED:
        yield remark(
            "corrected-operator",
            "The corrected operator damps smooth modes as k fine steps do, so there is no floor.",
        )
    elif rows[0]["rho_corrected"] is not None:
        cured = _span([row["rho_corrected"] or 0.0 for row in rows if row["rho"]])
        yield remark(
            "corrected-operator",
            f"The corrected operator (--coarse corrected) has no floor, and gives ρ = {cured}.",
        )
    elif any(row["characteristic_floor"] for row in rows):
        yield remark(
            "corrected-operator",
            "A corrected coarse operator, which removes the floor, is available for "
            "semi-Lagrangian steps of odd order only.",
        )


def _orders(rows: list[LfaRow]) -> Iterator[Note]:
    groups = grouped(rows, itemgetter("order_off_characteristic", "order_on_characteristic"))
    for (off, on), group in groups.items():
        if off is not None:
            along = "unbounded" if on is None else f"O({_power(on)})"
            yield remark(
                "smooth-orders",
                f"{_where(group, rows)}As ω → 0, the coarse-grid correction leaves an error that "
                f"is O({_power(off)}) off the characteristics and {along} on them.",
            )


def _runs(rows: list[LfaRow]) -> Iterator[Note]:
    if "agrees" not in rows[0]:
        return
    yield explanation(
        "observed-ratios",
        "The ratios are those of successive residuals, from a random start. The mean is that of "
        "the five slowest iterations in a row, since later ones gain from the finite interval.",
    )
    if short := [row for row in rows if row["observed_mean"] < _CLOSE * row["rho"] < _CLOSE]:
        yield remark(
            "short-run",
            f"{_where(short, rows)}The run is well below ρ, since the slowest modes need a longer "
            "interval to build up. Raise --nt to see them.",
        )
    if untested := [row for row in rows if row["agrees"] is None]:
        yield warning(
            "run-untested",
            f"{_where(untested, rows)}The run tests nothing, since ρ is infinite or an unstable "
            "step magnifies round-off.",
        )
    if wrong := [row for row in rows if row["agrees"] is False]:
        yield warning(
            "run-disagrees", f"{_where(wrong, rows)}The run exceeded ρ, which should not happen."
        )


def _where(group: list[LfaRow], rows: list[LfaRow]) -> str:
    return prefix(group, rows, {"cfl": "CFL {cfl:g}", "k": "k = {k}", "relax": "{relax}"})


def _span(values: list[float], digits: int = 4) -> str:
    ends = (f"{x:.{digits}g}".replace("inf", "∞") for x in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))


def _power(order: int) -> str:
    raised = str(order).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return {0: "1", 1: "ω"}.get(order, f"ω{raised}")
