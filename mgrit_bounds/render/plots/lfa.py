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
    log_scale,
    new_figure,
)
from mgrit_bounds.studies.lfa.comparison import LfaComparison
from mgrit_bounds.studies.lfa.result import LfaResult
from mgrit_bounds.studies.lfa.rows import LfaRow
from mgrit_bounds.theory.fourier.transport import Transport
from mgrit_bounds.theory.propagators.two_level import phi

MAX_PANEL_ROWS = 8
_MOST_CASES = 24
_OMEGA = np.linspace(0, np.pi, 513)[1:]
_BOTH_SIDES = np.concatenate([-_OMEGA[::-1], _OMEGA])
_CASE = np.zeros(1, dtype=int)
_LEGEND_LINES = 10
_PHASES = 256
_DECADES = 1e3
_CEILING = 1e3
_TICKS = (0, 0.25, 0.5, 0.75, 1, 3, 10, 30, 100, 300, 1000)


def draw(result: LfaResult) -> Figure:
    """For one CFL number the (ω, θ) planes of each k; for several, ρ against the CFL number."""
    if isinstance(result, LfaComparison):
        return _problems_against_omega(result)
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
        shape = (len(factors), 4) if factors[1:] else (2, 2)
        figure, panels = new_figure(*shape, panel=(4.6, 3.9) if factors[1:] else (5.5, 4.2))
        for place, k in enumerate(factors):
            plane, sections, distance, symbol = panels[4 * place : 4 * place + 4]
            rows = [row for row in result.rows if row["k"] == k]
            transport = result.discretisation.transport(result.cfls, k)
            _plane(plane, transport, rows[-1])
            _cross_sections(sections, transport, rows)
            _symbols(distance, symbol, transport)
    title = result.title if sweep else f"{result.title}, CFL {result.rows[0]['cfl']:g}"
    figure.suptitle(textwrap.fill(literal(title), 80 if sweep else 110))
    return figure


def _problems_against_omega(result: LfaComparison) -> Figure:
    """ρ at the worst θ, as in Figures 3.1, 3.2 and B.2 of Dobrev et al. (2017)."""
    first = next(iter(result.parts.values()))
    cases = len(first.rows)
    if cases > _MOST_CASES:
        raise InputError(
            f"--plot: that makes {cases} panels, and {_MOST_CASES} is the limit. "
            "Give fewer values of --cfl, -k or --relax."
        )
    columns = cases // len(first.cfls) if 1 < cases // len(first.cfls) <= 6 else min(cases, 4)
    figure, panels = new_figure(-(-cases // columns), columns, (5.0, 3.6))
    for case, axes in enumerate(panels[:cases]):
        for place, (name, part) in enumerate(result.parts.items()):
            row, style = part.rows[case], line_style(place)
            nx, omega = row["nx"], _OMEGA
            if nx:  # the modes of the mesh, thinned out where they are many
                j = np.r_[np.geomspace(1, nx // 2, omega.size), np.linspace(1, nx // 2, omega.size)]
                omega = 2 * np.pi * np.unique(j.round()) / nx
            values = phi(part.transport(case).modes(_CASE, omega), row["relax"].count("C"))
            label = literal(name) + ": ρ = ∞" * bool(np.isinf(values).all())
            axes.plot(omega, values, marker="." * (omega.size <= 32), label=label, **style)
        _scale_factors(axes)
        title = f"CFL {row['cfl']:g}, k = {row['k']}, {row['relax']}"
        axes.set(xlabel="space frequency ω", title=title)
        if len({each["nx"] for each in result.rows}) > 1:  # meshes differ in their smoothest modes
            log_scale(axes.xaxis)
        else:
            axes.set_xticks(np.pi * np.arange(5) / 4, ["0", "π/4", "π/2", "3π/4", "π"])
            axes.set_xlim(0, np.pi)
    for axes in panels[cases:]:
        axes.remove()
    lines = {line.get_label(): line for axes in panels for line in axes.lines[: len(result.parts)]}
    figure.legend(
        handles=list(lines.values()),
        loc="outside lower center",
        ncols=min(columns, 2),
        frameon=False,
    )
    figure.suptitle(literal(result.title))
    return figure


def _symbols(distance: Axes, symbol: Axes, transport: Transport) -> None:
    """The two symbols whose quotient is ρ for F-relaxation. The first does not depend on θ."""
    k, theta = transport.k, _phases(transport)[:, None]
    apart = np.abs(transport.modes(_CASE, _OMEGA).difference) + 0 * theta
    _image(distance, apart, k, "|Ψ − Φᵏ|", _DECADES**2)
    distance.set_title(f"k = {k}, coarse symbol minus the ideal one")
    coarse = np.abs(1 - transport.coarse_factor(_CASE, _OMEGA) * np.exp(-1j * k * theta))
    _image(symbol, coarse, k, "|1 − Ψ exp(−ikθ)|", _DECADES)
    _trace(symbol, transport.characteristic(_CASE, _OMEGA), k, "characteristic", "white", "--")
    symbol.set_title(f"k = {k}, coarse symbol")
    _finish(distance)
    _finish(symbol)


def _plane(axes: Axes, transport: Transport, row: LfaRow) -> None:
    k, cfl = transport.k, row["cfl"]
    lag = _phases(transport)[:, None] + cfl * _OMEGA
    _image(
        axes, transport.factor(_CASE, _OMEGA, lag, row["relax"].count("C")), k, "ρ(ω, θ)", _DECADES
    )
    _trace(axes, transport.slowest(_CASE, _OMEGA), k, "slowest, θ†", COLOURS[1], "-")
    _trace(axes, transport.characteristic(_CASE, _OMEGA), k, "characteristic", "white", "--")
    if row["omega"] is not None:
        both = np.array([-1, 1])
        point = both * row["omega"], both * row["theta"]
        axes.plot(*point, "D", c=COLOURS[3], mec="black", label="maximum", clip_on=False, zorder=3)
    axes.set_title(f"k = {k}, {row['relax']}")
    _finish(axes)


def _phases(transport: Transport) -> Real:
    return np.linspace(-np.pi, np.pi, _PHASES) / transport.k


def _image(axes: Axes, half: Real, k: int, name: str, depth: float) -> None:
    """A function over (ω, θ), from its half with ω > 0. The colours span a ratio of `depth`."""
    values = np.hstack([half[::-1, ::-1], half])
    finite = values[np.isfinite(values) & (values > 0)]
    top = float(np.clip(finite.max(), 1 / _CEILING, _CEILING)) if finite.size else 1.0
    image = axes.imshow(
        np.clip(values, top / depth, top),
        norm=LogNorm(top / depth, top),
        cmap=COLOUR_MAP,
        extent=(-np.pi, np.pi, -np.pi / k, np.pi / k),
        origin="lower",
        aspect="auto",
    )
    axes.figure.colorbar(image, ax=axes, label=name, extend="min")
    axes.grid(False)
    axes.set_ylabel("time frequency θ")


def _trace(axes: Axes, theta: Real, k: int, label: str, colour: str, dashes: str) -> None:
    """A line θ(ω) on an image."""
    along = _mirrored(theta, sign=-1)
    along[1:][np.abs(np.diff(along)) > np.pi / k] = np.nan  # where θ wraps round
    outline = [withStroke(linewidth=2.6, foreground="black")]
    axes.plot(_BOTH_SIDES, along, dashes, c=colour, lw=1.2, label=label, path_effects=outline)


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
    if axes.get_legend_handles_labels()[0]:
        below = (0.5, -0.17)
        axes.legend(loc="upper center", bbox_to_anchor=below, ncols=3, frameon=False, fontsize=8)
