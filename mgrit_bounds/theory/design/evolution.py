"""Many runs of an evolution strategy side by side, which needs no derivatives.

This is the matrix adaptation strategy of Beyer and Sendhoff (2017), "Simplify your covariance
matrix adaptation evolution strategy". It learns the narrow valleys of a minimax problem. scipy's
optimisers take longer to import than this takes to run.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mgrit_bounds.arrays import Array, Real

_OFFSPRING = 20
_WEIGHTS = np.log((_OFFSPRING + 1) / 2 / np.arange(1, _OFFSPRING // 2 + 1))
_WEIGHTS /= _WEIGHTS.sum()
_PARENTS = 1 / (_WEIGHTS**2).sum()  # their effective number


@dataclass
class Runs:
    """Each run draws points mean + shape · N(0, I). The draws are seeded, so a search repeats."""

    mean: Real
    shape: Real
    path: Real
    best: Real
    """The best point of the last generations, with its score in `lowest`."""
    lowest: Real
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @classmethod
    def at(cls, starts: Real, widths: Real) -> "Runs":
        """One run for each row of `starts`."""
        shape = np.tile(np.diag(widths), (len(starts), 1, 1))
        return cls(starts, shape, np.zeros_like(starts), starts, np.full(len(starts), np.inf))

    def leaders(self, count: int) -> "Runs":
        """So many of the runs, the best first."""
        kept = np.argsort(self.lowest, kind="stable")[:count]
        parts = (self.mean, self.shape, self.path, self.best, self.lowest)
        return Runs(*(part[kept] for part in parts), self.random)  # type: ignore[call-arg,arg-type]

    def reopened(self, width: float) -> "Runs":
        """Each run twice from its best point: with the shape that it has learnt, and with none."""
        learnt = self.shape / np.abs(self.shape).max(axis=(1, 2), keepdims=True)
        fresh = Runs.at(np.tile(self.best, (2, 1)), np.full(self.best.shape[1], width / 10))
        fresh.shape[: len(learnt)] = width * learnt
        return fresh

    def advance(self, score: Callable[[Real], Array], generations: int, tolerance: float) -> None:
        """Go on until the scores within every run agree to `tolerance`."""
        count, n = self.mean.shape
        memory = (_PARENTS + 2) / (_PARENTS + n + 5)
        path_rate = 2 / ((n + 1.3) ** 2 + _PARENTS)
        parent_rate = min(
            1 - path_rate, 2 * (_PARENTS - 2 + 1 / _PARENTS) / ((n + 2) ** 2 + _PARENTS)
        )
        usual_length, runs = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2)), np.arange(count)
        self.lowest = score(self.best)  # the score may have changed since the last call
        for _ in range(generations):
            # Draw offspring, and rank them.
            draws = self.random.standard_normal((count, _OFFSPRING, n))
            points = self.mean[:, None] + draws @ self.shape.swapaxes(1, 2)
            scores = score(points.reshape(-1, n)).reshape(count, -1)
            chosen = runs[:, None], np.argsort(scores, axis=1, kind="stable")[:, : len(_WEIGHTS)]
            draws, points, scores = draws[chosen], points[chosen], scores[chosen]
            self.best = np.where((scores[:, 0] < self.lowest)[:, None], points[:, 0], self.best)
            self.lowest = np.minimum(self.lowest, scores[:, 0])
            if (scores[:, -1] - scores[:, 0] < tolerance).all():
                return
            # Move to the better half, and stretch the shape along the directions that paid.
            self.mean = _WEIGHTS @ points
            gain = math.sqrt(_PARENTS * memory * (2 - memory))
            self.path = (1 - memory) * self.path + gain * (_WEIGHTS @ draws)
            stretch = path_rate * self.path[:, :, None] * self.path[:, None]
            stretch += parent_rate * (draws.swapaxes(1, 2) * _WEIGHTS) @ draws
            stretch += (2 - path_rate - parent_rate) * np.eye(n)
            # A path longer than a random walk's calls for longer steps.
            excess = np.sqrt((self.path**2).sum(axis=1)) / usual_length - 1
            growth = np.exp(np.minimum(memory / (1 + memory) * excess, 1)) / 2
            self.shape = self.shape @ stretch * growth[:, None, None]
