"""A published estimate in place of the norm, and what its verdict is worth."""

from collections.abc import Callable
from dataclasses import replace

from mgrit_bounds.theory.propagators.finite_grid import Estimate
from mgrit_bounds.theory.spectra.base import Finding


def checked_finding(
    assess: Callable[[Estimate], Finding], estimate: Estimate, row_name: str
) -> Finding:
    """The finding for an estimate, with no verdict that the norm itself would contradict."""
    found = assess(estimate)
    if estimate == "exact" or (estimate == "geometric" and found.verdict == "converges"):
        return found
    norm = assess("exact")
    if norm.sup < 1 <= found.sup:
        return replace(found, verdict="unknown")
    if estimate == "upper" and found.sup < norm.sup * (1 - 1e-9):
        note = f"The upper estimate fails for {row_name}: the norm is {norm.sup:.4g}."
        found = replace(found, notes=(*found.notes, note))
    elif found.sup < 1 <= norm.sup:
        note = f"The lower estimate is below 1 for {row_name}, but the norm is {norm.sup:.4g}."
        found = replace(found, notes=(*found.notes, note))
    if norm.verdict == found.verdict:
        return found
    # A verdict's condition is its threshold, so the two must come from the same figure.
    return replace(found, verdict=norm.verdict, threshold=norm.threshold)
