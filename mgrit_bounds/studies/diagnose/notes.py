"""The diagnosis in plain words."""

import math
from collections.abc import Iterator

from mgrit_bounds.notes import Note, counted, explanation, remark, warning
from mgrit_bounds.studies.diagnose.comparison import Comparison, Prediction
from mgrit_bounds.studies.diagnose.history import History
from mgrit_bounds.studies.diagnose.logs.run import NAMES, LoggedRun
from mgrit_bounds.studies.diagnose.settings import Model, described
from mgrit_bounds.studies.observed import growth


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
        yield remark(
            "log-cut-off",
            "The log ends without XBraid's statistics: its print level is 1, or it was cut off.",
        )
    elif run.outcome == "max-iterations":
        yield warning("log-limit", "The run reached its limit of iterations before its tolerance.")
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


LOG_ALONE = explanation(
    "log-alone",
    "A log does not name the scheme. For a prediction, give FINE, and the operator or a range of "
    "hλ.",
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


def on_comparison(comparison: Comparison, model: Model) -> Iterator[Note]:
    """The diagnosis, and then its reasons."""
    history, prediction = comparison.history, comparison.prediction
    run, worst = history.run, max(history.ratios.values(), default=0.0)
    if comparison.diagnosis == "worse":
        yield _worse(comparison)
        yield from _causes(comparison, model)
        return
    if comparison.diagnosis == "as-predicted":
        yield remark(
            "as-predicted",
            f"As predicted: the largest ratio is {worst:.4g}, and the bound "
            f"{prediction.factor:.4g}.",
        )
    elif prediction.kind == "transient":
        count = prediction.powers.forecast(1e-10).iterations
        yield remark(
            "log-transient",
            f"A transient: one iteration may multiply the residual by {prediction.factor:.4g}, so "
            f"it can rise before it falls, but {count} iterations reduce any residual by 1e-10. "
            f"{_blame(prediction)}",
        )
    elif prediction.kind == "diverges":
        spared = bool(history.ratios) and worst < 1
        factor = f"{prediction.factor:.4g}" if prediction.factor < math.inf else "a huge factor"
        yield warning(
            "cannot-converge",
            f"This set-up cannot converge, short of exactness: one iteration may multiply the "
            f"residual by {factor}. {_blame(prediction)}"
            + " So far this run has fallen, so it holds little of those modes." * spared
            + " Give the operator or --zmax to narrow the range."
            * (prediction.spectrum.origin is None),
        )
        yield from prediction.finding.notes
    elif prediction.kind == "unknown":
        yield remark(
            "not-modelled",
            f"Only a pessimistic bound of {prediction.factor:.4g} is at hand, which decides "
            "nothing.",
        )
    if comparison.diagnosis != "as-predicted":
        yield from on_history(history)
    if run.other_norm:
        yield remark(
            "other-norm", f"The run takes the {run.other_norm} over time, and the bound the 2-norm."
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


def _blame(prediction: Prediction) -> str:
    found = prediction.finding
    words = []
    value, size = ("ω²", "hω") if prediction.spectrum.by_frequency else ("λ", "|hλ|")
    if (eigenvalue := found.details.get("worst_eigenvalue")) is not None:
        real, imaginary = eigenvalue
        words.append(f"{value} = {real:.4g}" + (f"{imaginary:+.4g}i" if imaginary else ""))
    if found.argmax is not None:
        words.append(f"{size} = {found.argmax:.4g}".replace("inf", "∞"))
    text = f"The worst mode has {listed(words)}" if words else "No single mode is to blame"
    if found.threshold not in (None, found.argmax):
        text += f"; the first to reach 1 has {size} = {found.threshold:.4g}"
    cure = found.details.get("max_dt") if prediction.kind == "diverges" else None
    return f"{text}." + (
        f" A step below {cure:.4g} avoids them." if cure and cure < math.inf else ""
    )


def _worse(comparison: Comparison) -> Note:
    history, prediction, index = comparison.history, comparison.prediction, comparison.breach or 0
    run, worst = history.run, max(history.ratios.values())
    if history.first_above(prediction.factor) is None:
        how = (
            f"the residual is {run.residuals[index]:.3g}, above its envelope of "
            f"{prediction.envelope(run)[index]:.3g}"
        )
    elif worst == math.inf:
        how = f"the ratios pass the bound of {prediction.factor:.4g}, until the residual overflows"
    else:
        how = f"the ratios pass the bound of {prediction.factor:.4g}, and reach {worst:.4g}"
    return warning(
        "worse-than-bound",
        f"Worse than the bound: at iteration {run.numbers[index]} {how}. So the run is not the "
        "method that was analysed. The likely causes follow, the likeliest first.",
    )


def _causes(comparison: Comparison, model: Model) -> Iterator[Note]:
    prediction, history = comparison.prediction, comparison.history
    run, ratios = history.run, list(history.ratios.values())
    if model.assumed:
        yield remark("cause-settings", f"Another cycle than {listed(model.assumed)}.")
    if comparison.own_residual_explains:
        yield remark(
            "cause-set-residual",
            "braid_SetResidual explains the figures: with the scheme's usual residual it scales "
            f"the coarse-grid correction, and the factor becomes {prediction.with_own_residual:.3g}"
            ". The log does not show the option. If your code calls it, take the call out.",
        )
    if run.other_norm:
        yield remark(
            "cause-norm",
            f"Another norm: the run takes the {run.other_norm} over time, and the bound holds in "
            "the 2-norm. Call braid_SetTemporalNorm(core, 2).",
        )
    if prediction.spectrum.origin is None:
        yield remark(
            "cause-spectrum",
            "Modes outside this range of hλ, or an operator that is not normal. Give the operator.",
        )
    coarsening = remark(
        "cause-coarsening",
        "Spatial coarsening: a coarser mesh corrects no rough mode, so those that a step hardly "
        "damps converge slowly. `coarsen` measures this.",
    )
    inexact = remark(
        "cause-inexact", "Inexact solves: tighten the inner tolerance, and see if the ratios fall."
    )
    stepper = remark(
        "cause-stepper",
        "A wrong stepper: another scheme or operator than was given here, a coarse step of the "
        "wrong length, a factorisation kept from another step size, or state kept between calls.",
    )
    # Only a wrong step makes a stable problem grow; a mode that is never corrected stays as it is.
    if history.stall is not None:
        yield from (inexact, coarsening, stepper)
    elif ratios[-1] > 0.9 and max(ratios) < 1.01:
        yield from (coarsening, inexact, stepper)
    else:
        yield from (stepper, coarsening, inexact)
    if not run.other_norm:
        operator = prediction.spectrum.origin
        unseen = ", or a t_norm other than 2" * (run.library == "pymgrit")
        yield remark(
            "cause-norm",
            "Another norm: one for your vectors that is not a multiple of the "
            f"{operator[0].norm if operator else '2-norm'}{unseen}.",
        )
    if run.library == "xbraid" and prediction.with_own_residual is None:
        yield remark(
            "cause-set-residual",
            "braid_SetResidual, if your code calls it: it changes the coarse-grid correction.",
        )
