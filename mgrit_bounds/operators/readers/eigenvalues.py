"""A list of eigenvalues, from a file or from Python."""

import numpy as np

from mgrit_bounds.arrays import Array


def read_eigenvalues(source: object, origin: str) -> tuple[Array, list[str]]:
    """The values, and notes on how they were read."""
    values = np.loadtxt(source, dtype=complex) if isinstance(source, str) else np.asarray(source)
    return values.ravel(), []
