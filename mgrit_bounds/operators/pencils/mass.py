"""The mass matrix: its checks, and the inner product that it defines."""

from functools import cached_property

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.algebra.band import Band, lowest_eigenvalue
from mgrit_bounds.operators.algebra.lanczos import Extent, extent
from mgrit_bounds.operators.algebra.structure import is_diagonal, is_hermitian, row_sums, scaled

_SINGULAR = 1e-13
_MAX_STEPS = 1_000
_MAX_FACTOR_COST = 5e9
_SLACK = 0.1
_SINGULAR_REMEDY = (
    "Only Dirichlet rows may lack mass, and only without --constraints keep. "
    "Eliminate any other algebraic unknowns from both matrices."
)
_OTHER_REMEDY = "Check the file, or give M⁻¹K as --matrix and leave out --mass."


class Mass:
    """A Hermitian M with a positive diagonal. `factor` and `limits` each check definiteness."""

    def __init__(self, matrix: csr_array, size: int) -> None:
        check_same_size(matrix, size)
        if (empty := np.flatnonzero(row_sums(matrix) == 0)).size:
            raise InputError(
                f"--mass: the mass matrix is singular, since row {empty[0] + 1:,} is zero. "
                + _SINGULAR_REMEDY
            )
        self.unit = scaled(matrix, np.abs(matrix.diagonal()))
        """M scaled to a unit diagonal: well conditioned on any mesh (Wathen 1987)."""
        if not is_hermitian(self.unit):
            raise InputError(
                "--mass: the mass matrix is not symmetric, so it defines no norm. If Dirichlet "
                "rows make it so, leave out --constraints keep. " + _OTHER_REMEDY
            )
        self.matrix = matrix
        self.diagonal: Real = matrix.diagonal().real
        if self.diagonal.min() <= 0:
            raise _refusal(-1)
        self.lumped = is_diagonal(matrix)

    @cached_property
    def factor(self) -> Array:
        """The dense lower triangular C with M = C C*."""
        unit = self.unit.toarray()
        factorise, condition = get_lapack_funcs(["potrf", "pocon"], [unit])
        factor, failed = factorise(unit, lower=1)
        if failed or condition(factor, row_sums(unit).max(), uplo="L")[0] < _SINGULAR:
            raise _refusal(np.linalg.eigvalsh(unit)[0])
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
        if found.inner_low < _SINGULAR:
            raise _refusal(found.inner_low)
        band = Band(self.unit)
        if band.cost <= _MAX_FACTOR_COST:
            low = lowest_eigenvalue(band.store(self.unit), None, 1 - radius, 1 + radius)
            if low < _SINGULAR:
                raise _refusal(low)
            return low, 1 + radius, True
        raise InputError(
            "--mass: the mass matrix is singular, or too ill-conditioned to tell. "
            "Check that it is M and not K. " + _SINGULAR_REMEDY
        )


def check_same_size(mass: csr_array, size: int) -> None:
    """Refuse a mass matrix that has not the size of K."""
    if (rows := mass.shape[0]) != size:
        raise InputError(
            f"--mass: its size, {rows:,} × {rows:,}, does not match that of --matrix, "
            f"{size:,} × {size:,}. Export both from the same discretisation."
        )


def _refusal(least_eigenvalue: float) -> InputError:
    if least_eigenvalue > -1e-10:
        return InputError(f"--mass: the mass matrix is singular. {_SINGULAR_REMEDY}")
    return InputError(f"--mass: the mass matrix is not positive definite. {_OTHER_REMEDY}")
