"""A problem that is known only through its steps: `--fine-step` and `--coarse-step`."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from scipy.sparse import csc_array, csr_array, issparse
from scipy.sparse.linalg import LinearOperator, splu

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note, remark
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.algebra.structure import is_hermitian, scaled
from mgrit_bounds.operators.limits import MAX_MATRIX_SYMBOL
from mgrit_bounds.operators.operator import Operator
from mgrit_bounds.operators.readers.linear_operator import read_linear_operator
from mgrit_bounds.operators.readers.matrix import read_matrix

_ALWAYS_DENSE = 400
_SINGULAR = 1e-13


class OwnSteps(Operator):
    """`steps` has the fine step, and then that of each coarse level. They are given with names.

    Small steps become dense arrays. With `for_symbol`, so do all that the matrix symbol can take.
    """

    normal = False

    def __init__(
        self, given: Sequence[tuple[str, object]], mass: tuple[str, object] | None, for_symbol: bool
    ) -> None:
        read = [_read_step(source, origin) for origin, source in given]
        self.steps: list[Matrix] = [step for step, _ in read]
        self.name, self.size, self.has_mass = given[0][0], self.steps[0].shape[0], mass is not None
        self.notes = tuple(note for _, notes in read for note in notes)
        for (origin, _), step in zip(given, self.steps, strict=True):
            remedy = "With another mesh on a coarse level, give prolongation · step · restriction."
            self._check_size(step, origin, remedy)
        self._gram = None if mass is None else self._read_gram(*mass)

        arrays = all(isinstance(step, np.ndarray) for step in self.steps)
        self.dense = self.size <= (MAX_MATRIX_SYMBOL if for_symbol or arrays else _ALWAYS_DENSE)
        if self.dense:
            self.steps = [np.asarray(step @ np.eye(self.size)) for step in self.steps]
        self.dtype = np.result_type(*(m.dtype for m in (*self.steps, self._gram) if m is not None))

    @property
    def mass(self) -> csr_array | None:
        return self._gram

    @property
    def matrix(self) -> NoReturn:
        raise InputError("--fine-step: this needs the operator, not its steps. Give --matrix.")

    @property
    def eigenvalues(self) -> Array:
        return self.matrix

    @property
    def has_eigenvalues(self) -> bool:
        return False

    def __getstate__(self) -> dict[str, object]:
        """Functions may not pickle, and a result needs its steps only for a plot."""
        functions = any(isinstance(step, LinearOperator) for step in self.steps)
        return vars(self) | ({"steps": []} if functions else {})

    def _check_size(self, matrix: Matrix, origin: str, remedy: str) -> None:
        if (rows := matrix.shape[0]) != self.size:
            raise InputError(
                f"{origin}: its size, {rows:,} × {rows:,}, does not match that of the fine step, "
                f"{self.size:,} × {self.size:,}. {remedy}"
            )

    def _read_gram(self, origin: str, source: object) -> csr_array:
        mass, notes = read_matrix(source, origin)
        self._check_size(mass, origin, "For a state of several parts, give a block for each.")
        mass = csr_array(mass).astype(np.result_type(mass.dtype, float))
        gram = csr_array(mass + mass.conj().T) / 2
        if not _is_definite(gram):
            raise InputError(
                f"{origin}: the mass matrix is not positive definite, so it defines no norm. "
                "Remove the unknowns without mass from the steps, or leave out --mass."
            )
        if not is_hermitian(scaled(mass, gram.diagonal().real)):
            text = f"{origin} is not symmetric, so the norm is that of its symmetric part."
            notes.append(remark("steps-norm", text))
        self.notes += tuple(notes)
        return gram


def _read_step(source: object, origin: str) -> tuple[Matrix, list[Note]]:
    if hasattr(source, "matvec") and hasattr(source, "shape") and not issparse(source):
        return read_linear_operator(source, origin), []
    if callable(source):
        raise InputError(
            f"{origin}: a function has neither a size nor an adjoint. Wrap it in scipy's "
            "LinearOperator, with matvec and rmatvec."
        )
    matrix, notes = read_matrix(source, origin)
    return matrix.astype(np.result_type(matrix.dtype, float), copy=False), notes


def _is_definite(gram: csr_array) -> bool:
    """Whether elimination without pivoting meets only positive pivots."""
    diagonal = gram.diagonal().real
    if diagonal.min() <= 0:
        return False
    try:
        factors = splu(csc_array(scaled(gram, diagonal)), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    except RuntimeError:
        return False
    unpivoted = np.array_equal(factors.perm_r, factors.perm_c)
    return unpivoted and bool(factors.U.diagonal().real.min() > _SINGULAR)
