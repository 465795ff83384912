"""A large operator projected on about a hundred vectors. Its figures are estimates, mostly low."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy.linalg import eigh

from mgrit_bounds.arrays import Array, Complex, Real
from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.operators.algebra.lanczos import largest_eigenvalues
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.sparse.krylov import diagonalised, orthonormalised, unshifted
from mgrit_bounds.theory.propagators.sparse.pencil import Pencil
from mgrit_bounds.theory.propagators.sparse.steps import iterated, on_circle, scalar_steps

Space: TypeAlias = tuple[float, Array, int]
"""A Krylov space of B: its shift σ, its start and its dimension."""

_ANGLES = np.concatenate([[0], np.geomspace(0.004, 0.4, 10), np.linspace(0.55, math.pi, 13)])
_OFFSETS = np.geomspace(1e-4, 0.3, 16)
_FALLEN = 0.975
_REFINED = (0.8, 0.92)
"""In turn, the gaps beside values above these shares of the highest are halved."""
_POLES = 6
_NARROW = 0.15
_SCAN_STEPS = 8
_BATCH = 16


@dataclass(frozen=True, eq=False)
class Reduction:
    """L on a subspace, as right · diag(values) · left in coordinates with the plain 2-norm."""

    values: Complex
    right: Complex
    left: Complex
    basis: Array
    """The vectors of the pencil that those coordinates weigh, in rows."""
    real: bool
    projected: Array
    """B = (I + σL)⁻¹ in those coordinates."""

    @classmethod
    def of(cls, pencil: Pencil, spaces: Iterable[Space]) -> "Reduction":
        """On the sum of some spaces.

        What is projected is B at the first shift. So a field of values in the right half-plane
        stays there, and neither a singular M nor a penalty row does any harm.
        """
        spaces = list(spaces)
        first, most = spaces[0][0], sum(dimension for *_, dimension in spaces)
        basis, count = np.empty((most, pencil.size), spaces[0][1].dtype), 0
        projected, unknown = np.zeros((most, most), basis.dtype), np.ones(most, bool)
        for shift, vector, dimension in spaces:
            for j in range(dimension):
                vector = pencil.shifted(shift, vector) if j else vector
                vector, coefficients, length = orthonormalised(pencil, basis[:count], vector)
                if not length:
                    break
                if j and shift == first:  # Arnoldi's method has just projected this image
                    projected[: count + 1, count - 1] = np.append(coefficients, length)
                    unknown[count - 1] = False
                basis[count], count = vector, count + 1
        basis, projected, shift = basis[:count], projected[:count, :count], first
        rest = np.flatnonzero(unknown[:count])
        for batch in np.split(rest, range(_BATCH, rest.size, _BATCH)):
            images = pencil.weigh(pencil.shifted(shift, basis[batch].T))
            projected[:, batch] = (basis @ images.conj()).conj()
        values, right, left = diagonalised(projected)
        return cls(unshifted(values, shift), right, left, basis, pencil.real, projected)

    @cached_property
    def accretive(self) -> bool:
        """Whether the field of values lies in Re z ≥ 0, so that no solution grows at any time."""
        cayley = 2 * self.projected - np.eye(len(self.projected))
        return bool(np.linalg.norm(cayley, 2) <= 1 + 1e-6)

    def matrix(self, factors: Complex) -> Array:
        """The function of L that has these values at the eigenvalues."""
        return np.asarray((self.right * factors) @ self.left)

    def lifted(self, coordinates: Array) -> Array:
        """A vector of the pencil."""
        return np.asarray(coordinates.real @ self.basis + 1j * (coordinates.imag @ self.basis))

    @cached_property
    def eigenbasis(self) -> Eigenbasis:
        """For products with many functions of L at once. That of a real basis is real."""
        if not np.isrealobj(self.basis):
            return Eigenbasis(self.values, self.right, self.left)
        partners = np.arange(self.values.size)
        first, second = np.flatnonzero(self.right.imag.any(axis=0)).reshape(-1, 2).T
        partners[first], partners[second] = second, first
        right = self.right.real.copy()
        right[:, second] = self.right[:, first].imag
        return Eigenbasis(self.values, right, np.linalg.inv(right), partners)


class ReducedSymbol:
    """The two-level symbol of a reduction, at w = e^(−iϑ)."""

    def __init__(self, reduction: Reduction, dt: float, pair: Pair, setup: Setup) -> None:
        self.reduction, self._setup = reduction, setup
        self._ideal, self._coarse = scalar_steps(pair, dt * reduction.values)
        self._poles = np.concatenate([theta * self._coarse for theta in set(setup.method.thetas)])
        self._gram = None
        if setup.all_points:
            identity = self._gram = np.eye(len(reduction.values))
            for step, count in reversed(pair.fine_steps):
                matrix = reduction.matrix(step.factor(dt * reduction.values))
                for _ in range(count - (self._gram is identity)):
                    self._gram = identity + matrix.conj().T @ self._gram @ matrix

    def scan(self, negligible: float = 0.0) -> tuple[Real, Real]:
        """Increasing angles, with those of the highest narrow peaks, and the norm at each."""
        poles, centres = self._poles, np.angle(self._poles)
        modes = np.arange(poles.size) % self._coarse.size
        heights = np.abs(self._factors(centres, modes))
        wanted = (np.abs(1 - np.abs(poles)) < _NARROW) & (
            (centres >= 0) | (not self.reduction.real)
        )
        centres = centres[wanted][np.argsort(heights[wanted])[-_POLES:]]
        mirrored = () if self.reduction.real else -_ANGLES[1:-1]
        angles = np.unique(np.concatenate([_ANGLES, mirrored, centres]))
        return angles, self.norms(angles, negligible)

    def fine_scan(self, corrected: Callable[[Real, Real], Real]) -> tuple[Real, Real]:
        """The scan, with more angles where it is high, so that no top hides between two.

        The norms at the angles are `corrected` before each use.
        """
        angles, values = self.scan()
        for share in _REFINED:
            values = corrected(angles, values)
            high = np.maximum(values[:-1], values[1:]) > share * values.max()
            middles = ((angles[:-1] + angles[1:]) / 2)[high & (np.diff(angles) > _NARROW / 2)]
            if middles.size:
                places = np.searchsorted(angles, middles)
                angles = np.insert(angles, places, middles)
                values = np.insert(values, places, self.norms(middles))
        return angles, corrected(angles, values)

    def pole_distance(self, angle: float) -> float:
        """From a point of the circle to the nearest pole. A peak there is about as wide."""
        return float(np.abs(self._poles - np.exp(1j * angle)).min())

    def norms(self, angles: Real, negligible: float = 0.0) -> Real:
        """‖e(w)‖ at each angle: to about a percent, unless all are `negligible`."""
        factors = self._factors(angles, np.s_[:, None])
        symbol = self.reduction.eigenbasis.function(factors)

        def squared(columns: Array) -> Array:
            images = symbol(columns, False)
            return symbol(images if self._gram is None else self._gram @ images, True)

        return np.sqrt(largest_eigenvalues(squared, factors.shape, _SCAN_STEPS, negligible**2))

    def resonant_norms(self, angles: Real) -> Real:
        """‖e(w)x‖ at each angle, for a unit x of the modes whose poles are nearest to it."""
        theta = max(self._setup.method.thetas, key=abs)
        resolvents = 1 / (1 - theta * on_circle(angles) * self._coarse[:, None])
        x, function = np.ones_like(resolvents), self.reduction.eigenbasis.function
        resolvent = function(resolvents)
        for star in (False, True, False, True):
            x = resolvent(x, star)
            x /= np.linalg.norm(x, axis=0)
        images = function(self._factors(angles, np.s_[:, None]))(x, False)
        weighted = images if self._gram is None else self._gram @ images
        squares: Real = np.abs((images.conj() * weighted).sum(axis=0))
        return np.nan_to_num(np.sqrt(squares))

    def width(self, angle: float) -> float:
        """How far from an angle the norm has fallen by a few percent."""
        top, *beside = self.norms(angle + np.concatenate([[0], _OFFSETS, -_OFFSETS]))
        fallen = np.reshape(beside, (2, -1)).mean(axis=0) < _FALLEN * top
        return float(_OFFSETS[fallen.argmax() if fallen.any() else -1])

    def slowest(self, angle: float) -> Array:
        """The leading singular vector at an angle, as a vector of the pencil."""
        symbol = self.reduction.matrix(self._factors(np.array(angle), np.s_[:]))
        squared = symbol.conj().T @ (symbol if self._gram is None else self._gram @ symbol)
        last = [len(squared) - 1] * 2
        return self.reduction.lifted(eigh(np.nan_to_num(squared), subset_by_index=last)[1][:, 0])

    def _factors(self, angles: Real, modes: Array | slice | tuple[slice, None]) -> Complex:
        w, method = on_circle(angles), self._setup.method
        delayed, coarse = w * self._ideal[modes], w * self._coarse[modes]
        factors = np.ones_like(delayed)
        for theta in method.thetas:
            resolvent = 1 / (1 - theta * coarse)
            factors = iterated(method, delayed.__mul__, resolvent.__mul__, factors)
        return factors**self._setup.power
