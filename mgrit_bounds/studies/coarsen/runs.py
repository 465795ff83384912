"""One row of `coarsen`: the prediction for a method, and its run."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.progress import progress
from mgrit_bounds.solvers.coarsening.hierarchy import SpaceTimeLevels, SpaceTimeMethod
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.run import ROUND_OFF
from mgrit_bounds.studies.coarsen.outcome import diagnose
from mgrit_bounds.studies.coarsen.result import CoarsenRow, Mesh
from mgrit_bounds.studies.observed import ratio_keys
from mgrit_bounds.theory.fourier.spatial_coarsening import HalvedAdvection, Stepping

Start = Literal["random", "zero", "initial"]
MESH_LEVELS = 3
MESH_TIMES = 48


@dataclass(frozen=True)
class Settings:
    guess: Start
    seed: int
    tol: float
    atol: float
    max_iterations: int


def predictor(problem: Problem, method: SpaceTimeMethod) -> HalvedAdvection | None:
    """The Fourier analysis of a method, if it has one."""
    halved = (
        method.coarsening == "uniform" and len(method.time.factors) == 1 and problem.nx % 2 == 0
    )
    if problem.constant_speed is None or not halved:
        return None
    stepping: Stepping = "implicit" if method.implicit else "explicit"
    return HalvedAdvection(
        courant=problem.constant_speed * problem.dt / problem.h,
        stepping="galerkin" if method.uses_galerkin else stepping,
        nx=problem.nx,
        k=method.time.k,
        sweeps=method.time.sweeps,
    )


def predicted_row(
    name: str, problem: Problem, method: SpaceTimeMethod, courant: float
) -> CoarsenRow:
    """The settings and the prediction, with None for all that needs a run."""
    analysis, factors = predictor(problem, method), method.time.factors
    row: CoarsenRow = {
        "case": name,
        "stepping": "implicit" if method.implicit else "explicit",
        "coarsening": method.coarsening,
        "coarse_step": "galerkin" if method.uses_galerkin else "rediscretised",
        "nx": problem.nx,
        "nt": problem.nt,
        "t_final": problem.t_final,
        "courant": courant,
        "k": factors[0],
        "factors": list(factors),
        "relax": method.time.relax,
        "levels": len(factors) + 1,
        "cycle": method.time.cycle,
        "predicted": None if analysis is None else analysis.factor(),
        "iterations": None,
        "converged": None,
        "outcome": None,
        "cause": None,
        "observed_max": None,
        "observed_mean": None,
        "error": None,
        "tolerance": None,
        "cells_per_level": None,
        "fewest_cells": None,
        "most_cells": None,
        "courant_per_level": None,
        "residuals": None,
        "predicted_residuals": None,
    }
    if method.coarsening != "adaptive":
        base = 2 if method.coarsening == "uniform" else 1
        row["cells_per_level"] = [-(-problem.nx // base**level) for level in range(row["levels"])]
    return row


def observe(
    hierarchy: SpaceTimeLevels, solution: Real, settings: Settings, row: CoarsenRow
) -> Real:
    """Run a method, and fill in its row. Returns the state at the final time."""
    problem, method = hierarchy.problem, hierarchy.method
    exact = solution[:: method.time.k]
    guess = _guess(exact, settings)
    with progress(f"{method.coarsening}: iteration") as advance:
        run = hierarchy.run(
            guess, settings.atol, settings.max_iterations, lambda *_: advance(), tol=settings.tol
        )
    # Grids that follow the solution are reported as they should end, even if the run went astray.
    courant = hierarchy.settle(solution)
    noise = ROUND_OFF * float(np.linalg.norm(exact))
    ratios = [after / before for before, after in pairwise(run.residuals) if after > noise]
    outcome, cause = diagnose(run, hierarchy, courant, max(ratios, default=0), abs(guess).max())
    counts = [grids.counts for grids in hierarchy.grids.values()]
    analysis = predictor(problem, method)
    foreseen = analysis.residual_history(guess - exact, len(run.residuals)) if analysis else None
    summary = ratio_keys(ratios)
    row |= {
        "iterations": len(run.residuals),
        "converged": run.converged,
        "outcome": outcome,
        "cause": cause,
        "observed_max": summary["observed_max"],
        "observed_mean": summary["observed_mean"],
        "error": _overflow_as_inf(abs(run.solution - solution).max()),
        "tolerance": settings.atol or settings.tol * max(run.residuals[:1], default=0.0),
        "cells_per_level": [round(float(cells.mean())) for cells in counts],
        "fewest_cells": [int(cells.min()) for cells in counts],
        "most_cells": [int(cells.max()) for cells in counts],
        "courant_per_level": courant,
        "residuals": list(run.residuals),
        "predicted_residuals": foreseen and [_overflow_as_inf(norm) for norm in foreseen],
    }
    return np.array(run.solution[-1])


def meshes(hierarchy: SpaceTimeLevels, row: int) -> list[Mesh]:
    """The first coarse levels, each at as many times as a plot can show."""
    found = []
    for level, grids in list(hierarchy.grids.items())[1 : MESH_LEVELS + 1]:
        stride = math.ceil(len(grids) / MESH_TIMES)
        shown = grids[::stride]
        x = hierarchy.problem.x(shown.points[shown.present])
        t = np.nonzero(shown.present)[0].astype(float) * (stride * hierarchy.dt(level))
        found.append(Mesh(row, level, x, t))
    return found


def _guess(exact: Real, settings: Settings) -> Real:
    if settings.guess == "random":
        guess = np.random.default_rng(settings.seed).random(exact.shape)
    else:
        guess = np.zeros_like(exact) + (exact[0] if settings.guess == "initial" else 0)
    guess[0] = exact[0]
    return guess


def _overflow_as_inf(value: float) -> float:
    return math.inf if math.isnan(value) else float(value)
