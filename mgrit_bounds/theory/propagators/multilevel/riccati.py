"""Whether a linear recurrence in time has a 2-norm below 1, without assembling it.

The recurrence is x ← Ax + Bu, y = Cx + Du. Over any stretch of time, the largest value of
|y|² − |u|² + x*Xx at its end is x*(H + A*X(I − GX)⁻¹A)x at its start: a Riccati map, given by
three small matrices. Two stretches join into one as long as the spectral radius of G₁H₂ stays
below 1, and the norm is below 1 exactly if every join succeeds (the bounded real lemma). So
doubling covers n steps in log n joins. All arrays have one leading entry for each recurrence.
"""

import math
from dataclasses import dataclass, field
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Real

_BREAKDOWN = 1 - 1e-13  # a radius above this counts as 1, so no solve is singular
_WEAK_LOOP = 0.5  # up to this radius, a series is quicker than a solve
_DECAYED, _FADED = -28.0, 1e-12  # the logarithm of A's diagonal part, and the rest of A
_IDLE_ENTRIES = 1000  # of finished recurrences, which cost less to keep than to remove
_TINY, _EPSILON = np.finfo(float).tiny, np.finfo(float).eps / 2


class Update(NamedTuple):
    """One step. A = diag(phase·exp(decay)) + coupling, so that slow decay keeps its digits.

    A need not be square, since a step may write more states than it reads, or fewer.
    """

    decay: Real
    phase: Array
    coupling: Array
    entry: Array
    """B."""
    readout: Array
    """C."""
    feedthrough: Array
    """D."""


