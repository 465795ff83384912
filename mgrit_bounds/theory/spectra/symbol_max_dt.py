"""The largest time step of a non-normal operator: where its two-level symbol first reaches 1."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.nonnormal.bound import BoundAgainstOne
from mgrit_bounds.theory.propagators.nonnormal.modal import modal_against_one
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices, as_matrices
from mgrit_bounds.theory.search.costly import crossing_near
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues
from mgrit_bounds.theory.spectra.largest_step import first_step_reaching

_Bound: TypeAlias = Callable[[float], float]

_DENSE_PRECISION, _MODAL_PRECISION, _SECANT_ERROR = 1e-5, 3e-3, 5e-5
_NEAR_MISS, _WELL_BEFORE = 0.97, 0.8
"""An estimate this high, at a step this much shorter than its crossing, may hide a crossing."""


class StepSearch:
    """The step holds for every nt. `known` is that bound at the spectrum's own step, if at hand."""

    def __init__(self, spectrum: Eigenvalues, predictor: Predictor, known: float | None) -> None:
        self._spectrum = spectrum
        self._predictor = replace(predictor, setup=replace(predictor.setup, nt=None))
        self._known = {} if known is None or predictor.setup.power > 1 else {spectrum.dt: known}
        self.ceiling = spectrum.fan.largest_step(self._predictor)
        """No norm is below an eigenvalue's factor, so none allows a longer step than they do."""
        if self.ceiling and 1 not in predictor.setup.method.thetas:
            # Short steps then have the bound 1 − c·h·μ, with c > 0 and μ the least real part in the
            # field of values. Neither a search nor a rounded figure shows the sign of that term.
            self._known = {}
            if not as_matrices(spectrum.operator).schur_form.is_accretive:
                self.ceiling = 0.0

    def estimated(self, basis: Eigenbasis) -> tuple[float, bool]:
        """To about 1%, from the eigenvectors, and whether no shorter step came close to failing."""
        pair, setup = self._predictor.pair, replace(self._predictor.setup, power=1)
        modal = partial(modal_against_one, basis, pair=pair, setup=setup)
        taken = dict(self._known)
        step = self._first(partial(_remembered, modal, taken), _MODAL_PRECISION)
        if step < self.ceiling:  # Lanczos comes from below, so the true crossing is earlier
            step *= 1 - _MODAL_PRECISION
        return step, all(taken[dt] < _NEAR_MISS for dt in taken if dt < _WELL_BEFORE * step)

    def exact(self, estimate: float | None) -> float:
        """To four digits, from dense steps. An `estimate` must be that of the first crossing."""
        if estimate == math.inf:
            return estimate
        pair, setup = self._predictor.pair, self._predictor.setup
        steps_at = partial(StepMatrices, self._spectrum.operator, pair=pair)
        symbol = BoundAgainstOne(steps_at, setup.method, all_points=setup.all_points)
        bound = partial(_remembered, symbol, dict(self._known))
        step = crossing_near(bound, estimate, _SECANT_ERROR) if estimate else None
        return self._first(bound, _DENSE_PRECISION) if step is None else min(step, self.ceiling)

    def _first(self, bound: _Bound, precision: float) -> float:
        if self.ceiling == 0:
            return 0.0
        spectrum, predictor, ceiling = self._spectrum, self._predictor, self.ceiling
        values, dt, k = spectrum.values, spectrum.dt, predictor.pair.k
        moduli = np.abs(values[values != 0]) if values.any() else [1 / dt]
        last = ceiling if ceiling < math.inf else 1e3 * k / moduli[0]
        # Without weights, the bound only rises until the fastest mode feels the coarse step.
        start = 1e-3 if predictor.setup.method.weighted else 0.1
        first = min(start / (k * moduli[-1]), last / 30, dt)
        suspects = [min(dt, ceiling), *spectrum.fan.peak_steps(predictor, last)]
        return min(first_step_reaching(bound, first, last, suspects, precision), ceiling)


def _remembered(bound: _Bound, taken: dict[float, float], dt: float) -> float:
    if dt not in taken:
        taken[dt] = bound(dt)
    return taken[dt]
