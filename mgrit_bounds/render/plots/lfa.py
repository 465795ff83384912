"""The plots of `lfa`, after Figures 1 and 2 of De Sterck, Friedhoff, Krzysik and MacLachlan."""

import textwrap

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.render.plots.style import (
    COLOUR_MAP,
    COLOURS,
    GUIDE,
    line_style,
    literal,
    new_figure,
)
from mgrit_bounds.studies.lfa.result import LfaResult
from mgrit_bounds.studies.lfa.rows import LfaRow
from mgrit_bounds.theory.fourier.transport import Transport
from mgrit_bounds.theory.propagators.two_level import phi

MAX_PANEL_ROWS = 8
_OMEGA = np.linspace(0, np.pi, 513)[1:]
_BOTH_SIDES = np.concatenate([-_OMEGA[::-1], _OMEGA])
_CASE = np.zeros(1, dtype=int)
_LEGEND_LINES = 10
_PHASES = 256
_DECADES = 1e3
_CEILING = 1e3
_TICKS = (0, 0.25, 0.5, 0.75, 1, 3, 10, 30, 100, 300, 1000)


def draw(result: LfaResult) -> Figure:
    """For one CFL number the (ω, θ) plane of each k; for several, ρ against the CFL number."""
    sweep = len(result.cfls) > 1
    relaxations = list(dict.fromkeys(row["relax"] for row in result.rows))
    factors = list(dict.fromkeys(row["k"] for row in result.rows))
    if len(relaxations if sweep else factors) > MAX_PANEL_ROWS:
        option = "--relax" if sweep else "-k"
        raise InputError(
            f"--plot: it has room for {MAX_PANEL_ROWS} values of {option}. Give fewer."
        )
    if sweep:
        figure, panels = new_figure(len(relaxations), 1, panel=(8.0, 4.0))
        for axes, relax in zip(panels, relaxations, strict=True):
            _against_cfl(axes, [row for row in result.rows if row["relax"] == relax])
    else:
        figure, panels = new_figure(len(factors), 2, panel=(5.5, 4.4))
        for left, right, k in zip(panels[::2], panels[1::2], factors, strict=True):
            rows = [row for row in result.rows if row["k"] == k]
            transport = result.discretisation.transport(result.cfls, k)
            _plane(left, transport, rows[-1])
            _cross_sections(right, transport, rows)
    title = result.title if sweep else f"{result.title}, CFL {result.rows[0]['cfl']:g}"
    figure.suptitle(textwrap.fill(literal(title), 80 if sweep else 110))
    return figure


def _plane(axes: Axes, transport: Transport, row: LfaRow) -> None:
    k, cfl = transport.k, row["cfl"]
    theta = np.linspace(-np.pi / k, np.pi / k, _PHASES)
    half = transport.factor(_CASE, _OMEGA, theta[:, None] + cfl * _OMEGA, row["relax"].count("C"))
    values = np.hstack([half[::-1, ::-1], half])
    finite = values[np.isfinite(values) & (values > 0)]
    top = float(np.clip(finite.max(), 1 / _CEILING, _CEILING)) if finite.size else 1.0
    image = axes.imshow(
        np.clip(values, top / _DECADES, top),
        norm=LogNorm(top / _DECADES, top),
        cmap=COLOUR_MAP,
        extent=(-np.pi, np.pi, theta[0], theta[-1]),
        origin="lower",
        aspect="auto",
    )
    axes.figure.colorbar(image, ax=axes, label="ρ(ω, θ)", extend="min")
    outline = [withStroke(linewidth=2.6, foreground="black")]
    for line, label, colour, dashes in (
        (transport.slowest, "slowest, θ†", COLOURS[1], "-"),
        (transport.characteristic, "characteristic", "white", "--"),
    ):
        along = _mirrored(line(_CASE, _OMEGA), sign=-1)
        along[1:][np.abs(np.diff(along)) > np.pi / k] = np.nan  # where θ wraps round
        axes.plot(_BOTH_SIDES, along, dashes, c=colour, lw=1.2, label=label, path_effects=outline)
    if row["omega"] is not None:
        both = np.array([-1, 1])
        point = both * row["omega"], both * row["theta"]
        axes.plot(*point, "D", c=COLOURS[3], mec="black", label="maximum", clip_on=False, zorder=3)
    axes.grid(False)
    axes.set(ylabel="time frequency θ", title=f"k = {k}, {row['relax']}")
    _finish(axes)


