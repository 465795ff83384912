"""The plot of `bound`: whichever picture suits its spectrum."""

from collections import defaultdict
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mgrit_bounds.errors import InputError
from mgrit_bounds.render.plots import (
    bound_curves,
    bound_growth,
    bound_parts,
    bound_plane,
    bound_powers,
    bound_profile,
)
from mgrit_bounds.render.plots.style import literal, new_figure
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.pairs import coarse_label
from mgrit_bounds.studies.result import AnyRow

MAX_PANELS = 60


def draw(result: BoundResult) -> Figure:
    """φ against nt, against hλ or against the mode, its contours over the plane, or ‖Eʲ‖."""
    panel: Callable[[Axes, BoundResult, list[int]], None]
    keys = ["fine", "relax"]
    if "tol" in result.rows[0] and not result.plane:
        panel = bound_powers.against_power
    elif len({row["nt"] for row in result.rows}) > 1 and not result.plane:
        panel = bound_curves.against_nt
    elif result.spectrum.by_frequency:
        panel = bound_profile.against_frequency
    elif result.spectrum.is_split:
        panel, keys = bound_parts.contours, [*keys, "factors", "nt"]
    elif not result.spectrum.commutes and result.spectrum.outline() is None:
        panel = bound_growth.on_shorter_grids
    elif result.spectrum.by_mode(result.predictors[0]) is not None:
        panel = bound_curves.against_mode
    elif result.spectrum.as_region is not None and not result.plane:
        panel = bound_curves.against_z
    else:
        panel, keys = bound_plane.contours, [*keys, "factors", "nt"]
    groups = defaultdict(list)
    for index, row in enumerate(result.rows):
        groups[str([row.get(key) for key in keys])].append(index)
    if len(groups) > MAX_PANELS:
        raise InputError(
            f"--plot: that makes {len(groups)} panels, and {MAX_PANELS} is the limit. "
            "Give fewer schemes or values of -k."
        )
    columns = min(len({row["relax"] for row in result.rows}), 3)
    figure, panels = new_figure(-(-len(groups) // columns), columns)
    for axes, indices in zip(panels, groups.values(), strict=False):
        panel(axes, result, indices)
        title = literal(_title(result.rows[indices[0]], "factors" in keys))
        if any(result.rows[index]["verdict"] == "unknown" for index in indices):
            title += "\nverdict unknown: the bound is pessimistic"
        axes.set_title(title, fontsize=10)
    for axes in panels[len(groups) :]:
        axes.remove()
    return figure


def _title(row: AnyRow, with_k: bool) -> str:
    schemes = (
        row["fine"]
        if row["fine"] == coarse_label(row)
        else f"{row['fine']} under {coarse_label(row)}"
    )
    grid = f", nt = {row['nt']}" if row["nt"] else ""
    return f"{schemes}, {row['relax']}" + (f", {bound_curves.k_label(row)}{grid}" if with_k else "")
