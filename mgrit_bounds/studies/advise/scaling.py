"""The cost model with processors in space too, and with fewer cells on the coarse levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import choose
from mgrit_bounds.inputs.values import Number, Numbers, integer, integers, number
from mgrit_bounds.solvers.keywords import read_method
from mgrit_bounds.studies.advise.cost import Machine
from mgrit_bounds.theory.propagators.setup import Setup

_MOST = 10**15


class Estimate(TypedDict):
    """A model's times, in units of one cell's share of a step."""

    speedup: float
    cost: float
    sequential_cost: float
    sequential_procs: int


@dataclass(frozen=True)
class Space:
    """How a step is shared among processors: the cost of a message, and who must send one."""

    latency: float
    implicit: bool

    def step(self, cells: int, procs: int) -> float:
        """An explicit step exchanges one halo. A solve goes down a binary tree and up again."""
        busy = min(procs, cells)
        messages = 2 * (busy - 1).bit_length() if self.implicit else busy > 1
        return -(-cells // busy) + messages * self.latency

    def best_procs(self, cells: int, most: int) -> int:
        """The fewest processors, of the powers of two and `most`, that make a step quickest."""
        most = min(most, cells)
        counts = [*(2**j for j in range(most.bit_length())), most]
        return min(counts, key=lambda procs: self.step(cells, procs))


def scaling(
    *,
    nt: Number,
    cells: Numbers,
    iterations: Number,
    procs: Number,
    space_procs: Number = 1,
    latency: Number = 0,
    stepping: str = "implicit",
    k: int | Sequence[int] | str = 2,
    levels: int | Literal["max"] | None = None,
    relax: str = "FCF",
    cycle: str = "V",
) -> Estimate:
    """A model's speed-up of MGRIT in space and time, over the best use of space alone.

    Parameters
    ----------
    nt : int
        The number of fine steps.
    cells : int or list
        The cells in space, or those of each level, finest first, as `coarsen` reports them.
    iterations : int
        The iterations of the run, from `advise`, `bound` or `coarsen`.
    procs, space_procs : int
        The processors in time and in space. The run takes their product.
    latency : float, default 0
        The time of a message, over that of a step on one processor for each of its cells.
    stepping : {"implicit", "explicit"}, default "implicit"
        Whether a step solves a system, or only reads its neighbours.
    k, levels, relax, cycle : optional
        The method, as in `solvers.mgrit`. By default k = 2 and FCF-relaxation on two levels.

    Returns
    -------
    dict
        `speedup` is `sequential_cost` / `cost`. Sequential stepping may use all the processors in
        space, and is quickest on `sequential_procs` of them.

    Notes
    -----
    These are estimates, and no measurements. The steps and messages in time are counted as by
    `advise`. Transfers between grids, bandwidth and uneven shares of the cells are left out.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> run = dict(nt=4096, cells=4096, iterations=8, k=4, levels=5, latency=100)
    >>> round(mb.scaling(procs=256, space_procs=16, **run)["speedup"], 1)
    5.5
    """
    steps = integer(nt, "nt", least=1, most=_MOST)
    method = read_method({"k": k, "levels": levels, "relax": relax, "cycle": cycle}, steps)
    method.steps_per_level(steps)
    sizes = integers(cells, "cells", least=1, most=_MOST)
    if len(sizes) not in (1, method.levels):
        raise InputError(
            f"cells: there are {len(sizes)} numbers for {method.levels} levels. "
            "Give one for all levels, or one for each."
        )
    count = integer(iterations, "iterations", least=1, most=_MOST)
    in_time = integer(procs, "procs", least=1, most=_MOST)
    in_space = integer(space_procs, "space_procs", least=1, most=_MOST)
    machine = Machine(in_time, number(latency, "latency", least=0, most=_MOST))
    kind = choose(stepping, ("implicit", "explicit"), "stepping")
    space, setup = Space(machine.latency, kind == "implicit"), Setup(method, steps)

    prices = [space.step(size, in_space) for size in sizes]
    opening, each = (
        machine.cost(path, *prices) for path in (machine.opening(setup), machine.iteration(setup))
    )
    alone = space.best_procs(sizes[0], in_time * in_space)
    cost, sequential = opening + count * each, steps * space.step(sizes[0], alone)
    return Estimate(
        speedup=sequential / cost, cost=cost, sequential_cost=sequential, sequential_procs=alone
    )
