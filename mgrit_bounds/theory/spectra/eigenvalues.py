"""An operator whose eigenvalues are all known."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, counted, remark, warning
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Details, Finding, Outline
from mgrit_bounds.theory.spectra.cloud import Cloud
from mgrit_bounds.theory.spectra.largest_step import Fan
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.stepped import Stepped

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

_NAMED_MODES = 3


class Eigenvalues(Stepped):
    """For a normal operator, the bound is the maximum over its eigenvalues."""

    @cached_property
    def values(self) -> Array:
        """The eigenvalues in order of rising modulus."""
        values = self.operator.eigenvalues
        return values[np.argsort(np.abs(values))]

    @cached_property
    def cloud(self) -> Cloud:
        """The values of hλ."""
        return Cloud(self.dt * self.values)

    @cached_property
    def fan(self) -> Fan:
        """The eigenvalues by direction."""
        return Fan(self.values)

    def sup(self, predictor: Predictor) -> float:
        return self.cloud.worst(predictor)[1]

    def assess(self, predictor: Predictor) -> Finding:
        z = self.cloud.z
        index, sup = self.cloud.worst(predictor)
        first = self.cloud.first_reaching(predictor) if sup >= 1 else None
        counts, notes = self.unstable_modes(predictor)
        if sup == np.inf and not any(counts.values()):
            notes.append(
                remark(
                    "undamped",
                    f"The coarse step does not damp λ = {self._written(index)}, so no bound holds "
                    "for every nt. Give --nt.",
                )
            )
        max_dt = self._max_dt(predictor, self.values[index] if sup >= 1 else 0)
        return Finding(
            sup,
            float(abs(z[index])),
            None if first is None else float(abs(z[first])),
            self.verdict(predictor, sup),
            self._details(self.values[index], max_dt) | counts,
            tuple(notes),
        )

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[Note]]:
        pair = predictor.pair
        *fine, coarse = map(self.cloud.growing, predictor.grids[: len(pair.fine_steps) + 1])
        growing = np.unique(np.concatenate(fine))
        grids = (
            ("fine", pair.fine.name, growing),
            ("coarse", f"{pair.coarse.name}, k = {pair.k}", coarse),
        )
        notes = [
            warning(
                f"unstable-{grid}",
                f"The {grid} grid ({steps}) is unstable for {modes.size:,} of "
                f"{counted(self.values.size, 'mode')}: λ = {self._listed(modes)}.",
            )
            for grid, steps, modes in grids
            if modes.size
        ]
        return Details(unstable_fine=growing.size, unstable_coarse=coarse.size), notes

    def worst_z(self, predictor: Predictor) -> complex:
        z: complex = self.cloud.z[self.cloud.worst(predictor)[0]]
        return z

    def sample(self, nt: int) -> Sample:
        return Sample.of(self.cloud.z)

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        return predictor.powers(self.cloud.z, listed=True)

    def outline(self) -> Outline:
        return Outline(self.cloud.z + 0j, "dots", "eigenvalues")

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        return Sample(self.cloud.z).is_amplified_by(scheme)

    def _max_dt(self, predictor: Predictor, failing: complex) -> float | None:
        """`failing` is the worst eigenvalue if its factor is 1 or more, and else 0."""
        return self.fan.largest_step(predictor, failing)

    def _listed(self, modes: Array) -> str:
        if modes.size <= _NAMED_MODES:
            return ", ".join(map(self._written, modes))
        return (
            f"{self._written(modes[0])}, {self._written(modes[1])}, …, {self._written(modes[-1])}"
        )

    def _written(self, index: int) -> str:
        value = self.as_given(self.values[index])
        return f"{value.real:.6g}" + (f"{value.imag:+.6g}i" if value.imag else "")
