"""What the figures of `bound` and `table` mean, in plain words."""

import math
from collections.abc import Iterator, Sequence

from mgrit_bounds.schemes.scheme import Scheme
from mgrit_bounds.studies.headings import counted
from mgrit_bounds.studies.result import Row
from mgrit_bounds.theory.finite_grid import Estimate, exact_after
from mgrit_bounds.theory.multilevel.propagator import Setup
from mgrit_bounds.theory.predictor import Predictor

_USUAL_REDUCTION = 1e-10
_VERDICTS = {
    "converges": "converges: φ < 1, so each iteration shrinks the error by at least that factor.",
    "stalls": "stalls: φ < 1 for each mode, but it tends to 1. No rate holds for all modes, and "
    "convergence slows as the spectrum grows towards the argmax.",
    "conditional": "conditional: φ < 1 only while |hλ| stays below the threshold. Beyond it the "
    "error can grow.",
    "diverges": "diverges: φ ≥ 1, so nothing guarantees convergence. The error can grow until the "
    "iteration ends by exactness.",
}
_ESTIMATES = {
    "exact": "the exact norm of one iteration",
    "geometric": "the geometric-sum bound of Dobrev et al. on the norm of one iteration",
    "lower": "Friedhoff and Southworth's lower estimate of the norm of one iteration",
    "upper": "Friedhoff and Southworth's upper estimate of the norm of one iteration",
}


def meaning(rows: Sequence[Row], setups: Sequence[Setup], estimate: Estimate) -> Iterator[str]:
    """The verdicts that occur, then what φ measures."""
    verdicts = {row["verdict"] for row in rows}
    yield from (text for verdict, text in _VERDICTS.items() if verdict in verdicts)
    first = setups[0]
    points = "all time points" if first.all_points else "C-points"
    if first.nt is None:
        yield f"φ bounds the error reduction of one iteration on {points}, for any number of steps."
        if any(row["sup"] == math.inf and row["verdict"] == "diverges" for row in rows):
            yield "φ = ∞ means that no bound holds for every nt. Give --nt for your own grid."
    else:
        yield f"φ is {_ESTIMATES[estimate]}, on {points} of a grid with nt steps."
        yield from _finite_grid(rows, estimate)
    if any(row["levels"] > 2 and 1 <= row["sup"] < math.inf for row in rows):
        yield (
            "On more than two levels, the error can grow in one iteration and still fall over "
            "several. A φ a little above 1 is worth a run with verify."
        )
    if first.all_points:
        yield "The all-points factor enters once: later iterations reduce by the C-point figure."
    if len(first.iteration.thetas) > 1:
        yield f"φ is for {len(first.iteration.thetas)} iterations together, one for each θ."


def idle_options(setups: Sequence[Setup], best: bool) -> Iterator[str]:
    """A note for each option that was given, but could change nothing."""
    if all(setup.f_cycle and len(setup.factors) == 1 for setup in setups):
        yield "On two levels an F-cycle is the same as a V-cycle. Give --levels for more."
    if best and any(s.iteration.sweeps and s.iteration.c_weight == 1 for s in setups):
        yield "Where no C-weight lowers the bound, it is left at 1."


def rounding(schemes: Sequence[Scheme | None]) -> Iterator[str]:
    """A warning for each scheme whose tableau is rounded."""
    for scheme in schemes:
        if scheme is not None and scheme.rounded:
            yield (
                f"{scheme.name} has rounded coefficients. What is zero within their digits counts "
                "as zero, and the figures are good to about as many digits."
            )


def failed_estimate(predictor: Predictor, upper: float, norm: float) -> Iterator[str]:
    """A warning if the upper estimate lies below the norm."""
    setup = predictor.setup
    if upper < norm * (1 - 1e-9):
        yield (
            f"The upper estimate fails for {predictor.pair.fine.name}, k = {predictor.pair.k}, "
            f"{setup.iteration.relax}, nt = {setup.nt}: the norm is {norm:.4g}."
        )


def exactness(setup: Setup) -> Row:
    """The key that says when a finite grid ends the iteration."""
    if setup.nt is None:
        return {}
    return {"exact_after": exact_after(setup.iteration, setup.nt // setup.factors[0])}


def _finite_grid(rows: Sequence[Row], estimate: Estimate) -> Iterator[str]:
    if any(row["nt"] % row["k"] for row in rows):
        yield "Where k does not divide nt, the steps after the last C-point are F-points."
    if estimate == "lower":
        yield "The lower estimate is no bound on convergence: for that, use --estimate exact."
    if estimate == "upper":
        yield (
            "The upper estimate holds if |Ψ| ≤ 1 and nt/k exceeds the CF sweeps by 3 or more. "
            "Otherwise it can lie below the norm: use --estimate exact."
        )
    early = [row for row in rows if row["exact_after"] and _needed(row["sup"]) > row["exact_after"]]
    if len(early) == 1:
        row = early[0]
        yield (
            f"With k = {row['k']} and {row['relax']}, the iteration ends by exactness after "
            f"{counted(row['exact_after'], 'iteration')}, before φ reduces the error by 1e-10."
        )
    elif early:
        yield (
            f"In {len(early)} rows the iteration ends by exactness (exact after) before φ reduces "
            "the error by 1e-10. So many iterations gain nothing over sequential stepping."
        )


def _needed(sup: float) -> float:
    if sup >= 1 or sup == 0:
        return math.inf
    return math.log(_USUAL_REDUCTION) / math.log(sup)
