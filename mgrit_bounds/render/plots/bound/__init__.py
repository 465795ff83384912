"""The plot of `bound` and `table`: the first view that suits the result.

A new kind of picture is one `View`, and one entry in `VIEWS`.
"""

from matplotlib.figure import Figure

from mgrit_bounds.render.plots.bound import curves, parts, plane, powers, sweeps
from mgrit_bounds.render.plots.bound.layout import lay_out
from mgrit_bounds.studies.bound.result import BoundResult

VIEWS = (
    # What the options ask for
    powers.AGAINST_POWER,
    sweeps.AGAINST_LEVELS,
    sweeps.AGAINST_NT,
    # What the spectrum has to show
    curves.AGAINST_FREQUENCY,
    parts.CONTOURS,
    sweeps.ON_SHORTER_GRIDS,
    curves.AGAINST_MODE,
    curves.AGAINST_Z,
    plane.CONTOURS,
)


def draw(result: BoundResult) -> Figure:
    """φ against hλ, nt, the levels or the mode, its contours over a plane, or ‖Eʲ‖."""
    return lay_out(result, next(view for view in VIEWS if view.suits(result)))
