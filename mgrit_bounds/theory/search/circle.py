"""The maximum on the unit circle of functions that have a pole close to it."""

import math

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.theory.search.brackets import Family, maximise

_GRADING = 0.6  # the step in log ϑ of the samples that close in on the pole
_HUMPS = 3
_CONTENDER = 0.7
_FEW_BRACKETS = 24  # so few that the number of calls sets the cost, not that of the samples


def circle_maxima(family: Family, distances: Real, degree: int, tolerance: float = 1e-11) -> Real:
    """The maximum of each function, whose argument is the angle from its pole.

    A pole at some distance from the circle raises a peak as narrow as that distance, which even
    samples miss. `degree` is that of the function in w, and sets how many are needed elsewhere.
    """
    # Sample the circle, ever more finely towards the pole.
    step = np.pi / (12 + 4 * math.isqrt(degree))
    scale = np.minimum(distances, step)[:, np.newaxis]
    reach = np.arcsinh(2 * step / scale)
    near = scale * np.sinh(reach * np.linspace(0, 1, 3 + int(reach.max() / _GRADING)))
    far = np.arange(3 * step, np.pi + 1.5 * step, step)  # past π, where a hump may sit
    half = np.hstack([near, np.tile(far, (len(distances), 1))])
    angles = np.hstack([-half[:, :0:-1], half])
    values = family(np.arange(len(distances)), angles)
    best = values.max(axis=1)

    # Climb the highest humps of each function.
    inner = values[:, 1:-1]
    humps = np.where((inner >= values[:, :-2]) & (inner >= values[:, 2:]), inner, -1)
    highest = np.argsort(humps, axis=1)[:, -_HUMPS:]
    contends = np.take_along_axis(humps, highest, axis=1) > _CONTENDER * best[:, np.newaxis]
    rows, left = np.nonzero(contends)[0], highest[contends]
    if rows.size:
        brackets = angles[rows, left], angles[rows, left + 2]
        points = 33 if rows.size <= _FEW_BRACKETS else 9
        _, heights = maximise(lambda i, t: family(rows[i], t), *brackets, tolerance, points)
        np.maximum.at(best, rows, heights)
    return np.asarray(best)
