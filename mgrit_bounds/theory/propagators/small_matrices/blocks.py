"""Any cycle with 2 × 2 steps, prepared for the Riccati method of `multilevel`.

Each mode is taken in the Schur basis of its coarsest step. That keeps the norm, and puts the
poles on the diagonal, where their distance from the unit circle is held to every digit.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.propagators.modes import Index, Modes
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy, Propagator
from mgrit_bounds.theory.propagators.multilevel.recurrence import weighted_levels
from mgrit_bounds.theory.propagators.multilevel.riccati import FactoredStretch, Stretch, Update
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.oscillator import (
    IDENTITY,
    Poles,
    matrices,
    pair_steps,
    poles,
    steps,
)

AMPLIFYING = 3.0


@dataclass(frozen=True, kw_only=True)
class Blocks(Hierarchy):
    """A hierarchy whose F, Ψ and Ψ − F are matrices, with a margin for each of the two poles."""

    outputs: Array
    """For each mode, its `spreads` in its basis."""

    @classmethod
    def of(cls, pair: Pair, setup: Setup, z: Array) -> "Blocks":
        """z holds the modes hc + ihω."""
        with np.errstate(all="ignore"):
            pairs = level_pairs(pair, setup)
            found = [pair_steps(each, z * complex(scale)) for each, scale in pairs]
            last = poles(pair.coarse, math.prod(setup.factors) * z)
            basis = schur_basis(found[-1][1].change, last)
            inverse = basis.conj().swapaxes(1, 2)
            levels = []
            for ideal, coarse, difference in found:
                a, b, c = (inverse @ m @ basis for m in (ideal.matrix, coarse.matrix, difference))
                levels.append(Modes(a, b, c, last.margin))
            np.einsum("nii->ni", levels[-1].coarse)[...] = 1 + last.change
            levels[-1].coarse[:, 1, 0] = 0
            outputs = np.stack([each @ basis for each in spreads(pair, setup, z)], axis=1)
        return cls(tuple(levels), outputs=outputs)

    def __getitem__(self, index: Index) -> "Blocks":
        return Blocks(tuple(modes[index] for modes in self.levels), outputs=self.outputs[index])

    def propagator(self, setup: Setup) -> Propagator:
        return _BlockPropagator(self, setup)


def level_pairs(pair: Pair, setup: Setup) -> list[tuple[Pair, float]]:
    """The pair that joins each level to the next, with that level's step as a multiple of h."""
    pairs, scale = [(pair, 1.0)], float(pair.k)
    for k in setup.factors[1:]:
        pairs.append((Pair(pair.coarse, pair.coarse, k), scale))
        scale *= k
    return pairs


def spreads(pair: Pair, setup: Setup, modes: Complex) -> list[Real]:
    """What turns an error into its norm: at any C-point, and at the last one if that differs."""
    if not setup.all_points:
        return [IDENTITY]
    return [_spread(pair, modes, count) for count in (pair.k, (setup.nt or 0) % pair.k + 1)]


def _spread(pair: Pair, modes: Complex, points: int) -> Real:
    """The S for which ‖Se‖ is the norm of e at a C-point and the next `points` − 1 F-points."""
    if points == 1:
        return IDENTITY
    shorter = replace(pair, k=points, lead_in_steps=min(pair.lead_in_steps, points))
    gram = steps(shorter.fine_schemes, modes, gram=True).gram
    (a, b), (_, d) = np.asarray(gram).transpose(1, 2, 0)
    return matrices(np.sqrt(a), b / np.sqrt(a), 0 * a, np.sqrt(np.maximum(d - b * (b / a), 0)))


def schur_basis(change: Real, eigenvalues: Poles) -> Complex:
    """A unitary matrix whose first column is an eigenvector for the first pole."""
    (a, b), (c, d) = change.transpose(1, 2, 0)
    first = eigenvalues.change[:, 0]
    by_top, by_bottom = np.array([b, first - a]), np.array([first - d, c])
    lengths = [np.hypot(*np.abs(vector)) for vector in (by_top, by_bottom)]
    vector = np.where(lengths[0] > lengths[1], by_top, by_bottom) / np.maximum(*lengths)
    p, q = np.where(np.isfinite(vector), vector, [[1], [0]])
    return np.asarray(matrices(p, -q.conj(), q, p.conj()), complex)


class _BlockPropagator(Propagator):
    width = 2

    def __init__(self, blocks: Blocks, setup: Setup) -> None:
        self.setup = setup = setup.unrolled
        setup.check()
        self._outputs, levels = blocks.outputs, blocks.levels
        with np.errstate(all="ignore"):
            self._stages = [weighted_levels(levels, setup.factors, t) for t in setup.method.thetas]
            margins = [
                np.where(largest_entry(*(m.difference for m in stage)), stage[-1].margin[:, 1], 1)
                for stage in self._stages
            ]
            self.memory = setup.states / np.min(margins, axis=0)
        sizes = largest_entry(*(step for m in levels for step in (m.ideal, m.coarse)))
        self.amplifies = sizes > AMPLIFYING
        self._grows_midway = np.zeros(len(blocks), bool)
        if setup.acts_on == "error":
            for modes in levels[:-1]:
                self._grows_midway |= largest_entry(modes.coarse) > AMPLIFYING

    def _point(
        self, kind: type[Stretch], step: Update, modes: Array, limits: Real, *, last: bool
    ) -> Stretch:
        """As `Stretch.of`, with the two inputs and outputs turned so that D is diagonal."""
        root = limits[:, np.newaxis, np.newaxis] ** -0.5
        output = self._outputs[modes, -1 if last else 0] * root
        entry, readout = step.entry * root, output @ step.readout
        direct, coupling = output @ step.feedthrough * root, step.coupling
        finite = np.isfinite(largest_entry(entry, readout, coupling))
        exceeded = ~(finite & (largest_entry(direct) < 1))
        if direct[~exceeded].any():
            left, sigma, right = np.linalg.svd(np.where(exceeded[:, None, None], 0, direct))
            exceeded |= sigma[:, 0] >= 1
            gain = np.where(exceeded[:, None], 0, (1 - sigma**2) ** -0.5)
            entry = entry @ right.conj().swapaxes(1, 2) * gain[:, np.newaxis]
            readout = left.conj().swapaxes(1, 2) @ readout * gain[..., np.newaxis]
            coupling = coupling + (entry * sigma[:, np.newaxis]) @ readout
        roots = entry, readout.conj().swapaxes(1, 2)
        if kind is FactoredStretch:
            reach, cost = (each @ np.eye(2, each.shape[1]) for each in roots)
        else:
            reach, cost = (each @ each.conj().swapaxes(1, 2) for each in roots)
        return kind(step.decay, step.phase, coupling, reach, cost, exceeded)


def largest_entry(*batches: Array) -> Real:
    """The largest entry that each mode has in any of the matrices."""
    entries = np.concatenate([batch.reshape(len(batch), -1).T for batch in batches])
    return np.asarray(np.abs(entries, order="C").max(axis=0))
