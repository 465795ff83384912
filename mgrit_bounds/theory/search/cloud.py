"""Moved to `theory.spectra`."""

from mgrit_bounds.theory.spectra.cloud import Cloud

__all__ = ["Cloud"]
