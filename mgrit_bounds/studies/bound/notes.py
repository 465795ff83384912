"""What the figures of `bound` and `table` mean, in plain words."""

import math
from collections.abc import Iterator, Sequence

from mgrit_bounds.notes import Note, counted, explanation, remark
from mgrit_bounds.studies.bound.rows import BoundRow
from mgrit_bounds.studies.groups import grouped, prefix
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import Estimate
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import DEFAULT_TOL, Spectrum

_VERDICTS = {
    "converges": "converges: {figure} < 1, so each {unit} shrinks the error by at least that "
    "factor.",
    "stalls": "stalls: {figure} < 1 for each mode, but it tends to 1. No rate holds for all modes, "
    "and convergence slows as the spectrum grows towards the argmax.",
    "conditional": "conditional: {figure} < 1 only while {size} stays below the threshold. "
    "Beyond it the error can grow.",
    "transient": "transient: {figure} ≥ 1, so the error can rise at first. Yet it falls by "
    "{tol:g} in under half of the iterations that exactness takes.{count}",
    "diverges": "diverges: {figure} ≥ 1, so nothing guarantees convergence. The error can grow"
    "{end}.",
    "unknown": "unknown: this φ is a pessimistic bound of 1 or more, or an estimate that is not "
    "well below 1, so it does not show whether the error grows. {remedy}.",
}
_OPEN = ("unknown", "transient")
"""Verdicts under which φ does not tell how a run ends."""
_ESTIMATES = {
    "exact": "the exact norm",
    "geometric": "the geometric-sum bound of Dobrev et al. on the norm",
    "lower": "Friedhoff and Southworth's lower estimate of the norm",
    "upper": "Friedhoff and Southworth's upper estimate of the norm",
}
LABELS = {
    "fine": "{fine}",
    "k": "k = {k}",
    "relax": "{relax}",
    "nt": "nt = {nt}",
    "levels": "{levels} levels",
}


def meaning(
    rows: Sequence[BoundRow], predictors: Sequence[Predictor], spectrum: Spectrum
) -> Iterator[Note]:
    """The verdicts that occur, then what φ is."""
    first = predictors[0].setup
    estimate = max((p.estimate for p in predictors), key=lambda name: name != "exact")
    yield from _verdicts(rows, first, estimate, "hω" if spectrum.by_frequency else "|hλ|")
    text_of = {
        id(row): _what_phi_is(spectrum.measure(p.setup), first, p.estimate)
        for row, p in zip(rows, predictors, strict=True)
    }
    for text, group in grouped(rows, lambda row: text_of[id(row)]).items():
        yield explanation("measure", prefix(group, rows, LABELS) + text)
    if first.nt is not None:
        yield from _finite_grid(rows, estimate)
    elif any(row["sup"] == math.inf and row["verdict"] == "diverges" for row in rows):
        yield remark(
            "unbounded",
            "φ = ∞ means that no bound holds for every nt. Give --nt for your own grid.",
        )
    # An operator on a finite grid has been tested for this.
    untested = "tol" not in rows[0] and (spectrum.is_region or first.nt is None)
    decided = [row for row in rows if untested and row["verdict"] != "unknown"]
    if any(row["levels"] > 2 and 1 <= row["sup"] < math.inf for row in decided):
        yield remark(
            "may-be-transient",
            "On more than two levels, the error can grow in one iteration and still fall over "
            "several. Where φ is above 1, --tol tells.",
        )
    if first.all_points:
        yield explanation(
            "all-points",
            "The all-points factor enters once: later iterations reduce by the C-point figure.",
        )


def unweighted(predictors: Sequence[Predictor]) -> Iterator[Note]:
    """A note if `--c-weight best` found no better weight than 1."""
    if any(p.setup.method.sweeps and p.setup.method.c_weight == 1 for p in predictors):
        yield remark("unweighted", "Where no C-weight lowers the bound, it is left at 1.")


def _verdicts(
    rows: Sequence[BoundRow], first: Setup, estimate: Estimate, size: str
) -> Iterator[Note]:
    method, verdicts = first.method, {row["verdict"] for row in rows}
    ends = all(row.get("exact_after", True) for row in rows) and method.correction_weight == 1
    overruled = any(row["sup"] < 1 and row["verdict"] != "converges" for row in rows)
    words = {
        "size": size,
        "figure": "the norm" if estimate == "lower" or overruled else "φ",
        "tol": rows[0].get("tol", DEFAULT_TOL),
        "count": "" if "tol" in rows[0] else " --tol counts them.",
        "unit": "iteration" if len(method.thetas) == 1 else "pass through the list of θ",
        "end": " until the iteration ends by exactness" if ends else "",
        "remedy": "A run with verify shows what happens"
        if estimate == "exact"
        else "Use --estimate exact",
    }
    for name, text in _VERDICTS.items():
        if name in verdicts:
            yield explanation(f"verdict-{name}", text.format(**words))


def _what_phi_is(measure: str | None, setup: Setup, estimate: Estimate) -> str:
    count = len(setup.method.thetas)
    span = "one iteration" if count == 1 else f"{count} iterations together, one for each θ,"
    points = "all time points" if setup.all_points else "C-points"
    if setup.nt is None:
        subject = "φ" if measure is None else f"φ is {measure}. It"
        reduction = f"the error reduction of {span} on {points}"
        return f"{subject} bounds {reduction}, for any number of steps."
    grid = f"{span} on {points} of a grid with nt steps"
    if measure is None:
        return f"φ is {_ESTIMATES[estimate]} of {grid}."
    source = "" if estimate == "exact" else f" Each mode's figure is {_ESTIMATES[estimate]}."
    return f"φ is {measure}, for {grid}.{source}"


def _finite_grid(rows: Sequence[BoundRow], estimate: Estimate) -> Iterator[Note]:
    if any((row["nt"] or 0) % row["k"] for row in rows):
        yield explanation(
            "trailing-steps",
            "Where k does not divide nt, the steps after the last C-point are F-points.",
        )
    if estimate == "lower":
        yield explanation(
            "estimate",
            "The lower estimate is no bound on convergence, so the norm decides the verdict.",
        )
    if estimate == "upper":
        yield explanation(
            "estimate",
            "The upper estimate holds if |Ψ| ≤ 1 and nt/k exceeds the CF sweeps by 3 or more. "
            "Otherwise it can lie below the norm: use --estimate exact.",
        )
    ending = [row for row in rows if row["exact_after"] and row["verdict"] not in _OPEN]
    ending = [row for row in ending if "tol" not in row]
    early = [row for row in ending if _needed(row["sup"]) > (row["exact_after"] or 0)]
    if len(early) == 1:
        row = early[0]
        yield remark(
            "exactness",
            f"{prefix(early, rows, LABELS)}The iteration ends by exactness after "
            f"{counted(row['exact_after'] or 0, 'iteration')}, before φ reduces the error by "
            "1e-10.",
        )
    elif early:
        yield remark(
            "exactness",
            f"In {len(early)} rows the iteration ends by exactness (exact after) before φ "
            "reduces the error by 1e-10. So many iterations gain nothing over sequential "
            "stepping.",
        )


def _needed(sup: float) -> float:
    if sup >= 1 or sup == 0:
        return math.inf
    return math.log(DEFAULT_TOL) / math.log(sup)
