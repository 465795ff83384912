"""Whether a linear recurrence in time has a 2-norm below 1, without assembling it.

The recurrence is x ← Ax + Bu, y = Cx + Du. Over any stretch of time, the largest value of
|y|² − |u|² + x*Xx at its end is x*(H + A*X(I − GX)⁻¹A)x at its start: a Riccati map, given by
three small matrices. Two stretches join into one as long as the spectral radius of G₁H₂ stays
below 1, and the norm is below 1 exactly if every join succeeds (the bounded real lemma). So
doubling covers n steps in log n joins. All arrays have one leading entry for each recurrence.
"""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mgrit_bounds.arrays import Array, Real

_BREAKDOWN = 1 - 1e-13  # a radius above this counts as 1, so no solve is singular


class Step(NamedTuple):
    """One time step. A = diag(phase·exp(decay)) + coupling, so that slow decay keeps its digits."""

    decay: Real
    phase: Array
    coupling: Array
    entry: Array
    """B."""
    readout: Array
    """C."""
    feedthrough: Array
    """D."""


@dataclass(frozen=True)
class Stretch:
    """The Riccati map of some consecutive steps. It leaves states beyond its size as they are."""

    decay: Real
    phase: Array
    coupling: Array
    reach: Array
    """G."""
    cost: Array
    """H."""
    exceeded: NDArray[np.bool_]
    """Where the norm is 1 or more. The matrices mean nothing there."""

    @classmethod
    def of(cls, step: Step, gain: Real) -> "Stretch":
        """One step, with its output multiplied by `gain`."""
        direct = step.feedthrough * gain
        slack = 1 - np.abs(direct) ** 2
        exceeded = ~(slack > 0)
        scale = np.where(exceeded, 0, np.sqrt(gain / slack))[:, np.newaxis]
        entry, readout = scale * step.entry, scale * step.readout
        coupling = step.coupling + _outer(entry * np.conj(direct)[:, np.newaxis], readout)
        reach, cost = _outer(entry, entry.conj()), _outer(readout.conj(), readout)
        return cls(step.decay, step.phase, coupling, reach, cost, exceeded)

    def __getitem__(self, index: Any) -> "Stretch":
        return Stretch(*(getattr(self, field.name)[index] for field in fields(self)))

    def then(self, other: "Stretch") -> "Stretch":
        """This stretch, and the other after it."""
        size = max(self.decay.shape[1], other.decay.shape[1])
        first, second = self._widened(size), other._widened(size)
        closed, exceeded = _closed_loop(first.reach, second.cost, first.exceeded | second.exceeded)
        (_, a1), (poles2, a2) = first._transition(), second._transition()
        pulled, pushed = second.cost @ a1, a2 @ closed
        feedback = closed @ pulled
        coupling = poles2[:, :, np.newaxis] * first.coupling + second.coupling @ a1 + a2 @ feedback
        reach = second.reach + pushed @ _adjoint(a2)
        cost = first.cost + _adjoint(pulled) @ (a1 + feedback)
        phase = first.phase * second.phase
        decay = first.decay + second.decay
        return Stretch(decay, phase / np.abs(phase), coupling, reach, cost, exceeded)

    def repeated(self, count: int) -> "Stretch":
        """This stretch count ≥ 1 times over."""
        result = self
        for digit in f"{count:b}"[1:]:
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
            spent = repeats / memory[open_]
            faded = (spent > 16) & (np.abs(stretch.coupling).max(axis=(1, 2)) < 1e-30)
            done = stretch.exceeded | faded | (spent > 1e6)
            if done.any():
                stretch, open_ = stretch[~done], open_[~done]
        return exceeded

    def _transition(self) -> tuple[Array, Array]:
        poles = self.phase * np.exp(self.decay)
        matrix = self.coupling.copy()
        _diagonal(matrix)[...] += poles
        return poles, matrix

    def _widened(self, size: int) -> "Stretch":
        count, own = self.decay.shape
        if own == size:
            return self
        decay, phase = np.zeros((count, size)), np.ones((count, size), self.phase.dtype)
        decay[:, :own], phase[:, :own] = self.decay, self.phase
        matrices = np.zeros((3, count, size, size), self.coupling.dtype)
        matrices[:, :, :own, :own] = self.coupling, self.reach, self.cost
        return Stretch(decay, phase, matrices[0], matrices[1], matrices[2], self.exceeded)


def _closed_loop(
    reach: Array, cost: Array, exceeded: NDArray[np.bool_]
) -> tuple[Array, NDArray[np.bool_]]:
    """(I − GH)⁻¹G, and where the radius of GH reaches 1. States are scaled to equal reach."""
    scale = np.sqrt(np.abs(_diagonal(reach)))
    scales = _outer(scale, scale)
    balanced = reach / np.maximum(scales, np.finfo(float).tiny)
    loop = balanced @ (cost * scales)
    # The eigenvalues are real and not negative, so two traces nearly always settle the matter.
    total, squares = _diagonal(loop).sum(axis=1).real, np.einsum("nij,nji->n", loop, loop).real
    exceeded = exceeded | ~(squares < np.maximum(total, 1))
    unsure = np.flatnonzero(~exceeded & (squares > _BREAKDOWN**2))
    if unsure.size:
        exceeded[unsure] = np.linalg.eigvals(loop[unsure]).real.max(axis=1) > _BREAKDOWN
    loop[exceeded] = 0
    _diagonal(loop)[...] -= 1
    try:
        solved = np.linalg.solve(loop, balanced)
    except np.linalg.LinAlgError:  # violent growth has left the traces no digits; err on safety
        exceeded |= np.linalg.slogdet(loop).sign == 0
        loop[exceeded] = np.eye(loop.shape[1])
        solved = np.linalg.solve(loop, balanced)
    return solved * -scales, exceeded


def _diagonal(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.asarray(np.einsum("nii->ni", matrices))


def _outer(left: Array, right: Array) -> Array:
    return np.asarray(left[:, :, np.newaxis] * right[:, np.newaxis, :])


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)
