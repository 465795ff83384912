"""Modes of a split operator: each is a pair (z_I, z_E) of hλ, for its implicit and explicit part.

An IMEX pair steps the two parts apart, and any other scheme steps their sum.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.inputs.balls import precise
from mgrit_bounds.integrators.imex import ImexScheme
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.step import Series, Step
from mgrit_bounds.theory.propagators.modes import Modes, all_points_factor

if TYPE_CHECKING:
    from mgrit_bounds.integrators.imex_step import Logs

_PAIR = np.dtype([("implicit", complex), ("explicit", complex)])
_SERIES_TERMS = 40


class SplitModes(np.ndarray[Any, Any]):
    """An array of pairs (z_I, z_E). It stands wherever an array of z does, and scales like one."""

    @classmethod
    def of(cls, implicit: ArrayLike, explicit: ArrayLike) -> "SplitModes":
        """From the two parts, which are broadcast against each other."""
        pairs = np.empty(np.broadcast_shapes(np.shape(implicit), np.shape(explicit)), _PAIR)
        pairs["implicit"], pairs["explicit"] = implicit, explicit
        return pairs.view(cls)

    @property
    def implicit(self) -> Array:
        """z_I."""
        return np.asarray(self)["implicit"]

    @property
    def explicit(self) -> Array:
        """z_E."""
        return np.asarray(self)["explicit"]

    @property
    def flattened(self) -> "SplitModes":
        """The pairs as a vector."""
        return np.asarray(self).ravel().view(SplitModes)

    def joined(self, *others: "SplitModes") -> "SplitModes":
        """Several vectors of pairs as one."""
        return np.concatenate([self, *others]).view(SplitModes)

    def at(self, index: Any) -> "SplitModes":
        """Some of the pairs, as an array even if it is one."""
        return SplitModes.of(*np.atleast_1d(self.implicit[index], self.explicit[index]))

    def __mul__(self, factor: Any) -> "SplitModes":
        return SplitModes.of(self.implicit * factor, self.explicit * factor)

    __rmul__ = __mul__


def split_factor(scheme: Scheme, z: SplitModes) -> Array:
    """One step's factor for a vector of modes, in plain arithmetic."""
    single, count = substeps(scheme)
    with np.errstate(all="ignore"):
        if isinstance(single, ImexScheme):
            return single.split_step.factor(z.implicit / count, z.explicit / count) ** count
        return scheme.step.factor(z.implicit + z.explicit)


def split_modes(
    fine: Sequence[tuple[Scheme, int]], coarse: Scheme, k: int, coarse_steps: int, z: SplitModes
) -> Modes:
    """F and Ψ, where `fine` lists the schemes of F, each with its number of steps."""
    flat = z.flattened
    with np.errstate(all="ignore"):
        steps = [(_logs(scheme, flat), count) for scheme, count in fine]
        ideal = _composed(steps)
        below = _composed([(_logs(coarse, flat * (k / coarse_steps)), coarse_steps)])
        # For small z, log(Ψ/F) is a difference of defects, from which z itself has dropped out.
        ratio = below[2] - ideal[2]
        ratio = np.where(np.isnan(ratio), below[1] - ideal[1], ratio)

    def spread() -> Real:
        return all_points_factor([(each.log.real, n) for each, n in steps]).reshape(z.shape)

    logs = (each.reshape(z.shape) for each in (ideal[1], below[1], ratio))
    signs = ideal[0].reshape(z.shape), below[0].reshape(z.shape)
    return Modes.from_logs(next(logs), next(logs), next(logs), spread, signs)


def _composed(steps: Sequence[tuple["Logs", int]]) -> tuple[Real, Array, Array]:
    """The sign, the logarithm and the defect of several steps in a row."""
    return (
        np.prod([each.sign ** (count % 2) for each, count in steps], axis=0),
        np.sum([count * each.log for each, count in steps], axis=0),
        np.sum([count * each.defect for each, count in steps], axis=0),
    )


def _logs(scheme: Scheme, z: SplitModes) -> "Logs":
    from mgrit_bounds.integrators.imex_step import Logs

    if isinstance(scheme, ImexScheme):
        return scheme.split_step.logs(z.implicit, z.explicit)
    total, series = z.implicit + z.explicit, _defect(scheme.step)
    defect, near = np.full(total.shape, np.nan, complex), np.abs(total) < series.radius
    defect[near] = series(total[near])
    return Logs(*scheme.step.signed_log(total), defect)


@lru_cache(maxsize=64)
@precise
def _defect(step: Step) -> Series:
    """log R(−z) + z."""
    constant, linear, *rest = step.log_series(_SERIES_TERMS + 2 * step.degree)
    return Series([constant, linear + 1, *rest], min(step.series_radius, 1.0))
