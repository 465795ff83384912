"""The solvers' keywords, as Python callers give them."""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Annotated, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.keywords import Keyword, part
from mgrit_bounds.method import Limits, Method, MethodOptions, is_best, read_methods
from mgrit_bounds.solvers.ranks import Communicator

Rows: TypeAlias = Callable[[range], Array]
"""Gives some rows of an array that no rank is to hold whole."""
Guess: TypeAlias = Literal["zero", "random"] | ArrayLike | Rows
Callback: TypeAlias = Callable[[int, float], object]


class CycleOptions(TypedDict, total=False):
    """The one method of a run."""

    k: Annotated[
        int | Sequence[int] | str,
        Keyword("int, list or str", 'The coarsening factor; ``[4, 2]`` or ``"4x2"`` by level.', 2),
    ]
    levels: Annotated[
        int | Literal["max"] | None,
        Keyword('int or "max"', "The number of time grids. By default as many as k describes."),
    ]
    relax: Annotated[str, Keyword("str", "F, FCF, FCFCF or F(CF)^n.", "FCF")]
    cycle: Annotated[str, Keyword('{"V", "F"}', "The cycle on more than two levels.", "V")]
    theta: Annotated[
        float | Sequence[float],
        Keyword("float or list", "Multiplies each coarse step; a list is used in turn.", 1.0),
    ]
    c_weight: Annotated[float, Keyword("float", "The weight of C-relaxation.", 1.0)]
    correction_weight: Annotated[
        float, Keyword("float", "The weight of the coarse-grid correction.", 1.0)
    ]
    coarse_steps: Annotated[
        int, Keyword("int", "The steps that cross each interval of a coarse level.", 1)
    ]


class IterationOptions(TypedDict, total=False):
    """Where a run starts, when it stops, and which processes make it."""

    guess: Annotated[
        Guess,
        Keyword(
            '"zero", "random", array or callable',
            "Random is uniform in [0, 1). An array has the states at all times or at the C-points. "
            "A function gets a range of C-points, by number, and returns their states.",
            "zero",
        ),
    ]
    seed: Annotated[int, Keyword("int", "The seed of a random guess.", 0)]
    tol: Annotated[float, Keyword("float", "Stop at this multiple of the first residual.", 1e-10)]
    atol: Annotated[float, Keyword("float", "Stop at a residual of this size.", 0.0)]
    max_iterations: Annotated[int, Keyword("int", "Stop after this many iterations.", 100)]
    divergence: Annotated[
        float, Keyword("float", "Stop above this multiple of the first residual.", 1e10)
    ]
    residual_after_sweeps: Annotated[
        bool,
        Keyword("bool", "Take the residual after all of F(CF)^n, not after F-relaxation.", False),
    ]
    callback: Annotated[
        Callback | None,
        Keyword("callable", "``callback(iteration, residual_norm)`` is called for each residual."),
    ]
    comm: Annotated[
        Communicator,
        Keyword("mpi4py communicator", "Its ranks all make this call, and share the time steps."),
    ]


def read_method(given: CycleOptions, nt: int) -> Method:
    """The one method of a run. Here a list of k has one factor for each level, not for each row."""
    steps, options = whole(nt, "--nt", least=1), part(MethodOptions, given)
    if not isinstance(given["k"], str):
        factors = np.atleast_1d(np.array(given["k"])).tolist()
        options["k"] = [[whole(k, "-k", least=1) for k in factors]]
    if isinstance(levels := options.get("levels"), Integral):  # more would not fit either
        options["levels"] = min(int(levels), steps.bit_length() + 1)
    if is_best(options.get("c_weight")):
        raise InputError("--c-weight: a run needs a number. `bound` finds the best one.")
    method, *others = dict.fromkeys(read_methods(options, steps, Limits()))
    if others:
        raise InputError(
            "-k, --relax and --levels: a run takes one of each. Call it once for each."
        )
    return method


def whole(value: object, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name}: {value!r} will not do. Give a whole number, {least} or more.")
    return int(value)


def finite(value: object, name: str) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name}: {value!r} will not do. Give a finite real number.")
    return float(value)