def _cross_sections(axes: Axes, transport: Transport, rows: list[LfaRow]) -> None:
    modes = transport.modes(_CASE, _OMEGA)
    for j, row in enumerate(rows):
        relax, colour = row["relax"], line_style(j)["color"]
        sections = (
            (phi(modes, relax.count("C")), "-", "θ†"),
            (transport.factor(_CASE, _OMEGA, 0.0, relax.count("C")), "--", "characteristic"),
        )
        for values, dashes, line in sections:
            axes.plot(_BOTH_SIDES, _mirrored(values), dashes, c=colour, label=f"{relax}, {line}")
    if np.isfinite(floor := rows[0]["characteristic_floor"]):
        axes.plot(0, floor, "o", c="black", label="floor", clip_on=False, zorder=3)
    if (undamped := _mirrored(np.isinf(phi(modes, 0)).astype(float)) > 0).any():
        span = axes.get_xaxis_transform()
        axes.fill_between(
            _BOTH_SIDES, 0, 1, where=undamped, transform=span, fc="0.88", label="|Ψ| ≥ 1: ρ = ∞"
        )
    _scale_factors(axes)
    axes.set(title=f"k = {transport.k}, along the two lines")
    _finish(axes)


def _against_cfl(axes: Axes, rows: list[LfaRow]) -> None:
    rows = sorted(rows, key=lambda row: row["cfl"])
    factors = list(dict.fromkeys(row["k"] for row in rows))
    graded = colormaps[COLOUR_MAP](np.linspace(0, 0.9, len(factors)))
    named = -(-len(factors) // _LEGEND_LINES)
    for j, k in enumerate(factors):
        curve = [row for row in rows if row["k"] == k]
        colour = COLOURS[j] if len(factors) <= len(COLOURS) else graded[j]
        cfl = np.array([row["cfl"] for row in curve])
        rho, floor = (np.array([r[key] for r in curve]) for key in ("rho", "characteristic_floor"))
        marker = "." if len(curve) < 30 else ""
        axes.plot(
            cfl, rho, marker=marker, c=colour, lw=1.2, label=None if j % named else f"k = {k}"
        )
        axes.plot(cfl, floor, "--", c=colour, lw=2.6, alpha=0.55)
        if (unbounded := cfl[np.isinf(rho)]).size:  # an empty, unclipped line upsets the layout
            top, span = np.ones(unbounded.size), axes.get_xaxis_transform()
            axes.plot(unbounded, top, "^", c=colour, ms=4, transform=span, clip_on=False)
        if "observed_mean" in curve[0]:
            axes.plot(cfl, [row["observed_mean"] for row in curve], "o", c=colour, mfc="none")
    _scale_factors(axes)
    keys = [Line2D([], [], c=GUIDE, ls="--", lw=2.6, label="floor")]
    if "observed_mean" in rows[0]:
        keys.append(Line2D([], [], c=GUIDE, ls="", marker="o", mfc="none", label="observed"))
    if any(np.isinf(row["rho"]) for row in rows):
        keys.append(Line2D([], [], c=GUIDE, ls="", marker="^", label="ρ = ∞"))
    axes.set(xlabel="CFL number", title=f"{rows[0]['relax']}-relaxation")
    handles = [*axes.get_legend_handles_labels()[0], *keys]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _scale_factors(axes: Axes) -> None:
    """Linear up to 1, where the differences matter, and logarithmic if far more is to be shown."""
    highest = float(axes.dataLim.y1) if np.isfinite(axes.dataLim.y1) else 1.0
    label = "convergence factor ρ"
    if highest > 5:
        axes.set_yscale("symlog", linthresh=1, linscale=1.5)
        axes.set_yticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
        label += " (logarithmic above 1)"
    axes.set(ylim=(0, min(1.08 * highest, _CEILING) or 1.0), ylabel=label)
    axes.axhline(1, c=GUIDE, lw=0.8)


def _mirrored(values: Real, sign: int = 1) -> Real:
    return np.concatenate([sign * values[::-1], values])


def _finish(axes: Axes) -> None:
    axes.set_xticks(np.pi * np.arange(-2, 3) / 2, ["−π", "−π/2", "0", "π/2", "π"])
    axes.set(xlim=(-np.pi, np.pi), xlabel="space frequency ω")
    below = (0.5, -0.17)
    axes.legend(loc="upper center", bbox_to_anchor=below, ncols=3, frameon=False, fontsize="small")
