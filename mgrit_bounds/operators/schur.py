"""The eigenvalues and the triangular form of a small non-normal matrix."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.round_off import noise_level, zero_cluster

_LONGEST_CHAIN = 4


@dataclass(frozen=True, eq=False)
class Reduction:
    """L = basis · matrix · basis⁻¹, with a basis that is orthonormal in the operator's norm.

    The first `zeros` eigenvalues are exactly 0: the columns that belong to them are zero on
    and below the diagonal.
    """

    matrix: Array
    basis: Array
    zeros: int


def deflated(matrix: Array, *, single: bool = False) -> Reduction:
    """Move the null space, and the Jordan chains above it, to the front.

    An eigensolver would scatter a double zero by the root of the round-off, into both half-planes.
    `single` says that the entries were rounded to single precision.
    """
    size = len(matrix)
    reduced, basis, zeros = matrix.copy(), np.eye(size, dtype=matrix.dtype), 0
    for _ in range(_LONGEST_CHAIN):
        nullity = _nullity(reduced[zeros:, zeros:], single) if zeros < size else 0
        if not nullity:
            break
        rotation = linalg.svd(reduced[zeros:, zeros:])[2][::-1].conj().T
        reduced[zeros:] = rotation.conj().T @ reduced[zeros:]
        reduced[:, zeros:] = reduced[:, zeros:] @ rotation
        basis[:, zeros:] = basis[:, zeros:] @ rotation
        reduced[zeros:, zeros : zeros + nullity] = 0
        zeros += nullity
    return Reduction(reduced, basis, zeros)


def triangular(reduction: Reduction) -> Reduction:
    """The Schur form: upper triangular, and real if the matrix and its eigenvalues are."""
    zeros, matrix = reduction.zeros, reduction.matrix
    if zeros == len(matrix):
        return reduction
    block, rotation = linalg.schur(matrix[zeros:, zeros:])
    if np.diagonal(block, -1).any():
        block, rotation = linalg.rsf2csf(block, rotation)
    result, basis = matrix.astype(block.dtype), reduction.basis.astype(block.dtype)
    result[:zeros, zeros:] = result[:zeros, zeros:] @ rotation
    result[zeros:, zeros:] = np.triu(block)
    basis[:, zeros:] = basis[:, zeros:] @ rotation
    return Reduction(result, basis, zeros)


def eigenvalues(reduction: Reduction) -> Array:
    """All eigenvalues, the exact zeros first."""
    block = reduction.matrix[reduction.zeros :, reduction.zeros :]
    if len(block) > 1 and max(linalg.bandwidth(block)) == 1:
        # A diagonal similarity evens out the two off-diagonals. Without it, the eigenvalues of
        # advection–diffusion are so ill-conditioned that no digit of them is right.
        products = np.diagonal(block, 1) * np.diagonal(block, -1)
        beside = np.sqrt(np.abs(products))
        if np.isrealobj(block) and (products >= 0).all():
            values = linalg.eigvalsh_tridiagonal(np.diagonal(block), beside)
            return np.concatenate([np.zeros(reduction.zeros), values])
        below = products / np.where(beside > 0, beside, 1)
        block = np.diag(np.diagonal(block)) + np.diag(beside, 1) + np.diag(below, -1)
    return np.concatenate([np.zeros(reduction.zeros), np.linalg.eigvals(block)])


def _nullity(matrix: Array, single: bool) -> int:
    if min(linalg.bandwidth(matrix)) == 0:
        diagonal = np.abs(np.diagonal(matrix))
        if diagonal.min() > noise_level(diagonal.max(), single=single):
            return 0
    # Balancing keeps a change of units between the unknowns from looking like a null space.
    balanced = linalg.get_lapack_funcs("gebal", [matrix])(matrix, scale=1)[0]
    factorise, condition = linalg.get_lapack_funcs(["getrf", "gecon"], [balanced])
    factors, _, singular = factorise(balanced)
    norm = linalg.norm(balanced, 1)
    noise = noise_level(norm, single=single)
    if not singular and condition(factors, norm)[0] * norm > len(matrix) * noise:
        return 0
    values = linalg.svdvals(balanced)
    return int((values <= zero_cluster(values, noise)).sum())
