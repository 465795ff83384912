"""A kind of picture, and the rows that one of its panels shows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from mgrit_bounds.method import shortest_k
from mgrit_bounds.render.plots.style import GUIDE, line_style, literal
from mgrit_bounds.studies.bound.result import BoundResult
from mgrit_bounds.studies.bound.rows import BoundRow
from mgrit_bounds.studies.result import AnyRow
from mgrit_bounds.theory.predictor import Predictor

FACTOR = "convergence factor φ"
_LEGEND_ENTRIES = 12


class Curve(NamedTuple):
    """A row, with the keywords of its line: colour, dashes and label."""

    row: BoundRow
    predictor: Predictor
    style: dict[str, Any]


@dataclass(frozen=True)
class Panel:
    """Some rows of a result, by their indices."""

    result: BoundResult
    indices: Sequence[int]

    @property
    def rows(self) -> list[BoundRow]:
        return [self.result.rows[index] for index in self.indices]

    def curves(self) -> Iterator[Curve]:
        """Each row in a style of its own."""
        rows = self.rows
        for index, row, style in zip(self.indices, rows, styles(names(rows)), strict=True):
            yield Curve(row, self.result.predictors[index], style)


class Strip(NamedTuple):
    """A second picture above each panel of a small figure."""

    suits: Callable[[Panel], bool]
    draw: Callable[[Axes, Panel], None]
    inches: float
    same_x: bool


class View(NamedTuple):
    """A kind of picture. `draw` labels its lines and axes, and returns what it has coloured by φ.

    Titles, legends and the colour bar are left to the layout.
    """

    suits: Callable[[BoundResult], bool]
    draw: Callable[[Axes, Panel], ScalarMappable | None]
    one_row: bool = False
    """Whether each row needs a panel. Otherwise each scheme and relaxation has one."""
    same_axes: bool = False
    """Whether the panels of a large figure can share their ranges, which are logarithmic."""
    own_legends: bool = False
    """Whether a legend holds figures of its panel, so that the panels cannot share one."""
    above: Strip | None = None


def k_name(factors: Sequence[int]) -> str:
    """`k = 4`, or `k = 16×4` if the levels differ."""
    return "k = " + "×".join(map(str, shortest_k(factors)))


def names(rows: Sequence[AnyRow]) -> list[str]:
    """The words that tell each row from the others, or its k if there are no others."""
    parts = [
        [literal(row["fine"]) for row in rows],
        [k_name(row["factors"]) for row in rows],
        [f"nt = {row['nt']}" if row["nt"] else "any nt" for row in rows],
    ]
    if len(set(zip(*parts, strict=True))) < len(rows):
        parts.append([f"{row['levels']} levels" for row in rows])
    varying = [part for part in parts if len(set(part)) > 1] or parts[1:2]
    return [", ".join(words) for words in zip(*varying, strict=True)]


def styles(labels: Sequence[str]) -> list[dict[str, Any]]:
    """The style of each curve. Of many curves, only every few are labelled."""
    stride = -(-len(labels) // _LEGEND_ENTRIES)
    return [
        line_style(place) | {"label": None if place % stride else label}
        for place, label in enumerate(labels)
    ]


def say(axes: Axes, text: str) -> None:
    """Explain a panel that has no curve to show."""
    axes.text(0.5, 0.25, text, transform=axes.transAxes, ha="center", va="center", color=GUIDE)


def state_bound(axes: Axes, row: AnyRow) -> None:
    """The row's figure in a corner, since contours show only the factors of single modes."""
    text = f"bound {row['sup']:.3g}"
    if (estimate := row.get("eigenvalue_estimate")) is not None:
        text += f", eigenvalues alone {estimate:.3g}"
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
    corner: dict[str, Any] = {
        "transform": axes.transAxes,
        "ha": "right",
        "va": "top",
        "in_layout": False,
    }
    axes.text(0.98, 0.98, text.replace("inf", "∞"), fontsize=8, bbox=box, zorder=2.8, **corner)


def mark_one(axes: Axes) -> None:
    """The line between convergence and divergence."""
    axes.axhline(1, color=GUIDE, linewidth=0.8)
