"""A range of hλ for each part of a split operator: every z_I of one with every z_E of the other."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.notes import Note, explanation, warning
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.predictor import Predictor, has_formula
from mgrit_bounds.theory.propagators.split import SplitModes
from mgrit_bounds.theory.search.sector import supremum
from mgrit_bounds.theory.spectra.base import Details, Finding, Parts, Spectrum, Verdict
from mgrit_bounds.theory.spectra.continuous import Continuous, description
from mgrit_bounds.theory.spectra.sample import grid_length
from mgrit_bounds.theory.spectra.split_base import LIMIT, longest_stride, no_limit
from mgrit_bounds.theory.spectra.split_sample import (
    SplitSample,
    amplified,
    explicit_scaled,
    first_failure,
    in_chunks,
    ladder,
    worst,
)

if TYPE_CHECKING:
    from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers

_PEAKS, _MOST_RUNGS, _MOST_ROUNDS = 5, 24, 40
_FINEST, _DEAR_FINEST = 1e-6, 4e-3
"""The last spacing around a hump, in cells of the first lattice. It hides about its square."""
_HIDDEN = 0.2
"""The most that a dear factor is taken to rise between the points of the first lattice."""
_STIFF = 1e10
"""A peak this far out lies on a plateau, which reaches to the end of the range."""
_ZOOM = np.linspace(-1, 1, 9)
_UNDAMPED = (
    " The range holds modes that the implicit part hardly damps. To leave them out, give --zmin, "
    "or the operator itself."
)


class _Sheet(NamedTuple):
    """A curve z_I = place(t) on the implicit boundary, with z_E along one direction."""

    place: Callable[[Real], Array]
    t: Real
    direction: complex
    endless: bool = False

    def modes(self, t: Real, sizes: Real) -> SplitModes:
        """A row for each t, and a column for each |z_E|."""
        return SplitModes.of(self.place(t)[:, None], sizes * self.direction)


class _Peak(NamedTuple):
    value: float
    implicit: float
    explicit: float


@dataclass(frozen=True)
class SplitRegion(Spectrum):
    """z_I in a ray or sector, and z_E on a ray or on its mirror image."""

    implicit: Ray | Sector
    explicit: Ray
    is_split = True

    @property
    def notes(self) -> list[Note]:
        text = (
            f"The supremum is searched over {description(self.implicit)} for the implicit part, "
            f"each with {description(self.explicit)} for the explicit part. It holds if the parts "
            "are normal and commute. For any others, give --matrix and --explicit-matrix."
        )
        return [explanation("split-region", text)]

    def sup(self, predictor: Predictor) -> float:
        return self._peak(predictor).value

    def assess(self, predictor: Predictor) -> Finding:
        peak, limit = self._peak(predictor), self._limit(predictor)
        verdict: Verdict = "converges"
        if peak.value >= 1:
            limit = min(limit, peak.explicit) if peak.value > 1 else limit
            verdict = "conditional" if limit else "diverges"
            verdict = "stalls" if limit > self.explicit.zmax else verdict
        details = Details(
            explicit_argmax=peak.explicit, explicit_limit=limit, explicit_zmax=self.explicit.zmax
        )
        remedy = "" if self.implicit.zmin else _UNDAMPED
        notes = (LIMIT, *no_limit(predictor, limit, remedy), *self._instabilities(predictor))
        threshold = limit if verdict in ("conditional", "diverges") else None
        if verdict == "conditional":
            notes += (explanation("explicit-threshold", "The threshold is the explicit limit."),)
        return Finding(peak.value, peak.implicit, threshold, verdict, details, notes)

    def mode_powers(self, predictor: Predictor) -> "ModePowers | None":
        return predictor.powers(self.sample(grid_length(predictor.setup)).z)

    def sample(self, nt: int) -> SplitSample:
        top = self.explicit.zmax
        sizes = top * np.array([0, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 1])
        if top > 1:  # the steps still differ most where z_E is small
            rungs = min(math.ceil(math.log2(top)), _MOST_RUNGS)
            sizes = np.union1d(sizes, np.geomspace(1 / 16, top / 16, rungs, endpoint=False))
        first, *others = (each.modes(each.t, sizes).flattened for each in self._sheets(nt, 5))
        return SplitSample(first.joined(*others))

    def split_outline(self) -> Parts:
        edge = self.implicit.edge if isinstance(self.implicit, Sector) else self.implicit
        return Parts(label="range", rays=(edge, self.explicit))

    def scaled(self, factor: float) -> "SplitRegion":
        implicit, explicit = (
            replace(each, zmin=factor * each.zmin, zmax=factor * each.zmax)
            for each in (self.implicit, self.explicit)
        )
        return SplitRegion(implicit, explicit)  # type: ignore[arg-type]

    def is_amplified_by(self, scheme: Scheme, nt: int) -> bool:
        alone = Continuous(self.implicit).is_amplified_by(scheme, nt)
        return alone or self.sample(nt).is_amplified_by(scheme)

    def _sheets(self, stride: float, density: int) -> Iterator[_Sheet]:
        """The boundary of the implicit region, where the factor is largest for each z_E."""
        region = self.implicit
        edge = region.edge if isinstance(region, Sector) else region
        low = max(edge.zmin, min(1e-4 / stride, edge.zmax / 100))
        high = min(edge.zmax, max(1e4 * max(self.explicit.zmax, 1), 100 * low))
        far = np.geomspace(high, min(edge.zmax, high * 1e8), 9)
        near = np.geomspace(low, high, math.ceil(math.log10(high / low) * density) + 1)
        ends = [end for end in (edge.zmin, edge.zmax) if end < math.inf]
        sizes, direction = np.unique([*near, *far, *ends]), complex(self.explicit.direction)
        for side in {direction, direction.conjugate() if edge.angle else direction}:
            yield _Sheet(lambda t: t * complex(edge.direction), sizes, side, edge.zmax == math.inf)
            for radius in filter(None, ends) if isinstance(region, Sector) else ():
                angles = np.linspace(0, math.radians(edge.angle), 2 * density)
                yield _Sheet(lambda t, r=radius: r * np.exp(1j * t), angles, side)  # type: ignore[misc]

    def _searched(self, predictor: Predictor) -> Iterator[_Sheet]:
        """Beside the imaginary axis F turns k times as fast as one step, and needs more points."""
        turns = min(predictor.pair.k, 64) * math.sin(math.radians(self.implicit.angle)) ** 4
        density = 16 + int(4 * turns) if has_formula(predictor.setup) else 5 + int(turns / 4)
        return self._sheets(longest_stride(predictor), density)

    def _peak(self, predictor: Predictor) -> _Peak:
        # The edge z_E = 0 is the implicit half alone, whose ends the search on a ray settles.
        alone = supremum(replace(predictor.objective, thresholds=False), self.implicit)
        peaks = [_Peak(alone.value, alone.argmax or 0.0, 0.0)]
        top, k = self.explicit.zmax, predictor.pair.k
        count = 48 + int(min(4 * k * top, 200)) if has_formula(predictor.setup) else 10
        low = 1e-3 * min(top, 1 / longest_stride(predictor))
        sizes = np.union1d(np.linspace(0, top, count)[1:], np.geomspace(low, top, count))
        for sheet in self._searched(predictor):
            if (floor := max(peaks).value) < math.inf:
                peaks.append(_climbed(predictor, sheet, sizes, floor))
                peaks += self._unbounded(predictor, sheet)
        noise = max(predictor.objective.tolerance, 1e-9)  # within this, the edge wins
        best = max(peaks, key=lambda peak: peak.value * (1 if peak.explicit else 1 + noise))
        stiff = best.explicit and best.implicit > _STIFF * max(top, self.implicit.zmin, 1)
        return best._replace(implicit=self.implicit.zmax) if stiff else best

    def _unbounded(self, predictor: Predictor, sheet: _Sheet) -> Iterator[_Peak]:
        """The ends at which the factor grows like a power: z → 0, and z_I → ∞."""
        if predictor.setup.nt is None and self.implicit.zmin == 0:
            near = np.array([1e-10, 1e-14]) * sheet.direction / longest_stride(predictor)
            before, after = predictor.sketch(SplitModes.of(0, near))
            if after > 10 * before or after == math.inf:
                yield _Peak(math.inf, 0.0, 0.0)
        if sheet.endless:
            far = sheet.modes(sheet.t[-1] * np.array([1e3, 1e7]), np.array([self.explicit.zmax]))
            before, after = predictor.sketch(far).ravel()
            if after > 10 * before:
                yield _Peak(math.inf, math.inf, self.explicit.zmax)

    def _limit(self, predictor: Predictor) -> float:
        """The least |z_E| at which some z_I fails, whether or not it lies within the range."""
        top, least = self.explicit.zmax, math.inf
        rungs = ladder(1e-3 * min(top, 1 / longest_stride(predictor)), 1e6 * max(top, 1), top)
        for sheet in self._searched(predictor):
            t, tried, index = sheet.t, rungs, 0
            for _ in range(4):  # look closer beside the z_I that fails first
                modes = sheet.modes(t, np.ones(1)).flattened
                limit, failing = first_failure(predictor, modes, explicit_scaled, tried)
                if limit < math.inf:  # from now on, only a sooner failure matters
                    least, index = min(least, limit), int((modes == failing[0]).argmax())
                    tried = np.append(rungs[rungs < limit], limit)
                if tried is rungs or least == 0:  # nothing fails, or something does at once
                    break
                centre, beside = t[index], (t[max(index - 1, 0)], t[min(index + 1, t.size - 1)])
                t = np.union1d(np.linspace(*beside, _ZOOM.size), centre)
                index = int(np.searchsorted(t, centre))
        return least

    def _instabilities(self, predictor: Predictor) -> Iterator[Note]:
        pair, z = predictor.pair, self.sample(int(longest_stride(predictor))).z
        grids = [("fine", scheme, 1.0) for scheme, _ in pair.fine_schemes]
        for grid, scheme, stride in [*grids, ("coarse", pair.coarse, pair.k)]:
            if amplified(scheme, z * stride).any():
                at = f" at k = {pair.k}" if grid == "coarse" else ""
                text = f"On the {grid} grid{at}, {scheme.name} is unstable on part of the range."
                yield warning(f"unstable-{grid}", text)


def _climbed(predictor: Predictor, sheet: _Sheet, sizes: Real, floor: float) -> _Peak:
    """The top of the highest hump on a lattice, from ever smaller patches around the contenders.

    It may be too low if it lies below `floor`.
    """
    closed, axes = has_formula(predictor.setup), (sheet.t, sizes)
    lattice, finest = sheet.modes(sheet.t, sizes), _FINEST if closed else _DEAR_FINEST
    if floor and not closed and not predictor.reaches(lattice, floor / (1 + _HIDDEN)).any():
        return _Peak(0.0, 0.0, 0.0)
    starts, outlined = _humps(predictor, lattice)

    # Each hump has a centre and a width on both axes. All are climbed together.
    places, gaps = np.divmod(starts, sizes.size), [np.pad(np.diff(x), 1) for x in axes]
    centres = np.transpose([x[n] for x, n in zip(axes, places, strict=True)])
    widths = np.transpose([np.fmax(x[n], x[n + 1]) for x, n in zip(gaps, places, strict=True)])
    ends = np.array([[[x[end]] for x in axes] for end in (0, -1)])
    heights, scales = np.zeros(starts.size), np.ones(starts.size)
    for _ in range(_MOST_ROUNDS):
        # A hump stays while it is not resolved, and a closer look may still make it the highest.
        hopes = np.where(heights > 0, heights * (1 + _HIDDEN * scales**2), math.inf)
        contends = closed | (hopes >= max(heights.max(), floor))
        rows = np.flatnonzero(contends & (scales > finest))
        if not rows.size or heights.max() == math.inf:
            break
        offsets = (scales[:, None] * widths)[rows, :, None] * _ZOOM
        patches = np.clip(centres[rows, :, None] + offsets, *ends)
        best, tops = _worst_in_patches(predictor, sheet, patches, heights[rows], outlined[rows])
        moved = np.take_along_axis(patches, best[:, :, None], axis=2)[:, :, 0]
        # A top on the rim of a patch lies on a ridge, which is followed with growing strides.
        on_rim = (best % (_ZOOM.size - 1) == 0) & (moved > ends[0].T) & (moved < ends[1].T)
        follows = (
            on_rim.any(axis=1) & (tops > heights[rows] * (1 + finest**2)) & (heights[rows] > 0)
        )
        centres[rows], heights[rows] = moved, tops
        scales[rows] = np.minimum(scales[rows] * np.where(follows, 2, _ZOOM[1] - _ZOOM[0]), 1)
    t, size = centres[heights.argmax()]
    return _Peak(float(heights.max()), float(abs(sheet.place(t))), float(size))


def _humps(predictor: Predictor, lattice: SplitModes) -> tuple[Array, Real]:
    """The flat indices of the local maxima that may hide the highest point, and rough heights."""
    shortcuts = predictor.objective.shortcuts
    if shortcuts is None:
        values = in_chunks(predictor.values, lattice)
    else:
        values = shortcuts.outline(lattice.flattened, 0.0, False).reshape(lattice.shape)
    # Ranks break ties, so that a level stretch counts once.
    order = np.argsort(-values.ravel(), kind="stable")
    ranks = np.argsort(order).reshape(values.shape)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(ranks, 1, "edge"), (3, 3))
    humps = ranks == around.min(axis=(2, 3))
    if shortcuts is not None and values.max() < math.inf:
        # A smooth hump rises above its best point by an eighth of its second differences.
        hopes = values.copy()
        hopes[1:-1] -= np.minimum(np.diff(values, 2, axis=0), 0) / 2
        hopes[:, 1:-1] -= np.minimum(np.diff(values, 2, axis=1), 0) / 2
        humps &= hopes >= values.max()
    starts = order[np.sort(ranks[humps])[:_PEAKS]]
    return starts, values.ravel()[starts]


def _worst_in_patches(
    predictor: Predictor, sheet: _Sheet, patches: Real, known: Real, outlined: Real
) -> tuple[Array, Real]:
    """For each patch of t and |z_E|: both indices of its worst mode, and the factor there."""
    t, sizes = patches.swapaxes(0, 1)
    if has_formula(predictor.setup):
        modes = SplitModes.of(sheet.place(t)[:, :, None], sizes[:, None] * sheet.direction)
        values = predictor.values(modes).reshape(len(t), -1)
        return np.transpose(np.divmod(values.argmax(axis=1), _ZOOM.size)), values.max(axis=1)
    best, tops = np.zeros((len(t), 2), int), np.zeros(len(t))
    for row, height in enumerate(known):
        # At an edge of the range a patch repeats its points, and each is dear.
        (x, down), (y, across) = (np.unique(axis, return_index=True) for axis in patches[row])
        index, tops[row] = worst(
            predictor, sheet.modes(x, y), height or outlined[row], exact=height > 0
        )
        best[row] = down[index // y.size], across[index % y.size]
    return best, tops
