"""Functions of a matrix, applied through its eigenvectors: f(L) = V diag(f(λ)) V⁻¹."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from mgrit_bounds.arrays import Array, Real

_WORST_CONDITION = 1e9
_SINGLE_CONDITION = 1000
_PANEL = 12
"""BLAS multiplies so few rows without first copying them, which halves the time for few columns."""
_NEGLIGIBLE = 1e-12
"""Smaller entries are dropped in single precision, where their products would be subnormal."""


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """V and V⁻¹. They lose as many digits as the worst of the `conditions` has.

    For a real matrix, the real and imaginary parts of an eigenvector take the place of it and its
    conjugate, which halves the work. Each of the two is then the other's partner.
    """

    values: Array
    right: Array
    left: Array
    partners: Array | None = None

    @classmethod
    def of(cls, values: Array, vectors: Array, *, real: bool) -> "Eigenbasis | None":
        """From what `numpy.linalg.eig` returns. None if the vectors are nearly dependent."""
        partners = None
        if real and np.iscomplexobj(vectors):
            partners, upper = np.arange(values.size), np.flatnonzero(values.imag > 0)
            partners[upper], partners[upper + 1] = upper + 1, upper
            vectors = np.where(values.imag < 0, -vectors.imag, vectors.real)
        try:
            basis = cls(values, vectors, np.linalg.inv(vectors), partners)
        except np.linalg.LinAlgError:
            return None
        return basis if basis.conditions.max() < _WORST_CONDITION else None

    @cached_property
    @np.errstate(all="ignore")
    def conditions(self) -> Real:
        """The norm of the spectral projector on each eigenvalue."""
        right, left = np.linalg.norm(self.right, axis=0), np.linalg.norm(self.left, axis=1)
        if (partners := self.partners) is not None:
            right, left = np.hypot(right, right[partners]), np.hypot(left, left[partners]) / 2
        return np.asarray(right * left)

    @property
    def can_spread(self) -> bool:
        """Whether `spread` keeps six digits."""
        return bool(self.conditions.max() ** 2 < _WORST_CONDITION)

    @cached_property
    def single(self) -> "Eigenbasis":
        """In single precision, which is twice as quick, if that leaves four digits."""
        if self.conditions.max() > _SINGLE_CONDITION:
            return self
        precision = np.complex64 if np.iscomplexobj(self.right) else np.float32
        right, left = (_rounded(each, precision) for each in (self.right, self.left))
        return replace(self, right=right, left=left)

    def function(self, factors: Array) -> Callable[[Array, bool], Array]:
        """The map that takes column j to fⱼ(L), or its adjoint, times it. fⱼ(λ) = factors[:, j]."""
        (right, left, right_star, left_star), partners = self._panels, self.partners
        precision = np.result_type(right, np.complex64)
        own = other = _rounded(factors, precision)
        if partners is not None:
            own, other = (own + own[partners]) / 2, (own - own[partners]) / 2j
        forward = left, own, other, right
        turned = other if partners is None else -other
        backward = right_star, own.conj(), turned.conj(), left_star

        def apply(columns: Array, star: bool) -> Array:
            into, own, other, out = backward if star else forward
            modes = _times(into, np.ascontiguousarray(columns, precision))
            coupled = None if partners is None else modes.take(partners, axis=0)
            modes *= own
            if coupled is not None:
                modes += np.multiply(coupled, other, out=coupled)
            return _times(out, modes)

        return apply

    def spread(self, steps: list[tuple[Array, int]]) -> Callable[[Array], Array]:
        """x ↦ Σ Φⱼ*Φⱼ x, over the products Φⱼ of all but the last of some steps, from none on.

        A step is given by its factors, with a count. The sum loses twice the digits that V does.
        """
        gram, partners = self._gram, self.partners

        def congruent(factors: Array, matrix: Array) -> Array:
            """Φ* matrix Φ, in the coordinates of this basis."""
            if partners is None:
                return np.asarray(factors.conj()[:, None] * matrix * factors)
            for _ in range(2):
                matrix = (
                    factors.real[:, None] * matrix - factors.imag[:, None] * matrix[partners]
                ).T
            return matrix

        # By doubling: `part` is the sum for as many steps as `power` takes.
        total = np.zeros_like(gram)
        for factors, count in reversed(steps):
            part, power = gram, factors
            for digit in f"{count:b}"[1:]:
                part, power = part + congruent(power, part), power**2
                if digit == "1":
                    part, power = gram + congruent(factors, part), power * factors
            total = part + congruent(power, total)
        _, left, _, left_star = self._panels
        middle = _in_panels(total)
        return lambda x: _times(left_star, _times(middle, _times(left, x.astype(complex))))

    @cached_property
    def independent(self) -> Array:
        """The indices of the modes that a real vector needs: one of each conjugate pair."""
        everyone = np.arange(self.values.size)
        return everyone if self.partners is None else everyone[self.partners >= everyone]

    def amplitudes(self, columns: Array, star: bool) -> Array:
        """V⁻¹ or V* times columns of V's type, on the `independent` modes."""
        parts: Array = (self.right.conj().T if star else self.left) @ columns
        if self.partners is None:
            return parts
        own, other = self.independent, self.partners[self.independent]
        return np.asarray(parts[own] - 1j * (own != other)[:, None] * parts[other])

    def combined(self, amplitudes: Array, star: bool) -> Array:
        """The inverse of `amplitudes`."""
        parts = amplitudes.real if np.isrealobj(self.right) else amplitudes
        if self.partners is not None:
            parts = np.empty((self.values.size, amplitudes.shape[1]))
            parts[self.partners[self.independent]] = -amplitudes.imag
            parts[self.independent] = amplitudes.real
        return np.asarray((self.left.conj().T if star else self.right) @ parts)

    @cached_property
    def _gram(self) -> Array:
        return np.asarray(self.right.conj().T @ self.right)

    @cached_property
    def _panels(self) -> list[Array]:
        """V, V⁻¹ and their adjoints, each as a stack of panels of rows."""
        matrices = self.right, self.left, self.right.conj().T, self.left.conj().T
        return list(map(_in_panels, matrices))


def _in_panels(matrix: Array) -> Array:
    padded = np.pad(matrix, ((0, -len(matrix) % _PANEL), (0, 0)))
    return np.ascontiguousarray(padded).reshape(-1, _PANEL, len(matrix))


def _times(panels: Array, columns: Array) -> Array:
    """A real matrix takes the real and imaginary parts as columns of their own."""
    image = (panels @ columns.view(panels.dtype)).view(columns.dtype)
    return np.asarray(image.reshape(-1, columns.shape[1])[: len(columns)])


def _rounded(array: Array, precision: DTypeLike) -> Array:
    single = np.dtype(precision) in (np.float32, np.complex64)
    kept = np.where(np.abs(array) < _NEGLIGIBLE, 0, array) if single else array
    return np.ascontiguousarray(kept, precision)
