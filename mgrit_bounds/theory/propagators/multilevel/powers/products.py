"""A high power of E as one product, so that Lanczos need not repeat the cycle in each step.

On two levels Eʲ is Toeplitz, and its first column follows from the symbol. On a very short grid,
any E can be assembled and squared. Either is a `Batch`.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.modes import Modes, whole_power
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import normalised
from mgrit_bounds.theory.propagators.weighted import Symbol

_INSET = 9.0
"""Over the column's length, how far inside the best circle the symbol is sampled. Aliasing is then
exp(−2·`_INSET`) of Cauchy's bound, and round-off no more."""
_TRUSTED = 1e-5  # of Cauchy's bound
_ANGLES = np.linspace(-np.pi, np.pi, 32, endpoint=False)
_HALVINGS, _DEEPEST, _FEWEST_NODES = 10, 50.0, 256


@dataclass(frozen=True)
class Convolution:
    """Lower-triangular Toeplitz matrices times exp(`log_scale`), their last row times `taper`."""

    transform: Array
    log_scale: Real
    taper: float = 1.0

    @classmethod
    def of(cls, columns: Array, log_scale: Real, taper: float = 1.0) -> Self:
        """From their first columns. Vectors must be real if these are, and complex if not."""
        fft = np.fft.rfft if np.isrealobj(columns) else np.fft.fft
        return cls(fft(columns, _fft_length(2 * columns.shape[1] - 1)), log_scale, taper)

    def forward(self, x: Array) -> tuple[Array, Real]:
        return self._scaled(self._tapered(self._product(x, self.transform)))

    def adjoint(self, x: Array) -> tuple[Array, Real]:
        return self._scaled(self._product(self._tapered(x), self.transform.conj()))

    def __getitem__(self, modes: Array) -> Self:
        return replace(self, transform=self.transform[modes], log_scale=self.log_scale[modes])

    def _product(self, x: Array, transform: Array) -> Array:
        fft, inverse = (np.fft.rfft, np.fft.irfft) if np.isrealobj(x) else (np.fft.fft, np.fft.ifft)
        return inverse(transform * fft(x, _fft_length(2 * x.shape[1] - 1)))[:, : x.shape[1]]

    def _tapered(self, x: Array) -> Array:
        return x if self.taper == 1 else np.column_stack([x[:, :-1], self.taper * x[:, -1]])

    def _scaled(self, x: Array) -> tuple[Array, Real]:
        x, logs = normalised(x)
        return x, np.where(np.isfinite(self.log_scale), self.log_scale + logs, self.log_scale)


@dataclass(frozen=True)
class Assembled:
    """Full matrices."""

    matrices: Array

    def forward(self, x: Array) -> tuple[Array, Real]:
        return normalised((self.matrices @ x[..., np.newaxis])[..., 0])

    def adjoint(self, x: Array) -> tuple[Array, Real]:
        return normalised((x.conj()[:, np.newaxis] @ self.matrices)[:, 0].conj())

    def __getitem__(self, modes: Array) -> Self:
        return type(self)(self.matrices[modes])


def first_columns(modes: Modes, method: Method, length: int, power: int) -> tuple[Array, Real]:
    """The first coefficients of e(w)ʲ as unit rows, and their logarithmic lengths; nan if in doubt.

    They are Cauchy's integrals on the circle |w| = exp(−depth) that bounds the last of them best.
    On any other, the small coefficients that make up the norm might drown in those that follow.
    """
    symbol = Symbol(modes, method, 1.0)
    radius = np.abs(modes.coarse[:, np.newaxis]) * max(map(abs, method.thetas))
    least = np.log(np.maximum(radius, 1))  # the depth of a pole inside the unit circle

    def on_circle(depth: Real, chords: Array) -> tuple[Array, Real]:
        """e over its largest modulus there, and the logarithm of Cauchy's bound."""
        values = symbol.at(np.exp(-depth) * chords - np.expm1(-depth))
        top = np.abs(values).max(axis=1, keepdims=True)
        return values * (1 / top), power * np.log(top) + (length - 1) * depth

    # The bound is convex in the depth. A peak beside the pole is as narrow as their gap.
    low, width = np.full(least.shape, -np.log(length)), np.log(_DEEPEST * length)
    for _ in range(_HALVINGS):
        width /= 2
        near, far = (least + np.exp(low + share * width) for share in (0.9, 1.1))
        crowded = 2 * np.arctan((1 - radius * np.exp(-near)) / 2 * np.tan(_ANGLES / 2))
        chords = -np.expm1(-1j * np.hstack(np.broadcast_arrays(crowded, _ANGLES)))
        low += width * (on_circle(far, chords)[1] < on_circle(near, chords)[1])

    best, nodes = least + np.exp(low), _fft_length(max(2 * length, _FEWEST_NODES))
    depth, chords = best + _INSET / length, -np.expm1(-2j * np.pi / nodes * np.arange(nodes))
    (values, log_scale), lags = on_circle(depth, chords), np.arange(length)
    weights = np.exp(depth * (lags - lags[-1]) - 1j * np.angle(symbol.turn) * lags)
    columns, logs = normalised(np.fft.ifft(whole_power(values, power))[:, :length] * weights)
    logs, bound = logs + log_scale[:, 0], on_circle(best, chords)[1][:, 0]
    return columns, np.where(logs > bound + np.log(_TRUSTED), logs, np.nan)


def _fft_length(least: int) -> int:
    """An even length with small prime factors. It spares `bound` the import of scipy.fft."""
    return min(odd << max((-(-least // odd) - 1).bit_length(), 1) for odd in (1, 3, 5, 9))
