"""A panel of ‖Eʲ‖ against j, with one curve for each row."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.render.plots.bound.view import Panel, View, mark_one
from mgrit_bounds.render.plots.style import GUIDE
from mgrit_bounds.theory.spectra.forecast import Envelope

_UNENDING = 20
_RANGE = 1e100  # a logarithmic axis cannot span much more


def _against_power(axes: Axes, panel: Panel) -> None:
    """The envelope up to the forecast, and dotted what one iteration's norm alone would give."""
    rows = panel.rows
    tol, highest = max(rows[0]["tol"], 1 / _RANGE), 1.0
    # A run that only exactness ends would squeeze the others into a corner.
    falling = [row["iterations"] or 0 for row in rows if row["rate"]]
    longest = max(falling or [row["iterations"] or _UNENDING for row in rows])
    for row, predictor, style in (curve for curve in panel.curves() if curve.style["label"]):
        span, count = len(row["theta"]), row["iterations"]
        envelope = Envelope(panel.result.spectrum, predictor, row["sup"])
        powers, norms = envelope.curve(-(-min(count or longest, longest) // span))
        highest = max(highest, norms.max(where=norms < np.inf, initial=1))
        label = style.pop("label")
        label += ": no end" if count is None else f": {count} iteration{'s' * (count != 1)}"
        label += ", by exactness" * (count is not None and count == row.get("exact_after"))
        label += ", φ = ∞" * (row["sup"] == np.inf)
        axes.plot(span * powers, norms.clip(1 / _RANGE, _RANGE), marker=".", label=label, **style)
        with np.errstate(all="ignore"):
            plain = (envelope(1) ** powers.astype(float)).clip(1 / _RANGE, _RANGE)
        axes.plot(span * powers, plain, ":", color=style["color"], linewidth=1)
    axes.plot([], [], ":", color=GUIDE, linewidth=1, label=r"$\varphi^j$")
    mark_one(axes)
    axes.axhline(tol, color=GUIDE, linewidth=0.8, linestyle="--", label="tolerance")
    axes.set(xlabel="iterations $j$", ylabel=r"$\Vert E^j \Vert$", yscale="log")
    axes.set_ylim(tol / 100, 100 * min(highest, _RANGE))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


AGAINST_POWER = View(
    lambda result: "tol" in result.rows[0] and not result.plane, _against_power, own_legends=True
)
