"""A row of `advise`."""

from typing import NotRequired

from mgrit_bounds.method import CycleKind
from mgrit_bounds.studies.advise.candidate import Rated
from mgrit_bounds.studies.pairs import PairKeys, pair_keys
from mgrit_bounds.theory.spectra.base import Breakdown, Spectrum, Verdict


class AdviseRow(PairKeys, Breakdown):
    """One set-up, with its estimated cost. docs/rows.md defines the keys."""

    k: int
    relax: str
    levels: int
    cycle: CycleKind
    sup: float
    verdict: Verdict
    iterations: int
    speedup: float
    procs_used: int
    efficiency: float
    cost: float
    iteration_cost: float
    sequential_cost: float
    exact_after: int
    diverges_if_doubled: bool | None
    factors: list[int]
    c_weight: float
    nt: int
    procs: int
    tol: float
    constrained: NotRequired[int]


def advise_row(rated: Rated, spectrum: Spectrum, diverges_if_doubled: bool | None) -> AdviseRow:
    """The schemes have the names that find them again in `bound` and `verify`."""
    candidate, task, method = rated.candidate, rated.candidate.task, rated.candidate.setup.method
    busy = task.machine.busy(candidate.setup)
    row: AdviseRow = {
        **pair_keys(candidate.predictor.pair),  # type: ignore[typeddict-item]  # as in bound_row
        "fine": task.fine.name,
        "coarse": candidate.coarse.name,
        "k": method.k,
        "relax": method.relax,
        "levels": method.levels,
        "cycle": method.cycle,
        "sup": rated.sup,
        "verdict": "transient"
        if rated.transient
        else spectrum.verdict(candidate.predictor, rated.sup),
        "iterations": rated.iterations,
        "speedup": rated.speedup,
        "procs_used": busy,
        "efficiency": rated.speedup / busy,
        "cost": rated.cost,
        "iteration_cost": candidate.iteration_cost,
        "sequential_cost": task.sequential_cost,
        "exact_after": candidate.exact_after,
        "diverges_if_doubled": diverges_if_doubled,
        "factors": list(method.factors),
        "c_weight": method.c_weight,
        "nt": task.nt,
        "procs": task.machine.procs,
        "tol": task.tol,
    }
    row.update(spectrum.breakdown(candidate.predictor)[0])  # type: ignore[typeddict-item]
    if task.lead_in is not None:
        row["lead_in"] = task.lead_in.name
    if spectrum.origin is not None:
        row["constrained"] = spectrum.origin[0].constrained
    return row
