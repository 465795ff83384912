"""Additive Runge–Kutta steps for M u' + (K + E) u = f, with E explicit, and K and f implicit."""

from typing import TYPE_CHECKING

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.solvers.lu import factor
from mgrit_bounds.solvers.matrices import MatrixLike, as_matrix, in_common_form, multiply
from mgrit_bounds.solvers.runge_kutta import RungeKutta
from mgrit_bounds.solvers.stages import Loads, StageSolver
from mgrit_bounds.solvers.system import Forcing, System

if TYPE_CHECKING:
    from mgrit_bounds.integrators.tableau import Tableau


class SplitSystem(System):
    """The equations M u' + (K + E) u = f. An IMEX pair steps E explicitly, and others the sum.

    Parameters
    ----------
    matrix, explicit : matrix
        K and E: sparse, dense, or the vector of a diagonal.
    mass : matrix, optional
        M, in any of these forms. By default the identity.
    forcing : callable or array_like, optional
        f(t), or a constant f. A pair steps it with its implicit half.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> euler = mb.solvers.scheme_stepper("imex-euler", mb.solvers.SplitSystem([1.0], [0.5]))
    >>> mb.solvers.sequential(euler, [1.0], nt=1, dt=1).tolist()
    [[1.0], [0.25]]
    """

    def __init__(
        self,
        matrix: MatrixLike,
        explicit: MatrixLike,
        mass: MatrixLike | None = None,
        forcing: Forcing | None = None,
    ) -> None:
        super().__init__(matrix, mass, forcing)
        part = as_matrix(explicit, "--explicit-matrix")
        if part.shape[0] != self.size:
            raise InputError(
                f"--explicit-matrix: it has {part.shape[0]} rows and the matrix has {self.size}. "
                "Give matrices of one size."
            )
        self.implicit, self.explicit = in_common_form(self.stiffness, part)
        self.stiffness, self.mass = in_common_form(self.implicit + self.explicit, self.mass)
        self.dtype = np.result_type(self.dtype, part.dtype)


class Additive(RungeKutta):
    """The stepper of an IMEX pair on a `SplitSystem`."""

    system: SplitSystem

    def __init__(self, tableau: "Tableau", system: SplitSystem) -> None:
        super().__init__(tableau, system)
        self._rows = [np.vstack([half.A, half.b]) for half in tableau.halves]
        # Where the last stage is the step itself, its slopes are not needed.
        if all(np.array_equal(rows[-1], rows[-2]) for rows in self._rows):
            self._rows = [rows[:-1] for rows in self._rows]

    def _factor(self, dt: float) -> StageSolver:
        system, (implicit, explicit) = self.system, self._rows
        pivots = [*self.A.diagonal(), 0.0]
        try:
            solves = {a: factor(system.mass + a * dt * system.implicit) for a in set(pivots)}
        except np.linalg.LinAlgError:
            raise InputError(
                f"--dt: the stage equations are singular for a step of {dt:g}. Change the step, "
                "and check that the mass matrix is invertible."
            ) from None

        def step(states: Array, loads: Loads) -> Array:
            start = system.times_mass(states)
            # Each stage adds dt (f − K U) and −dt E U, in the weights of the two tableaux.
            increments: list[tuple[Array, Array]] = []
            for i, a in enumerate(pivots[: len(implicit)]):
                terms = zip(implicit[i], explicit[i], increments, strict=False)
                known = sum((x * first + y * second for x, y, (first, second) in terms), start)
                load = 0.0 if loads is None or i == len(self.b) else dt * loads[i]
                value = solves[a](known + a * load) if i or a else states
                if i < len(implicit) - 1:
                    if a:  # from the stage equation, as a product with a stiff K would lose digits
                        stiff = (system.times_mass(value) - known) / a
                    else:
                        stiff = load - dt * multiply(system.implicit, value)
                    increments.append((stiff, -dt * multiply(system.explicit, value)))
            return value

        return step


def pair_stepper(tableau: "Tableau", system: System) -> RungeKutta:
    """A pair's stepper. Without an explicit part, that is the stepper of its implicit half."""
    if isinstance(system, SplitSystem):
        return Additive(tableau, system)
    return RungeKutta(tableau, system)
