"""The error or residual that one cycle reduces least, for one mode on a finite grid."""

import math

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.theory.propagators.multilevel.norms import CEILING, norms
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy, Propagator
from mgrit_bounds.theory.propagators.multilevel.riccati import Update
from mgrit_bounds.theory.propagators.setup import Setup

_SHORTFALL = 1e-7


def slowest_history(mode: Hierarchy, setup: Setup, coarse_steps: int) -> Array:
    """Values at the coarse_steps + 1 C-points, on which the propagator all but attains its norm.

    Going back in time, the Riccati recursion for a gain just under the norm breaks down at some
    point. A unit input there, continued by the recursion's feedback, has at least that gain.
    """
    norm = float(norms(mode, setup)[0])
    gain = min(max(norm, 1 / CEILING), CEILING) * (1 - _SHORTFALL)
    updates, lasting = Propagator(mode, setup).recurrence
    matrices = [_system_matrix(step, gain) for step in updates]
    depths = np.zeros(coarse_steps + 1, int)
    for level in range(1, len(setup.factors)):
        depths[:: math.prod(setup.factors[1 : level + 1])] = level

    # Row and column 0 belong to the input, and then to the output that takes its place.
    size, dtype = len(matrices[-1]), matrices[-1].dtype
    places = [
        np.r_[: count + 1, size - len(matrix) + count + 1 : size]
        for matrix, count in zip(matrices, lasting, strict=True)
    ]
    form, feedback = np.zeros((size, size), dtype), np.zeros((coarse_steps + 1, size), dtype)
    with np.errstate(all="ignore"):
        for start in reversed(range(coarse_steps + 1)):
            matrix, active = matrices[depths[start]], places[depths[start]]
            form[0], form[:, 0], form[0, 0] = 0, 0, 1
            form[:, active] = form[:, active] @ matrix
            form[active] = matrix.conj().T @ form[active]
            slack = 1 - form[0, 0].real
            if not slack > 0:
                break
            feedback[start, 1:] = form[0, 1:] / slack
            form += np.outer(form[:, 0], feedback[start])

        history, state = np.zeros(coarse_steps + 1, dtype), np.zeros(size, dtype)
        for point in range(start, coarse_steps + 1):
            matrix, active = matrices[depths[point]], places[depths[point]]
            history[point] = state[0] = 1 if point == start else feedback[point] @ state
            state[active] = matrix @ state[active]
    history[~np.isfinite(history)] = 0
    return np.asarray(history / np.abs(history).max())


def _system_matrix(step: Update, gain: float) -> Array:
    """[[D, C], [B, A]] of the first mode, for the propagator divided by `gain`."""
    decay, phase, coupling, entry, readout, feedthrough = (part[0] for part in step)
    root, matrix = math.sqrt(gain), np.zeros((len(entry) + 1,) * 2, coupling.dtype)
    read = np.arange(1, len(readout) + 1)
    matrix[0, 0], matrix[0, read], matrix[1:, 0] = feedthrough / gain, readout / root, entry / root
    matrix[1:, read] = coupling
    matrix[read, read] += phase * np.exp(decay)
    return matrix
