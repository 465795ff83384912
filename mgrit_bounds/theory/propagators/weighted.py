"""The symbol of a weighted two-level iteration, and its maximum, which bounds every nt.

With w on the unit circle, C-relaxation weight c and correction weight g, one iteration has

    e(w) = [1 − g (1 − Fw)/(1 − θΨw)] · [1 − c (1 − Fw)]^ν,

and a list of θ has the product of its iterations. The error propagator on C-points is the
lower-triangular Toeplitz matrix with this symbol. `multilevel` gives its norm on a finite grid.
"""

import math

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.search.circle import circle_maxima

_CHUNK = 256


def with_theta(modes: Modes, theta: float, fine_weight: float = 1.0) -> Modes:
    """The modes with θΨ in place of Ψ, and `fine_weight`·F in place of F."""
    if theta == 1 and fine_weight == 1:
        return modes
    with np.errstate(all="ignore"):
        ideal = fine_weight * modes.ideal
        coarse = theta * modes.coarse if theta else np.zeros_like(modes.coarse)
        close = np.abs(modes.difference) < np.abs(modes.ideal)
        shifted = theta * modes.difference + (theta - fine_weight) * modes.ideal
        difference = np.where(close, shifted, coarse - ideal)
        margin = (
            (1 - abs(theta)) + abs(theta) * modes.margin if theta else np.ones_like(modes.margin)
        )
    return Modes(ideal, coarse, difference, margin, lambda: modes.spread)


def weighted_phi(modes: Modes, method: Method) -> Real:
    """The maximum of |e(w)| on the unit circle for each mode, to ten digits.

    It is infinite where |θΨ| ≥ 1, except that θΨ = F leaves no pole. For a list of θ it bounds
    all of their iterations together.
    """
    flat = modes[np.newaxis] if np.ndim(modes.margin) == 0 else modes
    flat = flat[np.ones(flat.margin.shape, bool)]
    stages = [with_theta(flat, theta) for theta in method.thetas]
    margins = np.array([np.where(stage.difference == 0, 1, stage.margin) for stage in stages])
    margin = margins.min(axis=0)
    finite = np.isfinite([stage.difference for stage in stages]).all(axis=0)
    bounded = np.flatnonzero((margin > 0) & finite)
    bounded = bounded[np.argsort(margin[bounded])]
    result = np.full(margin.shape, np.inf)
    sides = {math.copysign(1, theta) for theta in method.thetas}
    degree = len(method.thetas) * (method.sweeps + 1)
    with np.errstate(all="ignore"):
        for start in range(0, len(bounded), _CHUNK):
            chunk = bounded[start : start + _CHUNK]
            symbols = [Symbol(flat[chunk], method, side) for side in sides]
            peaks = [circle_maxima(symbol.moduli, margin[chunk], degree) for symbol in symbols]
            result[chunk] = np.max(peaks, axis=0)
    return np.where(np.isnan(result), np.inf, result).reshape(np.shape(modes.margin))


class Symbol:
    """e as a function of the angle from the pole of the θ that have the sign of `side`."""

    def __init__(self, modes: Modes, method: Method, side: float) -> None:
        column = modes[:, np.newaxis]
        self.method = method
        self.turn = side * np.conj(unit(column.coarse))
        self.ideal = column.ideal * self.turn
        self.stages = [(with_theta(column, theta), theta * side) for theta in method.thetas]

    def moduli(self, rows: Array, angle: Real) -> Real:
        """|e|, with one row of angles for each of the modes `rows`."""
        return np.abs(self.values(angle, rows))

    def values(self, angle: Real, rows: Array | slice = slice(None)) -> Array:
        """e itself, with one row of angles for each mode."""
        c, g = self.method.c_weight, self.method.correction_weight
        chord = 2 * np.sin(angle / 2) ** 2 + 1j * np.sin(angle)  # 1 − w, without cancellation
        w = 1 - chord
        relaxation = (1 - c + c * self.ideal[rows] * w) ** self.method.sweeps
        value = np.ones(angle.shape, complex)
        for stage, sign in self.stages:
            margin, coarse, difference = stage.margin, stage.coarse, stage.difference[rows]
            gap = margin[rows] + np.abs(coarse[rows]) * (chord if sign >= 0 else 1 + w)
            defect = difference * self.turn[rows] * w / np.where(difference == 0, 1, gap)
            value *= (1 - g - g * defect) * relaxation
        return value


def unit(factor: Array) -> Array:
    """factor/|factor|, and 1 for a factor of 0. Real factors stay real."""
    if np.iscomplexobj(factor):
        return np.asarray(np.exp(1j * np.angle(factor)))
    return np.where(factor < 0, -1.0, 1.0)
