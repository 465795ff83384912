"""The grid and the cycle of a run: from its log, unless options say otherwise."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import Number, integer, number
from mgrit_bounds.keywords import Keyword
from mgrit_bounds.method import (
    ANALYSIS_LIMITS,
    FactorLists,
    Method,
    cycle_kind,
    factors_of_levels,
    level_count,
    level_factors,
    relaxation_name,
    relaxation_sweeps,
    written_factors,
)
from mgrit_bounds.studies.advise.cost import measured_residual
from mgrit_bounds.studies.diagnose.logs.run import LoggedRun
from mgrit_bounds.studies.setups import MAX_NT
from mgrit_bounds.studies.spectrum import read_step
from mgrit_bounds.theory.propagators.setup import Setup


class SettingOptions(TypedDict, total=False):
    """Each of these, like `dt`, supplies what the log lacks and overrides what it has."""

    nt: Annotated[Number | None, Keyword("int", "The number of fine steps.")]
    k: Annotated[
        FactorLists | None, Keyword("int or str", 'The coarsening factor; ``"16x4"`` by level.')
    ]
    levels: Annotated[Number | None, Keyword('int or "max"', "The number of time grids.")]
    relax: Annotated[str | None, Keyword("str", "F, FCF, FCFCF or F(CF)^n, on every level.")]
    cycle: Annotated[str | None, Keyword('{"V", "F"}', "The cycle on more than two levels.")]
    c_weight: Annotated[Number | None, Keyword("float", "The weight of C-relaxation.")]


def overridden(run: LoggedRun, options: SettingOptions, dt: Number | None) -> LoggedRun:
    """The run with the options in place of the log's settings."""
    run = replace(run, departures=dict(run.departures), dt=run.dt if dt is None else read_step(dt))
    if options["nt"] is not None:
        run.nt = integer(options["nt"], "--nt", least=2, most=MAX_NT)
    levels = options["levels"]
    if options["k"] is not None:
        (run.factors, *others) = level_factors(options["k"])
        _refuse_list(others, "-k", "4, or 16x4 by level")
        if levels is None and (run.levels or 0) > len(run.factors):
            levels = run.levels
        run.levels = len(run.factors) + 1 if len(run.factors) > 1 else None
    elif levels is not None and (count := level_count(levels)):
        run.factors, run.levels = run.factors[: count - 1], count
    if levels is not None and min(run.factors, default=0) > 1:
        run.factors = factors_of_levels(run.factors, levels, run.nt)
        run.levels = len(run.factors) + 1
    if options["relax"] is not None:
        (sweeps, *more) = relaxation_sweeps(options["relax"])
        _refuse_list(more, "--relax", "FCF")
        run.sweeps = (sweeps,)
    if options["c_weight"] is not None:
        most = ANALYSIS_LIMITS.weight
        run.c_weights = (number(options["c_weight"], "--c-weight", above=0, most=most),)
    if options["cycle"] is not None:
        run.cycle = cycle_kind(options["cycle"])
        run.departures.pop("cycle", None)
    if run.levels is not None:
        run.sweeps, run.c_weights = run.sweeps[: run.levels - 1], run.c_weights[: run.levels - 1]
    return run


def described(run: LoggedRun) -> dict[str, str]:
    """The settings that are known, as the options would spell them."""
    known = {
        "--nt": run.nt and str(run.nt),
        "--dt": run.dt and f"{run.dt:.6g}",
        "-k": run.factors and str(written_factors(run.factors)),
        "--levels": run.levels and str(run.levels),
        "--relax": _by_level([relaxation_name(min(count, 100)) for count in run.sweeps]),
        "--cycle": run.cycle,
        "--c-weight": _by_level([f"{weight:g}" for weight in run.c_weights]),
    }
    return {option: text for option, text in known.items() if isinstance(text, str) and text}


@dataclass(frozen=True)
class Model:
    """The set-up that stands for a run."""

    setups: list[Setup]
    """One, or one for each relaxation that some level has."""
    assumed: list[str]
    """Options at their defaults, since neither the log nor the user gave them."""
    departures: list[str]
    """Why no set-up is quite the run's, as clauses."""

    @classmethod
    def of(cls, run: LoggedRun) -> "Model":
        """For a run whose nt and k are known. A setting that no bound exists for is refused."""
        nt, factors = run.nt or 0, run.factors
        if min(factors) < 2 or math.prod(factors) > nt or len(factors) + 1 != (run.levels or 2):
            raise InputError(
                f"{nt} steps, k = {written_factors(factors)} and {run.levels or 2} levels do not "
                "fit together. Give --nt, -k and --levels."
            )
        for count in run.sweeps:
            integer(count, "--relax (CF sweeps)", least=0, most=ANALYSIS_LIMITS.sweeps)
        assumed = ["--levels 2"] * (run.levels is None) + ["--relax FCF"] * (not run.sweeps)
        assumed += ["--cycle V"] * (run.cycle is None and len(factors) > 1)
        sweeps, weights = run.sweeps or (1,), run.c_weights or (1.0,)
        relaxations = dict.fromkeys(
            (count, weights[min(level, len(weights) - 1)] if count else 1.0)
            for level in range(len(factors))
            for count in [sweeps[min(level, len(sweeps) - 1)]]
        )
        departures = list(run.departures.values())
        if len(relaxations) > 1:
            departures.append("the relaxation differs by level")
        cycle = run.cycle if run.cycle and len(factors) > 1 else "V"
        methods = [Method(factors, count, cycle, c_weight=weight) for count, weight in relaxations]
        setups = [Setup(each, nt, acts_on=measured_residual(run.library)) for each in methods]
        for setup in setups:
            setup.check()
        return cls(setups, assumed, departures)


def _by_level(texts: list[str]) -> str:
    return "/".join(texts if len(set(texts)) > 1 else texts[:1])


def _refuse_list(others: object, option: str, example: str) -> None:
    if others:
        raise InputError(f"{option}: a run has one value. Give one, like {option} {example}.")
