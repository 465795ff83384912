"""φ against hλ, with the usual coarse schemes and with the designed ones."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.render.plots.style import GUIDE, line_style, literal, new_figure
from mgrit_bounds.studies.design.result import DesignResult, setting
from mgrit_bounds.studies.groups import grouped
from mgrit_bounds.studies.headings import phi_heading
from mgrit_bounds.theory.design.search import modes_of, with_coarse
from mgrit_bounds.theory.predictor import Predictor

_MOST_PANELS, _COLUMNS = 12, 2
_DECADES = 2


def draw(result: DesignResult) -> Figure:
    """One panel for each set-up; of very many, an even selection."""
    rows = result.rows
    setups = list(
        grouped(range(len(rows)), lambda i: (rows[i]["relax"], setting(rows[i]))).values()
    )
    shown = setups[:: -(-len(setups) // _MOST_PANELS)]
    figure, panels = new_figure(-(-len(shown) // _COLUMNS), min(len(shown), _COLUMNS))
    for axes, indices in zip(panels, shown, strict=False):
        row, first = rows[indices[0]], result.predictors[indices[0]]
        z = modes_of(result.spectrum, [first])
        # A sector is worst on its edge. Modes off one ray are drawn as dots, by their modulus.
        z = z[np.isclose(np.angle(z), np.angle(z).max())] if result.spectrum.as_region else z
        z = z[np.argsort(np.abs(z), kind="stable")]
        dots: dict[str, Any] = (
            {} if result.spectrum.as_region else {"linestyle": "", "marker": ".", "ms": 3}
        )
        before = {"backward-euler": (scheme("backward-euler"), row["backward_euler_sup"], "--")}
        if row["fine_sup"] is not None:
            before[row["fine"]] = (first.pair.fine, row["fine_sup"], ":")
        curves: list[tuple[Predictor, float, dict[str, Any]]] = [
            (with_coarse(first, each), sup, {"color": colour, "linestyle": dashes})
            for (each, sup, dashes), colour in zip(before.values(), (GUIDE, "black"), strict=False)
        ]
        curves += [
            (result.predictors[i], rows[i]["sup"], line_style(n)) for n, i in enumerate(indices)
        ]
        peaks, visible = [], np.zeros(len(z), bool)
        for predictor, sup, style in curves:
            values, name = predictor.sketch(z), literal(predictor.pair.coarse.name)
            label = f"{name}: {sup:.3g}".replace(": inf", ": ∞")
            axes.plot(np.abs(z), np.minimum(values, 1e6), label=label, **(style | dots))
            peaks.append(np.clip(values.max(), 1e-16, 10))
            visible |= values >= peaks[-1] / 10**_DECADES
        axes.set(xscale="log", yscale="log", ylim=(min(peaks) / 10**_DECADES, 30 * max(peaks)))
        if np.ptp(span := np.abs(z[visible] if visible.any() else z)):
            axes.set_xlim(span.min(), span.max())
        axes.set_title(f"{literal(row['fine'])}, {row['relax']}, {setting(row)}")
        axes.set_xlabel(r"$|h\lambda|$" if np.iscomplexobj(z) else r"$h\lambda$")
        axes.set_ylabel(f"${phi_heading(row['relax']).latex}$")
        axes.legend(fontsize=8, ncols=2, framealpha=0.9, loc="upper center")
    for axes in panels[len(shown) :]:
        axes.remove()
    return figure
