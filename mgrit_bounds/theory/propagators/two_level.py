"""The two-level bound for one mode, on any number of time steps."""

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.theory.propagators.modes import Modes


def phi(modes: Modes, sweeps: int) -> Real:
    """φ = |F|^ν |Ψ − F| / (1 − |Ψ|) on C-points (Dobrev et al. 2017, Theorem 2.3).

    It is infinite where |Ψ| ≥ 1, except that Ψ = F leaves no error at all.
    """
    with np.errstate(all="ignore"):
        bound = np.abs(modes.difference) / modes.margin
        if sweeps:
            bound = bound * np.abs(modes.ideal) ** sweeps
    unbounded = (modes.margin <= 0) | np.isnan(bound)
    return np.where(modes.difference == 0, 0.0, np.where(unbounded, np.inf, bound))
