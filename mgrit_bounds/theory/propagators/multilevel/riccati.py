"""Whether a linear recurrence in time has a 2-norm below 1, without assembling it.

The recurrence is x ← Ax + Bu, y = Cx + Du. Over any stretch of time, the largest value of
|y|² − |u|² + x*Xx at its end is x*(H + A*X(I − GX)⁻¹A)x at its start: a Riccati map, given by
three small matrices. Two stretches join into one as long as the spectral radius of G₁H₂ stays
below 1, and the norm is below 1 exactly if every join succeeds (the bounded real lemma). So
doubling covers n steps in log n joins. All arrays have one leading entry for each recurrence.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Real

_BREAKDOWN = 1 - 1e-13  # a radius above this counts as 1, so no solve is singular
_WEAK_LOOP = 0.5  # up to this radius, a series is quicker than a solve
_DECAYED, _FADED = -40.0, 1e-30  # the logarithm of A's diagonal part, and the rest of A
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
    determinant: Real | None = None
    """If set, each join with a later stretch multiplies it by det(I − G₁H₂), 0 at breakdown."""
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

    def __getitem__(self, index: NDArray[np.bool_]) -> "Stretch":
        matrices = self.coupling[index], self.reach[index], self.cost[index]
        return type(self)(self.decay[index], self.phase[index], *matrices, self.exceeded[index])

    def then(self, other: "Stretch") -> "Stretch":
        """This stretch, and the other after it, which reads the states that this one writes."""
        (poles, a2), a1 = other._transition(), self._transition()[1]
        detour, reach, cost, exceeded = self._joint(other, a1, a2)
        coupling, size = other.coupling @ a1, poles.shape[1]
        coupling[:, :size] += poles[:, :, np.newaxis] * self.coupling[:, :size]
        coupling += detour
        size = min(size, self.decay.shape[1])
        decay = self.decay[:, :size] + other.decay[:, :size]
        phase = self.phase[:, :size] * other.phase[:, :size]
        if phase.dtype.kind == "c":
            phase /= np.abs(phase)
        joined = type(self)(decay, phase, coupling, reach, cost, exceeded)
        if self.determinant is not None:
            factor = np.linalg.det(np.eye(a1.shape[1]) - self.reach @ other.cost).real
            others = 1 if other.determinant is None else other.determinant
            joined.determinant = self.determinant * others * factor
        return joined

    def _joint(self, second: "Stretch", a1: Array, a2: Array) -> tuple[Array, Array, Array, Array]:
        """What feedback adds to A, A₂(I − G₁H₂)⁻¹G₁H₂A₁; then the joint G and H, and failures."""
        exceeded, pulled = self.exceeded | second.exceeded, second.cost @ a1
        if self.entry is None:
            closed, exceeded = _closed_loop(self.reach, second.cost, exceeded)
            feedback = closed @ pulled
            reach, detour = a2 @ closed @ _adjoint(a2), a2 @ feedback
            reach += second.reach
            feedback += a1
            cost = _adjoint(pulled) @ feedback
            cost += self.cost
            return detour, reach, cost, exceeded
        # G₁ has rank one, so the inverse is a division.
        row = _adjoint(self.entry)
        radius = (row @ second.cost @ self.entry).real
        exceeded |= ~(radius[:, 0, 0] <= _BREAKDOWN)
        gain = np.where(exceeded[:, None, None], 0, (1 - radius) ** -0.5)
        reached, seen = gain * (a2 @ self.entry), gain * (row @ pulled)
        cost = self.cost + _adjoint(pulled) @ a1 + _adjoint(seen) * seen
        return reached * seen, second.reach + reached * _adjoint(reached), cost, exceeded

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

    def exceeded_ever(self, memory: Real) -> NDArray[np.bool_]:
        """Whether any number of repeats reaches 1, if A forgets within about `memory` of them.

        The norm of n repeats is within (memory/n)² of its limit, so a million memories will do.
        """
        exceeded = self.exceeded.copy()
        stretch, open_, repeats = self, np.arange(len(memory)), 1.0
        while open_.size:
            stretch, repeats = stretch.then(stretch), 2 * repeats
            exceeded[open_] = stretch.exceeded
            done = stretch.exceeded | (repeats > 1e6 * memory[open_])
            # A weak signal may still be on its way until it has passed every state.
            decayed = stretch.decay.max(axis=1) < _DECAYED
            if repeats > self.decay.shape[1] and decayed.any():
                done |= decayed & (np.abs(stretch.coupling).max(axis=(1, 2)) < _FADED)
            if done.any():
                stretch, open_ = stretch[~done], open_[~done]
        return exceeded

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
        return type(self)(decay, phase, coupling, reach, cost, self.exceeded)

    def _transition(self) -> tuple[Array, Array]:
        """The diagonal part of A, and A itself."""
        if self._known_transition is None:
            poles, matrix = self.phase * np.exp(self.decay), self.coupling.copy("K")
            _add_to_diagonal(matrix[:, : poles.shape[1], : poles.shape[1]], poles)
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
        return a2 @ (reached * sigma @ _adjoint(seen)), reach, cost, exceeded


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
    radius = math.sqrt(np.abs(np.einsum("nij,nji->n", loop, loop)).max())  # or more
    if not radius < _WEAK_LOOP:
        return _strong_loop(reach, cost, exceeded)
    # (I − L)⁻¹ = (I + L)(I + L²)(I + L⁴)⋯, and a product costs a small part of a solve.
    while radius > _EPSILON:
        reach, radius = reach + loop @ reach, radius**2
        if radius > _EPSILON:
            loop = loop @ loop
    return reach, exceeded


def _strong_loop(
    reach: Array, cost: Array, exceeded: NDArray[np.bool_]
) -> tuple[Array, NDArray[np.bool_]]:
    """The same by elimination, with the states scaled to equal reach."""
    scale = np.sqrt(np.abs(reach.diagonal(0, 1, 2)))
    scales = _outer(scale, scale)
    balanced = reach * (1 / np.maximum(scales, _TINY))
    loop = balanced @ (cost * scales)
    # The eigenvalues are real and not negative, so two traces nearly always settle the matter.
    squares = np.einsum("nij,nji->n", loop, loop).real
    if not squares.max() <= _BREAKDOWN**2:
        exceeded = exceeded | ~(squares < np.maximum(loop.trace(0, 1, 2).real, 1))
        unsure = np.flatnonzero(~exceeded & (squares > _BREAKDOWN**2))
        if unsure.size:
            exceeded[unsure] = np.linalg.eigvals(loop[unsure]).real.max(axis=1) > _BREAKDOWN
    loop[exceeded] = 0
    _add_to_diagonal(loop, -1.0)
    try:
        solved = np.linalg.solve(loop, balanced)
    except np.linalg.LinAlgError:  # violent growth has left the traces no digits; err on safety
        exceeded |= np.linalg.slogdet(loop).sign == 0
        loop[exceeded] = np.eye(loop.shape[1])
        solved = np.linalg.solve(loop, balanced)
    return solved * -scales, exceeded


def _add_to_diagonal(matrices: Array, values: Array | float) -> None:
    np.einsum("nii->ni", matrices)[...] += values


def _outer(left: Array, right: Array) -> Array:
    return np.asarray(left[:, :, np.newaxis] * right[:, np.newaxis, :])


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)
