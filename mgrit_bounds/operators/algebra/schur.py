"""The eigenvalues and the triangular form of a small non-normal matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.algebra.eigenbasis import Eigenbasis
from mgrit_bounds.operators.algebra.round_off import Accuracy, noise_level, zero_cluster

_LONGEST_CHAIN = 4
_SAME = 1e-13
_WORST_CONDITION = 1e10
_PERTURBATION, _UNAFFECTED = 1e-8, 1e-4
_WITH_VECTORS = 1000
"""Unknowns up to which the eigenvectors, which add a tenth to the time, are kept for later."""


@dataclass(frozen=True, eq=False)
class SchurForm:
    """L = basis · matrix · basis⁻¹, with a basis that is orthonormal in the operator's norm.

    The matrix is upper triangular once it has passed through `triangular`.
    The first `zeros` eigenvalues are exactly 0: the columns that belong to them are zero on
    and below the diagonal.
    """

    matrix: Array
    basis: Array
    zeros: int
    accuracy: Accuracy | None = None
    """Of each column, if the matrix is graded. Otherwise the largest eigenvalue sets it."""

    @cached_property
    def coupling(self) -> Array:
        """Y such that [Y; I] spans the invariant subspace of the other modes, if triangular."""
        null, rest, z = np.s_[: self.zeros], np.s_[self.zeros :], self.matrix
        # Y T = B + N Y, and N is nilpotent. LAPACK's trsyl would round a graded T's slow modes.
        solution = np.zeros_like(z[null, rest])
        for _ in range(_LONGEST_CHAIN):
            right = z[null, rest] + z[null, null] @ solution
            solution = linalg.solve_triangular(z[rest, rest], right.T, trans="T").T
        return solution

    @property
    def is_diagonal(self) -> bool:
        """Whether a triangular matrix has only round-off above its diagonal."""
        return bool((np.abs(np.triu(self.matrix, 1)) <= 10 * self._rounding).all())

    @cached_property
    def is_accretive(self) -> bool:
        """Whether the field of values lies in Re z ≥ 0, up to round-off."""
        hermitian = self.matrix + self.matrix.conj().T + np.diag(10 * self._rounding)
        return bool(linalg.get_lapack_funcs("potrf", [hermitian])(hermitian)[1] == 0)

    @property
    def _rounding(self) -> Array:
        """The round-off in each column."""
        if self.accuracy is None:
            return np.full(len(self.matrix), _SAME * np.abs(self.matrix).max())
        return np.maximum(_SAME * self.accuracy.scales, self.accuracy.errors)

    @cached_property
    def eigenvectors(self) -> tuple[Eigenbasis, Array] | None:
        """The basis and the first index of each eigenvalue, if triangular. None if near singular.

        The chains at zero count as one eigenspace, and so do eigenvalues that round-off has split.
        """
        size, zeros, values = len(self.matrix), self.zeros, np.diagonal(self.matrix)
        right, rounding = np.eye(size, dtype=values.dtype), self._rounding
        split = _SAME * np.abs(values).max() if self.accuracy is None else rounding[:, None]
        same = (np.abs(values[:, None] - values) <= split).argmax(axis=1)
        for row in reversed(range(zeros, size)):
            later = np.s_[row + 1 :]
            coupled = self.matrix[row, later] @ right[later, later]
            equal, gaps = same[later] == same[row], values[later] - values[row]
            lengths = np.abs(right[later, later][:, equal]).sum(axis=0)
            if (np.abs(coupled[equal]) > rounding[later][equal] * lengths).any():  # a Jordan block
                return None
            right[row, later] = np.where(equal, 0, coupled / np.where(equal, 1, gaps))
            if np.abs(right[row]).max() > _WORST_CONDITION:
                return None
        if 0 < zeros < size:
            right[:zeros, zeros:] = self.coupling @ right[zeros:, zeros:]
        basis = Eigenbasis(values, right, linalg.solve_triangular(right, np.eye(size)))
        return (basis, same) if basis.conditions.max() < _WORST_CONDITION else None

    @cached_property
    def eigenpairs(self) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors from LAPACK, triangular or not."""
        return np.linalg.eig(self.matrix)

    @cached_property
    def eigenbasis(self) -> Eigenbasis | None:
        """The same as a basis, if they are one."""
        return Eigenbasis.of(*self.eigenpairs, real=np.isrealobj(self.matrix))

    @cached_property
    def perturbed_eigenbasis(self) -> Eigenbasis | None:
        """That after a tiny random change, unless a mode decays so slowly that it would feel it.

        The change gives even a Jordan block a basis (Davies, SIAM J. Matrix Anal. Appl. 29, 2007).
        """
        size, norm = len(self.matrix), linalg.norm(self.matrix, 1)
        noise = np.random.default_rng(0).standard_normal((size, size)) / size**0.5
        changed = self.matrix + _PERTURBATION * norm * noise
        basis = SchurForm(changed, self.basis, 0).eigenbasis
        return basis if basis and basis.values.real.min() > _UNAFFECTED * norm else None


