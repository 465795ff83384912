"""How a time grid is cut into one slice for each rank, and how states pass between the slices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.solvers.ranks import Ranks


@dataclass(frozen=True)
class Slices:
    """Rank r takes the steps from point `cuts[r]` to point `cuts[r + 1]`, which may be none.

    It holds a row for each of those points, and owns all but the first. That one is the initial
    value on rank 0, and elsewhere a copy of a neighbour's state.
    """

    ranks: Ranks
    cuts: tuple[int, ...]

    @classmethod
    def of(cls, ranks: Ranks, nt: int, k: int = 1) -> "Slices":
        """Share out whole intervals of k steps evenly. The last rank takes the steps left over.

        Rounding up gives rank 0 the largest share, and leaves the last room for those steps.
        """
        return cls(ranks, (*(k * -(-r * (nt // k) // ranks.size) for r in range(ranks.size)), nt))

    @property
    def nt(self) -> int:
        return self.cuts[-1]

    @cached_property
    def steps(self) -> range:
        """The steps of this rank."""
        return range(*self.cuts[self.ranks.rank : self.ranks.rank + 2])

    @property
    def points(self) -> range:
        """The points that this rank holds."""
        return range(self.steps.start, self.steps.stop + 1)

    @property
    def owned(self) -> slice:
        """Picks, from the rows that this rank holds, those that no earlier rank has."""
        return slice(1 if self.ranks.rank else 0, None)

    @property
    def held(self) -> list[range]:
        """The points that each rank holds."""
        return [range(first, last + 1) for first, last in pairwise(self.cuts)]

    def coarsened(self, k: int) -> "Slices":
        """The same slices, on the grid of every k-th point."""
        return Slices(self.ranks, tuple(cut // k for cut in self.cuts))

    def share_ends(self, rows: Array) -> None:
        """Bring the first row of every rank up to date."""
        if self.ranks.size > 1:
            before, after = self._neighbours
            for state in self.ranks.exchange(dict.fromkeys(after, rows[-1]), before):
                rows[0] = state

    def with_start(self, owned: Array) -> Array:
        """The rows that this rank holds, from those that it owns."""
        if self.ranks.rank:
            owned = np.concatenate([np.empty((1, *owned.shape[1:]), owned.dtype), owned])
        self.share_ends(owned)
        return owned

    def await_start(self, rows: Array) -> None:
        """The receiving half of `share_ends`."""
        for source in self._neighbours[0]:
            rows[0] = self.ranks.receive(source)

    def pass_on_end(self, rows: Array) -> None:
        """The sending half of `share_ends`."""
        if after := self._neighbours[1]:
            self.ranks.send(dict.fromkeys(after, rows[-1]))

    def moved(self, rows: Array, to: "Slices") -> Array:
        """The rows that this rank holds when the grid is cut in another way."""
        return rows if to.cuts == self.cuts else self.fetch(rows, to.held)

    def fetch(self, rows: Array, wanted: Sequence[range]) -> Array:
        """The rows of the points `wanted[r]` for each rank r, from their owners."""
        if self.ranks.size == 1:
            return rows[wanted[0].start : wanted[0].stop]
        me, first = self.ranks.rank, self.steps.start
        owned = [points[1:] if r else points for r, points in enumerate(self.held)]
        parts = {
            r: rows[shared.start - first : shared.stop - first]
            for r, points in enumerate(wanted)
            if (shared := _overlap(points, owned[me]))
        }
        own = {me: parts.pop(me, rows[:0])}
        sources = [r for r, points in enumerate(owned) if r != me and _overlap(points, wanted[me])]
        parts = dict(zip(sources, self.ranks.exchange(parts, sources), strict=True)) | own
        return np.concatenate([parts[r] for r in sorted(parts)])

    @cached_property
    def _neighbours(self) -> tuple[list[int], list[int]]:
        """The owner of this rank's first point, and the ranks that begin at its last."""
        me, starts = self.ranks.rank, self.cuts[:-1]
        before = [self.cuts.index(self.steps.start) - 1] if me else []
        after = [r for r, start in enumerate(starts) if self.steps and start == self.steps.stop]
        return before, after


def _overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))
