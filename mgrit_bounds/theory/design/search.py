"""The member of a family with the least bound that a search can find."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.inputs.expression import Arithmetic, Value
from mgrit_bounds.integrators.polynomials import Algebra, Entries, Polynomials
from mgrit_bounds.integrators.rational_scheme import RationalScheme
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.design.evolution import Runs
from mgrit_bounds.theory.design.family import Family
from mgrit_bounds.theory.design.model import Model
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.multilevel.norms import exceeds, norms_near
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.search.screening import representatives
from mgrit_bounds.theory.spectra.base import Spectrum

NEGLIGIBLE = 1e-10
"""Bounds are compared with this added, so that the search does not chase round-off."""

_WORKING_MODES, _MOST_EIGENVALUES, _SUBDIVISION = 80, 3000, 8
_RUNS_A_STAGE, _ROUNDS = 10, 8
_SETTLED, _ACCURACY = 5e-4, 1e-3
_FIRST_DOUBT, _LATER_DOUBT = 0.2, 0.003
"""The relative error to expect of the model, before and after it has been corrected."""
_MINOR = 0.3
_LARGE_CYCLE = 24  # states
_STABILITY_MARGIN = 1e-9
_PENALTY = 300.0
_POLISH = 1.3
"""The later rounds are taken to lower a draft's two-level factors by no more than this."""

Wanted: TypeAlias = Callable[[Scheme, float], bool]
"""Whether a draft would be of use if its factors were multiplied by a gain below 1."""


@dataclass(frozen=True)
class Optimum:
    """Ψ = P/Q as batches of one, with a model of the bound that is accurate near it."""

    parameters: Real
    P: Real
    Q: Real
    model: Model
    peaks: Array
    """The indices of the modes that decide the bound."""
    value: float


def with_coarse(predictor: Predictor, coarse: Scheme) -> Predictor:
    """The same set-up with another coarse scheme."""
    return replace(predictor, pair=replace(predictor.pair, coarse=coarse))


def modes_of(spectrum: Spectrum, predictors: Sequence[Predictor]) -> Array:
    """Values of hλ that stand in for the spectrum, with neighbours side by side."""
    longest = max(
        p.setup.nt or 100 * int(np.prod(p.setup.factors, dtype=float)) for p in predictors
    )
    z, outline = spectrum.sample(longest).z, spectrum.outline()
    dense = all(has_formula(each.setup) for each in predictors)  # other norms are dear
    if outline is not None and outline.style == "dots":
        z = np.r_[z, outline.z[representatives(outline.z, _MOST_EIGENVALUES)]] if dense else z
        z = np.unique(z.real + 1j * np.abs(z.imag))
        z = z[np.argsort(np.abs(z), kind="stable")]
    elif dense:
        gaps = np.diff(z, append=z[-1])
        gaps[np.abs(gaps) > np.abs(z) / 2] = 0
        z = (z[:, None] + gaps[:, None] * np.arange(_SUBDIVISION) / _SUBDIVISION).ravel()
        z = z[np.diff(z, prepend=np.inf) != 0]
    z = z[z != 0] if z.any() else np.ones(1)  # every scheme is exact at 0
    return z if z.imag.any() else z.real


