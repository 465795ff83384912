"""Which of many modes to judge: a first sample, and then the neighbours of the worst so far."""

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import ACCURACY
from mgrit_bounds.theory.search.screening import least_damped, representatives

SAMPLE, LEADERS = 40, 3
_NEIGHBOURS = 6


def first_sample(z: Array, guides: list[Real]) -> Array:
    """The indices of modes from all over, and of those at which a cheap guide is largest."""
    count = SAMPLE * (2 if np.iscomplexobj(z) else 1)
    if z.size <= count:
        return np.arange(z.size)
    # The worst mode of a cloud lies on its rim, and high powers fall steeply from there.
    even = least_damped(z, count // 2)
    even = even if even.size else np.linspace(0, z.size - 1, count // 2).astype(int)
    return np.unique([*even, *representatives(z, count // 2), *(each.argmax() for each in guides)])


def neighbours(z: Array, logs: Real, seen: Array, *, few: bool) -> Array:
    """Some unseen modes between each leader and the nearest seen ones, by the norms' `logs`.

    With `few`, two are taken on each side, which suits dear modes but takes more rounds.
    """
    places = np.log(np.abs(z) + 1e-300) + 1j * np.abs(np.angle(z))
    chosen, count = [np.zeros(0, int)], 2 if few else _NEIGHBOURS // (1 + np.isrealobj(z))
    for leader in np.argsort(-logs)[:LEADERS]:
        if logs[leader] < logs.max() - 0.5:
            continue
        gap = places - places[leader]
        distance = np.abs(gap)
        for side in (gap.real < 0, gap.real >= 0):
            beside = seen & side & (distance > 0)
            radius = distance.min(where=beside, initial=np.inf)
            # A neighbour that is all but as bad leaves little room for a peak before it.
            if (logs[beside & (distance == radius)] > logs[leader] - 5 * ACCURACY).any():
                continue
            near = np.flatnonzero(~seen & side & (distance < radius) & (distance > 0))
            near = near[np.argsort(distance[near])]
            picks = (np.arange(1, count + 1) * near.size) // (count + 1)
            chosen.append(near[picks] if near.size else near)
    return np.unique(np.concatenate(chosen))
