"""A split operator whose parts have no orthonormal eigenvectors in common."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate
from operator import mul

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.notes import Note, remark
from mgrit_bounds.operators.limits import MAX_MATRIX_SYMBOL
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.operators.split import SplitOperator
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.additive import AdditiveSteps, solver
from mgrit_bounds.theory.propagators.nonnormal.bound import symbol_estimate
from mgrit_bounds.theory.propagators.nonnormal.dense import NormedSteps
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.split import SplitModes
from mgrit_bounds.theory.search.costly import crossing
from mgrit_bounds.theory.spectra.base import Finding, Parts
from mgrit_bounds.theory.spectra.linear_steps import LinearSteps
from mgrit_bounds.theory.spectra.split_base import LIMIT, no_limit
from mgrit_bounds.theory.spectra.split_sample import SplitSample, thinned
from mgrit_bounds.theory.spectra.stepped import Stepped

MAX_LIMIT_SEARCH = 200
"""Unknowns beyond which a search with a matrix norm for each trial takes too long."""
_SURELY_BELOW_ONE = 0.9
_DOUBLINGS, _PRECISION = 24, 2e-4


@dataclass(frozen=True, eq=False)
class SplitMatrices(LinearSteps, Stepped):
    """The bound comes from the steps' matrices, with the explicit part times `explicit_scale`."""

    operator: SplitOperator
    explicit_scale: float = 1.0
    is_split = True

    @property
    def notes(self) -> list[Note]:
        size = self.operator.size
        found = "do not commute, or are not normal"
        if size > MAX_MATRIX_SYMBOL:
            found = "are too large to be searched for common eigenvectors"
        text = f"The two parts {found}, so the bound is taken from the matrices of the steps."
        return [self.scope, *self.operator.notes, remark("split-matrices", text)]

    @property
    def search_notes(self) -> list[Note]:
        text = (
            "The set-ups were screened on Rayleigh quotients of the two parts. Each φ shown is the "
            "true norm, but a faster set-up may have been passed over."
        )
        return [remark("screened-on-quotients", text)]

    def steps(self, pair: Pair, factors: tuple[int, ...]) -> Steps:
        operator, (single, count) = self.operator, substeps(pair.coarse)
        explicit = self.explicit_scale * operator.explicit
        additive, gram = (
            AdditiveSteps(operator.implicit.matrix, explicit, operator.mass),
            operator.gram,
        )
        fine = [(additive.step(scheme, self.dt), steps) for scheme, steps in pair.fine_schemes]
        strides = accumulate(factors, mul)
        coarse = [additive.step(single, k * self.dt / count, count) for k in strides]
        if additive.dense:
            return NormedSteps(fine, coarse, None if gram is None else gram.toarray())
        return Steps(fine, coarse, gram, None if gram is None else solver(gram))

    def assess(self, predictor: Predictor) -> Finding:
        found, limit, reach = super().assess(predictor), None, None
        if self.operator.size <= MAX_LIMIT_SEARCH and (
            reach := _ray_through(self._eigenvalues[1]).zmax
        ):
            limit = reach * self._largest_scale(predictor, found.sup)
            text = f"The largest explicit |hλ| is {reach:.4g}."
            notes = [LIMIT, remark("explicit-zmax", text), *no_limit(predictor, limit, "")]
        else:
            text = (
                f"For such parts, the explicit limit is searched up to {MAX_LIMIT_SEARCH} "
                "unknowns, if the explicit part has an eigenvalue other than 0."
            )
            notes = [remark("explicit-limit-unknown", text)]
        details = found.details.copy()
        details["dt"], details["constrained"] = self.dt, self.operator.constrained
        details["explicit_limit"], details["explicit_zmax"] = limit, reach
        return replace(found, details=details, notes=(*found.notes, *notes))

    def sample(self, nt: int) -> SplitSample:
        """They guide a search, but are no floor under the bound."""
        return SplitSample(thinned(self._quotients, 300), commutes=False)

    def split_outline(self) -> Parts:
        first, second = map(_ray_through, self._eigenvalues)
        return Parts(label="eigenvalues' range, which bounds nothing", rays=(first, second))

    @cached_property
    def _quotients(self) -> SplitModes:
        """The Rayleigh quotients of both parts on the eigenvectors of their sum."""
        operator, mass = self.operator, self._dense_mass
        vectors = linalg.eig(operator.matrix.toarray(), mass)[1]
        implicit, explicit, masses = (
            (vectors.conj() * (each @ vectors)).sum(axis=0)
            for each in (operator.implicit.matrix, operator.explicit, mass)
        )
        return SplitModes.of(implicit / masses, explicit / masses) * self.dt

    @cached_property
    def _eigenvalues(self) -> list[Array]:
        """The hλ of each part alone."""
        mass, parts = self._dense_mass, (self.operator.implicit.matrix, self.operator.explicit)
        return [self.dt * linalg.eigvals(linalg.solve(mass, part.toarray())) for part in parts]

    @property
    def _dense_mass(self) -> Array:
        operator = self.operator
        if operator.size > MAX_MATRIX_SYMBOL:
            raise InputError(
                "--explicit-matrix: advise and the plot over the plane need the eigenvalues, which "
                f"are found for at most {MAX_MATRIX_SYMBOL:,} unknowns. Use a coarser mesh, or "
                "bound with --nt and no plot."
            )
        return np.eye(operator.size) if operator.mass is None else operator.mass.toarray()

    def _largest_scale(self, predictor: Predictor, sup: float) -> float:
        """The multiple of the explicit part, next to 1, at which the bound passes 1."""
        setup = predictor.setup

        @cache
        def bound(scale: float) -> float:
            if scale == 1:
                return sup
            trial = replace(self, explicit_scale=scale)
            steps = trial.steps(predictor.pair, setup.factors) if setup.nt is None else None
            if isinstance(steps, NormedSteps):
                rough = symbol_estimate(steps.triangular, setup.method, all_points=setup.all_points)
                if not _SURELY_BELOW_ONE < rough < 1 / _SURELY_BELOW_ONE:
                    return rough
            return trial.sup(predictor)

        if sup >= 1 and bound(0.0) >= 1:
            return 0.0
        ratio = 2.0 if sup < 1 else 0.5
        for scale in (ratio ** np.arange(1, _DOUBLINGS)).tolist():
            if (bound(scale) < 1) != (sup < 1):
                low, high = sorted((scale / ratio, scale))
                return crossing(bound, low, high, _PRECISION)
        return math.inf if sup < 1 else 0.0


def _ray_through(z: Array) -> Ray:
    """The range of |z|, in the direction of the largest."""
    sizes = np.abs(z)
    degrees = min(round(abs(np.angle(z[sizes.argmax()], deg=True))), 90)
    return Ray(Fraction(degrees), float(sizes.min()), float(sizes.max()))
