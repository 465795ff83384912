"""Telling an eigensolver's round-off from eigenvalues that are truly small."""

import numpy as np

from mgrit_bounds.arrays import Array

EPSILON = float(np.finfo(float).eps)
_NOISE = 5e-13
"""Of the largest modulus: what a careful eigensolver may get wrong."""
_LOOSE_NOISE = 1e-9
"""What an iterative one may get wrong; trusted only for values that are also this small."""
_NOTICEABLE = 1e-4
"""An eigenvalue larger than this is kept unless it is within a few roundings of the largest."""
_GAP = 1e3
"""Round-off stands apart from true eigenvalues by at least this factor."""
_SINGLE_NOISE = 2e-6


def noise_level(scale: float, *, single: bool = False) -> float:
    """The size below which a number may be round-off, in an operator of this scale."""
    if single:
        return _SINGLE_NOISE * scale
    return max(_NOISE * scale, _LOOSE_NOISE * min(scale, 1.0))


def zero_cluster(moduli: Array, noise: float) -> float:
    """The largest of the moduli that are below `noise` and far below the rest, or else 0.

    A stiff spectrum that runs down through the noise level without a gap has no such cluster.
    """
    small = moduli <= noise
    ladder = np.append(np.sort(moduli[small]), moduli[~small].min(initial=np.inf))
    gaps = np.flatnonzero(ladder[1:] / _GAP > ladder[:-1])
    return float(ladder[gaps[-1]]) if gaps.size else 0.0


def cleaned(values: Array, *, error: float = 0.0, single: bool = False) -> tuple[Array, list[str]]:
    """The eigenvalues with round-off set to zero, and a note if that changed any.

    `error` is the solver's error, if known, and `single` says that it worked in single precision.
    Otherwise a positive real eigenvalue is always kept: however small, it does no harm.
    """
    moduli = np.abs(values)
    scale = float(moduli.max())
    noise = noise_level(scale, single=single)
    if not single:
        noise = min(noise, max(_NOTICEABLE, 10 * EPSILON * scale))
    noise = max(noise, error)
    real = values.real
    if not ((np.abs(real) <= noise) & (moduli > 0)).any():
        return _narrowed(values), []
    positive = (real > 0) & (values.imag == 0)
    zero = (moduli <= error) | ((moduli <= zero_cluster(moduli, noise)) & ~positive)
    # Beside the imaginary axis, growth is round-off. Decay may be high-order dissipation, so it
    # counts as round-off only if nothing decays faster, or if others grow about as fast.
    beside_axis = (np.abs(real) <= noise) & (np.abs(real) * _GAP <= moduli) & ~zero
    if (beside_axis | zero).all():
        decay = noise
    else:
        decay = max(error, -10 * float(real[beside_axis].min(initial=0.0)))
    neutral = beside_axis & (real <= decay) & (real != 0)
    zero &= moduli > 0
    result = values.copy()
    result[zero] = 0
    result.real[neutral] = 0
    notes = [
        f"Taken as round-off and set to 0: {what} (count {mask.sum():,}, size up to "
        f"{np.abs(part[mask]).max():.1e}, against a largest |λ| of {scale:.3g})."
        for what, mask, part in (("eigenvalues", zero, values), ("real parts", neutral, real))
        if mask.any() and np.abs(part[mask]).max() > error
    ]
    return _narrowed(result), notes


def _narrowed(values: Array) -> Array:
    if np.iscomplexobj(values) and not values.imag.any():
        return np.ascontiguousarray(values.real)
    return values
