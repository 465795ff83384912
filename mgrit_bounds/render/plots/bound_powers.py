"""A panel of ‖Eʲ‖ against j, with one curve for each row."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mgrit_bounds.render.plots.bound_curves import k_label
from mgrit_bounds.render.plots.style import GUIDE, line_style
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.theory.spectra.forecast import Envelope

_MOST_CURVES = 14
_UNENDING = 20
_RANGE = 1e100  # a logarithmic axis cannot span much more


def against_power(axes: Axes, result: BoundResult, indices: list[int]) -> None:
    """The envelope up to the forecast, and dotted what one iteration's norm alone would give."""
    rows = [result.rows[index] for index in indices]
    tol, highest = max(rows[0]["tol"], 1 / _RANGE), 1.0
    # A run that only exactness ends would squeeze the others into a corner.
    falling = [row["iterations"] or 0 for row in rows if row["rate"]]
    longest = max(falling or [row["iterations"] or _UNENDING for row in rows])
    for place, index in enumerate(indices[:: -(-len(indices) // _MOST_CURVES)]):
        row, style = result.rows[index], line_style(place)
        span, count = len(row["theta"]), row["iterations"]
        envelope = Envelope(result.spectrum, result.predictors[index], row["sup"])
        powers, norms = envelope.curve(-(-min(count or longest, longest) // span))
        highest = max(highest, norms.max(where=norms < np.inf, initial=1))
        label = k_label(row) + "".join(
            text.format(row[key])
            for key, text in (("nt", ", nt = {}"), ("levels", ", {} levels"))
            if any(other[key] != row[key] for other in rows)
        )
        label += ": no end" if count is None else f": {count} iteration{'s' * (count != 1)}"
        label += ", φ = ∞" * (row["sup"] == np.inf)
        axes.plot(span * powers, norms.clip(1 / _RANGE, _RANGE), marker=".", label=label, **style)
        with np.errstate(all="ignore"):
            plain = (envelope(1) ** powers.astype(float)).clip(1 / _RANGE, _RANGE)
        axes.plot(span * powers, plain, ":", color=style["color"], linewidth=1)
    axes.plot([], [], ":", color=GUIDE, linewidth=1, label=r"$\varphi^j$")
    axes.axhline(1, color=GUIDE, linewidth=0.8)
    axes.axhline(tol, color=GUIDE, linewidth=0.8, linestyle="--", label="tolerance")
    axes.set(xlabel="iterations $j$", ylabel=r"$\Vert E^j \Vert$", yscale="log")
    axes.set_ylim(tol / 100, 100 * min(highest, _RANGE))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize=8, framealpha=0.9)
