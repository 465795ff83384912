"""The finite modes of a small pencil whose M is singular or not symmetric, by dense algebra.

With u = W x + N p, where M N = 0, the equations split into

    E x' + A x + B p = 0,    C x + D p = 0.

Where D is regular, p is eliminated (index 1). What is left of C x = 0 confines x to a subspace,
and p is its multiplier (index 2). The seminorm sees x alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.sparse import csr_array, eye_array

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.algebra import Matrix, schur
from mgrit_bounds.operators.algebra.round_off import Accuracy, solver_error
from mgrit_bounds.operators.algebra.structure import adjoint, is_graded, row_sums
from mgrit_bounds.operators.operator import Restriction
from mgrit_bounds.operators.pencils.matrices import MatrixOperator
from mgrit_bounds.operators.pencils.regularity import Balanced, high_index

_ROUND_OFF = 1e-13
_PENALTY = 1e8
"""A mode this much faster than every row and than the step counts as a constraint."""
_REDUNDANT = 1e-6
_SAME = 1e-10
_FAR = 1e15


@dataclass(frozen=True, eq=False)
class Kernel:
    """Orthonormal columns that span a null space, and the rest. Zero columns stay unit vectors."""

    null: Matrix
    rest: Matrix

    @classmethod
    def of(cls, mass: csr_array, tolerance: float) -> "Kernel":
        """That of a balanced M."""
        used = row_sums(mass.T) > 0
        identity = eye_array(len(used), format="csc")
        null, rest = identity[:, ~used], identity[:, used]
        block = mass[row_sums(mass) > 0][:, used].toarray()
        if len(block) >= used.sum() and _is_regular(block, tolerance):
            return cls(null, rest)
        _, values, turn = linalg.svd(block)
        rank, turned = (values > tolerance * values[0]).sum(), rest @ adjoint(turn)
        return cls(np.hstack([null.toarray(), turned[:, rank:]]), turned[:, :rank])


class Elimination:
    """The equations for x, with the subspaces of its finite modes and of those at ∞."""

    def __init__(
        self, pencil: Balanced, left: Kernel, right: Kernel, gram: Matrix, dt: float | None
    ) -> None:
        matrix = pencil.matrix
        a, b, c, d = (
            _dense(adjoint(rows) @ (matrix @ columns))
            for rows in (left.rest, left.null)
            for columns in (right.rest, right.null)
        )
        self._e = _dense(adjoint(left.rest) @ (pencil.mass @ right.rest))
        self._basis = pencil.columns[:, None] * _dense(right.rest)
        self._gram = adjoint(self._basis) @ (gram @ self._basis)
        self._dt = dt or pencil.shift

        # Eliminate the algebraic unknowns of index 1. Each would add the rate |B||C|/D.
        if d.size:
            rows, values, columns = linalg.svd(d)
            b, c = b @ adjoint(columns), adjoint(rows) @ c
            coupling = linalg.norm(b, axis=0) * linalg.norm(c, axis=1)
            floor = coupling * min(1, self._dt / pencil.shift) / _PENALTY
            regular = values > floor + _ROUND_OFF * abs(matrix).max()
            a = a - (b[:, regular] / values[regular]) @ c[regular]
            b, c = b[:, ~regular], c[~regular]
        self._a = a / pencil.shift

        # The finite modes satisfy C x = 0, and the equations orthogonal to B are free of p.
        least = _REDUNDANT * max(np.abs(b).max(initial=0), np.abs(c).max(initial=0))
        floor = _ROUND_OFF * abs(matrix).max()
        (forces, self._test), (_, self._trial) = (_range(m, least + floor) for m in (b, adjoint(c)))
        if self._test.shape != self._trial.shape:
            raise high_index()
        if not self._trial.shape[1]:
            raise InputError(
                "--matrix and --mass: the constraints fix every unknown, so no mode evolves. "
                "Check the files, or refine the mesh."
            )
        if forces.size and linalg.svdvals(self._restricted(self._e))[-1] < _SAME:
            raise high_index()
        self._infinite = linalg.solve(self._e, forces) if forces.size else forces
        paired = np.abs(adjoint(self._trial) @ forces).max(initial=0) < _SAME
        if forces.size and is_graded(sizes := np.abs(a).max(axis=1)):
            self._trial = _by_stiffness(self._trial, sizes)
        if paired:
            self._test = self._trial

    @property
    def constraint_mode(self) -> Array | None:
        """A mode at ∞ that the seminorm sees. Only index 2 has one."""
        return self._basis @ self._infinite[:, 0] if self._infinite.size else None

    @cached_property
    def is_oblique(self) -> bool:
        """Whether the modes at ∞ are not orthogonal to the finite ones."""
        images = self._gram @ self._infinite
        overlap = linalg.norm(adjoint(self._trial) @ images, axis=0)
        return bool((overlap > _REDUNDANT * linalg.norm(images, axis=0)).any())

    def finite_part(self, name: str, *, rhs: bool, by_mass: bool, whole: bool) -> Restriction:
        """The pencil of the finite modes. `by_mass` says that M itself gives the norm."""
        gram = adjoint(self._trial) @ (self._gram @ self._trial)
        matrix = self._restricted(self._a)
        if not by_mass or self._test is not self._trial:
            matrix = gram @ linalg.solve(self._restricted(self._e), matrix)
        gram = (gram + adjoint(gram)) / 2
        operator = MatrixOperator(
            name, _symmetrised(matrix), gram, rhs=rhs, dt=self._dt, whole=whole
        )
        return Restriction(operator, _dense(self._basis @ self._trial))

    def visible_part(self, finite: Restriction) -> Restriction:
        """All of x, where a huge eigenvalue stands for ∞, as a triangular matrix."""
        assert isinstance(finite.operator, MatrixOperator)
        form = finite.operator.schur_form
        # Complete the Schur basis by Q, so that the modes at ∞ are the columns of basis·Y + Q.
        basis = self._trial @ form.basis
        overlap = adjoint(basis) @ self._gram @ self._infinite
        rest = self._infinite - basis @ overlap
        scale = linalg.inv(linalg.cholesky(adjoint(rest) @ self._gram @ rest))
        rest, y = rest @ scale, overlap @ scale
        far = _FAR * max(np.abs(form.matrix).max(), 1 / self._dt)
        above = [form.matrix, far * y - form.matrix @ y]
        matrix = np.block([above, [np.zeros_like(y.T), far * np.eye(y.shape[1])]])
        operator = _Triangular(finite.operator.name, matrix, form)
        return Restriction(operator, self._basis @ np.hstack([basis, rest]))

    def _restricted(self, matrix: Array) -> Array:
        return np.asarray(adjoint(self._test) @ (matrix @ self._trial))


class _Triangular(MatrixOperator):
    """A matrix that extends a Schur form by far larger columns, and is its own Schur form."""

    def __init__(self, name: str, matrix: Array, leading: schur.SchurForm) -> None:
        super().__init__(name, matrix)
        diagonal, size = np.diagonal(matrix), len(leading.matrix)
        first = leading.accuracy or Accuracy.uniform(diagonal[:size])
        accuracy = Accuracy.joined([first, Accuracy.uniform(diagonal[size:], solver_error(size))])
        self.normal = False
        self.schur_form = schur.SchurForm(matrix, np.eye(len(matrix)), leading.zeros, accuracy)


def _is_regular(block: Array, tolerance: float) -> bool:
    """Whether the columns are surely independent. It spares most matrices an SVD."""
    triangle = linalg.qr(block, mode="r")[0][: block.shape[1]]
    condition = linalg.get_lapack_funcs("gecon", [triangle])
    return bool(condition(triangle, linalg.norm(triangle, 1))[0] > len(block) * tolerance)


def _range(matrix: Array, least: float) -> tuple[Array, Matrix]:
    """Orthonormal bases of the range, to singular values of `least`, and of its complement."""
    if np.abs(matrix).max(initial=0) <= least:
        return matrix[:, :0], eye_array(len(matrix), format="csr")
    basis, values, _ = linalg.svd(matrix)
    rank = (values > least).sum()
    return basis[:, :rank], basis[:, rank:]


def _by_stiffness(basis: Array, sizes: Array) -> Array:
    """An orthonormal basis of the same space, whose later columns avoid the stiff unknowns.

    On a graded mesh, any other would spread the round-off of those over the slow modes.
    """
    weighted = adjoint(np.sqrt(sizes)[:, None] * basis)
    return np.asarray(basis @ linalg.qr(weighted, mode="economic", pivoting=True)[0])


def _symmetrised(matrix: Array) -> Array:
    """The Hermitian or the skew part, if the rest is the round-off of the elimination."""
    roots = np.sqrt(np.abs(matrix).max(axis=1))
    for mirror in (adjoint(matrix), -adjoint(matrix)):
        if (np.abs(matrix - mirror) <= _SAME * np.outer(roots, roots)).all():
            return np.asarray((matrix + mirror) / 2)
    return matrix


def _dense(matrix: Matrix) -> Array:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
