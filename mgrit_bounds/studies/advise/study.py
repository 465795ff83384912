"""Which set-up should I use, and is it worth it?"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Unpack

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, Numbers, integer, number
from mgrit_bounds.integrators.catalogue import SchemeLike
from mgrit_bounds.keywords import Keyword, with_keywords
from mgrit_bounds.method import DEFAULT_RELAX, MAX_K, FactorLists, Relaxations, is_best
from mgrit_bounds.notes import Note, distinct
from mgrit_bounds.studies import idle
from mgrit_bounds.studies.advise import cautions, notes
from mgrit_bounds.studies.advise.candidate import Task
from mgrit_bounds.studies.advise.checked import checked_ranking
from mgrit_bounds.studies.advise.cost import Machine
from mgrit_bounds.studies.advise.designed import (
    designed_notes,
    has_plain_modes,
    larger_designs,
    theta_candidates,
)
from mgrit_bounds.studies.advise.export import WRITERS
from mgrit_bounds.studies.advise.integrators import (
    MAX_COST,
    Costs,
    PricedScheme,
    mixed_costs,
    overridden_costs,
    read_integrators,
)
from mgrit_bounds.studies.advise.result import AdviseResult
from mgrit_bounds.studies.advise.rows import advise_row
from mgrit_bounds.studies.advise.setups import LEAST_STEPS, default_factors, left_out, read_setups
from mgrit_bounds.studies.options import reduction
from mgrit_bounds.studies.pairs import (
    CoarseStepsOptions,
    LeadInOptions,
    coarse_step_count,
    lead_in_length,
    pair_notes,
)
from mgrit_bounds.studies.second_order import SystemOptions
from mgrit_bounds.studies.setups import MAX_NT
from mgrit_bounds.studies.spectrum import RegionOptions
from mgrit_bounds.studies.split import ExplicitOptions, has_explicit_part, unsplit_notes
from mgrit_bounds.studies.subject import SpectrumOf, spectrum_for
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.threads import on_one_thread

MAX_ROWS = 1000
_NO_DESIGN = "It is for u' + Lu = f with one coarse step an interval, and without --coarse"


class AdviseOptions(
    LeadInOptions, CoarseStepsOptions, RegionOptions, SystemOptions, ExplicitOptions, total=False
):
    """The keywords of `advise`. Those that describe a method narrow the search."""

    nt: Annotated[Number | None, Keyword("int", "The number of fine steps. It is required.")]
    procs: Annotated[Number | None, Keyword("int", "The processors in time. It is required.")]
    tol: Annotated[Number, Keyword("float", "The reduction of the residual to reach.", 1e-10)]
    coarse: Annotated[
        SchemeLike | Sequence[SchemeLike] | None,
        Keyword("scheme or list", "The coarse schemes to try. By default the whole catalogue."),
    ]
    design: Annotated[
        bool, Keyword("bool", "Try designed schemes of more stages, beside the θ-method.", False)
    ]
    k: Annotated[FactorLists | None, Keyword("int, list or str", "The coarsening factors to try.")]
    relax: Annotated[Relaxations, Keyword("str or list", "The relaxations to try.", DEFAULT_RELAX)]
    c_weight: Annotated[Number | None, Keyword('float or "best"', "The weight of C-relaxation.")]
    levels: Annotated[
        Numbers | None, Keyword('int, list or "max"', "The numbers of levels to try.")
    ]
    cycle: Annotated[
        str | Iterable[str] | None, Keyword("str or list", "V, F, or by default both.")
    ]
    cost: Annotated[
        Costs | None,
        Keyword("dict or str", 'The cost of a step in stage solves, as in ``{"fine": 3}``.'),
    ]
    latency: Annotated[Number, Keyword("float", "The cost of a message, in stage solves.", 0)]
    top: Annotated[Number, Keyword("int", "How many set-ups to show.", 5)]
    export: Annotated[
        str | None,
        Keyword('{"xbraid", "pymgrit"}', "Rank for that library, and print the best as its calls."),
    ]


@with_keywords
@on_one_thread
def advise(fine: SchemeLike, **options: Unpack[AdviseOptions]) -> AdviseResult:
    """Rank coarse schemes, k, relaxations and cycles by their estimated speed-up.

    Parameters
    ----------
    fine : scheme
        The scheme on the fine grid: a name, a path, a `Tableau` or a `Scheme`.
    **options

    Returns
    -------
    Result
        The best set-ups, fastest first, with their bound `sup`, `iterations` and `speedup`.
        Its method `settings(library)` gives the first as the calls of XBraid or PyMGRIT.

    Notes
    -----
    The iterations are counted as by `bound` with `tol`, for the residual.
    The speed-up is a model's: it counts
    the stage solves and messages on the critical path of the cycle of Falgout, Friedhoff, Kolev,
    MacLachlan and Schroder (2014).

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> best = mb.advise("sdirk22", nt=4096, procs=64, levels=2).rows[0]
    >>> best["k"], best["speedup"] > 1
    (64, True)
    """
    return advise_on(partial(spectrum_for, options=options), fine, options)


def advise_on(spectrum_of: SpectrumOf, fine: SchemeLike, options: AdviseOptions) -> AdviseResult:
    """The same, for a caller that has read the operator already."""
    shown = integer(options["top"], "--top", least=1, most=MAX_ROWS)
    task, rivals, setups = _read_task(fine, options)
    schemes = [each.scheme for each in (task.fine, task.lead_in, *rivals) if each]
    spectrum = spectrum_of(schemes)
    for each in (task.fine, task.lead_in, *(() if options["coarse"] is None else rivals)):
        spectrum.check_scheme((each or task.fine).scheme)
    rivals = [each for each in rivals if spectrum.admits(each.scheme)]

    # The advice needs the runner-up, shown or not.
    count, tuned = coarse_step_count(options), is_best(options["c_weight"])
    candidates = task.candidates([each.repeated(count) for each in rivals], setups)
    quick = spectrum.stand_in or spectrum
    designs = options["coarse"] is None and count == 1 and has_plain_modes(quick, task.nt)
    candidates += theta_candidates(task, rivals, setups, quick) if designs else []
    offers = larger_designs(task, rivals, setups, quick) if designs and options["design"] else []
    ranking, on_ranking = checked_ranking(candidates, offers, spectrum, max(shown, 2), tuned=tuned)
    best = ranking.best[:shown]
    doubled = cautions.diverges_if_doubled(best, quick)
    rows = [advise_row(rated, spectrum, cliff) for rated, cliff in zip(best, doubled, strict=True)]

    gains, verdicts = best[0].speedup > 1, [row["verdict"] for row in rows]
    undecided = not gains and cautions.may_still_gain(candidates, verdicts, spectrum)
    advice = list(notes.advice(ranking.best, undecided=undecided))
    # Users reach for the fine scheme on the coarse grid, whether it is advised or not.
    tempting = options["coarse"] is None or any(each.scheme is task.fine.scheme for each in rivals)
    usual = task.candidates([task.fine.repeated(count)] if tempting else [], setups[:1])
    warnings = list(cautions.warnings(best, doubled, usual, quick))
    warnings += distinct(n for r in best for n in spectrum.breakdown(r.candidate.predictor)[1])
    basis = [
        *notes.basis(replace(ranking, best=best), tuned=tuned),
        *designed_notes(best),
        *notes.pessimism(best, spectrum),
        *on_ranking,
    ]
    on_input = pair_notes(rated.candidate.predictor.pair for rated in best)
    on_input += unsplit_notes(spectrum, schemes) + spectrum.search_notes
    on_input += mixed_costs(task.fine, rivals, task.lead_in)
    on_input += _idle_options(options, task, rivals, setups)
    on_input += idle.note({"--design": options["design"] and not designs}, _NO_DESIGN)
    operator, dt = spectrum.origin or (None, None)
    beside_code = [*warnings, *(operator.notes if operator else ()), *on_input]
    return AdviseResult(
        rows=rows,
        notes=distinct([*advice, *warnings, *basis, *spectrum.notes, *on_input]),
        best=best,
        searched=ranking.searched,
        beside_code=beside_code if gains else [*advice, *beside_code],
        dt=dt,
        export=task.machine.library,
    )


def _read_task(
    fine: SchemeLike, options: AdviseOptions
) -> tuple[Task, list[PricedScheme], list[Setup]]:
    """What is to be solved, and the coarse schemes and set-ups to search."""
    nt = _required(options["nt"], "--nt", "the number of fine steps", 2 * LEAST_STEPS)
    machine = Machine(
        _required(options["procs"], "--procs", "the number of processors in time", 1),
        number(options["latency"], "--latency", least=0, most=MAX_COST),
        None if options["export"] is None else choose(options["export"], WRITERS, "--export"),
    )
    main, rivals, lead = read_integrators(
        fine,
        options["coarse"],
        options["cost"],
        options["lead_in"],
        second_order=options["second_order"],
        split=has_explicit_part(options),
    )
    k = options["k"]
    if k is None:
        odd = main.scheme.r_infinity < 0
        k = default_factors(nt, machine.procs, odd=odd, above=lead_in_length(options, MAX_K))
    setups = read_setups(
        nt,
        k=k,
        relax=options["relax"],
        c_weight=options["c_weight"],
        levels=options["levels"],
        cycle=options["cycle"],
    )
    leading = lead_in_length(options, min(setup.method.k for setup in setups))
    return Task(main, nt, reduction(options["tol"]), machine, lead, leading), rivals, setups


def _idle_options(
    options: AdviseOptions, task: Task, rivals: list[PricedScheme], setups: list[Setup]
) -> list[Note]:
    unsent = task.machine.procs == 1 and task.machine.latency > 0
    return [
        *left_out(setups, options["k"], options["levels"]),
        *idle.method_options(setups, options["cycle"], options["c_weight"]),
        *idle.lead_in(task.lead_in.scheme if task.lead_in else None, [task.fine.scheme]),
        *overridden_costs(options["cost"], task.fine, rivals, task.lead_in),
        *idle.note({"--latency": unsent}, "One processor sends nothing"),
    ]


def _required(value: Number | None, option: str, meaning: str, least: int) -> int:
    if value is None:
        raise InputError(f"{option}: the advice depends on {meaning}. Give it, like {option} 256.")
    return integer(value, option, least=least, most=MAX_NT)
