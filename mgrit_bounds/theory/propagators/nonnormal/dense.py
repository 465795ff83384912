"""Any steps as small dense matrices.

Their basis is orthonormal in the norm, so every norm here is a plain 2-norm.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, reduce

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.nonnormal.diagonal import DiagonalSymbol
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps, flushed, matrix_power, times
from mgrit_bounds.theory.propagators.setup import Quantity

NEUTRAL = 1e-11
"""A factor this near the unit circle is on it, and a difference this small is round-off."""
_JORDAN_SPLIT = 1e-6
"""Round-off splits a double eigenvalue by less than this."""
_GROWING = 1 + 1e-7
"""Round-off moves a double eigenvalue on the unit circle by less than this."""


class NormedSteps(Steps):
    """`fine` and `coarse` as for `Steps`. A semidefinite `gram` must have an invariant kernel."""

    gram = solve_gram = None
    basis: Array

    def __init__(
        self, fine: Sequence[tuple[Array, int]], coarse: Sequence[Array], gram: Array | None = None
    ) -> None:
        given = [*(step for step, _ in fine), *coarse]
        self.real = not any(np.iscomplexobj(part) for part in [*given, gram] if part is not None)
        root, self.basis = (np.eye(len(coarse[0])),) * 2 if gram is None else _square_root(gram)

        def normed(step: Array) -> Array:
            matrix = step if gram is None else root @ step @ self.basis
            return flushed(matrix.astype(float if self.real else complex))

        with np.errstate(all="ignore"):
            self.fine = [(normed(step), count) for step, count in fine]
            self._coarse_steps = list(map(normed, coarse))
            self.coarse = self._coarse_steps[0]
            self.ideal = reduce(lambda a, b: b @ a, (matrix_power(*each) for each in self.fine))
            self.difference = self.coarse - self.ideal

    @cached_property
    def triangular(self) -> "DenseSteps":
        """The same steps, ready for the symbol."""
        return DenseSteps(self.fine, self._coarse_steps)

    @cached_property
    def growing_modes(self) -> tuple[int, int]:
        """How many eigenvalues of F, and of Ψ, lie outside the unit circle."""
        finite = np.isfinite(self.ideal).all()
        return _growing(self.ideal if finite else self.fine[-1][0]), _growing(self.coarse)

    def levels(self, factors: Sequence[int]) -> list[Steps]:
        levels = super().levels(factors)
        for level, steps in enumerate(levels[1:], 1):
            with np.errstate(all="ignore"):
                steps.ideal = matrix_power(self._coarse_steps[level - 1], factors[level])
            steps.coarse = self._coarse_steps[level]
        return levels

    def spread(self, errors: Array, points: int) -> Array:
        if points not in self._spreads:
            self._spreads[points] = self._spread_matrix(points)
        return errors if points == 1 else times(self._spreads[points], errors)

    def physical(self, errors: Array) -> Array:
        physical: Array = self.basis @ errors
        if not self.real or np.isrealobj(physical):
            return physical
        # The propagator is real, so both parts are singular vectors; one may vanish.
        part = max(physical.real, physical.imag, key=lambda x: float(np.linalg.norm(x)))
        return np.asarray(part / np.linalg.norm(np.linalg.lstsq(self.basis, part, rcond=0)[0]))

    @cached_property
    def _spreads(self) -> dict[int, Array]:
        return {1: np.ones(1)}

    def _spread_matrix(self, points: int) -> Array:
        identity: Array = np.eye(self.size, dtype=self.dtype)
        total, reached = np.zeros_like(identity), identity
        for step, count in self.fine:
            # By doubling: `part` is the sum for as many steps as `power` takes.
            part, power, steps = identity, step, min(count, points)
            points -= steps
            while steps:
                if steps % 2:
                    total += reached.conj().T @ part @ reached
                    reached = flushed(power @ reached)
                if steps := steps // 2:
                    part = flushed(part + power.conj().T @ part @ power)
                    power = flushed(power @ power)
        return flushed(total)


class DenseSteps(NormedSteps):
    """In the Schur basis of Ψ, where (I − wΨ)⁻¹ takes no factorisation. F may be full."""

    commute = False
    """Whether error and residual have the same two-level propagator."""

    def __init__(
        self, fine: Sequence[tuple[Array, int]], coarse: Sequence[Array], gram: Array | None = None
    ) -> None:
        super().__init__(fine, coarse, gram)
        triangular, vectors = _schur(self.coarse)

        def turned(step: Array) -> Array:
            return flushed(vectors.conj().T @ times(step, vectors))

        with np.errstate(all="ignore"):
            self.basis, self.ideal = times(self.basis, vectors), turned(self.ideal)
            self.fine = [(turned(step), count) for step, count in self.fine]
            self.coarse = flushed(np.ascontiguousarray(np.triu(triangular)))
            self._coarse_steps = [self.coarse, *map(turned, self._coarse_steps[1:])]
            self.difference = self.coarse - self.ideal

    def correction(self, theta: float, acts_on: Quantity) -> tuple[Array, Array]:
        """As for `Steps`, but A lacks the modes that do not decay, if B leaves no error in them."""
        coarse, difference = super().correction(theta, acts_on)
        small = NEUTRAL * max(1.0, float(np.abs(coarse).max()))
        for gap in (_JORDAN_SPLIT, NEUTRAL):
            lasting = np.abs(np.diagonal(coarse)) >= 1 - gap
            if not lasting.any():
                break
            projector = _projector(coarse, lasting)
            left = projector @ difference if acts_on == "error" else difference @ projector
            if np.abs(left).max() <= small < math.inf:
                return np.triu(coarse - coarse @ projector), difference
        return coarse, difference

    def floor(self, method: Method, acts_on: Quantity, *, all_points: bool) -> float:
        """What is known of the symbol's maximum before a search. Infinite if Ψ is unstable."""
        if not np.isfinite(self.difference).all():
            return math.inf
        poles = [np.diagonal(self.correction(theta, acts_on)[0]) for theta in set(method.thetas)]
        return math.inf if np.abs(poles).max() >= 1 - NEUTRAL else 0.0

    def narrow_peak(self, method: Method, *, all_points: bool) -> float | None:
        """The highest peak that is too narrow for a search on the circle, if there are such."""
        return None

    def diagonalised(self, method: Method, shrink: float) -> DiagonalSymbol | None:
        """The symbol in a basis of eigenvectors that F and Ψ share, if they have a good one."""
        return None