def deflated(matrix: Array, *, single: bool = False, noise: float | None = None) -> SchurForm:
    """Move the null space, and the Jordan chains above it, to the front.

    An eigensolver would scatter a double zero by the root of the round-off, into both half-planes.
    `single` says that the entries were rounded to single precision. `noise` is their round-off,
    if it is not that of the largest.
    """
    size = len(matrix)
    reduced, basis, zeros = matrix.copy(), np.eye(size, dtype=matrix.dtype), 0
    for _ in range(_LONGEST_CHAIN):
        nullity = _nullity(reduced[zeros:, zeros:], single, noise) if zeros < size else 0
        if not nullity:
            break
        rotation = linalg.svd(reduced[zeros:, zeros:])[2][::-1].conj().T
        reduced[zeros:] = rotation.conj().T @ reduced[zeros:]
        reduced[:, zeros:] = reduced[:, zeros:] @ rotation
        basis[:, zeros:] = basis[:, zeros:] @ rotation
        reduced[zeros:, zeros : zeros + nullity] = 0
        zeros += nullity
    return SchurForm(reduced, basis, zeros)


def triangular(form: SchurForm) -> SchurForm:
    """The Schur form: upper triangular, and real if the matrix and its eigenvalues are."""
    zeros, matrix = form.zeros, form.matrix
    if zeros == len(matrix):
        return form
    block, rotation = linalg.schur(matrix[zeros:, zeros:])
    if np.diagonal(block, -1).any():
        block, rotation = linalg.rsf2csf(block, rotation)
    result, basis = matrix.astype(block.dtype), form.basis.astype(block.dtype)
    result[:zeros, zeros:] = result[:zeros, zeros:] @ rotation
    result[zeros:, zeros:] = np.triu(block)
    basis[:, zeros:] = basis[:, zeros:] @ rotation
    return SchurForm(result, basis, zeros)


def eigenvalues(form: SchurForm) -> Array:
    """All eigenvalues, the exact zeros first."""
    block = form.matrix[form.zeros :, form.zeros :]
    if len(block) > 1 and max(linalg.bandwidth(block)) == 1:
        # A diagonal similarity evens out the two off-diagonals. Without it, the eigenvalues of
        # advection–diffusion are so ill-conditioned that no digit of them is right.
        products = np.diagonal(block, 1) * np.diagonal(block, -1)
        beside = np.sqrt(np.abs(products))
        if np.isrealobj(block) and (products >= 0).all():
            values = linalg.eigvalsh_tridiagonal(np.diagonal(block), beside)
            return np.concatenate([np.zeros(form.zeros), values])
        below = products / np.where(beside > 0, beside, 1)
        block = np.diag(np.diagonal(block)) + np.diag(beside, 1) + np.diag(below, -1)
    elif not form.zeros and len(block) <= _WITH_VECTORS:
        return form.eigenpairs[0]
    return np.concatenate([np.zeros(form.zeros), np.linalg.eigvals(block)])


def _nullity(matrix: Array, single: bool, noise: float | None) -> int:
    if min(linalg.bandwidth(matrix)) == 0:
        diagonal = np.abs(np.diagonal(matrix))
        if diagonal.min() > (noise or noise_level(diagonal.max(), single=single)):
            return 0
    # Balancing keeps a change of units between the unknowns from looking like a null space.
    balanced = linalg.get_lapack_funcs("gebal", [matrix])(matrix, scale=1)[0]
    factorise, condition = linalg.get_lapack_funcs(["getrf", "gecon"], [balanced])
    factors, _, singular = factorise(balanced)
    norm = linalg.norm(balanced, 1)
    noise = noise or noise_level(norm, single=single)
    if not singular and condition(factors, norm)[0] * norm > len(matrix) * noise:
        return 0
    values = linalg.svdvals(balanced)
    return int((values <= zero_cluster(values, noise)).sum())
