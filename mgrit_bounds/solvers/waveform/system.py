"""The all-at-once system S U = b on one mesh, applied and solved without being assembled."""

from functools import cached_property

import numpy as np
from scipy.sparse.linalg import SuperLU, splu

from mgrit_bounds.arrays import Real
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.solvers.waveform.mesh import Mesh
from mgrit_bounds.solvers.waveform.recurrence import Recurrence


class AllAtOnce:
    """Column k of S U is A_I U[:, k] + A_E U[:, k − 1] (Drews et al. 2024, eq. 18).

    Crank–Nicolson, but for the stabilisation W, which acts on the new time level alone.
    """

    def __init__(self, level: ConvectionDiffusion, *, periodic: bool = False) -> None:
        self.level = level
        self.mesh = mesh = Mesh(level.cells, periodic)
        h, dt = level.width, level.dt
        lumped = level.mass_matrix == "lumped"
        mass = h * mesh.tridiagonal([0, 1, 0] if lumped else [1 / 6, 2 / 3, 1 / 6])
        second_difference = mesh.tridiagonal([-1, 2, -1])
        convection = level.velocity * mesh.tridiagonal([-0.5, 0, 0.5])
        transport = level.effective_diffusion / h * second_difference + convection
        stabilisation = level.alpha / (4 * h) * (second_difference @ second_difference)
        self.implicit = mass + dt / 2 * transport + dt * stabilisation
        self.explicit = dt / 2 * transport - mass

        new, old = self.implicit.diagonal(), self.explicit.diagonal()
        self._inner, self._outer = (
            Recurrence(-old[node] / new[node], 1 / new[node]) for node in (len(new) // 2, 0)
        )
        # The diagonal of W is smaller at the two nodes beside a boundary.
        self._outer_differs = bool(new[0] != new[len(new) // 2])

    def coarsened(self) -> "AllAtOnce":
        """The system rediscretised on the mesh of twice the width."""
        return AllAtOnce(self.level.coarsened(), periodic=self.mesh.periodic)

    def apply(self, values: Real) -> Real:
        """S U."""
        product: Real = self.implicit @ values
        delayed = self.explicit @ values
        delayed[:, -1] = 0  # so that one flat shift delays every row
        product.ravel()[1:] += delayed.ravel()[:-1]
        return product

    def residual(self, values: Real, right_side: Real) -> Real:
        """b − S U."""
        product = self.apply(values)
        return np.subtract(right_side, product, out=product)

    def solve_diagonal(self, residual: Real) -> Real:
        """D⁻¹ r, where D couples each node to its own past alone. Overwrites `residual`."""
        if not self._outer_differs:
            return self._inner.solve(residual)
        outer = self._outer.solve(residual[[0, -1]])
        solution = self._inner.solve(residual)
        solution[[0, -1]] = outer
        return solution

    def solve(self, right_side: Real) -> Real:
        """S⁻¹ b, by stepping through time with one factorisation of A_I."""
        if len(right_side) == 1:
            return self.solve_diagonal(right_side.copy())
        states = right_side.T.copy()
        states[0] = self._factors.solve(states[0])
        for step in range(1, len(states)):
            states[step] = self._factors.solve(states[step] - self.explicit @ states[step - 1])
        return np.ascontiguousarray(states.T)

    @cached_property
    def _factors(self) -> SuperLU:
        # The natural order keeps the factors banded, but for the corners of a periodic mesh.
        return splu(self.implicit.tocsc(), permc_spec="NATURAL")
