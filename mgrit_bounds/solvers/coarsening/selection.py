"""Which cells of a level survive on the next: the three adaptive rules of Howse et al. 2019.

Anchors, the points that uniform coarsening keeps, always stay. The rules decide on the inner cells
of each stretch between two anchors, by Courant numbers on the level that is being coarsened.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.solvers.coarsening.grids import Grids, blocks
from mgrit_bounds.solvers.coarsening.problem import Problem

IMPLICIT_TOLERANCE = 0.25
# For levels 0, 1, and 2 or deeper.
ADVECTION_TOLERANCES = (0.25, 0.40, 0.49)
BURGERS_TOLERANCES = (0.25, 0.35, 0.45)
CAP = 0.95


@dataclass(frozen=True)
class _Chain:
    """The grids of all times end to end: point p of time i has the position i nx + p.

    The anchor that begins one grid closes the one before. Face j joins the cells j and j + 1.
    """

    positions: Array
    anchors: Array
    values: Real

    def without(self, marked: Array) -> "_Chain":
        stay = ~marked | self.anchors
        return _Chain(self.positions[stay], self.anchors[stay], self.values[stay])

    @property
    def gaps(self) -> Array:
        return np.diff(self.positions)

    @property
    def widths(self) -> Real:
        """Right for inner cells only."""
        return np.asarray(np.gradient(self.positions))

    @property
    def midpoints(self) -> Real:
        return np.asarray(self.positions[:-1] + self.gaps / 2)

    def between(self, left: Array, right: Array) -> Array:
        """The inner cells whose left face has one property, and whose right face has another."""
        inner = ~self.anchors  # both ends of the chain are anchors
        inner[1:-1] &= left[:-1] & right[1:]
        return inner


# |speed| dt/h at positions of the chain.
_Reach = Callable[[Array], Real]
# For a lone face that is too fast, between the inner cells j and j + 1: whether each is to go.
_Decide = Callable[[_Chain, Array], tuple[Array, Array]]


def select(
    problem: Problem,
    parents: Grids,
    states: Real,
    level: int,
    dt: float,
    times: Real,
    *,
    implicit: bool,
) -> Array:
    """Which points of the finest grid stay below `level`, whose step is dt.

    The grids of that level, its states and the result have a row for each of these times.
    """
    keep = np.empty((len(parents), problem.nx), dtype=bool)
    if problem.steady_speed and parents.steady:
        keep[:] = _kept(problem, parents[:1], states[:1], level, dt, times, implicit)
        return keep
    for rows in blocks(len(parents), parents.width):
        keep[rows] = _kept(problem, parents[rows], states[rows], level, dt, times[rows], implicit)
    return keep


def _kept(
    problem: Problem,
    parents: Grids,
    states: Real,
    level: int,
    dt: float,
    times: Real,
    implicit: bool,
) -> Array:
    nx, present, ratio, speed = problem.nx, parents.present, dt / problem.h, problem.speed
    points = parents.points[present]
    chain = _Chain(
        positions=np.r_[np.nonzero(present)[0] * nx + points, len(parents) * nx],
        anchors=np.r_[points % 2 ** (level + 1) == 0, True],
        values=np.r_[states[present], 0.0] * ratio,
    )
    if speed is None and implicit:
        chain = chain.without(abs(chain.values) / chain.widths >= IMPLICIT_TOLERANCE)
    elif speed is None:
        chain = _explicit_burgers(chain, BURGERS_TOLERANCES[min(level, 2)], nx)
    else:

        def reach(positions: Array) -> Real:
            time, point = np.divmod(positions, nx)
            time = np.minimum(time, len(parents) - 1)  # the closing anchor has no time of its own
            return abs(speed(problem.x(point), times[time.astype(int)])) * ratio

        if implicit:
            chain = chain.without(reach(chain.positions) / chain.widths >= IMPLICIT_TOLERANCE)
        else:
            chain = _explicit_advection(chain, ADVECTION_TOLERANCES[min(level, 2)], reach)
    keep = np.zeros(len(parents) * nx, dtype=bool)
    keep[chain.positions[:-1]] = True
    return keep.reshape(-1, nx)


def _explicit_advection(chain: _Chain, tolerance: float, reach: _Reach) -> _Chain:
    def courant(chain: _Chain) -> Real:
        return np.asarray(reach(chain.midpoints) / chain.gaps)

    def decide(chain: _Chain, j: Array) -> tuple[Array, Array]:
        x, middling = chain.positions, courant(chain) >= tolerance
        left = reach((x[j - 1] + x[j + 1]) / 2) / chain.widths[j]
        right = reach((x[j] + x[j + 2]) / 2) / chain.widths[j + 1]
        first, second = _by_comparison(left, right, CAP)
        slow_sides = ~middling[j - 1] & ~middling[j + 1]
        return middling[j - 1] | (slow_sides & first), middling[j + 1] | (slow_sides & second)

    c = courant(chain)
    stays = chain.between(c < tolerance, c < CAP) | chain.between(c < CAP, c < tolerance)
    chain = _thin(_settle_single(chain, stays), lambda chain: courant(chain) >= CAP, decide)
    middling = courant(chain) >= tolerance
    return chain.without(_every_other(chain.between(middling, middling)))


def _explicit_burgers(chain: _Chain, tolerance: float, nx: int) -> _Chain:
    def decide(chain: _Chain, j: Array) -> tuple[Array, Array]:
        courant = abs(chain.values) / chain.widths
        return _by_comparison(courant[j], courant[j + 1], tolerance)

    speeds = abs(chain.values)
    to_the_right = speeds[1:].copy()
    starts = np.flatnonzero(chain.positions % nx == 0)
    to_the_right[starts[1:] - 1] = speeds[starts[:-1]]  # a grid closes on its own first value
    slow = np.maximum(speeds[:-1], to_the_right) / chain.gaps < tolerance
    chain = _settle_single(chain, chain.between(slow, slow))
    return _thin(chain, lambda chain: abs(chain.values[:-1]) / chain.gaps >= tolerance, decide)


def _settle_single(chain: _Chain, stays: Array) -> _Chain:
    """Decide on the cells that are alone in their stretch. Those that stay become anchors."""
    single = chain.between(chain.anchors[:-1], chain.anchors[1:])
    return _Chain(chain.positions, chain.anchors | (single & stays), chain.values).without(single)


def _thin(chain: _Chain, too_fast: Callable[[_Chain], Array], decide: _Decide) -> _Chain:
    """Delete cells, pass by pass, until no inner cell has a face that is too fast."""
    while not chain.anchors.all():
        fast = too_fast(chain)
        in_a_row = chain.between(fast, fast)
        marked = _every_other(in_a_row)
        lone = fast & ~in_a_row[:-1] & ~in_a_row[1:]
        marked |= chain.between(lone & chain.anchors[:-1], np.ones_like(lone))
        marked |= chain.between(np.ones_like(lone), lone & chain.anchors[1:])
        j = np.flatnonzero(lone & ~chain.anchors[:-1] & ~chain.anchors[1:])
        if len(j):
            marked[j], marked[j + 1] = decide(chain, j)
        if not marked.any():
            break
        chain = chain.without(marked)
    return chain


def _by_comparison(left: Real, right: Real, limit: float) -> tuple[Array, Array]:
    both = np.minimum(left, right) > limit
    return both | ~(left > right), both | (left > right)


def _every_other(flags: Array) -> Array:
    """The first, third, ... of each run of true flags."""
    index = np.arange(len(flags))
    last_false = np.maximum.accumulate(np.where(flags, -1, index))
    return np.asarray(flags & ((index - last_false) % 2 == 1))
