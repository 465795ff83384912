"""Many modes (z_I, z_E): the worst of them, a sample of them, and how far they may be scaled."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.multilevel.norms import Norms
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.split import SplitModes, split_factor
from mgrit_bounds.theory.search.enclosure import onset
from mgrit_bounds.theory.search.screening import representatives
from mgrit_bounds.theory.spectra.cloud import CHUNK
from mgrit_bounds.theory.spectra.sample import Sample

Scaling = Callable[[SplitModes, Real], SplitModes]
"""The modes at some scales, which broadcast against them."""

GROWTH = 1 + 1e-12
_RUNGS_A_DECADE = 6
_RUNGS_AT_ONCE = 12
_PRECISION = 1e-7
_ACCURACY = 1e-8  # of a norm


@dataclass(frozen=True, eq=False)
class SplitSample(Sample):
    """A `Sample` of pairs."""

    z: SplitModes

    def is_amplified_by(self, scheme: Scheme) -> bool:
        return bool(amplified(scheme, self.z).any())

    def thinned(self, count: int) -> "SplitSample":
        return replace(self, z=thinned(self.z, count))

    def factors(self, scheme: Scheme, k: float = 1) -> Array:
        return split_factor(scheme, self.z * k)


def thinned(z: SplitModes, count: int) -> SplitModes:
    """About so many of the modes. The extreme ones stay, since an instability shows there first."""
    if z.size <= count:
        return z
    implicit, explicit = np.abs(z.implicit), np.abs(z.explicit)
    damping = np.maximum(z.implicit.real, 1e-30)
    extremes = [f.argmax() for f in (implicit, explicit, explicit / damping, explicit**2 / damping)]
    return z.at(np.union1d(representatives(implicit + 1j * explicit, count), extremes))


def amplified(scheme: Scheme, z: SplitModes) -> Array:
    """Whether a step amplifies each mode, beyond round-off, although it should not grow."""
    grows = in_chunks(lambda part: ~(np.abs(split_factor(scheme, part)) <= GROWTH), z)
    return np.asarray(grows & ((z.implicit + z.explicit).real >= 0))


def in_chunks(function: Callable[[SplitModes], Array], z: SplitModes) -> Array:
    """A function of each mode, taken in batches that stay in the cache."""
    flat = z.flattened
    parts = [function(flat.at(np.s_[i : i + CHUNK])) for i in range(0, z.size, CHUNK)]
    return np.concatenate(parts).reshape(z.shape)


def worst(
    predictor: Predictor, z: SplitModes, known: float = 0.0, *, exact: bool = True
) -> tuple[int, float]:
    """The flat index and the factor of the worst mode.

    `known` is the factor of one of the modes if it is `exact`, and otherwise a lower bound on that.
    """
    if not has_formula(predictor.setup):
        norms = Norms(Hierarchy.of(predictor.pair, predictor.setup, z), predictor.setup, _ACCURACY)
        rivals = np.flatnonzero(norms.exceeds(norms.all, known * (1 - 2 * _ACCURACY)))
        if known and exact and rivals.size == 1:
            return int(rivals[0]), known
        return norms.largest(norms.all, _ACCURACY, known if rivals.size else 0.0)
    values = in_chunks(predictor.values, z)
    return int(values.argmax()), float(values.max())


def explicit_scaled(z: SplitModes, scales: Real) -> SplitModes:
    """The `Scaling` of the explicit part alone."""
    return SplitModes.of(z.implicit, scales * z.explicit)


def both_scaled(z: SplitModes, scales: Real) -> SplitModes:
    """The `Scaling` of the time step."""
    return z * scales


def ladder(low: float, high: float, *more: float) -> Real:
    """Scales from `low` to `high`, after two far smaller ones that stand in for 0."""
    rungs = np.geomspace(low, high, math.ceil(math.log10(high / low) * _RUNGS_A_DECADE) + 1)
    return np.unique([low * 1e-6, low * 1e-3, *rungs, *more])


def first_failure(
    predictor: Predictor, z: SplitModes, scaling: Scaling, rungs: Real
) -> tuple[float, SplitModes]:
    """The least scale at which the factor of a mode reaches 1, and the modes that fail there.

    It is 0 if they fail on the first rung, and ∞ if they fail on none.
    """

    def first(scales: Real) -> int | None:
        nonlocal z
        failing = in_chunks(predictor.reaches, scaling(z, scales[:, None]))
        if not failing.any():
            return None
        index = int(failing.any(axis=1).argmax())
        z = z.at(failing[index])  # only the first to fail can fail sooner
        return index

    for start in range(0, rungs.size, _RUNGS_AT_ONCE):
        if (index := first(rungs[start : start + _RUNGS_AT_ONCE])) is not None:
            break
    else:
        return math.inf, z
    if start + index == 0:
        return 0.0, z
    low, high = rungs[start + index - 1], rungs[start + index]
    if cheap := predictor.objective.shortcuts:

        def slacks(rows: Array, scales: Real) -> Real:
            return cheap.slacks(scaling(z.at(rows), scales))

        scale, index = onset(slacks, (low, high), _PRECISION, cheap.batch, z.size)
        return scale / (1 + _PRECISION), z.at(np.array([index]))
    while high > low * (1 + _PRECISION):
        cuts = np.geomspace(low, high, _RUNGS_AT_ONCE + 2)
        index = first(cuts[1:-1])
        low, high = cuts[-2:] if index is None else cuts[index : index + 2]
    return float(low), z
