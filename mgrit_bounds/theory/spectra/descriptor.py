"""A pencil whose M is singular or not symmetric: its finite modes, and its constraints.

Every step is a function of B = (M + σK)⁻¹M, and multiplies a constraint (B = 0, λ = ∞) by R(∞).
Up to index 2, B has no Jordan block at 0 that the seminorm of M sees. So where the two kinds of
mode are orthogonal, as in Stokes flow, the norm of an iteration is the larger of their figures.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, distinct, remark, warning
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.theory.predictor import Predictor, mode_factors
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.worst import slowest_history
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.base import Breakdown, Details, Finding, Outline
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.stepped import Stepped

_FAR, _VANISHING = 1e150, 1e-100
"""An hλ that stands for ∞, and the size below which a term comes only from its being finite."""
_SAMPLED = 1e20
_HIDDEN = 1.05
"""A figure of the whole pencil within this factor of φ(∞) may be that of the constraints."""
_KRYLOV_STEPS, _FASTEST = 32, 10


def constraint_factor(predictor: Predictor) -> float:
    """φ(∞): the factor of a mode that every step multiplies by its R(∞)."""
    return float(mode_factors(_at_infinity(predictor), predictor.setup, predictor.estimate)[0])


@dataclass(frozen=True, eq=False, kw_only=True)
class Descriptor(Stepped):
    """The spectrum of the `finite` modes, with that of the constraints beside it."""

    finite: Stepped
    visible: Stepped | None = None
    """Both kinds of mode together, if they are not orthogonal."""
    _known: dict[Predictor, float] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls, operator: Operator, dt: float, rhs: bool, choose: Callable[..., Stepped]
    ) -> "Descriptor":
        """`choose` gives the spectrum of each part, or of a pencil that is too large to split."""
        finite, visible = operator.finite_part, operator.visible_part
        return cls(
            operator,
            dt,
            rhs,
            finite=choose(operator if finite is None else finite.operator, dt, rhs=rhs),
            visible=None if visible is None else choose(visible.operator, dt, rhs=rhs),
        )

    @property
    def notes(self) -> list[Note]:
        notes = [*super().notes, *(note for note in self.finite.notes if note.code != "operator")]
        if self.operator.modes_at_infinity:
            text = "Each constraint is a mode at λ = ∞. " + (
                "φ is the larger of φ(∞) and the figure for the finite modes."
                if self.visible is None
                else "These are not orthogonal to the finite modes, so φ is the figure for all "
                "together. It can exceed both φ(∞) and that for the finite modes."
            )
            if self.operator.gram is not None:
                text += " The seminorm does not see unknowns without mass, such as a pressure."
            notes.append(remark("modes-at-infinity", text))
        return distinct(notes)

    def admits(self, scheme: Scheme) -> bool:
        return not self.operator.modes_at_infinity or math.isfinite(scheme.r_infinity)

    def check_scheme(self, scheme: Scheme) -> None:
        if not self.admits(scheme):
            raise InputError(
                f"{scheme.name}: it cannot step the constraints of {self.operator.name}, as its "
                "R(∞) is infinite, like that of every explicit scheme. Take an implicit one, such "
                "as sdirk22, or eliminate the unknowns without mass."
            )

    def sup(self, predictor: Predictor) -> float:
        at_infinity = self._constraints(predictor)
        together = 0.0 if self.visible is None else self.visible.sup(predictor)
        return max(self._finite_sup(predictor), at_infinity, together)

    def assess(self, predictor: Predictor) -> Finding:
        at_infinity, found = self._constraints(predictor), self.finite.assess(predictor)
        self._known[predictor] = found.sup
        sup, (keys, notes) = self.sup(predictor), self.breakdown(predictor)
        details: Details = {**found.details, **keys, "constrained": self.operator.constrained}
        if (proved := details.get("proved_bound")) is not None:
            details["proved_bound"] = max(proved, at_infinity)
        if at_infinity > keys.get("finite_sup", found.sup):
            details["worst_eigenvalue"] = [self.as_given(math.inf).real, 0.0]
            found = replace(found, argmax=math.inf)
        if at_infinity >= 1:
            details["max_dt"] = 0.0
            found = replace(found, threshold=found.threshold or math.inf)
        elif self.visible is not None:
            details["max_dt"] = None
        verdict = self.verdict(predictor, sup)
        return replace(
            found, sup=sup, verdict=verdict, details=details, notes=(*notes, *found.notes)
        )

    def breakdown(self, predictor: Predictor) -> tuple[Breakdown, list[Note]]:
        keys, notes = self.finite.breakdown(predictor)
        keys["norm"] = self.operator.norm
        if not self.operator.modes_at_infinity:
            return keys, notes
        keys["constraint_sup"] = at_infinity = self._constraints(predictor)
        finite = self._finite_sup(predictor)
        if at_infinity and finite <= _HIDDEN * at_infinity and self._purified:
            finite = min(finite, self._purified.sup(predictor))
            text = (
                "Where φ(∞) decides, it hides the finite modes of so large a pencil. Their figure "
                "is then a rough estimate from a Krylov space."
            )
            notes.append(remark("finite-modes-estimated", text))
        keys["finite_sup"] = finite
        spoilt = at_infinity > finite or at_infinity >= 1
        return keys, [*_warnings(predictor, spoilt=spoilt), *notes]

    def measure(self, setup: Setup) -> str | None:
        return self._sharpest.measure(setup)

    def is_pessimistic(self, setup: Setup) -> bool:
        return self._sharpest.is_pessimistic(setup)

    def proves_divergence(self, predictor: Predictor) -> bool:
        return self._constraints(predictor) >= 1 or self._sharpest.proves_divergence(predictor)

    def proves_convergence(self, predictor: Predictor) -> bool:
        return self._sharpest.proves_convergence(predictor)

    @property
    def stand_in(self) -> "Descriptor | None":
        """A new one each time, since its figures change as rows are checked."""
        small = self.finite.stand_in
        return replace(self, finite=small) if isinstance(small, Stepped) else None

    @property
    def search_notes(self) -> list[Note]:
        return self.finite.search_notes

    @property
    def enclosure(self) -> "Descriptor | None":
        around = self.finite.enclosure
        return replace(self, finite=around, visible=None) if isinstance(around, Stepped) else None

    def sample(self, nt: int) -> Sample:
        sample = self.finite.sample(nt)
        # A sample's constant multiplies every mode, and that would overstate φ(∞).
        if not self.operator.modes_at_infinity or sample.constant != 1:
            return sample
        return replace(sample, z=np.append(sample.z, _SAMPLED))

    def outline(self) -> Outline | None:
        found = self.finite.outline()
        if found is None or not self.operator.modes_at_infinity:
            return found
        return found._replace(label=f"{found.label}, besides λ = ∞")

    def place_of_worst(self, details: Details) -> complex | None:
        infinite = math.isinf(details["worst_eigenvalue"][0])
        return None if infinite else self.finite.place_of_worst(details)

    def scaled(self, factor: float) -> Self:
        finite, visible = self.finite.scaled(factor), self.visible and self.visible.scaled(factor)
        return replace(self, dt=factor * self.dt, finite=finite, visible=visible)

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        grows = self.operator.modes_at_infinity and abs(scheme.r_infinity) > 1
        return grows or self.finite.is_amplified_by(scheme, nt)

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        return self.finite.unstable_modes(predictor)

    def check_slowest(self, setup: Setup) -> None:
        self._sharpest.check_slowest(setup)

    def slowest_residual(self, predictor: Predictor) -> Array:
        operator, setup = self.operator, predictor.setup
        mode, part = operator.constraint_mode, operator.visible_part or operator.finite_part
        decides = self._constraints(predictor) > self._finite_sup(predictor)
        if decides and mode is not None and self.visible is None:
            count = (setup.nt or 0) // predictor.pair.k
            residual = np.outer(slowest_history(_at_infinity(predictor), setup, count), mode)
        else:
            residual = self._sharpest.slowest_residual(predictor)
            residual = residual if part is None else (part.basis @ residual.T).T
        return self._real_if_possible(residual)

    @property
    def _sharpest(self) -> Stepped:
        return self.visible or self.finite

    @cached_property
    def _purified(self) -> Stepped | None:
        """The finite modes alone, if the sparse factors see the constraints beside them."""
        if self.operator.finite_part is not None or self.operator.constraint_mode is None:
            return None
        from mgrit_bounds.theory.propagators.sparse.reduction import Reduction  # these need scipy
        from mgrit_bounds.theory.spectra.large import LargeOperator
        from mgrit_bounds.theory.spectra.reduced import Reduced

        if not isinstance(self.finite, LargeOperator):
            return None
        # B takes the constraints out of each start. What round-off brings back is dropped.
        pencil = self.finite.modes.pencil
        short = min(self.dt, 1 / pencil.reach) if pencil.reach else self.dt
        spaces = [
            (shift, pencil.shifted(short, pencil.random(seed)), _KRYLOV_STEPS)
            for seed, shift in enumerate((2 * self.dt, 16 * self.dt, short))
        ]
        with np.errstate(all="ignore"):
            found = Reduction.of(pencil, spaces)
        found = replace(found, values=found.values * (np.abs(found.values) < _FASTEST / short))
        return Reduced(self.operator, self.dt, reduction=found, checked={}, checked_dt=self.dt)

    def _finite_sup(self, predictor: Predictor) -> float:
        if predictor not in self._known:
            self._known[predictor] = self.finite.sup(predictor)
        return self._known[predictor]

    def _constraints(self, predictor: Predictor) -> float:
        """φ(∞), or 0 without constraints. A scheme that cannot step them is refused."""
        if not self.operator.modes_at_infinity:
            return 0.0
        for scheme in (*dict(predictor.pair.fine_schemes), predictor.pair.coarse):
            self.check_scheme(scheme)
        return constraint_factor(predictor)


def _at_infinity(predictor: Predictor) -> Hierarchy:
    """The limit of the factors. Where |Ψ| tends to 1, that of φ itself would be another."""
    far = Hierarchy.of(predictor.pair, predictor.setup, np.array([_FAR]))
    levels = []
    for modes in far.levels:
        parts = (modes.ideal, modes.coarse, modes.difference, modes.margin)
        ideal, coarse, difference, margin = (p * (np.abs(p) > _VANISHING) for p in parts)
        levels.append(
            replace(modes, ideal=ideal, coarse=coarse, difference=difference, margin=margin)
        )
    return replace(far, levels=tuple(levels))


def _warnings(predictor: Predictor, *, spoilt: bool) -> Iterator[Note]:
    pair = predictor.pair
    fine = [scheme for scheme, _ in pair.fine_schemes]
    if spoilt:
        limits = (f"{s.r_infinity:.4g} for {s.name}" for s in (*fine, pair.coarse) if s.r_infinity)
        if causes := " and ".join(dict.fromkeys(limits)):
            yield warning(
                "constraints-decide",
                f"R(∞) is {causes}. That spoils the constraints: where φ(∞) is the larger figure, "
                "no smaller step helps. Schemes with R(∞) = 0, such as sdirk22, avoid it.",
            )
    if all(abs(scheme.r_infinity) >= 1 for scheme in fine):
        yield warning(
            "constraints-undamped",
            f"{pair.fine.name} has R(∞) = {pair.fine.r_infinity:.4g}, so it never damps an error "
            "in the constraints, even in sequential stepping. Unknowns without mass may drift.",
        )
