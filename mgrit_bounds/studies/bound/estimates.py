"""A published estimate in place of the norm, and what its verdict is worth."""

from dataclasses import replace

from mgrit_bounds.notes import warning
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Finding, Spectrum


def checked_finding(spectrum: Spectrum, predictor: Predictor) -> Finding:
    """The finding for an estimate, with no verdict that the norm itself would contradict."""
    found, estimate, setup = spectrum.assess(predictor), predictor.estimate, predictor.setup
    if estimate == "exact" or (estimate == "geometric" and found.verdict == "converges"):
        return found
    norm = spectrum.assess(replace(predictor, estimate="exact"))
    if norm.sup < 1 <= found.sup:
        return replace(found, verdict="unknown")
    row = f"{predictor.pair.fine.name}, k = {setup.method.k}, {setup.method.relax}, nt = {setup.nt}"
    text = None
    if estimate == "upper" and found.sup < norm.sup * (1 - 1e-9):
        text = f"The upper estimate fails for {row}: the norm is {norm.sup:.4g}."
    elif found.sup < 1 <= norm.sup:
        text = f"The lower estimate is below 1 for {row}, but the norm is {norm.sup:.4g}."
    if text:
        found = replace(found, notes=(*found.notes, warning("estimate-below-norm", text)))
    if norm.verdict == found.verdict:
        return found
    # A verdict's condition is its threshold, so the two must come from the same figure.
    return replace(found, verdict=norm.verdict, threshold=norm.threshold)
