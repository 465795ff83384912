"""The plot of `derive`, which is that of `bound`."""

from matplotlib.figure import Figure

from mgrit_bounds.errors import InputError
from mgrit_bounds.render.plots import bound
from mgrit_bounds.studies.derive.result import DeriveResult


def draw(result: DeriveResult) -> Figure:
    """φ against hλ, for the rows without symbols."""
    if result.floats is None:
        raise InputError("--plot: a symbol cannot be drawn. Give numbers for k and the parameters.")
    return bound.draw(result.floats)
