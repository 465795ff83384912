"""A split operator whose parts have the same orthonormal eigenvectors."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, counted, remark, warning
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.split import SharedModes, SplitOperator
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.worst import slowest_history
from mgrit_bounds.theory.propagators.split import SplitModes
from mgrit_bounds.theory.spectra.base import Details, Finding, Parts
from mgrit_bounds.theory.spectra.choice import stepped
from mgrit_bounds.theory.spectra.split_base import LIMIT, longest_stride, no_limit
from mgrit_bounds.theory.spectra.split_sample import (
    Scaling,
    SplitSample,
    amplified,
    both_scaled,
    explicit_scaled,
    first_failure,
    in_chunks,
    ladder,
    thinned,
    worst,
)
from mgrit_bounds.theory.spectra.stepped import Stepped

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

_SAMPLE, _FEW = 300, 40
_MOST_TESTED = 10_000
"""Modes, spread over all, on which a limit is tested if their factors have no formula."""


def split_stepped(operator: Operator, dt: float, *, rhs: bool) -> Stepped:
    """As `stepped`, for an operator that may have two parts."""
    if not isinstance(operator, SplitOperator):
        return stepped(operator, dt, rhs=rhs)
    if operator.modes is not None:
        return PairedEigenvalues(operator, dt, rhs)
    from mgrit_bounds.theory.spectra.split_matrices import SplitMatrices  # it needs scipy

    return SplitMatrices(operator, dt, rhs)


@dataclass(frozen=True, eq=False)
class PairedEigenvalues(Stepped):
    """The bound is the maximum over the pairs (z_I, z_E)."""

    operator: SplitOperator
    is_split = True

    @cached_property
    def z(self) -> SplitModes:
        """The values of hλ."""
        return SplitModes.of(self._modes.implicit, self._modes.explicit) * self.dt

    @cached_property
    def explicit_zmax(self) -> float:
        """The largest explicit |hλ|."""
        return float(np.abs(self.z.explicit).max())

    @property
    def notes(self) -> list[Note]:
        text = (
            "The two parts commute, so each mode is a pair of an implicit and an explicit hλ. The "
            f"largest explicit |hλ| is {self.explicit_zmax:.4g}."
        )
        return [*super().notes, remark("split-modes", text)]

    def sup(self, predictor: Predictor) -> float:
        return worst(predictor, self.z)[1]

    def assess(self, predictor: Predictor) -> Finding:
        index, sup = worst(predictor, self.z)
        implicit, explicit = self.z.implicit[index], self.z.explicit[index]
        counts, notes = self.unstable_modes(predictor)
        sizes = np.abs(self.z.implicit) + np.abs(self.z.explicit)
        small, top = 1e-3 / longest_stride(predictor), float(sizes.max())
        max_dt = limit = math.inf
        if top:
            rungs = ladder(small / top, 1e4 * predictor.pair.k / sizes[sizes > 0].min(), 1.0)
            max_dt = self.dt * self._largest_scale(predictor, both_scaled, rungs, index)
        if reach := self.explicit_zmax:
            rungs = ladder(small / reach, 1e4 * max(top, 1) / reach, 1.0)
            limit = reach * self._largest_scale(predictor, explicit_scaled, rungs, index)
        details = self._details((implicit + explicit) / self.dt, max_dt) | counts
        details["explicit_argmax"], details["explicit_limit"] = float(abs(explicit)), limit
        details["explicit_zmax"] = reach
        notes += [LIMIT, *no_limit(predictor, limit, "")]
        verdict = self.verdict(predictor, sup)
        return Finding(sup, float(abs(implicit)), None, verdict, details, tuple(notes))

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        pair = predictor.pair
        fine = np.any([self._amplified(each, 1) for each, _ in pair.fine_schemes], axis=0)
        coarse = self._amplified(pair.coarse, pair.k)
        grids = (
            ("fine", pair.fine.name, fine),
            ("coarse", f"{pair.coarse.name}, k = {pair.k}", coarse),
        )
        notes = [
            warning(
                f"unstable-{grid}",
                f"The {grid} grid ({steps}) is unstable for {growing.sum():,} of "
                f"{counted(growing.size, 'mode')}, from an explicit |hλ| of "
                f"{np.abs(self.z.explicit[growing]).min():.4g} on.",
            )
            for grid, steps, growing in grids
            if growing.any()
        ]
        return Details(unstable_fine=int(fine.sum()), unstable_coarse=int(coarse.sum())), notes

    def slowest_residual(self, predictor: Predictor) -> Array:
        setup, pair, index = predictor.setup, predictor.pair, worst(predictor, self.z)[0]
        mode = Hierarchy.of(pair, setup, self.z.at(index))
        history = slowest_history(mode, setup, (setup.nt or 0) // pair.k)
        return self._real_if_possible(np.outer(history, self._modes.vector(index)))

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        sizes = np.abs(self.z.implicit) + np.abs(self.z.explicit)
        return predictor.powers(self.z.at(np.argsort(sizes)), listed=True)

    def sample(self, nt: int) -> SplitSample:
        return SplitSample(self._sampled)

    def split_outline(self) -> Parts:
        return Parts(self.z.implicit, self.z.explicit, "eigenvalues")

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        return bool(self._amplified(scheme, 1).any())

    @property
    def _modes(self) -> SharedModes:
        return cast(SharedModes, self.operator.modes)

    @cached_property
    def _sampled(self) -> SplitModes:
        return thinned(self.z, _SAMPLE)

    @cached_property
    def _growing(self) -> dict[tuple[Scheme, float], Array]:
        return {}

    def _amplified(self, scheme: Scheme, stride: float) -> Array:
        """Kept, because all rows share the fine step, and all relaxations the coarse one."""
        if (scheme, stride) not in self._growing:
            self._growing[scheme, stride] = amplified(scheme, self.z * stride)
        return self._growing[scheme, stride]

    def _largest_scale(
        self, predictor: Predictor, scaling: Scaling, rungs: Real, suspect: int
    ) -> float:
        """The limit of a sample, lowered until no mode fails just below it."""
        cheap = has_formula(predictor.setup)
        count, rivals = (_SAMPLE, self.z) if cheap else (_FEW, thinned(self.z, _MOST_TESTED))
        few = thinned(self._sampled, count).joined(self.z.at(suspect))
        while True:
            scale = first_failure(predictor, few, scaling, rungs)[0]
            if not scale or few is rivals:
                return scale
            rungs = rungs if scale == math.inf else np.append(rungs[rungs < scale], scale)
            failing = in_chunks(predictor.reaches, scaling(rivals, rungs[-1:]))
            if not failing.any():
                return scale
            rivals = rivals.at(failing)
            few = thinned(rivals, count)
