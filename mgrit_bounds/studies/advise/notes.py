"""The advice in plain words: what to run, why it wins, and what the figures rest on."""

from collections.abc import Iterator

from mgrit_bounds.integrators.runge_kutta import EXPLICIT_STAGE
from mgrit_bounds.method import written_factors
from mgrit_bounds.notes import Note, counted, explanation, remark, warning
from mgrit_bounds.studies.advise.candidate import Candidate, Rated
from mgrit_bounds.studies.advise.search import Ranking
from mgrit_bounds.theory.spectra.base import Spectrum


def described(candidate: Candidate) -> str:
    """The set-up as a phrase."""
    setup = candidate.setup
    levels = setup.method.levels
    cycle = "two levels" if levels == 2 else f"{setup.method.cycle}-cycles on {levels} levels"
    weight = setup.method.c_weight
    return (
        f"{candidate.coarse.label} on the coarse grid, k = {written_factors(setup.factors)}, "
        f"{setup.method.relax}-relaxation{f' with C-weight {weight:g}' * (weight != 1)} "
        f"and {cycle}"
    )


def advice(best: list[Rated], *, undecided: bool) -> Iterator[Note]:
    """Whether it is worth it, and why the first row is first.

    It is `undecided` if nothing but a pessimistic bound speaks against a gain.
    """
    first = best[0]
    if first.speedup > 1:
        yield remark(
            "advice-run",
            f"Run {described(first.candidate)}: an estimated {first.speedup:.3g} times as fast "
            f"as sequential stepping. {_why_it_wins(best)}",
        )
    elif undecided:
        yield remark(
            "advice-unknown",
            "It is unknown whether a set-up beats sequential stepping. None is proved to, "
            "but the bounds for this operator are pessimistic, and a real run may converge "
            "much faster. Try the set-ups shown with verify.",
        )
    else:
        yield remark(
            "advice-sequential",
            f"Nothing beats sequential stepping here, so step sequentially. {_why_not(first)}",
        )


def basis(ranking: Ranking, *, tuned: bool = False) -> Iterator[Note]:
    """What the figures mean, and how they were found. `tuned` is for `--c-weight best`."""
    best = ranking.best
    task = best[0].candidate.task
    used = (task.fine, task.lead_in, *(rated.candidate.coarse for rated in best))
    costs = dict.fromkeys(f"{each.label} {each.cost:g}" for each in used if each is not None)
    if task.lead_in is not None:
        yield remark(
            "lead-in",
            f"{task.lead_in.name} takes {task.lead_in_steps} of every k fine steps, which "
            "changes the solution. The speed-up is over sequential stepping with "
            f"{task.fine.name} alone.",
        )
    yield explanation(
        "cost-model",
        "The speed-up is a model's estimate, not a measurement. It counts the stage solves "
        f"on the critical path: 1 for an implicit stage, {EXPLICIT_STAGE:g} for an explicit "
        f"one, s² for s coupled ones. Steps cost {', '.join(costs)} (--cost), and a message "
        f"{task.machine.latency:g} (--latency).",
    )
    yield explanation(
        "iterations",
        f"φ bounds one iteration on {task.nt:,} steps. Iterations are the least j with ‖Eʲ‖ ≤ "
        f"{task.tol:g} for the residual, or fewer where exactness ends the run. A real run "
        "often needs a few less.",
    )
    if any(rated.transient for rated in best):
        yield remark(
            "verdict-transient",
            "transient: φ ≥ 1, so the residual can rise at first. It still falls within the "
            "iterations shown, so do not stop such a run early.",
        )
    if tuned:
        yield explanation(
            "c-weight-afterwards",
            "The set-ups were chosen without a C-weight, and each was then given its best.",
        )
    searched = f"{counted(ranking.searched, 'set-up')} searched"
    if not ranking.complete:
        yield warning(
            "search-incomplete",
            f"{searched}, but not all could be ruled out, so a faster one may exist. Narrow "
            "the search with --coarse and -k.",
        )
    elif any(len(rated.candidate.setup.factors) > 1 for rated in best):
        yield remark(
            "search-complete",
            f"{searched}. On more than two levels the worst mode is searched, not proved.",
        )
    else:
        yield remark("search-complete", f"{searched}.")


def pessimism(best: list[Rated], spectrum: Spectrum) -> Iterator[Note]:
    """A note if a bound that is shown comes from the field of values."""
    if any(spectrum.is_pessimistic(rated.candidate.setup) for rated in best):
        where = "φ" if spectrum.enclosure is None else "On many levels and steps, φ"
        yield remark(
            "field-of-values", f"{where} is the field-of-values bound. It is safe but not sharp."
        )


def _why_it_wins(best: list[Rated]) -> str:
    first = best[0]
    own = _breakdown(first)
    if len(best) == 1:
        return f"It wins as the only set-up found to converge, and takes {own}."
    second = best[1]
    if first.cost == second.cost:
        edge = "its smaller φ" if first.sup < second.sup else "being no deeper"
        return f"It takes {own}, ties with the runner-up in cost, and wins by {edge}."
    if first.iterations < second.iterations:
        reason = "by needing fewer iterations"
    elif first.candidate.iteration_cost < second.candidate.iteration_cost:
        reason = "because its iterations are cheaper"
    else:
        reason = "because its first relaxation is shorter"
    return f"It wins {reason}: {own}, against {_breakdown(second)} for the runner-up."


def _breakdown(rated: Rated) -> str:
    iterations, cost = counted(rated.iterations, "iteration"), rated.candidate.iteration_cost
    if _counts_solves(rated.candidate):
        return f"{iterations} of {cost:,.6g} solves"
    return f"{iterations} at a cost of {cost:,.{4 if cost < 1000 else 6}g} each"


def _counts_solves(candidate: Candidate) -> bool:
    """With `--cost`, the unit is the user's."""
    return not (candidate.task.fine.typed or candidate.coarse.typed)


def _why_not(first: Rated) -> str:
    candidate = first.candidate
    machine = candidate.task.machine
    if not first.converges:
        return (
            "No set-up has φ < 1 or is transient. Those shown come nearest, and end only by "
            "exactness, which repeats all the sequential work."
        )
    reached = f"The best set-up has a speed-up of {first.speedup:.3g}"
    if machine.procs == 1:
        return f"{reached}: one processor cannot gain from iterating."
    if first.iterations == candidate.exact_after:
        return (
            f"{reached}, and ends only by exactness. The others need too many iterations for "
            f"{counted(machine.procs, 'processor')}, as is usual for waves and for few processors."
        )
    own, sequential = _breakdown(first), f"{candidate.task.sequential_cost:,.6g}"
    if _counts_solves(candidate):
        return f"{reached}: {own} cost more than the {sequential} solves of stepping through."
    return f"{reached}: it takes {own}, and stepping through costs {sequential} in all."
