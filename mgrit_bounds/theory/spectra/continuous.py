"""A ray or a sector of hλ."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, explanation, remark, warning
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.search.objective import Grid
from mgrit_bounds.theory.search.ray import Supremum
from mgrit_bounds.theory.search.sector import supremum, unstable_from
from mgrit_bounds.theory.spectra.base import Details, Finding, Outline, Spectrum, Verdict
from mgrit_bounds.theory.spectra.sample import Sample, powers_on

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

_FAR = 1e4


@dataclass(frozen=True)
class Continuous(Spectrum):
    """Every hλ in a region."""

    region: Ray | Sector

    @cached_property
    def _found(self) -> dict[object, Supremum]:
        """The searches so far, which schemes with the same stability function share."""
        return {}

    @property
    def notes(self) -> list[Note]:
        return [
            explanation(
                "region",
                f"The supremum is over {description(self.region)}, where u' + Lu = f and λ is an "
                "eigenvalue of L. It holds in the 2-norm if L is normal, and in the M-norm for "
                "M u' + K u = f with K symmetric or skew. For any other operator, give --matrix.",
            )
        ]

    @property
    def as_region(self) -> Ray | Sector:
        return self.region

    def sup(self, predictor: Predictor) -> float:
        return self._supremum(predictor, thresholds=False).value

    def _supremum(self, predictor: Predictor, *, thresholds: bool = True) -> Supremum:
        key = predictor.grids, predictor.setup, predictor.estimate, thresholds
        if key not in self._found:
            objective = replace(predictor.objective, thresholds=thresholds)
            self._found[key] = supremum(objective, self.region)
        return self._found[key]

    def assess(self, predictor: Predictor) -> Finding:
        found = self._supremum(predictor)
        onsets, notes = instabilities(predictor, self.region)
        if not has_formula(predictor.setup):
            notes.append(
                remark(
                    "searched",
                    "With more levels or weights on a finite grid, the supremum over hλ is "
                    "searched, not proved.",
                )
            )
        if found.threshold == math.inf:
            notes.append(
                remark(
                    "far-threshold",
                    "A threshold of ∞ lies beyond 1e290, so no real problem reaches it.",
                )
            )
        verdict = self._verdict(found)
        return Finding(found.value, found.argmax, found.threshold, verdict, onsets, tuple(notes))

    def sample(self, nt: int) -> Sample:
        return Sample.on([self.region], nt)

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        return powers_on([self.region], predictor)

    def outline(self) -> Outline | None:
        ray = self.region.edge if isinstance(self.region, Sector) else self.region
        bounded = ray.zmax < math.inf
        if ray is self.region and ray.angle in (0, 90) and not bounded:
            return None  # it is an axis of the picture
        edge = np.array([ray.zmin, ray.zmax if bounded else _FAR]) * complex(ray.direction)
        return Outline(np.r_[edge, np.nan, edge.conj()], "line", "spectrum's edge", bounded)

    def scaled(self, factor: float) -> "Continuous | None":
        region = self.region
        if region.zmax == math.inf:
            return None
        return Continuous(replace(region, zmin=factor * region.zmin, zmax=factor * region.zmax))

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        return unstable_from(Grid(scheme.step), self.region) < math.inf

    def _verdict(self, found: Supremum) -> Verdict:
        if found.threshold is None:
            return "converges" if found.value < 1 else "stalls"
        return "conditional" if found.threshold > self.region.zmin else "diverges"


def description(region: Ray | Sector) -> str:
    """The region in words."""
    angle = f"{float(region.angle):g}°"
    if isinstance(region, Sector):
        shape = f"hλ with |arg hλ| ≤ {angle}"
    else:
        axes = {0.0: "real hλ", 90.0: "imaginary hλ"}
        shape = axes.get(float(region.angle), f"hλ with arg hλ = ±{angle}")
    low = f"{region.zmin:g} ≤ " if region.zmin else "0 < "
    high = f" ≤ {region.zmax:g}" if region.zmax < math.inf else " < ∞"
    return f"all {shape}, {low}|hλ|{high}"


def instabilities(predictor: Predictor, region: Ray | Sector) -> tuple[Details, list[Note]]:
    """The |hλ| beyond which each grid amplifies modes, as keys of a row and as notes."""
    pair = predictor.pair
    *fine, coarse = (
        unstable_from(replace(grid, weight=None), region)
        for grid in predictor.grids[: len(pair.fine_steps) + 1]
    )
    notes = [
        warning(
            "unstable-fine",
            f"On the fine grid, {scheme.name} is unstable {_beyond(onset, 1, region)}.",
        )
        for (scheme, _), onset in zip(pair.fine_schemes, fine, strict=True)
        if onset < math.inf
    ]
    if coarse < math.inf:
        notes.append(
            warning(
                "unstable-coarse",
                f"On the coarse grid, {pair.coarse.name} is unstable "
                f"{_beyond(coarse, pair.k, region)}.",
            )
        )
    return Details(
        fine_unstable_from=_finite(min(fine)), coarse_unstable_from=_finite(coarse)
    ), notes


def _finite(onset: float) -> float | None:
    return onset if onset < math.inf else None


def _beyond(onset: float, k: int, region: Ray | Sector) -> str:
    if onset <= region.zmin:
        return "from the smallest |hλ| on"
    return f"beyond |hλ| = {onset * k:.4g}{'/k' if k > 1 else ''}"