def _growing(step: Array) -> int:
    """How many eigenvalues lie outside the unit circle. After an overflow, all are taken to."""
    if not np.isfinite(step).all():
        return len(step)
    with suppress(linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
        # A contraction has none, and Cholesky shows that far more cheaply.
        linalg.cholesky(_GROWING**2 * np.eye(len(step)) - step.conj().T @ step)
        return 0
    return int((np.abs(np.linalg.eigvals(step)) > _GROWING).sum())


def _schur(matrix: Array) -> tuple[Array, Array]:
    """The triangular form, which is real if it can be, and infinite after an overflow."""
    if not np.isfinite(matrix).all():
        return np.diag(np.full(len(matrix), np.inf)), np.eye(len(matrix))
    form: tuple[Array, Array] = linalg.schur(matrix)
    return linalg.rsf2csf(*form) if np.diagonal(form[0], -1).any() else form


def _square_root(gram: Array) -> tuple[Array, Array]:
    """R with R*R = gram and a row for each direction that the norm sees, and a right inverse."""
    diagonal = np.diagonal(gram).real
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    values, vectors = linalg.eigh(gram / np.outer(scale, scale))
    seen = values > 10 * len(gram) * np.finfo(float).eps * values[-1]
    roots, vectors = np.sqrt(values[seen]), vectors[:, seen]
    return (vectors * roots).conj().T * scale, vectors / roots / scale[:, None]


def _projector(triangular: Array, chosen: Array) -> Array:
    """The spectral projector on the chosen eigenvalues (Golub and Van Loan, section 7.6)."""
    identity, count = np.eye(len(triangular), dtype=triangular.dtype), int(chosen.sum())
    if chosen.all():
        return identity
    reorder, sylvester = linalg.get_lapack_funcs(("trsen", "trsyl"), [triangular])
    ordered, vectors = reorder(chosen, triangular, identity, job="N")[:2]
    first, rest = np.s_[:count], np.s_[count:]
    blocks = ordered[first, first], ordered[rest, rest], ordered[first, rest]
    coupling, scale, _ = sylvester(*blocks, isgn=-1)
    rows = np.hstack([identity[first, first], coupling / scale])
    return np.asarray(vectors[:, first] @ rows @ vectors.conj().T)
