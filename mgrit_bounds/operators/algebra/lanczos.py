"""Both ends of a Hermitian matrix's spectrum, from matrix–vector products alone.

scipy's `eigsh` and `lobpcg` converge to eigenpairs, which is slow at the clustered ends of a
discretised operator, and they hide the coefficients α and β. Here a fixed budget of steps must give
bounds, which come from those coefficients, and only two vectors may be stored.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.operators.algebra import Matrix

FAILURE_PROBABILITY = 1e-6
"""Over the random start, that an end of an `Extent` does not enclose."""
_CHECK_EVERY = 10
_FIRST_LOOK = 3
_LOOKS = frozenset(round(4.5 * 1.45**j) for j in range(12))
_PIECE = 2**14


@dataclass(frozen=True)
class Extent:
    """The spectrum lies within [low, high], and reaches at least from inner_low to inner_high."""

    low: float
    inner_low: float
    inner_high: float
    high: float


def random_start(size: int, *, complex_valued: bool) -> Array:
    """A unit vector, uniform on the sphere, and the same in every run."""
    parts = np.random.default_rng(0).standard_normal(2 * size if complex_valued else size)
    parts /= np.linalg.norm(parts)
    return parts.view(complex) if complex_valued else parts


def lanczos(
    apply: Callable[[Array], Array], start: Array, weighted: Callable[[Array], Array] = np.asarray
) -> Iterator[tuple[Array, float, float]]:
    """Yield each Lanczos vector with its α and β, until the Krylov space is exhausted.

    Only two vectors are kept. Their loss of orthogonality repeats Ritz values but does not move
    the extreme ones. What `apply` returns is overwritten. The inner product is u*·weighted(v), in
    which the start has length 1.
    """
    # numpy alone: scipy's axpy has its own BLAS threads, which would fight numpy's at every step.
    previous, vector, beta, scale = start, start, 0.0, 0.0
    while True:
        image = apply(vector)
        image = image.astype(np.result_type(image, vector), copy=np.may_share_memory(image, vector))
        _subtract(image, beta, previous)
        alpha = float(np.vdot(vector, weighted(image)).real)
        _subtract(image, alpha, vector)
        beta = math.sqrt(abs(np.vdot(image, weighted(image))))
        yield vector, alpha, beta
        scale = max(scale, abs(alpha), beta)
        if not beta > 4.5 * np.finfo(image.dtype).eps * scale:
            return
        image *= 1 / beta
        previous, vector = vector, image


def _subtract(image: Array, factor: float, vector: Array) -> None:
    """image −= factor·vector, in pieces whose temporary products stay in the cache."""
    for start in range(0, image.size, _PIECE):
        image[start : start + _PIECE] -= factor * vector[start : start + _PIECE]


def largest_eigenvalues(
    apply: Callable[[Array], Array],
    shape: tuple[int, ...],
    steps: int,
    negligible: float = 0.0,
    tolerance: float = 0.0,
) -> Real:
    """Lanczos estimates, from below, for several positive semidefinite matrices at once.

    `apply` multiplies each column by its own matrix, into a new array. A step takes one matrix
    product for all columns, where `eigsh` would take the matrices one by one. The steps end early
    if three leave all below what is `negligible`, or once the largest have ceased to rise, to a
    relative `tolerance`. All are infinite if anything overflows.
    """
    size, count = shape
    vectors = previous = np.repeat(_complex_start(size)[:, None], count, axis=1)
    steps, betas = min(steps, size), np.zeros(count)
    projected, earlier = np.zeros((count, steps + 1, steps)), np.zeros(count)

    def ritz_values(order: int) -> Real:
        if not np.isfinite(projected).all():
            return np.full(count, np.inf)
        return np.asarray(np.maximum(np.linalg.eigvalsh(projected[:, :order, :order])[:, -1], 0))

    for j in range(steps):
        images = np.ascontiguousarray(apply(vectors))
        if not j:  # go on in the precision that `apply` works in
            vectors = vectors.astype(images.dtype, copy=False)
        else:
            images -= betas * previous
        alphas = _real_products(vectors, images)
        images -= alphas * vectors
        betas = np.sqrt(_real_products(images, images))
        projected[:, j, j], projected[:, j + 1, j] = alphas, betas
        if negligible and j + 1 == _FIRST_LOOK and (rough := ritz_values(j + 1)).max() < negligible:
            return rough
        if tolerance and j + 1 in _LOOKS:
            rises, earlier = (values := ritz_values(j + 1)) - earlier, values
            # A value far below the largest matters less, and needs fewer digits.
            if not (rises > tolerance * values + (values.max() - values) / 10).any():
                return values
        images *= 1 / np.where(betas > np.finfo(betas.dtype).tiny, betas, np.inf)
        previous, vectors = vectors, images
    return ritz_values(steps)


@lru_cache(maxsize=4)
def _complex_start(size: int) -> Array:
    return random_start(size, complex_valued=True)


def _real_products(first: Array, second: Array) -> Real:
    """Re u*v for each pair of complex columns."""
    parts: Real = np.einsum("ij,ij->j", first.view(first.real.dtype), second.view(first.real.dtype))
    return parts[::2] + parts[1::2]


def extent(matrix: Matrix, steps: int, settled: Callable[[Extent], bool] | None = None) -> Extent:
    """Run Lanczos until the extent is `settled`, for at most `steps` steps.

    The Lanczos polynomial p has ‖p(A)v‖ = 1, so |p(λ)| ≤ 1/|c| for an eigenvector with component
    c in the start v, and |c| is rarely tiny (van Dorsselaer, Hochstenbach and van der Vorst 2000).
    The steps are taken in the precision of the matrix.
    """
    size, complex_valued = matrix.shape[0], np.iscomplexobj(matrix)
    if complex_valued:
        component = math.sqrt(FAILURE_PROBABILITY / size)
    else:
        component = FAILURE_PROBABILITY / math.sqrt(size)
    alphas: list[float] = []
    betas: list[float] = []
    start = random_start(size, complex_valued=complex_valued)
    start = start.astype(np.result_type(matrix.dtype, np.float32), copy=False)
    found = partial(_extent, alphas, betas, component, 45 * float(np.finfo(start.dtype).eps))
    for _, alpha, beta in lanczos(matrix.dot, start):
        alphas.append(alpha)
        betas.append(beta)
        if len(alphas) == steps:
            break
        due = len(alphas) % max(_CHECK_EVERY, len(alphas) // 100 * _CHECK_EVERY) == 0
        if due and settled is not None and settled(found()):
            break
    return found()


def _extent(alphas: list[float], betas: list[float], component: float, noise: float) -> Extent:
    ritz = eigvalsh_tridiagonal(alphas, betas[:-1])
    low, high = float(ritz[0]), float(ritz[-1])
    round_off = noise * max(-low, high)
    if betas[-1] == 0:
        return Extent(low - round_off, low, high, high + round_off)
    target = float(np.log(betas).sum()) - math.log(component)

    def overshoot(distances: Array) -> float:
        """How far beyond the last Ritz value |p| reaches 1/component, by bisection on its log."""
        above = target / len(alphas)
        below = above - 60
        for _ in range(20):
            middle = (above + below) / 2
            if np.log(distances + math.exp(middle)).sum() < target:
                below = middle
            else:
                above = middle
        return math.exp(above) + round_off

    return Extent(low - overshoot(ritz - low), low, high, high + overshoot(high - ritz))
