"""Moved to `theory.spectra`."""

from mgrit_bounds.theory.spectra.supremum import region_supremum

__all__ = ["region_supremum"]
