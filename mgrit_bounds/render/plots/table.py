"""The plot of `table` is that of `bound`, with panels for each scheme."""

from mgrit_bounds.render.plots.bound import draw

__all__ = ["draw"]
