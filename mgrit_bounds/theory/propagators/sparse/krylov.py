"""Krylov spaces in the inner product of a pencil's norm."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from mgrit_bounds.arrays import Array, Complex
from mgrit_bounds.theory.propagators.nonnormal.steps import WithAdjoint
from mgrit_bounds.theory.propagators.sparse.pencil import Map, Pencil

Function: TypeAlias = Callable[[Complex], Complex]

EXHAUSTED = 1e-11
MAX_DIMENSION = 240
SHIFTS_PER_STEP = 8
"""A Krylov space serves a step of about so many times its shift best."""
_MAX_CONDITION = 1e9
_NEGLIGIBLE = 1e-12


class Climb(NamedTuple):
    """A norm from below, with the vector that attains it."""

    attained: float
    left: float
    """An estimate of how far the norm lies above."""
    vector: Array


def orthonormalised(
    pencil: Pencil, basis: Array, x: Array, enough: float = 0.7
) -> tuple[Array, Array, float]:
    """x = coefficients·basis + length·unit, as (unit, coefficients, length).

    The basis is in rows. The length is 0 if x lies in its span. Gram–Schmidt is repeated
    unless the share `enough` of x is left.
    """
    x, coefficients = pencil.visible(x), np.zeros(len(basis), x.dtype)
    weighted = pencil.weigh(x)
    first = length = math.sqrt(abs(np.vdot(x, weighted)))
    for _ in range(2):
        parts, before = (basis @ weighted.conj()).conj(), length
        x, coefficients = x - parts @ basis, coefficients + parts
        weighted = pencil.weigh(x)
        length = math.sqrt(abs(np.vdot(x, weighted)))
        if length > enough * before:
            break
    if length <= EXHAUSTED * first:
        return x, coefficients, 0.0
    return x / length, coefficients, length


def arnoldi(
    pencil: Pencil, apply: Map, start: Array, steps: int, enough: float = 0.7
) -> Iterator[tuple[Array, Array]]:
    """After each step j, the j basis vectors in rows and the (j + 1) × j Hessenberg matrix."""
    basis = np.empty((steps + 1, start.size), start.dtype)
    hessenberg = np.zeros((steps + 1, steps), start.dtype)
    basis[0] = start / pencil.norm(start)
    for j in range(1, steps + 1):
        found = orthonormalised(pencil, basis[:j], apply(basis[j - 1]), enough)
        basis[j], hessenberg[:j, j - 1], hessenberg[j, j - 1] = found
        yield basis[:j], hessenberg[: j + 1, :j]
        if not 0 < found[2] < math.inf:
            return


def climb(
    pencil: Pencil,
    apply: WithAdjoint,
    start: Array,
    steps: range,
    tolerance: float,
    *,
    head_start: int = 0,
    spread: Map = np.asarray,
) -> Climb:
    """‖E‖ by Lanczos on E*·spread·E, in the fewest `steps` that leave a relative gap `tolerance`.

    `head_start` counts the steps that made the start. The last step needs no adjoint.
    """
    basis = start[None] / pencil.norm(start)
    projected, norms = np.zeros((steps.stop, steps.stop)), [0.0]
    for j in range(1, steps.stop):
        weighted = spread(image := apply(basis[-1], False))
        projected[j - 1, j - 1] = np.vdot(image, pencil.weigh(weighted)).real
        if not np.isfinite(projected).all():
            return Climb(math.inf, 0.0, start)
        squares, vectors = np.linalg.eigh(projected[:j, :j])
        norms.append(math.sqrt(max(squares[-1], 0)))
        left = _remaining_rise(norms, head_start)
        if j == steps[-1] or (j in steps and left <= tolerance * norms[-1]):
            break
        unit, _, projected[j, j - 1] = orthonormalised(pencil, basis, apply(weighted, True))
        if not projected[j, j - 1]:
            left = 0.0
            break
        basis = np.vstack([basis, unit])
    return Climb(norms[-1], left, vectors[:, -1] @ basis)


def _remaining_rise(norms: list[float], head_start: int) -> float:
    """What is left after the Lanczos values norms[1:], if the gap closes like 1/steps.

    In a cluster of singular values it closes like 1/steps², and outside one faster still.
    """
    now = len(norms) - 1
    then = 3 * now // 4
    return max(norms[now] - norms[then], 0) * (max(then, 1) + head_start) / (now - then)


def diagonalised(matrix: Array) -> tuple[Complex, Complex, Complex]:
    """Eigenvalues, eigenvectors and their inverse, of the matrix or of one very near it.

    A tiny random change bounds the condition of the eigenvectors, even for a Jordan block
    (Davies, SIAM J. Matrix Anal. Appl. 29, 2007).
    """
    for size in (0, 1e-10, 1e-7):
        noise = size * np.random.default_rng(0).standard_normal(matrix.shape) if size else 0
        values, right = np.linalg.eig(matrix + noise)
        try:
            left = np.linalg.inv(right)
        except np.linalg.LinAlgError:
            continue
        if np.abs(left).max() < _MAX_CONDITION:
            break
    return values + 0j, right + 0j, left + 0j


def unshifted(values: Complex, shift: complex) -> Complex:
    """The λ of each eigenvalue μ = 1/(1 + σλ) of B. Round-off is taken out at 0 and at ∞."""
    values = np.where(np.abs(values) < 1e-12, 1e-12 * abs(shift) / shift, values)
    return np.where(np.abs(1 - values) < 1e-11, 0, (1 / values - 1) / shift)


def approximations(
    pencil: Pencil, function: Function, shift: float, x: Array, star: bool, sizes: range
) -> Iterator[tuple[Array, Array, bool]]:
    """f(L) x, or its adjoint, from growing Krylov spaces of B: (weights, basis, whether exact).

    This is the shift-and-invert method of van den Eshof and Hochbruck (2006).
    """
    size, due = pencil.norm(x), sizes.start
    apply = partial(pencil.rational, [(0, shift)], star=star)
    for basis, hessenberg in arnoldi(pencil, apply, x, sizes.stop, enough=0.02):
        exact = not hessenberg[-1, -1]
        if exact or len(basis) == due:
            due += max(sizes.step, due // 5)
            values, right, left = diagonalised(hessenberg[:-1])
            values = unshifted(values, shift)
            factors = function(values.conj()).conj() if star else function(values)
            yield size * (right @ (factors * left[:, 0])), basis, exact


def function_times(
    pencil: Pencil,
    function: Function,
    shift: float,
    x: Array,
    star: bool,
    sizes: range,
    error: float,
) -> Array | None:
    """The first approximation within the relative `error` of the one before, if there is one."""
    floor, earlier = _NEGLIGIBLE * pencil.norm(x), None
    if not floor:
        return x
    for weights, basis, exact in approximations(pencil, function, shift, x, star, sizes):
        if earlier is not None:
            change = np.linalg.norm(weights - np.pad(earlier, (0, len(weights) - len(earlier))))
            exact = exact or change <= error * np.linalg.norm(weights) + floor
        if exact:
            return np.asarray(weights @ basis)
        earlier = weights
    return None
