"""Whether M u' + K u = f with a singular M can be stepped, found from sparse factors of M + σK.

The terms are those of Kunkel and Mehrmann, *Differential-Algebraic Equations*, section 2.1.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse import csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from mgrit_bounds.arrays import Array, Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.algebra.structure import adjoint, row_maxima, scaled

_SHIFT = 0.37
"""σ times the largest rate. No simple fraction, so that −1/σ is no eigenvalue by design."""
_NULL, _LIFT = 1e-12, 1e-15
"""A singular value of the balanced M + σK that counts as 0, and what keeps its factors finite."""
_COMMON = 1e-4
_BALANCING_STEPS = 40
MAX_PINS = 32
_GAUGE = 1e-11
_SHORT = 1e-4
_FILTER_STEPS = 5


class Balanced:
    """σK and M with rows and columns of like size, whatever the units of the unknowns.

    An unknown with a mass gets the mass 1. The rows and columns of the others get the largest
    entry 1, by the iteration of Ruiz (2001). σ is `fraction` of the fastest row's time scale.
    """

    def __init__(self, matrix: csr_array, mass: csr_array, fraction: float = _SHIFT) -> None:
        masses = np.abs(mass.diagonal())
        heavy = masses > 0
        rate = np.abs(scaled(matrix, masses)[heavy][:, heavy].data).max(initial=0)
        self.shift = fraction / (rate or np.abs(matrix.data).max(initial=0) / abs(mass).max() or 1)
        moduli = csr_array(abs(mass) + self.shift * abs(matrix))
        transposed = csr_array(moduli.T)
        rows = columns = 1 / np.sqrt(np.where(heavy, masses, 1))
        for _ in range(_BALANCING_STEPS):
            across = rows * row_maxima(moduli, moduli.data * columns[moduli.indices])
            down = columns * row_maxima(transposed, transposed.data * rows[transposed.indices])
            across, down = (np.where(heavy | (each == 0), 1, each) for each in (across, down))
            if np.abs(np.log([across, down])).max() < 0.1:
                break
            rows, columns = rows / np.sqrt(across), columns / np.sqrt(down)
        self.rows: Real = rows
        self.columns: Real = columns
        left, right = diags_array(rows), diags_array(columns)
        self.matrix = csr_array(left @ (self.shift * matrix) @ right)
        self.mass = csr_array(left @ mass @ right)

    @cached_property
    def factors(self) -> Any:
        """Of M + σK, which may be singular."""
        try:
            return splu(csc_array(self.mass + self.matrix + _LIFT * eye_array(len(self.rows))))
        except RuntimeError:
            raise singular_pencil("M + hK is singular for every h") from None

    @property
    def is_singular(self) -> bool:
        """Whether M + σK has a null vector."""
        return bool(self._slowest(1)[0][0] <= _NULL)

    def null_spaces(self, error: float) -> tuple[Array, Array]:
        """Orthonormal bases of the left and the right one of M + σK, by inverse iteration.

        Of a space with more than `MAX_PINS` dimensions, they span a random part.
        """
        size = len(self.rows)
        for count in (2, 8, MAX_PINS + 1):
            values, left, right = self._slowest(min(count, size))
            null = values <= _NULL + 10 * error**2
            if not null.all():
                break
        return left[:, null], right[:, null]

    def _slowest(self, count: int) -> tuple[Real, Array, Array]:
        """The least singular values with their left and right vectors; accurate if near 0."""
        total = self.mass + self.matrix
        left = right = np.random.default_rng(0).standard_normal((len(self.rows), count))
        for _ in range(2):
            left = linalg.qr(self.factors.solve(right.astype(total.dtype), "H"), mode="economic")[0]
            right = linalg.qr(self.factors.solve(left), mode="economic")[0]
        left = left @ adjoint(linalg.svd(adjoint(total) @ left, full_matrices=False)[2])
        _, values, turn = linalg.svd(total @ right, full_matrices=False)
        return values, left, right @ adjoint(turn)


def gauged(matrix: csr_array, mass: csr_array, error: float) -> tuple[csr_array, int]:
    """K with one unknown pinned for each null vector that it shares with M, and their number.

    Such a vector, like the constant pressure in a closed vessel, has no effect on the rest.
    If there are too many to find, every unknown without mass gets a tiny diagonal instead.
    """
    pencil = Balanced(matrix, mass)
    left, right = pencil.null_spaces(error)
    if not (count := right.shape[1]):
        return matrix, 0
    for each, null in ((pencil.matrix, right), (adjoint(pencil.matrix), left)):
        if linalg.norm(each @ null) > _COMMON * linalg.norm(abs(each) @ np.abs(null)) + _NULL:
            raise singular_pencil("M + hK is singular for every h")
    if count > MAX_PINS:
        massless = mass.diagonal() == 0
        if linalg.norm(right[~massless]) + linalg.norm(left[~massless]) > _COMMON:
            raise singular_pencil(f"K and M share over {MAX_PINS} null vectors")
        diagonal = _GAUGE * massless / (pencil.shift * pencil.rows * pencil.columns)
        return csr_array(matrix + diags_array(diagonal)), count
    rows, columns = (linalg.qr(v.T, mode="r", pivoting=True)[1][:count] for v in (left, right))
    # The diagonal is preferred, since it keeps K symmetric.
    if linalg.svdvals(left[columns])[-1] > 0.01 * linalg.svdvals(left[rows])[-1]:
        rows = columns
    pins = 1 / (pencil.shift * pencil.rows[rows] * pencil.columns[columns])
    return csr_array(matrix + csr_array((pins, (rows, columns)), matrix.shape)), count


def constraint_mode(matrix: csr_array, mass: csr_array, gram: csr_array) -> Array | None:
    """A mode at ∞ that the seminorm sees, if there is one. An index above 2 is refused.

    For a very short step, B = (M + σK)⁻¹M is near 1 on the finite modes, so powers of I − B leave
    the others. Up to index 2 the seminorm of B is 0 on those. Beyond, it grows like 1/σ.
    """
    pencil = Balanced(matrix, mass, _SHORT)

    def step(state: Array) -> Array:
        return np.asarray(pencil.factors.solve((pencil.mass @ state).astype(dtype)))

    def length(state: Array) -> float:
        return float(np.sqrt(abs(np.vdot(pencil.columns * state, gram @ (pencil.columns * state)))))

    dtype = np.result_type(matrix.dtype, mass.dtype)
    start = mode = np.random.default_rng(0).standard_normal(matrix.shape[0])
    for _ in range(_FILTER_STEPS):
        mode = mode - step(mode)
    if length(step(mode)) > 10 * length(start):
        raise high_index()
    return pencil.columns * mode / length(mode) if length(mode) > 1e-5 * length(start) else None


def singular_pencil(cause: str) -> InputError:
    """The refusal of equations that do not determine their solution."""
    return InputError(
        f"--matrix and --mass: the pencil is singular, since {cause}, so no step has a unique "
        "solution. Check that both come from one discretisation, and add any missing boundary or "
        "gauge condition."
    )


def high_index() -> InputError:
    """The refusal of constraints that are hidden behind more than one derivative."""
    return InputError(
        "--matrix and --mass: the constraints have an index above 2, as those on positions in "
        "mechanics do, and no bound holds in the seminorm of M. Differentiate them once more."
    )
