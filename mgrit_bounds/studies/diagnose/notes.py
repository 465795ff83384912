"""What a log shows by itself, and what a prediction lacks or assumes, in plain words."""

import math
from collections.abc import Iterator

from mgrit_bounds.notes import Note, counted, explanation, remark, warning
from mgrit_bounds.studies.diagnose.comparison import Prediction
from mgrit_bounds.studies.diagnose.history import History
from mgrit_bounds.studies.diagnose.logs.run import NAMES, LoggedRun
from mgrit_bounds.studies.diagnose.settings import Model, described
from mgrit_bounds.studies.observed import growth

_STILL_FALLING = 0.9


def listed(items: list[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def on_reading(logged: LoggedRun, run: LoggedRun) -> Iterator[Note]:
    """How the run ended, what was lost from its log, and what the options changed."""
    before, after = described(logged), described(run)
    changed = [
        f"{key} {after[key]} for {before[key]}"
        for key in before
        if after.get(key, before[key]) != before[key]
    ]
    if changed:
        yield remark("log-overridden", f"The options override the log: {listed(changed)}.")
    if run.unreadable:
        yield warning(
            "log-damaged",
            f"Left out {counted(run.unreadable, 'residual')}, whose line is cut or overwritten.",
        )
    if run.outcome == "cut-off":
        yield remark("log-cut-off", "The log ends before PyMGRIT's summary: the run was cut off.")
    elif run.outcome == "unknown" and logged.levels is None and run.library == "xbraid":
        # Only print level 3 gives a factor before the statistics.
        doubt = "its print level is 1, or " * (not logged.factors)
        yield remark(
            "log-cut-off", f"The log ends without XBraid's statistics: {doubt}it was cut off."
        )
    elif run.outcome == "max-iterations":
        yield warning(
            "log-limit",
            f"The run reached its limit of iterations before its tolerance.{_remaining(run)}",
        )
    elif run.library == "xbraid" and run.ending == "max-iterations":
        yield remark(
            "log-false-limit",
            'The run converged. XBraid prints "Max. iterations reached" whenever it makes the last '
            "cycle that braid_SetMaxIter allows.",
        )
    if run.library == "xbraid" and run.relative and run.numbers[:1] == [1] and not run.unreadable:
        yield remark(
            "log-skip",
            "XBraid skipped the first way down, so its relative tolerance refers to r₁. That asks "
            "for more than it would with braid_SetSkip(core, 0), often by an iteration.",
        )


def _remaining(run: LoggedRun) -> str:
    """How far a run that still falls is from its tolerance."""
    history = History.of(run)
    ratio = history.ratios.get(len(run.residuals) - 1, 1)
    if history.stall or not run.target or not 0 < ratio < _STILL_FALLING:
        return ""
    gap = run.target / (run.full_residuals or run.residuals)[-1]
    if not 0 < gap <= 1:
        return ""
    return f" At its last ratio it needs about {math.floor(math.log(gap, ratio)) + 1} more."


def on_history(history: History) -> Iterator[Note]:
    """What the log alone shows."""
    run, ratios = history.run, list(history.ratios.values())
    if history.stall is not None:
        yield _stalled(history)
    elif math.inf in run.residuals:
        number = run.numbers[run.residuals.index(math.inf)]
        yield warning("log-grows", f"The residual is not finite from iteration {number} on.")
    elif not ratios:
        one_level = "With one level the library steps in sequence. " * (run.levels == 1)
        yield remark("log-no-ratio", f"{one_level}The log has no ratio of residuals to judge.")
    elif ratios[-1] >= 1:
        yield warning(
            "log-grows",
            f"The residual is rising: the last iteration multiplied it by {ratios[-1]:.3g}.",
        )
    else:
        residuals = run.residuals[max(run.refined, default=0) :] or run.residuals
        rose = f" On the way, {growth(residuals)}." if 0 < residuals[0] < max(residuals) else ""
        yield remark(
            "log-falls",
            f"The residual went from {run.residuals[0]:.3g} to {run.residuals[-1]:.3g} in "
            f"{counted(run.numbers[-1] - run.numbers[0], 'iteration')}, with ratios of at most "
            f"{max(ratios):.4g}.{rose}",
        )


def unusual(run: LoggedRun) -> Iterator[Note]:
    """Where the run leaves the plain cycle, for a report without a prediction."""
    if run.departures:
        yield remark("not-modelled", f"In this run {listed(list(run.departures.values()))}.")
    if "/" in described(run).get("--relax", "") + described(run).get("--c-weight", ""):
        yield remark("not-modelled", "In this run the relaxation differs by level.")


LOG_ALONE = remark(
    "log-alone",
    "A log does not name the scheme. For a prediction, give the fine scheme, and the operator or "
    "a range of hλ.",
)


def lacking(options: list[str]) -> Note:
    """The settings without which there is no prediction."""
    return warning("log-lacks", f"No prediction: the log lacks settings. Give {listed(options)}.")


def assumed(model: Model) -> Iterator[Note]:
    """The defaults that stand in for settings."""
    if model.assumed:
        yield warning(
            "log-assumed",
            f"The log does not give the whole cycle, so the prediction assumes "
            f"{listed(model.assumed)}. Give the run's own.",
        )


def not_modelled(model: Model, predictions: list[Prediction]) -> Note:
    """Why nothing is tested, with the nearest figures that the theory has."""
    figures = [
        f"{each.factor:.4g} with {method.relax}"
        + (f" at weight {method.c_weight:g}" if method.weighted else "")
        for each in predictions
        for method in [each.predictor.setup.method]
    ]
    return warning(
        "not-modelled",
        f"No bound is tested, because {listed(model.departures)}. As a guide, the plain cycle on "
        f"{model.setups[0].nt:,} equal steps has the bound {listed(figures)} on every level.",
    )


def basis(run: LoggedRun) -> Note:
    """What the prediction is."""
    taken = "after all of F(CF)ⁿ" if run.library == "xbraid" else "after F-relaxation"
    return explanation(
        "log-prediction",
        f"The prediction bounds each ratio of the residual that {NAMES[run.library]} measures: at "
        f"the C-points, {taken}, in the 2-norm over time. The envelope is ‖Eʲ‖ times the first "
        "residual.",
    )


def _stalled(history: History) -> Note:
    assert history.stall is not None
    (start, level, cause), run = history.stall, history.run
    opening = f"The residual stalls near {level:.2g} from iteration {run.numbers[start - 1]} on"
    if cause == "round-off":
        return warning(
            "stalled-round-off",
            f"{opening}, at round-off. More iterations gain nothing, so raise the tolerance. "
            "Ratios at that level are not tested.",
        )
    return warning(
        "stalled-inner",
        f"{opening}, far above round-off. That is what an inner solver's tolerance does: tighten "
        "it, or stop there. Single precision, or modes that a coarser mesh cannot hold, look the "
        "same. Ratios at that level are not tested.",
    )
