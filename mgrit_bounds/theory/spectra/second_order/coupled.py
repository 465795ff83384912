"""A second-order system whose damping couples the modes, so that only its matrices tell."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.limits import MAX_MATRIX_SYMBOL
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.coupled import CoupledSteps
from mgrit_bounds.theory.propagators.nonnormal.dense import NormedSteps
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.spectra.base import Finding
from mgrit_bounds.theory.spectra.linear_steps import LinearSteps
from mgrit_bounds.theory.spectra.sample import Sample
from mgrit_bounds.theory.spectra.second_order.modal import Structure
from mgrit_bounds.theory.spectra.second_order.sample import OscillatorSample

_SAMPLED = 120
_COUPLING_GAIN = 0.9
"""The coupling is taken to lower the figure of the uncoupled modes by at most this factor."""


class Coupled(LinearSteps, Structure):
    """The steps act on all of (u, v), as dense matrices or through sparse factors."""

    def steps(self, pair: Pair, factors: tuple[int, ...]) -> Steps:
        maker, small = CoupledSteps(self.operator), self.operator.size <= MAX_MATRIX_SYMBOL
        step = maker.dense if small else maker.operator
        with np.errstate(all="ignore"):
            fine = [(step(scheme, self.dt), count) for scheme, count in pair.fine_schemes]
            coarse = [step(pair.coarse, self.dt * k) for k in np.cumprod(factors).tolist()]
        gram = self.operator.gram
        return NormedSteps(fine, coarse, gram.toarray()) if small else Steps(fine, coarse, gram)

    def assess(self, predictor: Predictor) -> Finding:
        found, operator = super().assess(predictor), self.operator
        details = found.details | {"dt": self.dt, "max_dt": None}
        details |= {"constrained": operator.constrained, "norm": operator.norm}
        return replace(found, details=details)

    def sample(self, nt: int) -> Sample:
        return self._uncoupled

    @cached_property
    def _uncoupled(self) -> Sample:
        """The modes with the diagonal of C alone. They only choose what is bounded in full."""
        from scipy.linalg import eigh

        if self.operator.size > MAX_MATRIX_SYMBOL:
            raise InputError(
                f"--damping: advice for a C that couples the modes is limited to "
                f"{MAX_MATRIX_SYMBOL // 2} unknowns. Use a coarser mesh, or compare set-ups with "
                "bound --nt."
            )
        mass, damping, stiffness = (each.toarray() for each in self.operator.matrices)
        shapes = eigh(stiffness, mass)[1]
        rates = (shapes.conj() * (damping @ shapes)).sum(axis=0).real
        modes = self.dt * (rates + 1j * np.sqrt(np.asarray(self.operator.squares)))
        return OscillatorSample(modes, _COUPLING_GAIN, commutes=False).thinned(_SAMPLED)
