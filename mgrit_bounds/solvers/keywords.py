"""The solvers' keywords, as Python callers give them."""

import math
from numbers import Integral, Real

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.method import Limits, Method, MethodOptions, is_best, read_methods


def read_method(options: MethodOptions, nt: int) -> Method:
    """The one method of a run. Here a list of k has one factor for each level, not for each row."""
    steps = whole(nt, "--nt", least=1)
    if not isinstance(options["k"], str):
        factors = [whole(k, "-k", least=2) for k in np.atleast_1d(np.array(options["k"])).tolist()]
        options = options | {"k": [factors]}
    if isinstance(levels := options.get("levels"), Integral):  # more would not fit either
        options = options | {"levels": min(int(levels), steps.bit_length() + 1)}
    if is_best(options.get("c_weight")):
        raise InputError("--c-weight: a run needs a number. `bound` finds the best one.")
    method, *others = read_methods(options, steps, Limits())
    if others:
        raise InputError("-k and --relax: a run takes one of each. Call it once for each.")
    method.steps_per_level(steps)
    return method


def whole(value: object, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: {value!r} will not do. Give a whole number, {least} or more.")
    return int(value)


def finite(value: object, name: str) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name}: {value!r} will not do. Give a finite real number.")
    return float(value)