class Search:
    """For the least of the largest factors over the modes z and the predictors."""

    @np.errstate(all="ignore")
    def __init__(self, predictors: Sequence[Predictor], z: Array) -> None:
        self._predictors, self._z, self._model = predictors, z, Model.of(predictors, z)
        self._working = self._model.spread_out(_WORKING_MODES * min(len(predictors), 2))
        self._explored = cache(self._explore)  # the other families start from the best sdirk

    @np.errstate(all="ignore")
    def optimum(self, family: Family, wanted: Wanted | None = None) -> Optimum | None:
        """None if no member meets the family's conditions, or if the draft is not `wanted`."""
        predictors, z, model, working = self._predictors, self._z, self._model, self._working
        runs = self._explored(family)

        # The leaders go on under the true norms, with the modes that they have found to be worst.
        best: Optimum | None = None
        for _ in range(_ROUNDS):
            P, Q, violation = family.members(runs.best[:1])
            if not violation[0] < _STABILITY_MARGIN:  # the tableau gets an exact test
                break
            trial = _Trial("trial", P=P[0], Q=Q[0])
            estimates = model.values(P, Q)[0]
            expected, guesses = estimates[working].max(), np.split(estimates, len(predictors))
            # A draft may also lose the peaks that lie between the working modes.
            gain = (expected + NEGLIGIBLE) / (estimates.max() + NEGLIGIBLE) / _POLISH
            if best is None and wanted and gain > 0 and not wanted(trial, gain):
                break
            doubt = _FIRST_DOUBT if best is None else _LATER_DOUBT
            trials = zip((with_coarse(each, trial) for each in predictors), guesses, strict=True)
            norms = np.concatenate([_norms(each, z, guess, doubt) for each, guess in trials])
            model = self._model.corrected(P, Q, norms)
            values = model.values(P, Q)[0]
            working = np.union1d(working, _peaks(values))
            if best is None or values.max() < best.value:
                best = Optimum(runs.best[:1], P, Q, model, working, float(values.max()))
            error = abs(values.max() - expected) / (expected + NEGLIGIBLE)
            if error < _SETTLED:
                break
            runs = runs.reopened(min(error, 0.3) / 3)
            runs.advance(partial(_score, family, model[working]), 60 * runs.mean.shape[1], 1e-4)
            runs = runs.leaders(2)
        return best

    def _explore(self, family: Family) -> Runs:
        """There are local minima. So many runs start, and the field is thinned as they descend."""
        alone = family.kind == "sdirk" or family.order > family.degree + 1
        inner = None if alone else self._explored(replace(family, kind="sdirk")).best[0]
        runs = Runs.at(*family.starts(_RUNS_A_STAGE * family.stages, inner))
        score = partial(_score, family, self._model[self._working])
        for generations, tolerance in ((25, 1e-2), (25, 1e-3), (50, 1e-4)):
            runs.advance(score, generations * runs.mean.shape[1], tolerance)
            runs = runs.leaders(max(len(runs.mean) // 3, 2))
        return runs


def _norms(predictor: Predictor, z: Array, guesses: Real, doubt: float) -> Real:
    """The true norms. A large cycle gets only some, and the guesses between are scaled alike."""
    stride = 1 + predictor.setup.states // _LARGE_CYCLE
    if stride == 1 or not (guesses > 0).any():
        return _each_norm(predictor, z, guesses, doubt)
    places = np.flatnonzero(guesses > 0)
    some = np.unique([*places[::stride], places[-1], guesses.argmax()])
    ratios = _each_norm(predictor, z[some], guesses[some], doubt) / guesses[some]
    return np.asarray(guesses * np.interp(np.arange(z.size), some, ratios))


def _each_norm(predictor: Predictor, z: Array, guesses: Real, doubt: float) -> Real:
    """A dear norm keeps its guess if a test shows it far below the largest."""
    limit, setup = _MINOR * guesses.max(), predictor.setup
    if has_formula(setup) or not NEGLIGIBLE < limit < 1:
        return predictor.sketch(z)
    modes, major = Hierarchy.of(predictor.pair, setup, z), guesses >= limit
    major[~major] = exceeds(modes[~major], setup, limit)
    norms = guesses.copy()
    norms[major] = norms_near(modes[major], setup, guesses[major], doubt, _ACCURACY)
    return norms if norms.max() > limit else predictor.sketch(z)


def _score(family: Family, model: Model, parameters: Real) -> Real:
    """The logarithm of the bound. The root makes the penalty steep enough at any boundary."""
    P, Q, violation = family.members(parameters)
    excess = np.maximum(violation + _STABILITY_MARGIN, 0)
    score = np.log(model.values(P, Q).max(axis=1) + NEGLIGIBLE) + _PENALTY * np.sqrt(excess)
    return np.asarray(np.fmin(score, 1e300))


def _peaks(values: Real) -> Array:
    """The highest local maxima, with some modes on either side, since the peaks will move."""
    padded = np.r_[0, values, 0]
    tops = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    tops = tops[np.argsort(-values[tops], kind="stable")[:12]]
    tops = tops[values[tops] > values.max() / 2]
    return np.asarray(np.clip(tops[:, None] + [-3, -1, 0, 1, 3], 0, len(values) - 1).ravel())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Trial(RationalScheme):
    """Ψ = P(x)/Q(x) in floating point, as a scheme whose true norms can be taken."""

    P: Real
    Q: Real

    def entries(self, arithmetic: Arithmetic, values: Mapping[str, Value] | None = None) -> Entries:
        return [
            [arithmetic.number(str(Fraction(c) * (-1) ** j)) for j, c in enumerate(part)]
            for part in (self.P, self.Q)
        ]

    def polynomials(self, entries: Entries, algebra: Algebra, order: int = 0) -> Polynomials:
        return Polynomials(entries[0], entries[1])
