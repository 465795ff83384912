"""The largest value that a measure of the modes takes over the spatial frequency ω.

The weights are real, so −ω mirrors ω, and (0, π] is all there is to search.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.fourier.transport import Measure, Transport
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.search.brackets import Family, maximise

_BATCH = 2**15
_NOISE = 1e-12
_CONTENDER = 0.5
_BISECTIONS = 50


@dataclass(frozen=True)
class Peaks:
    """For each case the maximum, and where it is. If infinite, where it first becomes so."""

    omega: Real
    value: Real

    def raise_to(self, cases: Array, omega: Real, values: Real) -> None:
        """Take over the values that are higher by more than round-off; of equals, the first."""
        top = np.zeros(self.value.size)
        np.maximum.at(top, cases, values)
        wins = (values > self.value[cases] * (1 + _NOISE)) & (values >= top[cases] * (1 - _NOISE))
        _, first = np.unique(cases[wins], return_index=True)
        higher = np.flatnonzero(wins)[first]
        self.omega[cases[higher]], self.value[cases[higher]] = omega[higher], values[higher]


def frequencies(transport: Transport, nx: int | None) -> Real:
    """ω = 2πj/nx, or else samples of all ω. The constant mode is solved at once, and left out."""
    if nx is not None:
        return np.pi * (2 * np.arange(1, nx // 2 + 1) / nx)
    # Sparse where power laws hold, and dense where the schemes resolve a wave badly.
    scale = transport.scale
    smooth = np.geomspace(1e-9 * scale, 1e-2 * scale, 70, endpoint=False)
    resolved = np.geomspace(1e-2 * scale, 0.5, int(40 * np.log10(50 / scale)), endpoint=False)
    rough = np.linspace(0.5, np.pi, 100)[:-1]
    closest = min(1e-2 * scale, 1e-3)
    sawtooth = np.pi - np.geomspace(0.02, closest, int(10 * np.log10(0.02 / closest)))
    return np.unique(np.concatenate([smooth, resolved, rough, sawtooth, [np.pi]]))


def among(transport: Transport, measures: Sequence[Measure], samples: Real) -> list[Peaks]:
    """Over these frequencies alone."""
    cases = np.arange(len(transport.cfls))
    found = [Peaks(np.zeros(cases.size), np.zeros(cases.size)) for _ in measures]
    width = max(_BATCH // cases.size, 1)
    for first in range(0, samples.size, width):
        omega = samples[first : first + width]
        modes = transport.modes(cases[:, None], omega)
        for peaks, measure in zip(found, measures, strict=True):
            values = measure(modes)
            best = _first_highest(values)
            peaks.raise_to(cases, omega[best], values[cases, best])
    return found


def over_all(
    transport: Transport, measures: Sequence[Measure], limits: Sequence[Real]
) -> list[Peaks]:
    """Over all ω, given each measure's limit at 0. A supremum that is this limit has ω = 0."""
    omega = frequencies(transport, None)
    found = [Peaks(np.zeros(limit.size), limit.copy()) for limit in limits]
    bounded = np.flatnonzero(np.isfinite(limits).any(axis=0))
    height = max(_BATCH // omega.size, 1)
    for first in range(0, bounded.size, height):
        cases = bounded[first : first + height]
        modes = transport.modes(cases[:, None], omega)
        for peaks, measure in zip(found, measures, strict=True):
            _search(transport, measure, peaks, cases, omega, modes)
    return found


def refined_crests(
    family: Family, omega: Real, values: Real, highest: Real
) -> tuple[Array, Real, Real]:
    """The row, ω and height of each local maximum of `values` that may beat its row's `highest`."""
    left, centre, right = values[:, :-2], values[:, 1:-1], values[:, 2:]
    crest = (centre >= np.maximum(left, right)) & (centre * (1 - _NOISE) > np.minimum(left, right))
    rows, columns = np.nonzero(
        crest & (centre >= _CONTENDER * highest[:, None]) & (centre < np.inf)
    )
    if not rows.size:
        return rows, np.zeros(0), np.zeros(0)

    def at_logs(brackets: Array, logs: Real) -> Real:
        return family(rows[brackets], np.minimum(np.exp(logs), np.pi))

    low, high = (np.log(omega[columns + side]) for side in (0, 2))
    with np.errstate(all="ignore"):
        tops, heights = maximise(at_logs, low, high, _NOISE)
    return rows, np.exp(tops), heights


def _first_highest(values: Real) -> Array:
    return np.asarray(np.argmax(values >= values.max(axis=1)[:, None] * (1 - _NOISE), axis=1))


def _search(
    transport: Transport, measure: Measure, peaks: Peaks, cases: Array, omega: Real, modes: Modes
) -> None:
    """Raise the peaks to the samples, and to the refined maxima between them."""
    values = np.nan_to_num(measure(modes), nan=np.inf, posinf=np.inf)  # NaN is an overflow
    best = _first_highest(values)
    peaks.raise_to(cases, omega[best], values.max(axis=1))

    def between(rows: Array, omega: Real) -> Real:
        return measure(transport.modes(cases[rows, None], omega))

    rows, tops, heights = refined_crests(between, omega, values, peaks.value[cases])
    peaks.raise_to(cases[rows], tops, heights)
    hidden = transport.hidden_peaks(measure, omega, cases, modes, peaks.value[cases])
    for case, top, height in hidden:
        peaks.raise_to(np.array([case]), np.array([top]), np.array([height]))
    _find_onset(transport, measure, peaks, cases, omega)


def _find_onset(
    transport: Transport, measure: Measure, peaks: Peaks, cases: Array, omega: Real
) -> None:
    """Move each infinite peak from the first unbounded sample down to where it sets in."""
    cases = cases[np.isinf(peaks.value[cases]) & (peaks.omega[cases] > omega[0])]
    if not cases.size:
        return
    high = peaks.omega[cases]
    low = omega[np.searchsorted(omega, high) - 1]
    # `first_crossing` takes one bracket at a time, and a sweep has hundreds.
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        unbounded = np.isinf(measure(transport.modes(cases, middle)))
        low, high = np.where(unbounded, low, middle), np.where(unbounded, middle, high)
    peaks.omega[cases] = high
