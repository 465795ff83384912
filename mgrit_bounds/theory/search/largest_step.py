"""Moved to `theory.spectra`."""

from mgrit_bounds.theory.spectra.largest_step import Fan

__all__ = ["Fan"]
