"""A nonlinear or time-dependent problem, seen through its Jacobians at several times."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, distinct, warning
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Breakdown, Details, Finding, Outline, Spectrum
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.stepped import Stepped


@dataclass(frozen=True, eq=False)
class Frozen(Spectrum):
    """The worst of several operators, each taken as if it held for all time."""

    parts: tuple[Stepped, ...]
    _known: dict[Predictor, list[float]] = field(default_factory=dict, init=False, repr=False)

    @property
    def notes(self) -> list[Note]:
        return distinct([self._guide, *(note for part in self.parts for note in part.notes)])

    @property
    def _guide(self) -> Note:
        return warning(
            "frozen-coefficients",
            f"This is a frozen-coefficient guide, not a bound: φ is the worst of {len(self.parts)} "
            "matrices, each taken as if it held for all time. A run can be slower where the "
            "matrix changes much within one coarse step, or far from the solution.",
        )

    def sup(self, predictor: Predictor) -> float:
        return max(self._sups(predictor))

    def assess(self, predictor: Predictor) -> Finding:
        """The finding of the worst matrix, with the largest step that suits them all."""
        findings = [part.assess(predictor) for part in self.parts]
        self._known[predictor] = [found.sup for found in findings]
        worst = max(findings, key=lambda found: found.sup)
        steps = [found.details.get("max_dt") for found in findings]
        known = [step for step in steps if step is not None]
        details: Details = {**worst.details, **self.breakdown(predictor)[0]}
        details["max_dt"] = min(known) if len(known) == len(steps) or 0 in known else None
        details.pop("proved_bound", None)  # a guide proves nothing
        notes = []
        for part, found in zip(self.parts, findings, strict=True):
            for note in found.notes:
                shared = all(note in other.notes for other in findings)
                name = part.operator.name
                notes.append(
                    note
                    if shared or name in note or note.kind == "explanation"
                    else note.about(name)
                )
        verdict = self.verdict(predictor, worst.sup)
        return replace(worst, verdict=verdict, details=details, notes=tuple(notes))

    def breakdown(self, predictor: Predictor) -> tuple[Breakdown, list[Note]]:
        sups = self._sups(predictor)
        worst = self.parts[int(np.argmax(sups))]
        keys, notes = worst.breakdown(predictor)
        keys["matrices"] = [part.operator.name for part in self.parts]
        keys["matrix_sups"], keys["worst_matrix"] = list(sups), worst.operator.name
        return keys, [self._guide, *notes]

    def admits(self, scheme: Scheme) -> bool:
        return all(part.admits(scheme) for part in self.parts)

    def check_scheme(self, scheme: Scheme) -> None:
        for part in self.parts:
            part.check_scheme(scheme)

    def measure(self, setup: Setup) -> str | None:
        measures = [part.measure(setup) for part in self.parts]
        if len(set(measures)) == 1:
            return measures[0]
        return " or ".join(dict.fromkeys(m or "the largest factor of a mode" for m in measures))

    def is_pessimistic(self, setup: Setup) -> bool:
        return any(part.is_pessimistic(setup) for part in self.parts)

    def proves_divergence(self, predictor: Predictor) -> bool:
        pairs = zip(self.parts, self._sups(predictor), strict=True)
        return any(sup >= 1 and part.proves_divergence(predictor) for part, sup in pairs)

    def proves_convergence(self, predictor: Predictor) -> bool:
        return all(part.proves_convergence(predictor) for part in self.parts)

    @property
    def origin(self) -> tuple[Operator, float]:
        return self.parts[0].origin

    @property
    def enclosure(self) -> "Frozen | None":
        return self._replaced([part.enclosure for part in self.parts])

    @property
    def stand_in(self) -> "Frozen | None":
        return self._replaced([part.stand_in for part in self.parts])

    @property
    def search_notes(self) -> list[Note]:
        return distinct(note for part in self.parts for note in part.search_notes)

    def sample(self, nt: int) -> Sample:
        samples = [part.sample(nt) for part in self.parts]
        z = np.concatenate([each.z for each in samples])
        return Sample.of(z[np.argsort(np.abs(z))], min(each.constant for each in samples))

    def outline(self) -> Outline | None:
        outlines = [found for part in self.parts if (found := part.outline()) is not None]
        alike = [each for each in outlines if each.style == outlines[0].style]
        if not alike:
            return None
        gap = np.full(int(alike[0].style != "dots"), np.nan)
        return alike[0]._replace(z=np.concatenate([np.append(gap, o.z) for o in alike])[gap.size :])

    def place_of_worst(self, details: Details) -> complex | None:
        worst = int(np.argmax(details["matrix_sups"]))
        return self.parts[worst].place_of_worst(details)

    def scaled(self, factor: float) -> Self:
        return replace(self, parts=tuple(part.scaled(factor) for part in self.parts))

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        return any(part.is_amplified_by(scheme, nt) for part in self.parts)

    def _replaced(self, others: list[Spectrum | None]) -> "Frozen | None":
        """With these in place of the parts, where they exist."""
        pairs = zip(others, self.parts, strict=True)
        parts = tuple(other if isinstance(other, Stepped) else part for other, part in pairs)
        return None if parts == self.parts else Frozen(parts)

    def _sups(self, predictor: Predictor) -> list[float]:
        if predictor not in self._known:
            self._known[predictor] = [float(part.sup(predictor)) for part in self.parts]
        return self._known[predictor]
