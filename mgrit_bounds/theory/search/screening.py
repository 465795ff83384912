"""The worst of very many modes, when each is dear: screen a few, then look closer at the best.

Nearby z behave alike. So the z are put into cells, one of each cell is judged, and only the cells
beside the contenders are divided further. This is a search, not a proof.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Complex

Indices: TypeAlias = NDArray[np.intp]

_FIRST_WIDTH = 2.0**-5
_FIRST_SLACK = 0.15
_NEIGHBOURS = np.add.outer([-1, 0, 1], [-1j, 0, 1j]).ravel()
_CONTENDERS = 8
_NONE: Indices = np.empty(0, np.intp)


class Ranking(NamedTuple):
    """The worst of some modes, its value, and the modes that come close to it."""

    worst: int
    value: float
    close: Indices


Judge: TypeAlias = Callable[[Array, float], Ranking]
"""Ranks some z. Those within the given relative slack of the worst are close; 0 is the final."""


def screened_maximum(
    z: Array, judge: Judge, budget: int, leader: Indices = _NONE
) -> tuple[int, float]:
    """The index of the worst z, and its value. Up to `budget` different z are all judged.

    A z and its conjugate count as one, as they do for any real tableau. The `leader`, if there
    is one, is judged in every round until a worse z takes its place.
    """
    places, rivals, twins = np.unique(_places(z), return_index=True, return_inverse=True)
    leader = rivals[twins[leader]]
    width, slack = _FIRST_WIDTH, _FIRST_SLACK
    rim = rivals[_rim(places, budget // 2)] if len(rivals) > budget else _NONE
    while len(rivals) > budget:
        # Judge one z of each cell, and keep the cells around the contenders.
        cells, sample, width = _cells(places, width, budget)
        judged = np.union1d(sample, np.flatnonzero(np.isin(rivals, leader)))
        ranking = judge(z[rivals[judged]], slack)
        if ranking.value == np.inf:
            return int(rivals[judged[ranking.worst]]), ranking.value
        leader = rivals[judged[[ranking.worst]]]
        contenders = judged[np.append(_few(ranking.close), ranking.worst)]
        near = np.isin(cells, np.add.outer(cells[contenders], _NEIGHBOURS))
        if near.mean() > 0.9:  # a plateau, which a closer look would not narrow
            near = np.isin(cells, cells[judged[ranking.worst]] + _NEIGHBOURS)
        if near.all() and width < 1e-15:
            break
        places, rivals, width, slack = places[near], rivals[near], width / 8, slack / 4

    # The maximum over a region lies on its boundary, which one z of a cell represents badly.
    rivals = np.concatenate([rivals, np.setdiff1d(rim, rivals)])
    ranking = judge(z[rivals], 0.0)
    return int(rivals[ranking.worst]), ranking.value


def _few(close: Indices) -> Indices:
    """An even choice among the contenders, which are many only on a plateau."""
    return close[:: -(-len(close) // _CONTENDERS) or 1]


def representatives(z: Array, count: int) -> Indices:
    """The indices of at most `count` z that spread over all of them, in order of size."""
    places, indices = np.unique(_places(z), return_index=True)
    return indices if len(indices) <= count else indices[_cells(places, _FIRST_WIDTH, count)[1]]


def least_damped(z: Array, count: int) -> Indices:
    """The index of the widest angle in each of `count` ranges of |z|; none if all share a ray."""
    places, indices = np.unique(_places(z), return_index=True)
    return indices[_rim(places, min(count, len(places)))]


def _places(z: Array) -> Complex:
    """log |z|, and an angle that is stretched where damping is weak and so matters most."""
    size = np.maximum(np.abs(z), np.finfo(float).tiny)
    angle = 2 * np.abs(np.angle(z)) - 0.3 * np.arcsinh(1e6 * z.real / size)
    return np.asarray(np.log(size) + 1j * angle)


def _rim(places: Complex, count: int) -> Indices:
    """The place of the widest angle in each of `count` ranges of |z|. They come sorted by |z|."""
    if np.ptp(places.imag) < _FIRST_WIDTH:
        return _NONE
    parts = np.array_split(np.arange(len(places)), max(count, 1))
    return np.array([part[places.imag[part].argmax()] for part in parts])


def _cells(places: Complex, width: float, budget: int) -> tuple[Complex, Indices, float]:
    """Each place's cell, one place of each cell, and the least width that keeps to the budget."""
    corner = places.real.min() + 1j * places.imag.min()
    scaled = ((places - corner) / width).view(float)
    occupied, sample = np.unique(np.floor(scaled).view(complex), return_index=True)
    growth = 1
    while len(sample) > budget:
        occupied, kept = np.unique(np.floor(occupied.view(float) / 2).view(complex), True)
        sample, growth = sample[kept], 2 * growth
    return np.floor(scaled / growth).view(complex), sample, width * growth
