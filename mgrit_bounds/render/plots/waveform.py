"""What stabilisation gains in cycles and loses in accuracy, or what it does to a step."""

import math
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, NullLocator

from mgrit_bounds.render.plots.style import COLOURS, GUIDE, line_style, new_figure
from mgrit_bounds.studies.result import AnyRow
from mgrit_bounds.studies.waveform.result import WaveformResult

_NAMES = {"alpha": "α = {:g}", "gamma": "γ = {:g}", "steps": "{} steps"}
_MARKS = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))
_MAX_TICKS = 9
_MAX_LEGEND = 16
_MAX_TIMES = 6


def draw(result: WaveformResult) -> Figure:
    """The step's profiles, or else the trade-off."""
    stepped = result.setup.case == "step" and result.profiles
    figure = _profiles(result) if stepped else _trade_off(result)
    method = "Direct stepping" if stepped else result.method
    figure.suptitle(f"{method}\n{result.problem}", fontsize="medium")
    return figure


def _profiles(result: WaveformResult) -> Figure:
    times = sorted({profile.time for profile in result.profiles})[-_MAX_TIMES:]
    figure, panels = new_figure(len(times), panel=(7.5, 4.0 if len(times) == 1 else 2.6))
    for axes, time in zip(panels, times, strict=True):
        profiles = [profile for profile in result.profiles if profile.time == time]
        for index, profile in enumerate(profiles):
            label = _NAMES["alpha"].format(profile.alpha)
            axes.plot(profile.nodes, profile.values, label=label, lw=1.2, **line_style(index))
        axes.plot(profiles[0].nodes, profiles[0].exact, "--", color=GUIDE, lw=1, label="exact")
        axes.set(xlabel="x", ylabel=f"u(x, {time:.4g})", xlim=(0, 1))
    _legend(panels[0])
    return figure


def _trade_off(result: WaveformResult) -> Figure:
    setup = result.setup
    rows: Sequence[AnyRow] = result.rows
    first = _cycles if setup.iterates else _factors
    figure, panels = new_figure(1, 1 if setup.predict_only else 2, panel=(6.8, 4.2))
    if len(panels) == 2:
        figure.set_figwidth(11)
    candidates = ["alpha", "gamma"] if setup.predict_only else ["alpha", "steps", "gamma"]
    across = next((key for key in candidates if len({row[key] for row in rows}) > 1), "alpha")
    first(panels[0], rows, across)
    if not setup.predict_only:
        # The error belongs to the discretisation, so a run that failed has one too.
        for curve, style in _curves(rows, across, by=["steps"]):
            errors = [row["direct_error"] or math.nan for row in curve]
            panels[1].plot([row[across] for row in curve], errors, **style)
        panels[1].set(yscale="log", ylabel="L2 error at the final time")
    for axes in panels:
        _label_across(axes, across, sorted({row[across] for row in rows}))
    _legend(*panels)
    return figure


def _cycles(axes: Axes, rows: Sequence[AnyRow], across: str) -> None:
    for curve, style in _curves(rows, across, by=["steps", "gamma"]):
        counts = [row["iterations"] if row["converged"] else math.nan for row in curve]
        axes.plot([row[across] for row in curve], counts, **style)
        _mark_at_top(axes, [row[across] for row in curve if not row["converged"]], style["color"])
    if not all(row["converged"] for row in rows):
        _shade_top(axes, "not converged")
    most = max((row["iterations"] for row in rows if row["converged"]), default=100)
    axes.set(ylabel="cycles", ylim=(0, 1.25 * most + 1))
    ticks = MaxNLocator(integer=True).tick_values(0, most)
    axes.set_yticks([tick for tick in ticks if 0 <= tick <= 1.1 * most])


def _factors(axes: Axes, rows: Sequence[AnyRow], across: str) -> None:
    for curve, style in _curves(rows, across, by=["gamma"]):
        factors = [row["predicted"] if row["predicted"] < 1e6 else math.nan for row in curve]
        axes.plot([row[across] for row in curve], factors, **style)
        beyond = [row[across] for row in curve if row["predicted"] >= 1e6]
        _mark_at_top(axes, beyond, style["color"])
    if any(row["predicted"] >= 1e6 for row in rows):
        _shade_top(axes, "above 10⁶")
    axes.axhline(1, color=GUIDE, linewidth=1, label="factor 1")
    shown = [1, *(row["predicted"] for row in rows if 0 < row["predicted"] < 1e6)]
    axes.set(ylim=(min(shown) / 2, 2 * max(shown) ** 1.15), yscale="log")
    axes.set_ylabel("predicted two-grid factor")


def _curves(
    rows: Sequence[AnyRow], across: str, by: list[str]
) -> Iterator[tuple[Sequence[AnyRow], AnyRow]]:
    """Rows that agree in `by`, and their style: a colour for the steps, marks for gamma."""
    values = {key: sorted({row[key] for row in rows}) for key in ("steps", "gamma")}
    keys = [key for key in by if key != across]
    curves: dict[tuple[float, ...], list[AnyRow]] = {}
    for row in sorted(rows, key=lambda row: row[across]):
        curves.setdefault(tuple(row[key] for key in keys), []).append(row)
    for name, curve in sorted(curves.items()):
        place = {key: values[key].index(value) for key, value in zip(keys, name, strict=True)}
        colour = COLOURS[place.get("steps", place.get("gamma", 0)) % len(COLOURS)]
        dashes, marker = _MARKS[place.get("gamma", 0) % len(_MARKS)]
        named = keys if across == "alpha" else ["alpha", *keys]
        label = ", ".join(_NAMES[key].format(curve[0][key]) for key in named)
        style = {"color": colour, "linestyle": dashes, "marker": marker, "markersize": 5}
        yield curve, style | {"label": label}


def _mark_at_top(axes: Axes, positions: list[float], colour: str) -> None:
    heights = [0.96] * len(positions)
    axes.plot(positions, heights, "x", color=colour, transform=axes.get_xaxis_transform())


def _shade_top(axes: Axes, label: str) -> None:
    """Set the marks at the top apart from the scale."""
    axes.add_patch(Rectangle((0, 0.92), 1, 0.08, transform=axes.transAxes, color="0.9", zorder=1))
    axes.plot([], [], "x", color=GUIDE, label=label)


def _label_across(axes: Axes, across: str, values: list[float]) -> None:
    labels = {"alpha": "stabilisation α", "gamma": "level rule γ", "steps": "time steps"}
    axes.set_xlabel(labels[across])
    positive = [value for value in values if value > 0]
    if across != "gamma" and positive and positive[-1] >= 10 * positive[0]:
        if values[0] > 0:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=positive[0])
    if len(values) <= _MAX_TICKS:
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.xaxis.set_minor_locator(NullLocator())
    if len(values) > 1:  # the same range in every panel, whatever is missing from its curves
        scale = axes.xaxis.get_transform()
        low, high = scale.transform([values[0], values[-1]])
        margin = (high - low) / 20
        axes.set_xlim(*scale.inverted().transform([low - margin, high + margin]))


def _legend(*panels: Axes) -> None:
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        if len(labels) > _MAX_LEGEND:
            kept = sorted(
                {round(j * (len(labels) - 1) / (_MAX_LEGEND - 1)) for j in range(_MAX_LEGEND)}
            )
            handles, labels = [handles[j] for j in kept], [labels[j] for j in kept]
        axes.legend(handles, labels, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
