"""An operator whose eigenvalues are all known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import counted
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.spectra.base import Details, Finding, Spectrum
from mgrit_bounds.theory.spectra.cloud import Cloud
from mgrit_bounds.theory.spectra.largest_step import Fan

_NAMED_MODES = 3


@dataclass(frozen=True, eq=False)
class Stepped(Spectrum):
    """An operator with a time step. With `rhs`, eigenvalues are reported as those of G = −L."""

    operator: Operator
    dt: float
    rhs: bool = False

    @property
    def notes(self) -> list[str]:
        operator = self.operator
        return [
            f"The operator is {operator.name}, with {counted(operator.size, 'unknown')} and "
            f"h = {self.dt:.6g}. The bound holds in the {operator.norm}.",
            *operator.notes,
            *operator.spectrum.notes,
        ]

    def check_estimate(self, predictor: Predictor) -> None:
        """Refuse the published estimates where their assumption fails."""
        if predictor.estimate != "exact" and not self.operator.normal:
            raise InputError(
                f"--estimate: {predictor.estimate} needs a normal operator, and "
                f"{self.operator.name} is not. Use exact."
            )

    def as_given(self, eigenvalue: complex) -> complex:
        """An eigenvalue of L with the sign that the user wrote."""
        return complex(0 - eigenvalue if self.rhs else eigenvalue)

    def details(self, worst: complex, max_dt: float | None) -> Details:
        """The keys that every operator adds to a row."""
        value = self.as_given(worst)
        return {
            "dt": self.dt,
            "worst_eigenvalue": [value.real, value.imag],
            "max_dt": max_dt,
            "constrained": self.operator.constrained,
        }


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
                f"The coarse step does not damp λ = {self._written(index)}, so no bound holds "
                "for every nt. Give --nt."
            )
        max_dt = self.fan.largest_step(predictor, self.values[index] if sup >= 1 else 0)
        return Finding(
            sup,
            float(abs(z[index])),
            None if first is None else float(abs(z[first])),
            self.verdict(predictor, sup),
            self.details(self.values[index], max_dt) | counts,
            tuple(notes),
        )

    def unstable_modes(self, predictor: Predictor) -> tuple[Details, list[str]]:
        """How many modes each grid amplifies, as keys of a row and as notes that name them."""
        pair = predictor.pair
        *fine, coarse = map(self.cloud.growing, predictor.grids[: len(pair.fine_steps) + 1])
        grids = {
            "unstable_fine": (f"fine grid ({pair.fine.name})", np.unique(np.concatenate(fine))),
            "unstable_coarse": (f"coarse grid ({pair.coarse.name}, k = {pair.k})", coarse),
        }
        notes = [
            f"The {grid} is unstable for {modes.size:,} of {counted(self.values.size, 'mode')}: "
            f"λ = {self._listed(modes)}."
            for grid, modes in grids.values()
            if modes.size
        ]
        return {key: int(modes.size) for key, (_, modes) in grids.items()}, notes

    def _listed(self, modes: Array) -> str:
        if modes.size <= _NAMED_MODES:
            return ", ".join(map(self._written, modes))
        return (
            f"{self._written(modes[0])}, {self._written(modes[1])}, …, {self._written(modes[-1])}"
        )

    def _written(self, index: int) -> str:
        value = self.as_given(self.values[index])
        return f"{value.real:.6g}" + (f"{value.imag:+.6g}i" if value.imag else "")
