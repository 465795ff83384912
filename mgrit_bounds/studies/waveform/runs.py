"""The runs behind the rows of `waveform`."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.progress import progress
from mgrit_bounds.solvers.memory import GIB, available_memory
from mgrit_bounds.solvers.waveform.cases import CASES
from mgrit_bounds.solvers.waveform.multigrid import (
    RATE_CYCLES,
    Multigrid,
    SpatialCycle,
    memory_needed,
)
from mgrit_bounds.solvers.waveform.smoothers import Smoother, gmres, jacobi
from mgrit_bounds.solvers.waveform.system import AllAtOnce
from mgrit_bounds.studies.waveform.options import Experiment
from mgrit_bounds.studies.waveform.result import Profile, WaveformRow


class Runs:
    """Runs each distinct problem once. `profiles` holds the results of direct stepping."""

    def __init__(self, setup: Experiment) -> None:
        _require_memory(setup)
        self._setup, self._case = setup, CASES[setup.case]
        self._rows: dict[tuple[ConvectionDiffusion, int], WaveformRow] = {}
        self.profiles: dict[tuple[float, int], Profile] = {}

    def measured(self, level: ConvectionDiffusion, row: WaveformRow) -> WaveformRow:
        """The row, with what its run measures."""
        if level.alpha == 0:
            level = replace(level, gamma=0)  # without a weight, the level rule changes nothing
        key = level, row["steps"]
        if key not in self._rows:
            self._run(level, row)
            self._rows[key] = row
        return self._rows[key] | {"gamma": row["gamma"], "predicted": row["predicted"]}

    def _run(self, level: ConvectionDiffusion, row: WaveformRow) -> None:
        system = AllAtOnce(level, periodic=self._case.periodic)
        direct = self._profile(system, row["steps"])
        state: Real | None = direct.values
        row |= {"converged": True, "direct_error": _norm(level, direct.values - direct.exact)}
        if self._setup.cycle != "direct":
            state = self._iterate(system, self._setup.cycle, row)
            if state is not None:
                row["direct_difference"] = _norm(level, state - direct.values)
        if state is not None:
            row["error"] = _norm(level, state - direct.exact)
            if self._case.periodic:
                row["minimum"], row["maximum"] = float(state.min()), float(state.max())
                row["total_variation"] = float(np.abs(state - np.roll(state, 1)).sum())

    def _profile(self, system: AllAtOnce, steps: int) -> Profile:
        level, nodes = system.level, system.mesh.nodes
        if (level.alpha, steps) not in self.profiles:
            time = steps * level.dt
            values = self._case.final_state(system, steps)
            exact = self._case.exact(level, nodes, time)
            self.profiles[level.alpha, steps] = Profile(level.alpha, time, nodes, values, exact)
        return self.profiles[level.alpha, steps]

    def _iterate(self, system: AllAtOnce, cycle: SpatialCycle, row: WaveformRow) -> Real | None:
        """The final state, if the iteration converges. The row gets how the iteration went."""
        setup, steps = self._setup, row["steps"]
        smoother: Smoother = gmres
        if setup.smoother == "jacobi":
            smoother = partial(jacobi, omega=setup.omega)
        multigrid = Multigrid(system, cycle, smoother, *setup.smoothing)
        if setup.measure:
            with progress("measuring", RATE_CYCLES) as advance:
                row["observed"] = multigrid.rate(steps, advance)
        right_side = self._case.right_side(system, steps)
        with progress("cycle") as advance:
            solution = multigrid.solve(right_side, setup.tolerance, setup.max_iterations, advance)
        row |= {
            "iterations": len(solution.residuals),
            "converged": solution.converged,
            "residual": solution.residuals[-1] if solution.residuals else 0.0,
            "residuals": solution.residuals,
        }
        return solution.values[:, -1].copy() if solution.converged else None


def _norm(level: ConvectionDiffusion, values: Real) -> float:
    """The discrete L2 norm."""
    return math.sqrt(level.width) * float(np.linalg.norm(values))


def _require_memory(setup: Experiment) -> None:
    if not setup.iterates:
        return
    basis = max(setup.smoothing) if setup.smoother == "gmres" else 0
    needed = memory_needed(setup.levels[0].cells * max(setup.steps), basis)
    available = available_memory()
    if available is not None and needed > available:
        raise InputError(
            f"--steps: the run needs about {needed / GIB:,.1f} GiB of memory and "
            f"{available / GIB:,.1f} GiB is available. Use fewer steps or cells, or --predict-only."
        )
