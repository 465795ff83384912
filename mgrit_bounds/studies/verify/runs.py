"""The runs of `verify`: the solver on M u' + K u = 0, with no help from the theory."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from mgrit_bounds import solvers
from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.split import SplitOperator
from mgrit_bounds.progress import progress
from mgrit_bounds.solvers.norms import Norm
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup

Guess: TypeAlias = Literal["random", "zero", "worst"]
GUESSES: tuple[Guess, ...] = ("random", "zero", "worst")

_TWIN_SCALE = 1.1
TWIN_NUDGE = 1 + 3 * 2.0**-52
_SKETCH_ROWS = 4


@dataclass(frozen=True)
class Record:
    """A run, with what sets the size of its round-off."""

    run: solvers.Run
    setup: Setup
    sizes: list[float]
    """Beside each residual norm, that of the states or of the residual, whichever is larger."""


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
    twin: bool = False
    """Whether to round differently; see `round_off`."""

    def require_memory(self, setup: Setup) -> None:
        """Refuse a run that would not fit, before any work is done."""
        nt = (setup.nt or 0) + self._head_start(setup)
        steps = setup.method.steps_per_level(nt)
        stages = max(self.pair.fine.stages or 1, substeps(self.pair.coarse)[0].stages or 1)
        solvers.require_memory(solvers.memory_needed(steps, 8 * self.operator.size, stages=stages))

    def run(self, setup: Setup, residual: Array | None = None) -> Record:
        """Iterate from the guess or, if it is given, from this residual at the C-points."""
        norms: list[float] = []

        def recording_norm(states: Array) -> float:
            norms.append(self._norm(states))
            return norms[-1]

        run = self._iterate(setup, residual, recording_norm)
        # The solver measures the residual, and then the states.
        return Record(run, setup, list(map(max, norms[::2], norms[1::2])))

    def round_off(self, record: Record, residual: Array | None = None) -> list[float]:
        """The round-off in each residual of a run: its distance from that of a twin.

        The twin starts from a multiple of the same guess, and its matrix differs in the last bits.
        The problem is linear, so nothing but round-off can set the two apart.
        """
        iterations = record.run.iterations
        own, twins = (
            replace(self, twin=twin, tol=0, max_iterations=iterations)._sketches(
                record.setup, residual
            )
            for twin in (False, True)
        )
        with np.errstate(all="ignore"):
            distances = [self._norm(a - b / _TWIN_SCALE) for a, b in zip(own, twins, strict=False)]
        # A twin that ends earlier has reached round-off.
        return distances + [math.inf] * (iterations + 1 - len(distances))

    def _sketches(self, setup: Setup, residual: Array | None) -> list[Array]:
        """Each residual as a few random sums over time, which keep its norm roughly."""
        sketches: list[Array] = []

        def sketching_norm(states: Array) -> float:
            weights = np.random.default_rng(0).standard_normal((_SKETCH_ROWS, len(states)))
            sketches.append(weights @ states / math.sqrt(_SKETCH_ROWS))
            return self._norm(states)

        self._iterate(setup, residual, sketching_norm)
        return sketches[::2]

    def _iterate(self, setup: Setup, residual: Array | None, norm: Norm) -> solvers.Run:
        """The solution is 0 for a random guess, so that no round-off hides the late ratios."""
        k, method = setup.method.k, setup.method
        nt = (setup.nt or 0) + self._head_start(setup)
        scale, generator = _TWIN_SCALE if self.twin else 1.0, np.random.default_rng(self.seed)
        initial, source = np.zeros(self._system.size, self._system.dtype), None
        guess = np.zeros((nt // k + 1, initial.size))
        if self.guess == "random":
            guess[1:] = generator.random(guess[1:].shape) * (scale * self._units)
        if self.guess == "zero":
            initial += generator.random(initial.size) * (scale * self._units)
        if residual is not None:
            source = np.zeros((nt, initial.size), residual.dtype)
            source[self._head_start(setup) - 1 :: k] = scale * residual
        with progress("iteration") as advance:
            return solvers.run_method(
                method,
                self._fine(k),
                initial,
                nt=nt,
                dt=self.dt,
                source=source,
                coarse=self._coarse(len(setup.factors)),
                coarse_steps=substeps(self.pair.coarse)[1],
                linear=True,
                guess=guess,
                tol=self.tol,
                max_iterations=self.max_iterations,
                norm=norm,
                callback=lambda _iteration, _size: advance(),
            )

    def _head_start(self, setup: Setup) -> int:
        """The slowest error is not 0 at t = 0, so its run begins one coarsest step earlier."""
        return math.prod(setup.factors) if self.guess == "worst" else 0

    @cached_property
    def _system(self) -> solvers.System:
        operator, nudge = self.operator, TWIN_NUDGE if self.twin else 1
        if isinstance(operator, SplitOperator):
            parts = operator.implicit.matrix * nudge, operator.explicit * nudge
            return solvers.SplitSystem(*parts, operator.mass)
        matrix = operator.matrix
        return solvers.System(matrix * nudge if self.twin else matrix, operator.mass)

    @cached_property
    def _steppers(self) -> dict[Scheme, solvers.Stepper]:
        schemes = filter(None, {self.pair.fine, substeps(self.pair.coarse)[0], self.pair.lead_in})
        return {scheme: solvers.scheme_stepper(scheme, self._system) for scheme in schemes}

    @cached_property
    def _norm(self) -> Norm:
        gram = self.operator.gram
        return solvers.two_norm if gram is None else solvers.mass_norm(gram)

    @cached_property
    def _units(self) -> Array:
        """The size of a random start in each unknown, such that all weigh alike in the norm."""
        gram = self.operator.gram
        weights = np.ones(self.operator.size) if gram is None else np.abs(gram.diagonal())
        typical = np.median(weights[weights > 0])
        return np.asarray(np.sqrt(typical / np.where(weights > 0, weights, typical)))

    def _coarse(self, count: int) -> list[solvers.Stepper]:
        """The single step of each coarse level."""
        return [self._steppers[substeps(self.pair.coarse)[0]]] * count

    def _fine(self, k: int) -> solvers.Stepper:
        pair, main = self.pair, self._steppers[self.pair.fine]
        if pair.lead_in is None:
            return main
        return solvers.LeadIn(self._steppers[pair.lead_in], main, pair.lead_in_steps, k)
