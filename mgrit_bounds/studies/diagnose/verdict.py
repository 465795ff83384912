"""A run beside its bound, in plain words: the diagnosis, and its reasons or likely causes."""

import math
from collections.abc import Iterator

from mgrit_bounds.notes import Note, remark, warning
from mgrit_bounds.studies.diagnose.comparison import Comparison, Prediction
from mgrit_bounds.studies.diagnose.notes import listed, on_history
from mgrit_bounds.studies.diagnose.settings import Model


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
        how = f"the ratios exceed the bound, {prediction.factor:.4g}, until the residual overflows"
    else:
        how = f"the ratios exceed the bound of {prediction.factor:.4g}, and reach {worst:.4g}"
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
    if run.library == "xbraid":
        yield remark(
            "cause-settings",
            "Another option that the log does not show, such as Richardson extrapolation.",
        )
