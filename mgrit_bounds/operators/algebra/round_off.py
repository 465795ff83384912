"""Telling an eigensolver's round-off from eigenvalues that are truly small."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.notes import Note, remark, warning
from mgrit_bounds.operators.algebra import Matrix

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
_SINGLE_NOTICEABLE = 1e-2
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)
_VAGUE = 1e-3
_Scale = TypeVar("_Scale", float, Real)


@dataclass(frozen=True, eq=False)
class Accuracy:
    """For each computed eigenvalue: the size of the entries that it rests on, and its error."""

    scales: Real
    errors: Real

    @classmethod
    def uniform(cls, values: Array, relative: float | None = None) -> "Accuracy":
        """An error `relative` to the largest value. By default it is a dense eigensolver's."""
        scales = np.full(values.size, np.abs(values).max())
        return cls(scales, scales * (solver_error(values.size) if relative is None else relative))

    @classmethod
    def joined(cls, parts: list["Accuracy"], order: Array | slice = np.s_[:]) -> "Accuracy":
        """That of several lists of eigenvalues, put end to end and then in `order`."""
        scales, errors = zip(*((part.scales, part.errors) for part in parts), strict=True)
        return cls(np.concatenate(scales)[order], np.concatenate(errors)[order])


def is_single(array: Matrix) -> bool:
    """Whether the numbers are stored in single precision."""
    return array.dtype in (np.float32, np.complex64)