@dataclass(slots=True)
class Stretch:
    """The Riccati map of some consecutive steps."""

    decay: Real
    phase: Array
    coupling: Array
    reach: Array
    """G."""
    cost: Array
    """H."""
    exceeded: NDArray[np.bool_]
    """Where the norm is 1 or more. The matrices mean nothing there."""
    entry: Array | None = None
    """For a single step, the column b with G = bb*."""
    length: int = 1
    joins: tuple[tuple[Array, Array], ...] = ()
    """G₁ and H₂ of the last join of two parts of like length, and of each join since."""
    _known_transition: tuple[Array, Array] | None = field(default=None, init=False, repr=False)

    @classmethod
    def of(cls, step: Update, gain: Real) -> "Stretch":
        """One step, with its output multiplied by `gain`."""
        direct = step.feedthrough * gain
        slack = 1 - np.abs(direct) ** 2
        exceeded = ~(slack > 0)
        scale = np.where(exceeded, 0, np.sqrt(gain / slack))[:, np.newaxis]
        entry, readout = scale * step.entry, scale * step.readout
        coupling = step.coupling + _outer(entry * np.conj(direct)[:, np.newaxis], readout)
        reach, cost = cls._square(entry), cls._square(readout.conj())
        return cls(step.decay, step.phase, coupling, reach, cost, exceeded, entry[..., None])

    @staticmethod
    def _square(vectors: Array) -> Array:
        return _outer(vectors, vectors.conj())

    def __getitem__(self, index: Array) -> "Stretch":
        matrices = self.coupling[index], self.reach[index], self.cost[index]
        joins = tuple((reach[index], cost[index]) for reach, cost in self.joins)
        poles, history = (self.decay[index], self.phase[index]), (self.length, joins)
        return type(self)(*poles, *matrices, self.exceeded[index], None, *history)

    def then(self, other: "Stretch") -> "Stretch":
        """This stretch, and the other after it, which reads the states that this one writes."""
        (poles, a2), a1 = other._transition(), self._transition()[1]
        feedback, reach, cost, exceeded = self._joint(other, a1, a2)
        coupling, size = other.coupling @ (a1 + feedback), poles.shape[1]
        coupling[:, :size] += poles[:, :, np.newaxis] * (self.coupling + feedback)[:, :size]
        size = min(size, self.decay.shape[1])
        decay = self.decay[:, :size] + other.decay[:, :size]
        phase = self.phase[:, :size] * other.phase[:, :size]
        if phase.dtype.kind == "c":
            phase /= np.abs(phase)
        length, longer = self.length + other.length, self if self.length > other.length else other
        joins = (*(longer.joins if longer.length > 0.8 * length else ()), (self.reach, other.cost))
        return type(self)(decay, phase, coupling, reach, cost, exceeded, None, length, joins)

    def _joint(self, second: "Stretch", a1: Array, a2: Array) -> tuple[Array, Array, Array, Array]:
        """What feedback adds to A₁, (I − G₁H₂)⁻¹G₁H₂A₁; then the joint G and H, and failures."""
        exceeded, pulled = self.exceeded | second.exceeded, second.cost @ a1
        if self.entry is None:
            closed, exceeded = _closed_loop(self.reach, second.cost, exceeded)
            feedback, reach = closed @ pulled, a2 @ closed @ _adjoint(a2)
            cost = _adjoint(pulled) @ (a1 + feedback)
            reach += second.reach
            cost += self.cost
            return feedback, reach, cost, exceeded
        # G₁ has rank one, so the inverse is a division.
        row = _adjoint(self.entry)
        radius = (row @ second.cost @ self.entry).real
        exceeded |= ~(radius[:, 0, 0] <= _BREAKDOWN)
        gain = np.where(exceeded[:, None, None], 0, (1 - radius) ** -0.5)
        entry, seen = gain * self.entry, gain * (row @ pulled)
        reached, cost = a2 @ entry, self.cost + _adjoint(pulled) @ a1 + _adjoint(seen) * seen
        return entry * seen, second.reach + reached * _adjoint(reached), cost, exceeded

    @staticmethod
    def _loop(reach: Array, cost: Array) -> Array:
        """A matrix with the eigenvalues of GH."""
        return np.asarray(reach @ cost)

    def slack(self) -> Real:
        """0 where exceeded. Elsewhere Π det(I − G₁H₂) over the `joins`, which is 0 at breakdown."""
        loops = (self._loop(*join) for join in self.joins)
        product = math.prod(np.linalg.det(np.eye(each.shape[1]) - each).real for each in loops)
        return np.where(self.exceeded, 0, np.where(product > 0, product, np.nan))

    def repeated(self, count: int) -> "Stretch":
        """This stretch count ≥ 1 times over."""
        result = self
        for digit in f"{count:b}"[1:]:
            if result.exceeded.all():
                break
            result = result.then(result)
            if digit == "1":
                result = result.then(self)
        return result

    def slack_of_repeats(self, memory: Real, finite: "tuple[int, Stretch] | None" = None) -> Real:
        """The slack of endless repeats, or of a `finite` number of them and a part of one more.

        A forgets within about `memory` repeats. The norm of n repeats is within (memory/n)² of
        its limit, so a million memories will do.
        """
        count, end = finite or (0, self)
        end = self.then(end) if count % 2 else end
        if count == 1:
            return end.slack()
        slacks, open_, size = np.zeros(len(memory)), np.arange(len(memory)), self.decay.shape[1]
        # A weak signal may still be on its way until it has passed every state.
        patience = np.maximum(_DECAYED / np.minimum(self.decay.max(axis=1), -_TINY), size)
        half, repeats, last = self, 1.0, 1e6 * memory
        soonest = min(patience.min(), last.min())
        for digit in f"{count // 2:b}"[1:] if finite else repeat("0"):
            half, repeats = half.then(half), 2 * repeats
            done = half.exceeded
            if repeats > soonest:
                faded = np.abs(half.coupling).max(axis=(1, 2)) < _FADED
                done = done | (faded & (repeats > patience)) | (repeats > last)
            finished = np.count_nonzero(done)
            if finished == done.size:
                slacks[open_] = half.slack()
                return slacks
            if finished * size**2 > _IDLE_ENTRIES:
                slacks[open_[done]], half = half[done].slack(), half[~done]
                open_, patience, last = open_[~done], patience[~done], last[~done]
            if digit == "1":
                half = half.then(self if open_.size == len(memory) else self[open_])
        slacks[open_] = half.then(half.then(end[open_])).slack()
        return slacks

    def passing(self, place: int, added: int) -> "Stretch":
        """The same, with `added` states at a place that pass unchanged. It writes none after."""
        (count, written, read), size = self.coupling.shape, place + added
        kept, dtype = min(place, written, self.decay.shape[1]), self.coupling.dtype
        decay, phase = np.zeros((count, size)), np.ones((count, size), self.phase.dtype)
        decay[:, :kept], phase[:, :kept] = self.decay[:, :kept], self.phase[:, :kept]
        reach = np.zeros((count, size, size), dtype)
        reach[:, :kept, :kept] = self.reach[:, :kept, :kept]
        coupling = np.zeros((count, size, read + added), dtype)
        cost = np.zeros((count, read + added, read + added), dtype)
        blocks = (np.s_[:place], np.s_[:place]), (np.s_[size:], np.s_[place:])
        for new, old in blocks:
            coupling[:, :kept, new] = self.coupling[:, :kept, old]
            for new_rows, old_rows in blocks:
                cost[:, new_rows, new] = self.cost[:, old_rows, old]
        history = self.length, self.joins
        return type(self)(decay, phase, coupling, reach, cost, self.exceeded, None, *history)

    def _transition(self) -> tuple[Array, Array]:
        """The diagonal part of A, and A itself."""
        if self._known_transition is None:
            poles, matrix = self.phase * np.exp(self.decay), self.coupling.copy("K")
            np.einsum("nii->ni", matrix[:, : poles.shape[1], : poles.shape[1]])[...] += poles
            self._known_transition = poles, matrix
        return self._known_transition


