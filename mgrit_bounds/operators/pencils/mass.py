"""The mass matrix: its checks, and the inner product that it defines."""

from functools import cached_property

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, remark
from mgrit_bounds.operators.algebra.band import Band, lowest_eigenvalue
from mgrit_bounds.operators.algebra.lanczos import Extent, extent
from mgrit_bounds.operators.algebra.round_off import EPSILON
from mgrit_bounds.operators.algebra.structure import is_diagonal, is_hermitian, row_sums, scaled

_SINGULAR = 1e-13
_MAX_STEPS = 1_000
_MAX_FACTOR_COST = 5e9
_SLACK = 0.1
_PHASE = 1e-7


class NoInnerProductError(InputError):
    """M is singular, not symmetric or indefinite. `general` takes over such a pencil."""


class Mass:
    """A Hermitian M with a positive diagonal. `factor` and `limits` each check definiteness."""

    def __init__(self, matrix: csr_array, size: int) -> None:
        check_same_size(matrix, size)
        self.unit = scaled(matrix, np.abs(matrix.diagonal()))
        """M scaled to a unit diagonal: well conditioned on any mesh (Wathen 1987)."""
        self.matrix = matrix
        self.diagonal: Real = matrix.diagonal().real
        if self.diagonal.min() <= 0 or not is_hermitian(self.unit):
            raise _refusal()
        self.lumped = is_diagonal(matrix)

    @cached_property
    def factor(self) -> Array:
        """The dense lower triangular C with M = C C*."""
        unit = self.unit.toarray()
        factorise, condition = get_lapack_funcs(["potrf", "pocon"], [unit])
        factor, failed = factorise(unit, lower=1)
        if failed or condition(factor, row_sums(unit).max(), uplo="L")[0] < _SINGULAR:
            raise _refusal()
        result: Array = np.sqrt(self.diagonal)[:, None] * factor
        return result

    @cached_property
    def limits(self) -> tuple[float, float, bool]:
        """Positive bounds on the eigenvalues of `unit`, and whether they are proved."""
        discs = (row_sums(self.matrix) / self.diagonal).max(), row_sums(self.unit).max()
        radius = float(min(discs)) - 1
        if radius <= 0.75:
            return 1 - radius, 1 + radius, True

        def settled(found: Extent) -> bool:
            return found.low > (1 - _SLACK) * found.inner_low or found.inner_low < _SINGULAR

        found = extent(self.unit, _MAX_STEPS, settled)
        if found.low > _SINGULAR:
            return found.low, min(found.high, 1 + radius), False
        if found.inner_low >= _SINGULAR and (band := Band(self.unit)).cost <= _MAX_FACTOR_COST:
            low = lowest_eigenvalue(band.store(self.unit), None, 1 - radius, 1 + radius)
            if low >= _SINGULAR:
                return low, 1 + radius, True
        raise _refusal()


def check_same_size(mass: csr_array, size: int) -> None:
    """Refuse a mass matrix that has not the size of K."""
    if (rows := mass.shape[0]) != size:
        raise InputError(
            f"--mass: its size, {rows:,} × {rows:,}, does not match that of --matrix, "
            f"{size:,} × {size:,}. Export both from the same discretisation."
        )


def shared_phase(mass: csr_array) -> tuple[complex, tuple[Note, ...]]:
    """The phase that M's diagonal shares, as in i M u' + K u = f, with a note unless it is 1."""
    diagonal = mass.diagonal()
    phases = diagonal[diagonal != 0] / np.abs(diagonal[diagonal != 0])
    if not phases.size or np.abs(phases - phases[0]).max() > _PHASE or abs(phases[0] - 1) <= _PHASE:
        return 1, ()
    phase = complex(phases[0])
    rounded = complex(round(phase.real, 6), round(phase.imag, 6))
    written = {-1: "-1", 1j: "i", -1j: "-i"}.get(rounded, f"{rounded.real:g}{rounded.imag:+g}i")
    text = (
        f"The mass matrix has the factor {written}. The equation is divided by it, which changes "
        "no step, and the norm is that of the new M."
    )
    return phase, (remark("mass-phase", text),)


def without_phase(matrix: csr_array, phase: complex) -> csr_array:
    """The matrix over the phase, as a real one if it is that up to round-off."""
    if phase == 1:
        return matrix
    matrix = matrix / phase
    close = (np.abs(matrix.data.imag) <= 4 * EPSILON * np.abs(matrix.data)).all()
    return csr_array(matrix.real, copy=True) if close else matrix


def _refusal() -> InputError:
    return NoInnerProductError(
        "--mass: a symmetric and positive definite mass matrix is needed here. Check the file."
    )