def printed_digits(values: Real) -> int | None:
    """The digits that write a sample of the values exactly. None if single precision has fewer."""
    sample = values[:: max(1, values.size // 1000)].tolist()
    fitting = (n for n in range(1, 10) if all(float(f"{x:.{n}g}") == x for x in sample))
    return next(fitting, None)


def solver_error(size: int) -> float:
    """The error of a dense eigensolver, relative to the norm of its matrix."""
    return (8 + math.sqrt(size)) * EPSILON


def noise_level(scale: _Scale, *, single: bool = False) -> _Scale:
    """The size below which a number may be round-off, for one scale or an array of them."""
    if single:
        return _SINGLE_NOISE * scale
    level: _Scale = np.maximum(_NOISE * scale, _LOOSE_NOISE * np.minimum(scale, 1.0))
    return level


def zero_cluster(moduli: Array, noise: float | Real) -> float:
    """The largest of the moduli that are below `noise` and far below the rest, or else 0.

    A stiff spectrum that runs down through the noise level without a gap has no such cluster.
    """
    small = moduli <= noise
    ladder = np.append(np.sort(moduli[small]), moduli[~small].min(initial=np.inf))
    gaps = np.flatnonzero(ladder[1:] / _GAP > ladder[:-1])
    return float(ladder[gaps[-1]]) if gaps.size else 0.0


def cleaned(
    values: Array,
    accuracy: Accuracy | None = None,
    *,
    single: bool = False,
    dt: float | None = None,
    zeros: int = 0,
) -> tuple[Array, list[Note]]:
    """The eigenvalues with round-off set to zero, and notes on all that are changed or in doubt.

    Without an `accuracy` the values are data. Then a positive real one is always kept, and so is
    one that matters at the step `dt`. `single` says that the data had single precision. The first
    `zeros` values have been set to zero already, as a null space.
    """
    # Find the noise level of each value.
    moduli, real = np.abs(values), values.real
    scale: float | Real
    error: float | Real
    if accuracy is None:
        scale, error = _plausible_scale(moduli, single, dt or 1.0), 0.0
    else:
        scale, error = accuracy.scales, accuracy.errors
    noise = np.maximum(_SINGLE_NOISE * scale if single else _double_noise(np.asarray(scale)), error)
    result, notes = values, []
    zero = (moduli <= error) & (error > 0)
    if ((np.abs(real) <= noise) & (moduli > 0)).any():
        # Values within the noise are zeros only if a gap parts them from the rest.
        positive = (real > 0) & (values.imag == 0)
        cluster = np.minimum(zero_cluster(moduli, noise), noise)
        zero |= (moduli <= cluster) & (moduli > 0) & ~positive
        # Beside the imaginary axis, growth is round-off. Decay may be high-order dissipation, so it
        # counts as round-off only if nothing decays faster, or if others grow about as fast.
        beside_axis = (np.abs(real) <= noise) & (np.abs(real) * _GAP <= moduli) & ~zero
        if (beside_axis | zero).all():
            decay = noise
        else:
            decay = np.maximum(error, -10 * float(real[beside_axis].min(initial=0.0)))
        neutral = beside_axis & (real <= decay) & (real != 0)
        result = values.copy()
        result[zero] = 0
        result.real[neutral] = 0
        notes += _changes("real parts", np.abs(real[neutral]), moduli, dt)
    # Report what has changed, and what is kept but in doubt.
    if zero.any():
        sizes = np.maximum(moduli, error)
        sizes[:zeros] = np.broadcast_to(noise, moduli.shape)[:zeros]
        notes = _changes("eigenvalues", sizes[zero], moduli, dt) + notes
    if accuracy is None:
        notes += _doubtful_growth(result.real, float(moduli.max()), single)
    else:
        notes += _lost_digits(np.abs(result), accuracy, single)
    return _narrowed(result), notes


def _double_noise(scale: Real) -> Real:
    return np.minimum(noise_level(scale), np.maximum(_NOTICEABLE, 10 * EPSILON * scale))


def _plausible_scale(moduli: Real, single: bool, dt: float) -> float:
    """The largest |λ| whose round-off would not show at this step.

    A larger one, such as a penalty, says nothing about the accuracy of the rest.
    """
    limit = _SINGLE_NOTICEABLE / _SINGLE_NOISE if single else _NOTICEABLE / (10 * EPSILON)
    return float(moduli.max(initial=0.0, where=moduli <= limit / dt))


def _changes(what: str, sizes: Real, moduli: Real, dt: float | None) -> list[Note]:
    if not sizes.size:
        return []
    note = (
        f"Taken as round-off and set to 0: {what} (count {sizes.size:,}, size up to "
        f"{sizes.max():.1e}, against a largest |λ| of {moduli.max():.3g})."
    )
    if dt is not None and dt * sizes.max() > _SINGLE_NOTICEABLE:
        note += " That size matters at this step, so φ is right only if they are truly 0."
        return [warning("doubtful-zeros", note)]
    return [remark("rounded-to-zero", note)]


def _doubtful_growth(real: Real, largest: float, single: bool) -> list[Note]:
    """A note on growing modes that a solver's round-off could explain, but that are kept."""
    growth = -float(real.min())
    if not 0 < growth <= (_SINGLE_EPSILON if single else EPSILON) * largest:
        return []
    text = (
        f"Some modes grow, with Re λ down to {-growth:.3g}. They are kept, but beside a largest "
        f"|λ| of {largest:.3g} they may be round-off. If so, set them to 0."
    )
    return [warning("doubtful-growth", text)]


def _lost_digits(moduli: Real, accuracy: Accuracy, single: bool) -> list[Note]:
    errors = accuracy.errors + (_SINGLE_EPSILON * accuracy.scales if single else 0)
    vague = (moduli > 0) & (errors > _VAGUE * moduli)
    if not vague.any():
        return []
    slowest = np.flatnonzero(vague)[moduli[vague].argmin()]
    text = (
        f"Round-off in the matrices' {'single' if single else 'double'}-precision entries may "
        f"leave some eigenvalues with under three digits (count {vague.sum():,}; the least is "
        f"|λ| = {moduli[slowest]:.3g} ± {errors[slowest]:.1g}). If they decide φ, it is as vague."
    )
    return [warning("inaccurate-eigenvalues", text)]


def _narrowed(values: Array) -> Array:
    if np.iscomplexobj(values) and not values.imag.any():
        return np.ascontiguousarray(values.real)
    return values
