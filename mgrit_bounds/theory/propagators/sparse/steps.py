"""The steps of a pair of schemes on a sparse pencil, and their two-level symbol."""

import math
from collections.abc import Callable
from functools import cached_property, partial, reduce
from operator import matmul

import numpy as np

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.method import Method
from mgrit_bounds.operators import limits
from mgrit_bounds.theory.propagators.nonnormal.steps import WithAdjoint
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.sparse.formed import MOST_ENTRIES, Formed, Powers, reach_of
from mgrit_bounds.theory.propagators.sparse.krylov import (
    MAX_DIMENSION,
    SHIFTS_PER_STEP,
    approximations,
    function_times,
)
from mgrit_bounds.theory.propagators.sparse.low_rank import LowRank, low_rank
from mgrit_bounds.theory.propagators.sparse.pencil import Map, Pencil
from mgrit_bounds.theory.propagators.sparse.step import SparseStep

_INSIDE = 1e-7
_DIRECT_SOLVES = 48
"""Beyond so many solves, the fine steps of a symbol are taken at once, from a Krylov space."""
_KRYLOV_ERROR = 3e-3
_KRYLOV_OVERHEAD = 2
"""The cost of a Krylov space over that of as many solves as its least dimension."""
_LEAST_SPACE = 8
_LARGE_SPACE = 48
"""Beyond this dimension, a second shift is tried for a smaller space."""
_TESTED_SOLVES = 8192
_LOW_RANK_SOLVES = 200
"""From so many solves, an F of low rank is tried, with a shift that is this part of its step."""
_LOW_RANK_SHIFT = 1 / 40
_WORK_PER_SOLVE = 2e8
"""Dense operations that take as long as one solve in each product with F of a symbol."""
_OVERHEAD_SIZE = 1000
"""Below so many unknowns, that time hardly falls. Above, it grows with them."""


