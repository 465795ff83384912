"""The runs of `verify`: the solver on M u' + K u = 0, with no help from the theory."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import floordiv
from typing import Literal, TypeAlias

import numpy as np

from mgrit_bounds import solvers
from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.progress import progress
from mgrit_bounds.schemes.scheme import Scheme
from mgrit_bounds.theory.multilevel.propagator import Setup
from mgrit_bounds.theory.pair import Pair

Guess: TypeAlias = Literal["random", "zero", "worst"]
GUESSES: tuple[Guess, ...] = ("random", "zero", "worst")


@dataclass(frozen=True)
class Record:
    """A run, with what sets the size of its round-off."""

    run: solvers.Run
    setup: Setup
    sizes: list[float]
    """Beside each residual norm, that of the states or of the residual, whichever is larger."""
    stiffness: float
    """About the largest |hλ|."""


@dataclass(frozen=True)
class Experiment:
    """What all runs of one command share, their factored matrices included."""

    operator: Operator
    pair: Pair
    dt: float
    guess: Guess
    seed: int
    tol: float
    max_iterations: int

    def require_memory(self, setup: Setup) -> None:
        """Refuse a run that would not fit, before any work is done."""
        nt = (setup.nt or 0) + self._head_start(setup)
        steps = list(accumulate(setup.factors, floordiv, initial=nt))
        tableaux = (self.pair.fine.tableau, self.pair.coarse.tableau)
        stages = max(1 if tableau is None else tableau.stages for tableau in tableaux)
        solvers.require_memory(solvers.memory_needed(steps, 8 * self.operator.size, stages=stages))

    def run(self, setup: Setup, residual: Array | None = None) -> Record:
        """Iterate from the guess or, if it is given, from this residual at the C-points.

        The solution is 0 for a random guess, so that no round-off hides the late ratios.
        """
        k, iteration = setup.factors[0], setup.iteration
        nt = (setup.nt or 0) + self._head_start(setup)
        initial, source = np.zeros(self._system.size, self._system.dtype), None
        if self.guess == "zero":
            initial += np.random.default_rng(self.seed).random(initial.size)
        if residual is not None:
            source = np.zeros((nt, initial.size), residual.dtype)
            source[self._head_start(setup) - 1 :: k] = residual
        mass = self.operator.mass
        norm = solvers.two_norm if mass is None else solvers.mass_norm(mass)
        sizes: list[float] = []

        def recording_norm(states: Array) -> float:
            size = norm(states)
            if sizes:
                sizes[-1] = max(sizes[-1], size)
            return size

        with progress("iteration") as advance:

            def report(_iteration: int, size: float) -> None:
                sizes.append(size)
                advance()

            run = solvers.mgrit(
                self._fine(k),
                initial,
                nt=nt,
                dt=self.dt,
                source=source,
                coarse=self._steppers[self.pair.coarse],
                linear=True,
                k=setup.factors,
                relax=iteration.relax,
                cycle="F" if setup.f_cycle else "V",
                theta=iteration.thetas,
                c_weight=iteration.c_weight,
                correction_weight=iteration.correction_weight,
                guess="random" if self.guess == "random" else "zero",
                seed=self.seed,
                tol=self.tol,
                max_iterations=self.max_iterations,
                norm=recording_norm,
                callback=report,
            )
        return Record(run, setup, sizes, self._stiffness)

    def _head_start(self, setup: Setup) -> int:
        """The slowest error is not 0 at t = 0, so its run begins one coarsest step earlier."""
        return math.prod(setup.factors) if self.guess == "worst" else 0

    @cached_property
    def _system(self) -> solvers.System:
        return solvers.System(self.operator.matrix, self.operator.mass)

    @cached_property
    def _steppers(self) -> dict[Scheme, solvers.Stepper]:
        schemes = {self.pair.fine, self.pair.coarse, self.pair.lead_in or self.pair.fine}
        return {scheme: solvers.scheme_stepper(scheme, self._system) for scheme in schemes}

    @cached_property
    def _stiffness(self) -> float:
        mass = self.operator.mass
        rows = abs(self.operator.matrix) @ np.ones(self.operator.size)
        return self.dt * float((rows if mass is None else rows / np.abs(mass.diagonal())).max())

    def _fine(self, k: int) -> solvers.Stepper:
        pair, main = self.pair, self._steppers[self.pair.fine]
        if pair.lead_in is None:
            return main
        return solvers.LeadIn(self._steppers[pair.lead_in], main, pair.lead_in_steps, k)
