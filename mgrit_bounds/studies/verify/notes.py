"""What happened in the runs of `verify`, and what its figures mean."""

import math
from collections.abc import Iterator, Sequence

from mgrit_bounds.notes import Note, counted, explanation, remark, warning
from mgrit_bounds.studies.observed import growth
from mgrit_bounds.studies.verify.result import label
from mgrit_bounds.studies.verify.rows import VerifyRow
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.stepped import Stepped


def outcomes(rows: Sequence[VerifyRow]) -> Iterator[Note]:
    """What happened that needs words, each with the runs that it happened in."""
    runs: dict[Note, list[str]] = {}
    for row in rows:
        for note in _outcome(row):
            runs.setdefault(note, []).append(label(row, rows))
    return (note.about(", ".join(labels)) for note, labels in runs.items())


def meaning(
    rows: Sequence[VerifyRow], setups: Sequence[Setup], spectrum: Stepped
) -> Iterator[Note]:
    """What the figures mean."""
    first = rows[0]
    yield explanation(
        "ratios",
        "Each ratio of successive residuals should be at most predicted. The mean is that of "
        "the last five. Ratios spoilt by round-off are left out. Residuals are taken at the "
        "C-points, after F-relaxation.",
    )
    if len(first["theta"]) > 1:
        yield explanation(
            "theta-list",
            f"Every ratio, and predicted, spans {len(first['theta'])} iterations, one for each θ.",
        )
    if first["estimate"] != "exact":
        yield explanation(
            "estimate",
            f"Predicted is the {first['estimate']} estimate, as in `bound`. An estimate may "
            "lie below the norm, so agrees compares the run with the norm itself.",
        )
    if first["points"] == "all":
        yield explanation(
            "all-points",
            "The residual is zero at the F-points, so its ratios on all points are the same. "
            "The error bound is that of one iteration on all points.",
        )
    yield from _predictions(setups, spectrum)
    if first["guess"] == "worst":
        yield explanation(
            "slowest-start",
            "The run starts from the slowest error, so its first ratio shows how sharp the "
            "prediction is. That error is not zero at t = 0, so one coarsest step is put in "
            "front.",
        )


def _outcome(row: VerifyRow) -> Iterator[Note]:
    residuals, after = row["residuals"], counted(row["iterations"], "iteration")
    if row["agrees"] is False:
        yield warning(
            "disagrees",
            f"a ratio of {row['observed_max']:.6g} exceeds its bound, "
            f"{row['residual_bound']:.6g}. Either the run or the prediction is wrong.",
        )
    if residuals[-1] == math.inf:
        yield warning("run-diverged", f"the run diverged. The residual overflowed after {after}.")
    elif row["outcome"] == "diverged":
        yield warning("run-diverged", f"the run diverged, and was stopped after {after}.")
    elif row["outcome"] == "max-iterations":
        change = residuals[-1] / residuals[0]
        growing = change > 1 and residuals[-1] > residuals[-2]
        remedy = "and still growing" if growing else "above --tol. Raise --max-iterations"
        yield warning(
            "run-stopped", f"after {after} the residual is {change:.2g} times the first, {remedy}."
        )
    elif row["outcome"] == "round-off":
        yield remark("run-round-off", "the residual reached round-off before it reached --tol.")
    elif not row["iterations"]:
        yield warning("untested", "the guess already solves the problem, so there is no ratio.")
    elif max(residuals) > residuals[0]:
        yield warning("run-grew", f"{growth(residuals)} before it fell.")
    elif row["exact_after"] and row["iterations"] >= row["exact_after"]:
        yield remark(
            "exactness",
            f"the run ended by exactness after {after}, which gains nothing over plain stepping.",
        )
    if row["verdict"] == "transient":
        yield remark(
            "verdict-transient",
            "one iteration can raise the residual, but several together reduce it. --plot draws "
            "the run under that envelope.",
        )
    if row["verdict"] == "unknown":
        yield remark(
            "verdict-unknown",
            "the prediction is a pessimistic bound of 1 or more, so only the run tells whether "
            "this set-up converges.",
        )
    if row["agrees"] is None and residuals[0]:
        yield warning("untested", f"nothing could be tested, because {_why_untested(row)}.")


def _why_untested(row: VerifyRow) -> str:
    if row["residuals"][0] == math.inf:
        return "even the first residual overflowed"
    if row["residual_bound"] == math.inf:
        return "no run can exceed an infinite prediction"
    if row["iterations"] < len(row["theta"]):
        return "the run ended before one pass through the list of θ"
    return "the residual fell to round-off at once"


def _predictions(setups: Sequence[Setup], spectrum: Stepped) -> Iterator[Note]:
    if any(setup.method.levels > 2 for setup in setups) or not spectrum.commutes:
        where = "On more than two levels" if spectrum.commutes else "If steps do not commute,"
        yield explanation(
            "residual-propagator",
            f"{where} the error and the residual have different propagators. "
            "Predicted is the norm of the residual's, and `bound` gives that of the error's.",
        )
    pessimistic = [spectrum.is_pessimistic(setup) for setup in setups]
    if any(pessimistic):
        where = "Predicted" if spectrum.enclosure is None else "On long grids, predicted"
        yield remark(
            "field-of-values", f"{where} comes from the field of values. It is safe but not sharp."
        )
    elif spectrum.origin and not spectrum.operator.normal and not spectrum.by_frequency:
        yield remark(
            "non-normal",
            "The operator is not normal, so predicted comes from its matrix, not its eigenvalues.",
        )
