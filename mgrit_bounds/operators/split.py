"""An operator in two parts, M u' + (K + E) u = f, of which an IMEX pair steps E explicitly."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.notes import Note
from mgrit_bounds.operators.algebra import Matrix
from mgrit_bounds.operators.operator import Operator


class SharedModes(NamedTuple):
    """The eigenvalues of both parts on their common eigenvectors, which are orthonormal."""

    implicit: Array
    explicit: Array
    vector: Callable[[int], Array]
    """The eigenvector with an index, of any length."""


def unit_vector(size: int, index: int) -> Array:
    """An eigenvector of every diagonal matrix."""
    return np.eye(1, size, index).ravel()


def fourier_vector(size: int, index: int) -> Array:
    """An eigenvector of every circulant matrix."""
    return np.exp(2j * np.pi * (index * np.arange(size) % size) / size)


class SplitOperator(Operator):
    """The sum of two operators with one mass matrix. It is `normal` if they have `modes`."""

    def __init__(
        self,
        name: str,
        implicit: Operator,
        explicit: Callable[[], Matrix],
        modes: SharedModes | None,
        notes: tuple[Note, ...] = (),
    ) -> None:
        self.name, self.implicit, self._explicit, self.modes = name, implicit, explicit, modes
        self.size, self.has_mass, self.normal = implicit.size, implicit.has_mass, modes is not None
        self.constrained, self.notes = implicit.constrained, (*implicit.notes, *notes)
        self.modes_at_infinity = implicit.modes_at_infinity

    @cached_property
    def explicit(self) -> Matrix:
        """E."""
        return self._explicit()

    @cached_property
    def matrix(self) -> Matrix:
        return self.implicit.matrix + self.explicit

    @property
    def mass(self) -> Matrix | None:
        return self.implicit.mass

    @property
    def gram(self) -> Matrix | None:
        return self.implicit.gram

    @property
    def norm(self) -> str:
        return self.implicit.norm

    @property
    def has_eigenvalues(self) -> bool:
        return self.modes is not None

    @property
    def eigenvalues(self) -> Array:
        if self.modes is None:
            raise InputError(f"{self.name}: the two parts have no eigenvectors in common.")
        return np.asarray(self.modes.implicit + self.modes.explicit)
