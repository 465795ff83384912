"""Two-grid, V- and F-cycles that coarsen space alone, and the iteration around them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.solvers.waveform.smoothers import Smoother
from mgrit_bounds.solvers.waveform.system import AllAtOnce

SpatialCycle = Literal["two-grid", "V", "F"]

RATE_CYCLES = 20


def memory_needed(unknowns: int, basis: int) -> int:
    """An upper estimate of the bytes that a solve holds, with `basis` Krylov vectors."""
    return 8 * unknowns * (basis + 11)


@dataclass(frozen=True)
class Solution:
    """The last iterate, and ‖b − S U‖₂ / ‖b‖₂ after each cycle (infinite after overflow)."""

    values: Real
    residuals: list[float]
    converged: bool


class Multigrid:
    """The levels below `fine`: one for a two-grid cycle, else all down to a mesh of two cells."""

    def __init__(
        self, fine: AllAtOnce, cycle: SpatialCycle, smoother: Smoother, pre: int, post: int
    ) -> None:
        self._cycle, self._smoother, self._pre, self._post = cycle, smoother, pre, post
        self._systems = [fine, fine.coarsened()]
        while cycle != "two-grid" and self._systems[-1].mesh.cells > 2:
            self._systems.append(self._systems[-1].coarsened())
        self._interpolations = [system.mesh.interpolation() for system in self._systems[:-1]]
        self._restrictions = [matrix.T.tocsr() for matrix in self._interpolations]

    def solve(
        self,
        right_side: Real,
        tolerance: float,
        max_iterations: int,
        advance: Callable[[], object] = lambda: None,
    ) -> Solution:
        """Cycle from U = 0 until the residual has fallen by `tolerance`, or has overflowed."""
        values, residual = np.zeros(right_side.shape), right_side
        initial = float(np.linalg.norm(right_side))
        residuals: list[float] = []
        relative = 1.0 if initial else 0.0
        with np.errstate(all="ignore"):
            while tolerance < relative < math.inf and len(residuals) < max_iterations:
                values += self.correction(residual)
                residual = self._systems[0].residual(values, right_side)
                norm = float(np.linalg.norm(residual))
                relative = norm / initial if math.isfinite(norm) else math.inf
                residuals.append(relative)
                advance()
        return Solution(values, residuals, converged=relative <= tolerance)

    def rate(self, steps: int, advance: Callable[[], object] = lambda: None) -> float:
        """The mean factor by which cycles 11 to 20 shrink a random error, in the 2-norm."""
        error = np.random.default_rng(0).standard_normal((len(self._systems[0].mesh.nodes), steps))
        factors = []
        with np.errstate(all="ignore"):
            for _ in range(RATE_CYCLES):
                # A cycle commutes with scaling, and scaling keeps fast growth in range.
                error /= np.linalg.norm(error)
                error -= self.correction(self._systems[0].apply(error))
                factors.append(float(np.linalg.norm(error)))
                if not 0 < factors[-1] < math.inf:
                    return 0.0 if factors[-1] == 0 else math.inf
                advance()
        return math.exp(np.mean(np.log(factors[RATE_CYCLES // 2 :])))

    def correction(self, residual: Real) -> Real:
        """What one cycle adds to an iterate that has this residual."""
        return self._visit(0, self._cycle, residual)

    def _visit(self, depth: int, cycle: SpatialCycle, defect: Real) -> Real:
        """One cycle for S E = defect on a level, from E = 0."""
        system = self._systems[depth]
        if depth == len(self._systems) - 1:
            return system.solve(defect)
        if self._pre:
            error = self._smoother(system, defect.copy(), self._pre)
            coarse_defect = self._restrictions[depth] @ system.residual(error, defect)
        else:
            error, coarse_defect = np.zeros(defect.shape), self._restrictions[depth] @ defect
        coarse_error = self._visit(depth + 1, cycle, coarse_defect)
        if cycle == "F" and depth + 2 < len(self._systems):
            remaining = self._systems[depth + 1].residual(coarse_error, coarse_defect)
            coarse_error += self._visit(depth + 1, "V", remaining)
        error += self._interpolations[depth] @ coarse_error
        if self._post:
            error += self._smoother(system, system.residual(error, defect), self._post)
        return error
