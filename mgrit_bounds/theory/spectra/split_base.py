"""What the spectra of split operators say alike."""

import math
from collections.abc import Iterator

from mgrit_bounds.notes import Note, explanation, remark
from mgrit_bounds.theory.predictor import Predictor

LIMIT = explanation(
    "explicit-limit",
    "The explicit limit is the largest explicit |hλ|, on the fine grid, up to which φ < 1 with the "
    "implicit part as it is. It limits k, since the coarse step meets k times that value.",
)


def no_limit(predictor: Predictor, limit: float, remedy: str) -> Iterator[Note]:
    """A note if no explicit part is small enough."""
    if limit == 0:
        grid = "" if predictor.setup.nt else " A finite grid, with --nt, may still converge."
        yield remark(
            "no-explicit-limit",
            f"An explicit limit of 0 means that φ ≥ 1 however small the explicit part is.{remedy}"
            + grid,
        )


def longest_stride(predictor: Predictor) -> float:
    """The most fine steps over which anything acts: the grid, or the coarsest step."""
    return float(predictor.setup.nt or math.prod(predictor.setup.factors))
