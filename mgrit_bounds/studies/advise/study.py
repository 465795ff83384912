"""Which set-up should I use, and is it worth it?"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, Numbers, integer, number
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.method import DEFAULT_RELAX, MAX_K, Relaxations, is_best
from mgrit_bounds.operators.sources import Source
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.advise import cautions, notes
from mgrit_bounds.studies.advise.candidate import Rated, Task
from mgrit_bounds.studies.advise.cost import Machine
from mgrit_bounds.studies.advise.export import WRITERS
from mgrit_bounds.studies.advise.integrators import (
    MAX_COST,
    Costs,
    overridden_costs,
    read_integrators,
)
from mgrit_bounds.studies.advise.result import AdviseResult
from mgrit_bounds.studies.advise.search import rank, with_best_weights
from mgrit_bounds.studies.advise.setups import LEAST_STEPS, default_factors, left_out, read_setups
from mgrit_bounds.studies.bound.case import MAX_NT, pair_keys, setup_keys
from mgrit_bounds.studies.headings import scheme_notes
from mgrit_bounds.studies.options import lead_in_length, reduction
from mgrit_bounds.studies.result import Row
from mgrit_bounds.studies.spectrum import read_spectrum
from mgrit_bounds.theory.spectra.eigenvalues import Stepped

MAX_ROWS = 1000


def advise(
    fine: SchemeLike,
    *,
    nt: Number | None = None,
    procs: Number | None = None,
    tol: Number = 1e-10,
    coarse: SchemeLike | Sequence[SchemeLike] = None,
    k: Numbers | Sequence[Sequence[int]] | None = None,
    relax: Relaxations = DEFAULT_RELAX,
    lead_in: SchemeLike = None,
    lead_in_steps: Number | None = None,
    c_weight: Number | None = None,
    levels: Numbers | None = None,
    cycle: str | Iterable[str] | None = None,
    cost: Costs | None = None,
    latency: Number = 0,
    axis: Number | None = None,
    sector: Number | None = None,
    zmin: Number | None = None,
    zmax: Number | None = None,
    eigenvalues: Source = None,
    matrix: Source = None,
    mass: Source = None,
    problem: str | None = None,
    dt: Number | None = None,
    rhs: bool = False,
    top: Number = 5,
    export: str | None = None,
    constraints: str | None = None,
) -> AdviseResult:
    """The coarse schemes, k, relaxations and cycles with the best estimated speed-up.

    `coarse`, `k`, `relax`, `levels` and `cycle` narrow the search. The keywords are the options
    of `mgrit-bounds advise`.

    >>> best = advise("sdirk22", nt=4096, procs=64, levels=2).rows[0]
    >>> best["k"], best["speedup"] > 1
    (64, True)
    """
    steps = _required(nt, "--nt", "the number of fine steps", 2 * LEAST_STEPS)
    machine = Machine(
        _required(procs, "--procs", "the number of processors in time", 1),
        number(latency, "--latency", least=0, most=MAX_COST),
    )
    shown = integer(top, "--top", least=1, most=MAX_ROWS)
    library = None if export is None else choose(export, WRITERS, "--export")
    integrator, rivals, lead = read_integrators(fine, coarse, cost, lead_in)
    asked = k
    if k is None:
        odd, leading = integrator.scheme.r_infinity < 0, lead_in_length(lead, lead_in_steps, MAX_K)
        k = default_factors(steps, machine.procs, odd=odd, above=leading)
    setups = read_setups(steps, k=k, relax=relax, c_weight=c_weight, levels=levels, cycle=cycle)
    leading = lead_in_length(lead, lead_in_steps, min(setup.method.k for setup in setups))
    task = Task(integrator, steps, reduction(tol), machine, lead, leading)
    spectrum = read_spectrum(
        axis=axis,
        sector=sector,
        zmin=zmin,
        zmax=zmax,
        eigenvalues=eigenvalues,
        matrix=matrix,
        mass=mass,
        problem=problem,
        dt=dt,
        rhs=rhs,
        constraints=constraints,
    )

    candidates = task.candidates(rivals, setups)
    ranking = rank(candidates, spectrum, max(shown, 2))
    if is_best(c_weight):
        ranking = with_best_weights(ranking, spectrum)
    best = ranking.best[:shown]
    verdicts = [spectrum.verdict(rated.candidate.predictor, rated.sup) for rated in best]
    undecided = best[0].speedup <= 1 and cautions.may_still_gain(candidates, verdicts, spectrum)
    # The advice needs the runner-up, shown or not.
    advice = list(notes.advice(ranking.best, undecided=undecided))
    cliffs = cautions.diverges_if_doubled(best, spectrum)
    # Users reach for the fine scheme on the coarse grid, whether it is advised or not.
    tempting = coarse is None or any(each.scheme is integrator.scheme for each in rivals)
    usual = task.candidates([integrator] if tempting else [], setups[:1])
    warnings = list(cautions.warnings(best, cliffs, usual, spectrum))
    used = [integrator, lead or integrator, *(rated.candidate.coarse for rated in best)]
    basis = [
        *notes.basis(replace(ranking, best=best), tuned=is_best(c_weight)),
        *notes.pessimism(best, spectrum),
    ]
    operator = spectrum.operator if isinstance(spectrum, Stepped) else None
    on_input = [
        *scheme_notes(each.scheme for each in used),
        *left_out(setups, asked, levels),
        *idle.method_options(setups, cycle, c_weight),
        *idle.lead_in(lead.scheme if lead else None, [integrator.scheme]),
        *overridden_costs(cost, integrator, rivals, lead),
    ]
    if machine.procs == 1:
        on_input += idle.note({"--latency": machine.latency or None}, "One processor sends nothing")
    shared = {} if operator is None else {"constrained": operator.constrained}
    beside_code = [*warnings, *(operator.notes if operator else ()), *on_input]
    return AdviseResult(
        rows=[_row(*each) | shared for each in zip(best, verdicts, cliffs, strict=True)],
        notes=list(dict.fromkeys([*advice, *warnings, *basis, *spectrum.notes, *on_input])),
        best=best,
        searched=ranking.searched,
        beside_code=beside_code if best[0].speedup > 1 else [*advice, *beside_code],
        dt=spectrum.dt if isinstance(spectrum, Stepped) else None,
        export=library,
    )


def _required(value: Number | None, option: str, meaning: str, least: int) -> int:
    if value is None:
        raise InputError(f"{option}: the advice depends on {meaning}. Give it, like {option} 256.")
    return integer(value, option, least=least, most=MAX_NT)


def _row(rated: Rated, verdict: str, cliff: bool | None) -> Row:
    candidate, task, setup = rated.candidate, rated.candidate.task, rated.candidate.setup
    busy = task.machine.busy(setup)
    names = {"fine": task.fine, "coarse": candidate.coarse, "lead_in": task.lead_in}
    keys = setup_keys(setup)
    return {
        **pair_keys(candidate.predictor.pair),
        **{role: each.name for role, each in names.items() if each is not None},
        **{key: keys[key] for key in ("k", "relax", "levels", "cycle")},
        "sup": rated.sup,
        "verdict": verdict,
        "iterations": rated.iterations,
        "speedup": rated.speedup,
        "procs_used": busy,
        "efficiency": rated.speedup / busy,
        "cost": rated.cost,
        "iteration_cost": candidate.iteration_cost,
        "sequential_cost": task.sequential_cost,
        "exact_after": candidate.exact_after,
        "diverges_if_doubled": cliff,
        **{key: keys[key] for key in ("factors", "c_weight", "nt")},
        "procs": task.machine.procs,
        "tol": task.tol,
    }
