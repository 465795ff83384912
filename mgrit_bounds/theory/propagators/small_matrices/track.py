"""The worst of very many second-order modes, and the largest step at which all converge.

With Rayleigh damping a mode's norm is a continuous function of ω alone. So a few hundred modes,
which follow every turn of the steps' eigenvalues, show its peaks, and only the modes around the
highest peaks are looked at. This is a search, not a proof.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import c_points
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks, level_pairs
from mgrit_bounds.theory.propagators.small_matrices.norm import OscillatorNorm
from mgrit_bounds.theory.propagators.small_matrices.oscillator import poles
from mgrit_bounds.theory.propagators.small_matrices.plain import PlainModes
from mgrit_bounds.theory.propagators.small_matrices.powers import run_gains

Indices: TypeAlias = NDArray[np.intp]

BELOW_ONE, ABOVE_ONE = 1 - 1e-9, 1 + 1e-9
"""A norm that only tends to 1 ends between these."""
_LEAST_STEP = 1e-60
_POINTS = 2**30
"""That stand for an interval."""
_FINE, _COARSE = 96, 16
"""Modes in a decade, to follow the eigenvalues and to start the search."""
_TURN = 0.3
_MOST_NODES, _MOST_GAPS, _NEW_NODES = 4096, 150, 128
_MOST_PARTS, _CALM_PARTS = 8, 5
_FIRST_SLACK = 0.15
_HALVINGS = 0.5 ** np.arange(1, 15)
_RECHECKS = 6
_RUN_POINTS = 4096  # up to which a run costs less than a test


@dataclass(frozen=True, eq=False)
class Track:
    """Modes c + iω by rising ω, times a step. Each has an index, and is made when it is needed."""

    count: int
    mode: Callable[[Indices], Complex]
    spaced: Callable[[int], Indices]
    """The ends, and so many modes in each decade of ω."""
    smooth: bool = True
    """Whether c is a continuous function of ω. If not, every mode is tested."""
    dt: float = 1.0

    @classmethod
    def of(cls, modes: Complex, *, smooth: bool) -> "Track":
        """These modes, which are sorted."""
        frequencies = np.ascontiguousarray(modes.imag)
        first = min(int(frequencies.searchsorted(0, "right")), modes.size - 1)

        def spaced(density: int) -> Indices:
            marks = _ladder(frequencies[first] or 1, frequencies[-1] or 1, density)
            above = frequencies.searchsorted(marks)
            return np.unique(np.clip([0, *above - 1, *above, modes.size], 0, modes.size - 1))

        return cls(modes.size, modes.__getitem__, spaced, smooth)

    @classmethod
    def between(cls, low: float, high: float, rate: Callable[[Real], Real]) -> "Track":
        """Every ω from `low` > 0 to `high`, with c = rate(ω²)."""

        def mode(indices: Indices) -> Complex:
            frequencies = low * (high / low) ** (indices / _POINTS)
            return np.asarray(rate(frequencies**2) + 1j * frequencies, complex)

        def spaced(density: int) -> Indices:
            return np.linspace(0, _POINTS, len(_ladder(low, high, density))).astype(np.intp)

        return cls(_POINTS + 1 if low < high else 1, mode, spaced)

    def at(self, indices: Indices | int) -> Complex:
        """The modes hc + ihω."""
        return self.dt * self.mode(np.atleast_1d(indices))

    def nodes(self, norm: OscillatorNorm) -> Indices:
        """All modes, or enough that no step's eigenvalue moves far between two of them."""
        exhaustive = _MOST_NODES if norm.has_formula else max(2**12 // norm.setup.states**2, 64)
        if self.count <= exhaustive or not self.smooth:
            return np.arange(self.count)
        fine = self.spaced(_FINE)
        modes, arc = self.at(fine), np.zeros(fine.size - 1)
        pairs = level_pairs(norm.pair, norm.setup)
        grids = [(*each, scale) for pair, scale in pairs for each in pair.fine_schemes]
        grids.append((norm.pair.coarse, 1, math.prod(norm.setup.factors)))
        with np.errstate(all="ignore"):
            for scheme, count, scale in grids:
                pole = 1 + poles(scheme, scale * modes).change[:, 1]
                pole = (pole.real + 1j * np.abs(pole.imag)) / np.maximum(np.abs(pole), 1)
                speed = count * np.maximum(np.abs(pole[1:]), np.abs(pole[:-1])) ** (count - 1)
                arc += np.nan_to_num(speed * np.abs(np.diff(pole)))
        path = np.append(0, arc.cumsum())
        marks = np.linspace(0, path[-1], min(int(path[-1] / _TURN), _MOST_NODES) + 2)
        return np.union1d(self.spaced(_COARSE), np.interp(marks, path, fine).astype(np.intp))

    def worst(self, norm: OscillatorNorm) -> tuple[int, float]:
        """The index of the worst mode, and its norm."""
        nodes, slack, floor, doubt = self.nodes(norm), _FIRST_SLACK, 0.0, 1.0
        # gaps[j] tells whether the modes between nodes j and j + 1 are still in the running.
        gaps = np.diff(nodes) > 1
        while gaps.any() and slack > 1e-8:
            worst, value, close = norm.rank(self.at(nodes), slack, floor, doubt)
            if value in (0, math.inf):
                return int(nodes[worst]), value
            floor, doubt = value * (1 - slack / 3), slack / 2
            kept = gaps & (close[:-1] | close[1:])
            if close.sum() == 1 and nodes[worst] in (0, self.count - 1) and kept.any():
                # A peak just inside the end would lift one of these modes above it.
                end, beside = nodes[worst], nodes[1 if worst == 0 else -2]
                value = norm.rank(self.at(end), 0.0, floor, doubt)[1]
                inside = np.unique(end + ((beside - end) * _HALVINGS).astype(np.intp))
                if not norm.reaches(self.at(inside), value * ABOVE_ONE).any():
                    return int(end), value
            calm = kept & _calm(nodes, close)
            cut = np.flatnonzero(kept & ~calm)
            # Among very many peaks an even choice will do, with the gaps beside the leader.
            beside = cut[np.abs(cut - worst + 0.5) < 2]
            cut = np.union1d(cut[:: cut.size // _MOST_GAPS + 1], beside)
            low, high = nodes[cut, np.newaxis], nodes[cut + 1, np.newaxis]
            # A gap of 1/n the width hides a peak of 1/n² the height.
            most = _CALM_PARTS if calm.any() else _MOST_PARTS * (4 if norm.plain else 1)
            parts = int(np.clip(_NEW_NODES // max(cut.size, 1), 3, most))
            starts = np.append(low + (high - low) * np.arange(parts) // parts, nodes[:-1][calm])
            nodes = np.union1d(np.append(starts, high), nodes[close])
            gaps = np.isin(nodes[:-1], starts) & (np.diff(nodes) > 1)
            slack /= 0.7 * parts**2
        worst, value, _ = norm.rank(self.at(nodes), 0.0, floor, doubt)
        return int(nodes[worst]), value

    def leader(self, norm: OscillatorNorm) -> int:
        """The index of a mode that is about the worst, at a small part of the cost."""
        nodes, setup = self.nodes(norm), norm.setup
        if setup.nt is not None and norm.plain:
            return int(nodes[PlainModes(norm.pair, setup, self.at(nodes)).floors().argmax()])
        if setup.nt is not None and c_points(setup) <= _RUN_POINTS:
            gains = run_gains(Blocks.of(norm.pair, setup, self.at(nodes)), setup)
            return int(nodes[gains.argmax()])
        return int(nodes[norm.rank(self.at(nodes), _FIRST_SLACK)[0]])

    def first_reaching(self, norm: OscillatorNorm, known: int, limit: float = 1.0) -> int:
        """The index of the first mode whose norm is `limit` or more, as that of `known` is."""
        nodes = self.nodes(norm)
        below, nodes, cuts = -1, nodes[nodes < known], 129 if norm.plain else 33
        while nodes.size:
            first = int(np.append(norm.reaches(self.at(nodes), limit), True).argmax())
            below, known = np.concatenate([[below], nodes, [known]])[first : first + 2]
            nodes = np.setdiff1d(np.linspace(below, known, cuts).astype(np.intp), [below, known])
        return int(known)

    def largest_step(self, norm: OscillatorNorm, worst: int) -> float:
        """The step at which the first norm reaches 1. `worst` is the worst mode at `dt`."""
        spaced = self.spaced(_COARSE)
        chosen = np.linspace(0, spaced.size - 1, 16 if norm.has_formula else 6).astype(np.intp)
        indices = np.union1d(spaced[chosen], worst)
        # A step moves each mode along a ray. Without damping, the highest gets there first.
        undamped = self.smooth and not self.mode(indices).real.any()
        indices = np.union1d(indices[-1], 0) if undamped else indices

        # Walk up the steps with a few modes.
        steps, chunk = self._steps(norm, self.mode(indices)), 96 if norm.has_formula else 32
        for start in range(0, steps.size, chunk):
            failing = self._failing(norm, steps[start : start + chunk], indices).any(axis=1)
            if failing.any():
                break
        else:
            return math.inf
        if not (first := start + int(failing.argmax())):
            return 0.0

        # Close in on the first mode to fail, and then ask the others.
        step = self._close_in(norm, indices, steps[first - 1], steps[first])
        for _ in range(0 if undamped or not step else _RECHECKS):
            shorter = replace(self, dt=step * (1 - 1e-5))
            nodes = shorter.nodes(norm)
            sooner = np.flatnonzero(norm.reaches(shorter.at(nodes), ABOVE_ONE))
            if not sooner.size:
                break
            around = np.add.outer(sooner[:: sooner.size // 8 + 1], [-1, 0, 1])
            indices = nodes[np.unique(np.clip(around, 0, nodes.size - 1))]
            step = self._close_in(norm, indices, 0.8 * step, shorter.dt)
        # A norm that tends to 1 from above as h → 0 has never been below 1.
        never = self._failing(norm, np.array([step / 100]), indices, BELOW_ONE).any()
        return 0.0 if never else step

    def _close_in(self, norm: OscillatorNorm, indices: Indices, low: float, high: float) -> float:
        """Narrow the steps and the modes together. One of the modes fails at the step `high`."""
        rows, columns = (32, 13) if norm.plain else (8, 7)
        precision = 1e-10 if norm.has_formula else 1e-6
        while low > _LEAST_STEP * self.dt:
            steps = np.geomspace(low, high, rows)
            failing = self._failing(norm, steps, indices)
            row = int(failing.any(axis=1).argmax())
            culprits = np.flatnonzero(failing[row])
            if not culprits.size or (row and steps[1] - low < precision * low):
                return float(steps[row - 1])
            low, high = steps[row - 1] if row else low * (low / high) ** 2, steps[row]
            left, right = indices[np.clip(culprits[[0, -1]] + [-1, 1], 0, indices.size - 1)]
            between = np.linspace(left, right, columns * self.smooth).astype(np.intp)
            indices = np.union1d(between, indices[culprits[:: culprits.size // 3 + 1]])
        return 0.0

    def _failing(
        self, norm: OscillatorNorm, steps: Real, indices: Indices, limit: float = ABOVE_ONE
    ) -> Array:
        """A row for each step, which tells the modes whose norm reaches the limit."""
        modes = np.outer(steps, self.mode(indices))
        return norm.reaches(modes.ravel(), limit).reshape(modes.shape)

    def _steps(self, norm: OscillatorNorm, modes: Complex) -> Real:
        """Steps that take both rates of each mode, c and ω²/c if overdamped, from tiny to stiff."""
        sizes = np.abs(modes[modes != 0]) if modes.any() else np.array([1 / self.dt])
        slow = modes.imag[modes.imag > 0] ** 2 / np.abs(modes[modes.imag > 0])
        reach = max(math.prod(norm.setup.factors), norm.setup.nt or 1)
        first = min(1e-2 / (reach * sizes.max()), self.dt)
        last = 1e3 * reach / min(sizes.min(), slow.min(initial=np.inf))
        ladder = _ladder(first, last, 24 if norm.has_formula else 8)
        return np.union1d(ladder, [first * 1e-9, self.dt])


def _calm(nodes: Indices, close: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The gaps with close modes for twice their width on both sides, which need no cut yet.

    Such a gap is a fifth of a stretch on which the norm stays within the slack.
    """
    begins, ends = ~np.append(False, close[:-1]), ~np.append(close[1:], False)
    first = np.maximum.accumulate(np.where(begins, nodes, nodes[0]))
    last = np.minimum.accumulate(np.where(ends, nodes, nodes[-1])[::-1])[::-1]
    room = np.minimum((nodes - first)[:-1], (last - nodes)[1:])
    return np.asarray(close[:-1] & close[1:] & (room >= _CALM_PARTS // 2 * np.diff(nodes)))


def _ladder(first: float, last: float, density: int) -> Real:
    return np.geomspace(first, last, math.ceil(math.log10(last / first) * density) + 1)