class SparseSteps:
    """F and Ψ of one pair at one step size."""

    def __init__(self, pencil: Pencil, dt: float, pair: Pair) -> None:
        self.pencil, self.dt, self.pair = pencil, dt, pair
        self.fine = [(SparseStep(pencil, step, dt), count) for step, count in pair.fine_steps]
        self.coarse = SparseStep(pencil, pair.coarse_step, pair.k * dt)
        self.solves = sum(count * max(len(step.factors), 1) for step, count in self.fine)
        """For one product with F."""
        self._formed: Formed | None = None
        self._trusted: LowRank | None = None

    def ideal(self, x: Array, star: bool = False) -> Array:
        """F x, step by step unless F is worth forming."""
        if (formed := self._formed) is not None:
            if not star:
                return formed.times(x)
            return self.pencil.unweigh(formed.transposed_times(self.pencil.weigh(x).conj()).conj())
        for step, count in self.fine:
            for _ in range(count):
                x = step(x, star)
        return x

    def spread(self, x: Array) -> Array:
        """Σ Φⱼ*Φⱼ x over a C-point and the F-points after it."""
        steps = [step for step, count in self.fine for _ in range(count)][:-1]
        states = [x]
        for step in steps:
            states.append(step(states[-1]))
        total = states.pop()
        for step in reversed(steps):
            total = states.pop() + step(total, True)
        return total

    def symbol(self, method: Method, w: complex, power: int) -> WithAdjoint:
        """A power of the symbol e(w)."""
        resolvents = {theta: self.coarse.resolvent(w * theta) for theta in method.thetas}

        def apply(x: Array, star: bool) -> Array:
            for theta in method.thetas * power:
                x = self._iteration(method, w, theta, resolvents[theta], x, star)
            return x

        return apply

    def defect(self, sweeps: int, x: Array, star: bool) -> Array:
        """Roughly (Ψ − F) F^sweeps x, which is the symbol without its resolvent."""
        if (ideal := self._low_rank) is not None:
            for _ in range(sweeps):
                x = ideal(x, star)
            return self.coarse(x, star) - ideal(x, star)
        image = self._at_once(
            lambda ideal, coarse: (coarse - ideal) * ideal**sweeps, sweeps, x, star
        )
        if image is not None:
            return image.real if np.isrealobj(x) else image
        for _ in range(sweeps):
            x = self.ideal(x, star)
        return self.coarse(x, star) - self.ideal(x, star)

    def _iteration(
        self, method: Method, w: complex, theta: float, resolvent: WithAdjoint, x: Array, star: bool
    ) -> Array:
        def numerator(ideal: Complex, coarse: Complex) -> Complex:
            system = 1 - w * theta * coarse
            return iterated(method, lambda y: w * ideal * y, lambda y: y / system, system)

        # The resolvent comes first, so that it cannot magnify the error of the Krylov space.
        if self._trusted is None and self._prefers_krylov(method.sweeps):
            image = self._at_once(numerator, method.sweeps, resolvent(x, star), star)
            if image is not None:
                return image
        turn, ideal = w.conjugate() if star else w, self._trusted or self.ideal
        return iterated(method, lambda y: turn * ideal(y, star), lambda y: resolvent(y, star), x)

    def _prefers_krylov(self, sweeps: int) -> bool:
        solves = (sweeps + 1) * self.solves
        if solves <= _DIRECT_SOLVES or self._formed is not None or self._space is None:
            return False
        return _KRYLOV_OVERHEAD * self._space[1] < solves

    def prepare(self, theta: float, allowed: float) -> None:
        """Before a whole symbol, find a quicker F than its solves.

        One of low rank serves if its error, magnified by (I − wθΨ)⁻¹, is within what is `allowed`.
        """
        self._trusted = None
        if (found := self._low_rank) is not None:
            coarse = self.coarse.step.factor(self.coarse.dt * found.values)
            if found.error < allowed * (1 - abs(theta) * np.abs(coarse).max()):
                self._trusted = found
        self.form()

    def form(self) -> None:
        """Multiply F out by repeated squaring, if it is small or narrow enough to gain."""
        if self._formed is None and self._worth_forming:
            parts = [powers[n] for step, n in self.fine if (powers := self._powers(step))]
            self._formed = reduce(matmul, parts) if len(parts) == len(self.fine) else None

    @cached_property
    def _worth_forming(self) -> bool:
        if not self.pencil.evenly_weighted or any(step.step.rate for step, _ in self.fine):
            return False
        size, k = self.pencil.size, self.pair.k
        reach = max(reach_of(step, size) for step, _ in self.fine)
        probes, band = min(3 * reach, size), min(reach * math.sqrt(k), size)
        work = min(size, _OVERHEAD_SIZE) * (band**2 * math.log2(k) + 5e3 * probes)
        if size * band > MOST_ENTRIES or (solves := work / _WORK_PER_SOLVE) > self.solves:
            return False
        # For a short step, a small Krylov space is quicker still.
        rivalled = solves > _KRYLOV_OVERHEAD * _LEAST_SPACE and self.solves <= _TESTED_SOLVES
        space = self._space if rivalled else None
        return space is None or solves <= _KRYLOV_OVERHEAD * space[1]

    def _powers(self, step: SparseStep) -> Powers | None:
        """Those of a fine step. The rows for other k and coarse schemes share them."""

        def made() -> Powers | None:
            formed = Formed.of(step, self.pencil.size)
            return None if formed is None else Powers(formed)

        return self.pencil.powers.get((step.step, self.dt), made)

    @cached_property
    def _low_rank(self) -> LowRank | None:
        """All coarse schemes share it."""
        small = self.pencil.size <= limits.MAX_MATRIX_SYMBOL
        if small or not _LOW_RANK_SOLVES <= self.solves <= _TESTED_SOLVES:
            return None
        shift = _LOW_RANK_SHIFT * self.coarse.dt
        find = partial(low_rank, self.pencil, self._scalar_ideal, shift, self.ideal)
        found: LowRank | None = self.pencil.low_ranks.get((self.dt, *self.pair.fine_schemes), find)
        return found

    def _scalar_ideal(self, values: Complex) -> Complex:
        return scalar_steps(self.pair, self.dt * values)[0]

    @cached_property
    def _space(self) -> tuple[float, int] | None:
        """A shift, and the dimension from which its Krylov space reproduces F on a random vector.

        A smaller one can miss a fast, barely damped wave, and yet seem to have converged.
        """
        pencil, shift, noise = self.pencil, self.coarse.dt / SHIFTS_PER_STEP, self.pencil.random()
        if self.solves > _TESTED_SOLVES:
            return shift, MAX_DIMENSION // 4
        image = self.ideal(noise)
        allowed = _KRYLOV_ERROR * pencil.norm(image) + 1e-10

        def space(shift: float, limit: int) -> tuple[float, int] | None:
            ideal, sizes = self._scalar_ideal, range(_LEAST_SPACE, limit, 4)
            for weights, basis, _ in approximations(pencil, ideal, shift, noise, False, sizes):
                if pencil.norm(weights @ basis - image) <= allowed:
                    return shift, len(basis)
            return None

        limit = min(self.solves, MAX_DIMENSION // 2)
        found = space(shift, limit)
        if found is None:
            return space(shift / 6, limit)
        if found[1] > _LARGE_SPACE:
            # Waves that turn many times in a coarse step are resolved sooner by a shorter shift.
            return space(shift / 3, 3 * found[1] // 4) or found
        return found

    def _at_once(
        self, of: Callable[[Complex, Complex], Complex], sweeps: int, x: Array, star: bool
    ) -> Array | None:
        """A function of F and Ψ from one Krylov space, or None if stepping is quicker."""
        if not self._prefers_krylov(sweeps) or self._space is None:
            return None
        shift, least = self._space
        sizes = range(least, min((sweeps + 1) * self.solves, MAX_DIMENSION), 4)

        def function(values: Complex) -> Complex:
            return of(*scalar_steps(self.pair, self.dt * values))

        image = function_times(self.pencil, function, shift, x, star, sizes, _KRYLOV_ERROR)
        if image is None:
            self._space = None
        return image


def iterated(method: Method, delayed: Map, resolvent: Map, x: Array) -> Array:
    """e(w) x = [I − g (I − wθΨ)⁻¹(I − wF)] [I − c (I − wF)]^ν x, where `delayed` is wF."""
    for _ in range(method.sweeps):
        x = (1 - method.c_weight) * x + method.c_weight * delayed(x)
    return x - method.correction_weight * resolvent(x - delayed(x))


def on_circle(angles: Array, inside: float = _INSIDE) -> Complex:
    """w = e^(−iϑ), drawn just inside the circle so that I − wΨ is regular on a constant mode."""
    return np.asarray((1 - inside) * np.exp(-1j * angles))


def scalar_steps(pair: Pair, z: Complex) -> tuple[Complex, Complex]:
    """F and Ψ at each z, in plain arithmetic."""
    ideal = math.prod(step.factor(z) ** count for step, count in pair.fine_steps)
    return np.asarray(ideal), pair.coarse_step.factor(pair.k * z)
