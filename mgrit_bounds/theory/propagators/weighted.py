"""The symbol of a weighted two-level iteration, and its maximum, which bounds every nt.

With w on the unit circle, C-relaxation weight c and correction weight g, one iteration has

    e(w) = [1 − g (1 − Fw)/(1 − θΨw)] · [1 − c (1 − Fw)]^ν,

and a list of θ has the product of its iterations. The error propagator on C-points is the
lower-triangular Toeplitz matrix with this symbol. On a finite grid, `moebius` gives its norm in
the common cases, and `multilevel` in all.
"""

import math

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.finite_grid import exact_after
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.moebius import moebius_norm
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


def is_moebius(method: Method) -> bool:
    """Whether e is a Möbius function times a power of w, as with any one weight on F or FCF."""
    one_sweep = method.sweeps == 1 and method.correction_weight == 1
    return len(method.thetas) == 1 and (one_sweep or method.sweeps == 0 or method.c_weight == 1)


@np.errstate(all="ignore")
def weighted_phi(modes: Modes, method: Method, coarse_steps: int | None = None) -> Real:
    """The maximum of |e(w)| on the unit circle for each mode, to ten digits.

    It is infinite where |θΨ| ≥ 1, except that θΨ = F leaves no pole. For a list of θ it bounds
    all of their iterations together. If the method `is_moebius`, `coarse_steps` may be given for
    the norm on that grid.
    """
    if coarse_steps is not None and exact_after(method, coarse_steps + 1) == 1:
        return np.zeros(np.shape(modes.margin))
    flat = modes[np.newaxis] if np.ndim(modes.margin) == 0 else modes
    flat = flat[np.ones(flat.margin.shape, bool)]
    stages = [with_theta(flat, theta) for theta in method.thetas]
    margins = np.array([np.where(stage.difference == 0, 1, stage.margin) for stage in stages])
    margin = margins.min(axis=0)
    bounded = np.isfinite([stage.difference for stage in stages]).all(axis=0)
    bounded &= margin > 0 if coarse_steps is None else np.isfinite(margin)
    result = np.full(margin.shape, np.inf)
    if is_moebius(method):
        result[bounded] = _moebius(stages[0][bounded], margin[bounded], method, coarse_steps)
    elif _peaks_at_an_end(flat, method):
        result[bounded] = _at_ends(flat[bounded], method)
    else:
        result[bounded] = _searched(flat[bounded], margin[bounded], method)
    return np.where(np.isnan(result), np.inf, result).reshape(np.shape(modes.margin))


def _moebius(stage: Modes, margin: Real, method: Method, coarse_steps: int | None) -> Real:
    """With w turned so that θΨ is positive, e = scale · w^delay · (a + bw/(1 − θΨw))."""
    c, g, turn = method.c_weight, method.correction_weight, np.conj(unit(stage.coarse))
    if method.sweeps and c != 1:
        scale, delay = np.abs(stage.difference), 1
        a, b = 1 - c, c * stage.ideal * turn + (1 - c) * (1 - margin)
    else:
        scale, delay = np.abs(stage.ideal) ** method.sweeps, method.sweeps
        a, b = 1 - g, -g * stage.difference * turn
    order = None if coarse_steps is None else coarse_steps + 1 - delay
    return np.where(scale == 0, 0.0, scale * moebius_norm(a, b, margin, order))


def _peaks_at_an_end(modes: Modes, method: Method) -> bool:
    """Whether |e| is largest at w = 1 or w = −1, once w is turned so that Ψ is positive.

    With plain sweeps, |e|² is a product of reciprocals of linear functions of Re w. With real
    steps and one θ, it is a convex function of Re w over a linear one. Neither has a hump.
    """
    one_real = len(method.thetas) == 1 and np.isrealobj(modes.difference)
    return method.correction_weight == 1 and (one_real or not method.sweeps or method.c_weight == 1)


def _at_ends(modes: Modes, method: Method) -> Real:
    """The larger of |e(1)| and |e(−1)|, with w so turned, for a plain correction."""
    w, c = np.array([[1.0], [-1.0]]), method.c_weight
    swept = np.abs(1 - c + c * w * modes.ideal * np.conj(unit(modes.coarse))) ** method.sweeps
    ends = np.ones(swept.shape)
    for theta in method.thetas:
        stage = with_theta(modes, theta)
        gap = np.where(w * theta >= 0, stage.margin, 2 - stage.margin)
        ends *= np.where(stage.difference == 0, 0, swept * (np.abs(stage.difference) / gap))
    return np.asarray(ends.max(axis=0))


def _searched(modes: Modes, margin: Real, method: Method) -> Real:
    """The maximum by a search on the circle, for modes with like margins together."""
    result, order = np.zeros(margin.shape), np.argsort(margin)
    sides = {math.copysign(1, theta) for theta in method.thetas}
    degree = len(method.thetas) * (method.sweeps + 1)
    for start in range(0, order.size, _CHUNK):
        chunk = order[start : start + _CHUNK]
        symbols = [Symbol(modes[chunk], method, side) for side in sides]
        peaks = [circle_maxima(symbol.moduli, margin[chunk], degree) for symbol in symbols]
        result[chunk] = np.max(peaks, axis=0)
    return result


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
        return self.at(2 * np.sin(angle / 2) ** 2 + 1j * np.sin(angle), rows)

    def at(self, chord: Array, rows: Array | slice = slice(None)) -> Array:
        """e at any w = 1 − `chord`, which keeps its digits beside the pole."""
        c, g = self.method.c_weight, self.method.correction_weight
        w = 1 - chord
        relaxation = (1 - c + c * self.ideal[rows] * w) ** self.method.sweeps
        value = np.ones(chord.shape, complex)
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
