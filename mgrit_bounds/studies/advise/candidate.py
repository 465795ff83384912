"""One way to run the problem: how many iterations it takes, and how long."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

from mgrit_bounds.studies.advise.cost import Machine
from mgrit_bounds.studies.advise.integrators import PricedScheme
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup

# Kept, because a pair works out its series on first use.
_pair = lru_cache(maxsize=256)(Pair)


@dataclass(frozen=True)
class Task:
    """What is to be solved, how well, and on what."""

    fine: PricedScheme
    nt: int
    tol: float
    machine: Machine
    lead_in: PricedScheme | None = None
    lead_in_steps: int = 0

    @property
    def sequential_cost(self) -> float:
        """The time of plain stepping, which needs no lead-in."""
        return self.nt * self.fine.cost

    def candidates(self, coarse: list[PricedScheme], setups: list[Setup]) -> list["Candidate"]:
        """Every set-up with every coarse scheme."""
        found = []
        for setup in setups:
            paths = self.machine.opening(setup), self.machine.iteration(setup)
            fine_cost = self._mean_fine_cost(setup.method.k)
            for each in coarse:
                costs = (self.machine.cost(path, fine_cost, each.cost) for path in paths)
                found.append(Candidate(self, each, setup, *costs))
        return found

    def pair(self, coarse: PricedScheme, k: int) -> Pair:
        """The schemes of a set-up."""
        lead_in = None if self.lead_in is None else self.lead_in.scheme
        return _pair(self.fine.scheme, coarse.scheme, k, lead_in, self.lead_in_steps)

    def predictor(self, coarse: PricedScheme, setup: Setup) -> Predictor:
        """The bound of a set-up, as `bound` takes it."""
        return Predictor(self.pair(coarse, setup.method.k), setup)

    def _mean_fine_cost(self, k: int) -> float:
        extra = (self.lead_in or self.fine).cost - self.fine.cost
        return self.fine.cost + extra * self.lead_in_steps / k


@dataclass(frozen=True, eq=False)
class Candidate:
    """A coarse scheme in a set-up, with the cost of opening the run and of each iteration."""

    task: Task
    coarse: PricedScheme
    setup: Setup
    opening_cost: float
    iteration_cost: float

    @property
    def predictor(self) -> Predictor:
        """Its convergence bound."""
        return self.task.predictor(self.coarse, self.setup)

    @cached_property
    def exact_after(self) -> int:
        """The iterations after which the run equals sequential stepping."""
        return self.setup.exact_after or self.task.nt // self.setup.method.k

    @property
    def residual(self) -> Predictor:
        """The bound on the residual by which its run stops."""
        return self.task.predictor(
            self.coarse, replace(self.setup, acts_on=self.task.machine.residual)
        )

    def iterations(self, factor: float) -> int:
        """The least n with factorⁿ ≤ tol, unless exactness comes first."""
        if factor >= 1:
            return self.exact_after
        needed = math.ceil(math.log(self.task.tol) / math.log(factor)) if factor > 0 else 1
        return min(needed, self.exact_after)

    def ends_early(self, iterations: int) -> bool:
        """Whether so few iterations make it worth running even with φ ≥ 1."""
        return 2 * iterations < self.exact_after

    def cost(self, iterations: int) -> float:
        """The time of a whole run."""
        return self.opening_cost + iterations * self.iteration_cost

    def affordable(self, cost: float) -> int:
        """The most iterations that take no longer than `cost`."""
        spare = (
            (cost - self.opening_cost) / self.iteration_cost if self.iteration_cost else math.inf
        )
        return int(min(spare * (1 + 1e-12), self.exact_after))


Offer: TypeAlias = Callable[[float], list[Candidate]]
"""Candidates that are dear to make. It gives none if they could not come down to a cost."""


class Rated(NamedTuple):
    """A candidate with its bound, and the iterations that its residual takes at most."""

    candidate: Candidate
    sup: float
    iterations: int

    @property
    def transient(self) -> bool:
        """Whether it converges early although one iteration may not."""
        return self.sup >= 1 and self.candidate.ends_early(self.iterations)

    @property
    def converges(self) -> bool:
        """Whether it is fit to be advised."""
        return self.sup < 1 or self.transient

    @property
    def cost(self) -> float:
        """The time of the whole run."""
        return self.candidate.cost(self.iterations)

    @property
    def speedup(self) -> float:
        """The time of sequential stepping over that of the run."""
        return self.candidate.task.sequential_cost / self.cost

    def on(self, procs: int) -> "Rated":
        """The same run on another number of processors."""
        task, coarse, setup = self.candidate.task, self.candidate.coarse, self.candidate.setup
        task = replace(task, machine=replace(task.machine, procs=procs))
        return self._replace(candidate=task.candidates([coarse], [setup])[0])
