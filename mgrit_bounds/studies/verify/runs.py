"""The runs of `verify`: the solver on M u' + K u = 0, with no help from the theory."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from mgrit_bounds import solvers
from mgrit_bounds.arrays import Array
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.split import SplitOperator
from mgrit_bounds.solvers.norms import Norm
from mgrit_bounds.solvers.ranks import Ranks
from mgrit_bounds.solvers.slices import Slices
from mgrit_bounds.solvers.start import random_rows
from mgrit_bounds.studies.parallel import TimingKeys, timing_keys
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup

Guess: TypeAlias = Literal["random", "zero", "worst"]
GUESSES: tuple[Guess, ...] = ("random", "zero", "worst")

_TWIN_SCALE = 1.1
TWIN_NUDGE = 1 + 3 * 2.0**-52
_SKETCH_ROWS = 4
_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Record:
    """A run, with what sets the size of its round-off."""

    run: solvers.Run
    setup: Setup
    sizes: list[float]
    """Beside each residual norm, that of the states or of the residual, whichever is larger."""
    times: TimingKeys = field(default_factory=TimingKeys)


@dataclass(frozen=True)
class Experiment:
    """What all runs of one command share, their factored matrices included.

    Rank 0 calls `run` and `round_off`, and then `dismiss`. Meanwhile the other ranks `assist`.
    """

    operator: Operator
    pair: Pair
    dt: float
    guess: Guess
    seed: int
    tol: float
    max_iterations: int
    twin: bool = False
    """Whether to round differently; see `round_off`."""
    ranks: Ranks = field(default_factory=Ranks)

    def require_memory(self, setup: Setup) -> None:
        """Refuse a run that would not fit, before any work is done."""
        nt = (setup.nt or 0) + self._head_start(setup)
        steps = setup.method.steps_per_level(nt)
        stages = max(self.pair.fine.stages or 1, substeps(self.pair.coarse)[0].stages or 1)
        needed = solvers.memory_needed(steps, 8 * self.operator.size, stages=stages)
        solvers.require_memory(math.ceil(needed * self.ranks.machine_share))

    def run(self, setup: Setup, residual: Array | None = None) -> Record:
        """Iterate from the guess or, if it is given, from this residual at the C-points."""
        return self._on_all_ranks(Experiment._record, setup, residual)

    def assist(self) -> None:
        """Take part in each run that rank 0 starts."""
        while task := self.ranks.receive(0):
            method, setup, residual, changes = task
            method(replace(self, **changes) if changes else self, setup, residual)

    def dismiss(self) -> None:
        if self.ranks.size > 1:
            self.ranks.send(dict.fromkeys(range(1, self.ranks.size)))

    def round_off(self, record: Record, residual: Array | None = None) -> list[float]:
        """The round-off in each residual of a run: its distance from that of a twin.

        The twin starts from a multiple of the same guess, and its matrix differs in the last bits.
        The problem is linear, so nothing but round-off can set the two apart.
        """
        iterations = record.run.iterations
        own, twins = (
            self._on_all_ranks(
                Experiment._sketches,
                record.setup,
                residual,
                twin=twin,
                tol=0,
                max_iterations=iterations,
            )
            for twin in (False, True)
        )
        with np.errstate(all="ignore"):
            distances = [self._norm(a - b / _TWIN_SCALE) for a, b in zip(own, twins, strict=False)]
        # A twin that ends earlier has reached round-off.
        return distances + [math.inf] * (iterations + 1 - len(distances))

    def _on_all_ranks(
        self,
        method: Callable[["Experiment", Setup, Array | None], _Answer],
        setup: Setup,
        residual: Array | None,
        **changes: Any,
    ) -> _Answer:
        """Call a method of the changed experiment, on each rank with its part of the residual."""
        parts: list[Array | None] = [None] * self.ranks.size
        if residual is not None:
            k = setup.method.k
            leading = np.zeros((self._head_start(setup) // k - 1, residual.shape[1]))
            whole, cuts = np.concatenate([leading, residual]), self._slices(setup).coarsened(k).cuts
            parts = list(np.split(whole, cuts[1:-1]))
        for rank in range(1, self.ranks.size):
            self.ranks.send({rank: (method, setup, parts[rank], changes)})
        return method(replace(self, **changes) if changes else self, setup, parts[0])

    def _record(self, setup: Setup, residual: Array | None) -> Record:
        norms: list[float] = []

        def recording_norm(states: Array) -> float:
            norms.append(self._norm(states))
            return norms[-1]

        run = self._iterate(setup, residual, recording_norm)
        norms = [
            math.hypot(*each) for each in zip(*filter(None, self.ranks.gather(norms)), strict=False)
        ]
        sequential = self._sequential_seconds(setup) if self.ranks.parallel else 0.0
        # The solver measures the residual, and then the states.
        sizes = list(map(max, norms[::2], norms[1::2]))
        return Record(run, setup, sizes, timing_keys(self.ranks, run.timing, sequential))

    def _sketches(self, setup: Setup, residual: Array | None) -> list[Array]:
        """Each residual as a few random sums over time, which keep its norm roughly."""
        sketches: list[Array] = []
        c_points = self._slices(setup).coarsened(setup.method.k)
        weights = np.random.default_rng(0).standard_normal((_SKETCH_ROWS, c_points.nt))

        def sketching_norm(states: Array) -> float:
            sketches.append(weights[:, c_points.steps] @ states / math.sqrt(_SKETCH_ROWS))
            return self._norm(states)

        self._iterate(setup, residual, sketching_norm)
        by_rank = filter(None, self.ranks.gather(sketches[::2]))
        with np.errstate(all="ignore"):
            return [np.sum(parts, axis=0) for parts in zip(*by_rank, strict=False)]

    def _sequential_seconds(self, setup: Setup) -> float:
        """The time in which rank 0 takes all the fine steps, one after another, keeping none."""
        if self.ranks.rank:
            return 0.0
        state, stepper = random_rows(0, range(1), (self._system.size,)), self._fine(setup.method.k)
        start = time.perf_counter()
        with np.errstate(all="ignore"):
            # Each step starts from one state, since decay into subnormal numbers would slow them.
            for i in range(self._slices(setup).nt):
                stepper.step(state, solvers.Intervals(range(i, i + 1), self.dt))
        return time.perf_counter() - start

    def _slices(self, setup: Setup) -> Slices:
        return Slices.of(self.ranks, (setup.nt or 0) + self._head_start(setup), setup.method.k)

    def _iterate(self, setup: Setup, residual: Array | None, norm: Norm) -> solvers.Run:
        """The solution is 0 for a random guess, so that no round-off hides the late ratios."""
        k, method, nt = setup.method.k, setup.method, self._slices(setup).nt
        scale, initial = (
            _TWIN_SCALE if self.twin else 1.0,
            np.zeros(self._system.size, self._system.dtype),
        )

        def random_states(c_points: range) -> Array:
            rows = range(c_points.start - 1, c_points.stop - 1)
            return random_rows(self.seed, rows, initial.shape) * (scale * self._units)

        def source(steps: range) -> Array:
            assert residual is not None
            rows = np.zeros((len(steps), initial.size), residual.dtype)
            rows[k - 1 :: k] = scale * residual
            return rows

        if self.guess == "zero":
            initial += random_states(range(1, 2))[0]
        with self.ranks.progress("iteration") as advance:
            return solvers.run_method(
                method,
                self._fine(k),
                initial,
                nt=nt,
                dt=self.dt,
                source=None if residual is None else source,
                coarse=self._coarse(len(setup.factors)),
                coarse_steps=substeps(self.pair.coarse)[1],
                linear=True,
                guess=random_states if self.guess == "random" else "zero",
                tol=self.tol,
                max_iterations=self.max_iterations,
                norm=norm,
                callback=lambda _iteration, _size: advance(),
                comm=self.ranks,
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
