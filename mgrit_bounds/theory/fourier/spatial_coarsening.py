"""Two-level Fourier analysis of upwind advection at constant speed, with space halved as well.

The fine modes of frequencies ω and ω + π share the coarse mode 2ω. On such a pair prolongation
is the column q, q_n = (1 + cos ω_n)/2, and restriction is the row qᵀ. With L the diagonal matrix of
k fine steps, μ one coarse step and z a delay of one coarse step, an iteration with ν CF-sweeps
multiplies the error at the C-points by

    E = [I − q qᵀ (I − z L) / (1 − z μ)] (z L)^ν.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.theory.search.circle import circle_maxima

Stepping = Literal["explicit", "implicit", "galerkin"]
_BLOCK = 64  # spatial frequencies at once, so that the work stays in the cache
_DEGREE = 16  # the radius is no polynomial; this gives some 60 even samples
_ROUND_OFF = 1e-13
_UNDAMPED = 4 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class HalvedAdvection:
    """`courant` is a dt/h, of either sign. "galerkin" is implicit, with a Galerkin coarse step."""

    courant: float
    stepping: Stepping
    nx: int
    k: int = 2
    sweeps: int = 1

    def factor(self) -> float:
        """The largest spectral radius of E: the asymptotic factor on an unbounded time interval.

        It is infinite if the coarse step amplifies a mode, or fails to damp one that it gets wrong.
        """
        q, ideal, mu = self._symbols(self.nx // 4 + 1)
        mismatch = np.where(abs(mu - ideal) > _ROUND_OFF, mu - ideal, 0)
        wrong = abs(q * mismatch).max(axis=0) > _ROUND_OFF
        if (abs(mu) > np.where(wrong, 1 - _UNDAMPED, 1 + _ROUND_OFF)).any():
            return math.inf

        def radii(modes: Array, angle: Real) -> Real:
            """The spectral radius, at an angle of z from the pole 1/μ."""
            row = np.s_[..., modes, None]
            z = np.exp(-1j * (angle + np.angle(mu[row])))
            pole = 1 - abs(mu[row]) - abs(mu[row]) * np.expm1(-1j * angle)
            seen = q[row] ** 2 * (1 + z * mismatch[row] / np.where(pole == 0, 1, pole))
            relaxed = ideal[row] ** self.sweeps  # |z| = 1, so z^ν leaves the radius alone
            half_trace = ((1 - seen) * relaxed).sum(axis=0) / 2
            determinant = (1 - seen.sum(axis=0)) * relaxed.prod(axis=0)
            root = np.sqrt(half_trace**2 - determinant)
            return np.asarray(np.maximum(abs(half_trace + root), abs(half_trace - root)))

        def largest(block: Array) -> float:
            distances = np.where(wrong[block], 1 - abs(mu[block]), 1)
            return float(circle_maxima(lambda i, t: radii(block[i], t), distances, _DEGREE).max())

        return max(map(largest, np.array_split(np.arange(len(mu)), len(mu) // _BLOCK + 1)))

    def residual_history(self, errors: Real, count: int) -> list[float]:
        """The first residual norms, each after relaxation, on a finite interval. Exact.

        `errors` has a row for each C-point, and the first is zero.
        """
        q, ideal, mu = self._symbols(self.nx // 2)
        error = np.fft.fft(errors, norm="ortho").reshape(len(errors), 2, -1)

        def stepped(values: Complex) -> Complex:
            return np.concatenate([np.zeros_like(values[:1]), ideal * values[:-1]])

        norms = []
        for _ in range(count):
            for _ in range(self.sweeps):
                error = stepped(error)
            residual = error - stepped(error)
            norms.append(float(np.linalg.norm(residual)))
            coarse = (q * residual).sum(axis=1)
            for i in range(1, len(coarse)):
                coarse[i] += mu * coarse[i - 1]
            error = error - q * coarse[:, None]
        return norms

    def _symbols(self, count: int) -> tuple[Real, Complex, Complex]:
        """q and the diagonal of L, with a row for ω and one for ω + π, and μ."""
        omega = 2 * np.pi * np.arange(count) / self.nx + np.array([[0], [np.pi]])
        q, nu, k = (1 + np.cos(omega)) / 2, abs(self.courant), self.k
        upwind = -1j * math.copysign(1, self.courant) * omega
        fine, coarse = -nu * np.expm1(upwind), -k * nu / 2 * np.expm1(2 * upwind[0])
        if self.stepping == "explicit":
            return q, (1 - fine) ** k, 1 - coarse
        if self.stepping == "galerkin":
            coarse = k * (q**2 * fine).sum(axis=0) / (q**2).sum(axis=0)
        return q, (1 / (1 + fine)) ** k, 1 / (1 + coarse)