class FactoredStretch(Stretch):
    """A stretch that holds square roots of G = LL* and H = RR*, at about three times the cost.

    Where steps amplify, G and H span more digits than a double has. Their roots span half as many.
    L is lower triangular, so its leading block is a root of G's.
    """

    @staticmethod
    def _square(vectors: Array) -> Array:
        return _outer(vectors, np.eye(1, vectors.shape[1]))

    @staticmethod
    def _loop(reach: Array, cost: Array) -> Array:
        root = _adjoint(cost) @ reach
        return np.asarray(root @ _adjoint(root))

    def _joint(self, second: Stretch, a1: Array, a2: Array) -> tuple[Array, Array, Array, Array]:
        # The singular values of R₂*L₁ are the roots of the eigenvalues of G₁H₂.
        loop = _adjoint(second.cost) @ self.reach
        exceeded = self.exceeded | second.exceeded | ~(np.abs(loop).max(axis=(1, 2)) < 1)
        loop[exceeded] = 0
        left, sigma, right = np.linalg.svd(loop)
        exceeded |= sigma[:, 0] ** 2 > _BREAKDOWN
        sigma = np.where(exceeded[:, np.newaxis], 0, sigma)[:, np.newaxis, :]
        gain = 1 / np.sqrt(1 - sigma**2)
        reached = self.reach @ _adjoint(right) * gain
        seen = _adjoint(a1) @ second.cost @ left * gain
        reach, cost = _root_of_sum(second.reach, a2 @ reached), _root_of_sum(self.cost, seen)
        return reached * sigma @ _adjoint(seen), reach, cost, exceeded


def _root_of_sum(first: Array, second: Array) -> Array:
    """A square L with LL* = first·first* + second·second*."""
    stacked = _adjoint(np.concatenate([first, second], axis=2))
    return _adjoint(np.asarray(np.linalg.qr(stacked, mode="r")))


def _closed_loop(
    reach: Array, cost: Array, exceeded: NDArray[np.bool_]
) -> tuple[Array, NDArray[np.bool_]]:
    """(I − GH)⁻¹G, and where the radius of GH reaches 1."""
    loop = reach @ cost
    if exceeded.any():
        loop[exceeded] = 0
    # The eigenvalues are real and not negative, so the trace of the square bounds them.
    squares = np.abs(np.einsum("nij,nji->n", loop, loop))
    radius = math.sqrt(squares.max())
    if radius < _WEAK_LOOP:
        # (I − L)⁻¹ = (I + L)(I + L²)(I + L⁴)⋯, and a product costs a small part of a solve.
        while radius > _EPSILON:
            reach, radius = reach + loop @ reach, radius**2
            if radius > _EPSILON:
                loop = loop @ loop
        return reach, exceeded

    # Eliminate, with the states scaled to equal reach.
    scale = np.sqrt(np.abs(reach.diagonal(0, 1, 2)))[:, :, np.newaxis]
    inverse, identity = 1 / np.maximum(scale, _TINY), np.eye(loop.shape[1])
    system = identity - loop * inverse * scale.swapaxes(1, 2)
    if not radius <= _BREAKDOWN:
        exceeded = exceeded | ~(squares < np.maximum(loop.trace(0, 1, 2).real, 1))
        if (unsure := np.flatnonzero(~exceeded & (squares > _BREAKDOWN**2))).size:
            exceeded[unsure] = _breaks_down(system[unsure], squares[unsure])
        system[exceeded] = identity
    try:
        solved = np.linalg.solve(system, reach * inverse)
    except np.linalg.LinAlgError:  # violent growth has left the traces no digits; err on safety
        exceeded |= np.linalg.slogdet(system).sign == 0
        system[exceeded] = identity
        solved = np.linalg.solve(system, reach * inverse)
    return solved * scale, exceeded


def _breaks_down(systems: Array, squares: Real) -> NDArray[np.bool_]:
    """Whether each I − L has an eigenvalue of 0 or less, given the trace of L²."""
    broken = ~(np.linalg.det(systems).real > 0)
    if (twice := ~broken & (squares > 2 * _BREAKDOWN**2)).any():  # two would hide each other
        finite = np.nan_to_num(systems[twice])
        broken[twice] = np.linalg.eigvals(finite).real.min(axis=1) < 1 - _BREAKDOWN
    return np.asarray(broken)


def _outer(left: Array, right: Array) -> Array:
    return np.asarray(left[:, :, np.newaxis] * right[:, np.newaxis, :])


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)
