"""The norms of a batch of operators that can only be applied, by Lanczos on all of them at once.

A vector has one row for each mode. Powers leave the range of doubles, so rows are kept at length
1, and their lengths as logarithms.
"""

import math
from typing import Protocol, Self

import numpy as np

from mgrit_bounds.arrays import Array, Real

ACCURACY = 1e-3
"""The relative accuracy of a norm."""
_FEWEST_STEPS, _MOST_STEPS = 3, 40


class Batch(Protocol):
    """One operator for each mode. It returns unit rows, and the logarithms of their lengths."""

    def forward(self, x: Array) -> tuple[Array, Real]: ...

    def adjoint(self, x: Array) -> tuple[Array, Real]: ...

    def __getitem__(self, modes: Array) -> Self: ...


def normalised(x: Array) -> tuple[Array, Real]:
    """Unit rows, and the logarithms of their lengths. A row that has overflowed becomes 0."""
    parts = x.view(float)
    lengths = np.sqrt(np.vecdot(parts, parts))
    x, logs = (parts * (1 / lengths)[:, np.newaxis]).view(x.dtype), np.log(lengths)
    if not math.isfinite(np.add.reduce(logs)):
        x[~np.isfinite(logs)], logs[np.isnan(logs)] = 0, np.inf
    return x, logs


def shortfall(length: int, *, hasty: bool = True) -> float:
    """The logarithm of the factor by which a start may miss the slowest vector.

    That is about the root of its length, and seldom far more. A long start has a wave that helps.
    Unless `hasty`, a further factor of ten is allowed for.
    """
    return math.log((30 if hasty else 3000) * min(length, 8192)) / 2


@np.errstate(all="ignore")
def log_norms(
    batch: Batch,
    start: Array,
    floor: float | None = None,
    accuracy: float = ACCURACY,
    *,
    hasty: bool = False,
) -> tuple[Real, Array]:
    """The logarithm of each norm, and the vector that attains it.

    With a `floor`, only the largest is wanted, and only if it passes that. The others are given up
    as soon as they cannot reach it, and come out too low. To be `hasty` is to give up those that
    only seem not to, which suits modes whose neighbours would show the same peak.
    """
    result, vectors = np.zeros(len(start)), start.copy()
    modes, basis = np.arange(len(start)), [normalised(start)[0]]
    tridiagonal = np.zeros((len(start), _MOST_STEPS + 1, _MOST_STEPS + 1))
    for step in range(1, _MOST_STEPS + 1):
        # One Lanczos step on E*E, divided by its gain on the start.
        image, up = batch.forward(basis[-1])
        image, down = batch.adjoint(image)
        gain = np.where(np.isfinite(up), up + down, up)
        if step == 1:
            scale, before, settled = gain, up, np.zeros(len(start), bool)
        image *= np.nan_to_num(np.exp(gain - scale), posinf=0)[:, np.newaxis]
        alpha = tridiagonal[:, step - 1, step - 1] = _dot(basis[-1], image)
        image -= alpha[:, np.newaxis] * basis[-1]
        if step > 1:
            image -= tridiagonal[:, step - 1, step - 2, np.newaxis] * basis[-2]
        image, log_beta = normalised(image)
        tridiagonal[:, step, step - 1] = tridiagonal[:, step - 1, step] = np.exp(log_beta)
        _, values, weights = np.linalg.svd(tridiagonal[:, : step + 1, :step])
        estimate = np.where(np.isfinite(scale), (scale + np.log(values[:, 0])) / 2, scale)
        estimate[gain == np.inf] = np.inf

        # In a cluster the error falls like 1/step², and otherwise faster. What is left is added.
        left = np.nan_to_num(np.abs(estimate - before) * step / 2)
        # One small change may be a plateau, so it takes two in a row.
        done = (left < accuracy) & settled & (step >= _FEWEST_STEPS) | ~np.isfinite(estimate)
        settled = left < accuracy
        # A norm that stands well clear of the other singular values is sure sooner.
        sure = _rules_out(tridiagonal, step, 2 * (estimate + accuracy) - scale, start.shape[1])
        done |= sure | (step == _MOST_STEPS)
        left[sure & ~settled] = 0
        result[modes] = np.where(done, estimate + left, estimate)
        if done.any():
            terms = zip(weights[done, 0].T, basis, strict=True)
            vectors[modes[done]] = sum(w[:, np.newaxis] * each[done] for w, each in terms)
        if floor is not None:
            floor = max(floor, estimate.max())
            # A start near a lesser singular vector hardly moves in the first steps.
            hope = np.maximum(3 * left, shortfall(start.shape[1]) / (2 * step**3))
            done |= (floor == np.inf) | (hasty & (estimate + hope < floor))
            done |= _rules_out(tridiagonal, step, 2 * floor - scale, start.shape[1])
        basis, before = [*basis, image], estimate
        if done.all():
            break
        if done.any():
            kept = np.flatnonzero(~done)
            batch, basis = batch[kept], [each[kept] for each in basis]
            modes, scale, before = modes[kept], scale[kept], before[kept]
            tridiagonal, settled = tridiagonal[kept], settled[kept]
    return result, vectors


def _rules_out(tridiagonal: Array, steps: int, log_value: Real, length: int) -> Array:
    """Whether the start would miss an eigenvector for so high a value by more than its `shortfall`.

    The next Lanczos vector is p(E*E) times the start and has length 1, so 1/p(value) bounds that
    part of the start (Hochstenbach 2013). The value must lie above all the zeros of p.
    """
    value = np.exp(np.minimum(log_value, 100))
    before, now = np.zeros_like(value), np.ones_like(value)
    for i in range(steps):
        above, alpha, beta = (tridiagonal[:, i, j] for j in (i - 1, i, i + 1))
        before, now = now, np.where(now > 0, ((value - alpha) * now - above * before) / beta, 0)
        now = np.minimum(now, 1e100)
    return np.asarray(now > math.exp(shortfall(length, hasty=False)))


def _dot(x: Array, y: Array) -> Real:
    """The real part of each row's inner product."""
    return np.asarray(np.vecdot(x.view(float), y.view(float)))
