"""One row of `coarsen`: the prediction for a method, and its run."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np

from mgrit_bounds.arrays import Real
from mgrit_bounds.solvers.coarsening.hierarchy import SpaceTimeLevels, SpaceTimeMethod
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.run import ROUND_OFF
from mgrit_bounds.solvers.slices import Slices
from mgrit_bounds.solvers.start import random_rows
from mgrit_bounds.studies.coarsen.outcome import diagnose
from mgrit_bounds.studies.coarsen.result import CoarsenRow, Mesh
from mgrit_bounds.studies.observed import ratio_keys
from mgrit_bounds.studies.parallel import TimingKeys, timing_keys
from mgrit_bounds.theory.fourier.spatial_coarsening import HalvedAdvection, Stepping

Start = Literal["random", "zero", "initial"]
MESH_LEVELS = 3
MESH_TIMES = 48
MOST_GATHERED = 2**22  # values at the C-points that rank 0 collects for the predicted history


@dataclass(frozen=True)
class Reference:
    """This rank's slice of the solution by sequential stepping, and the time for all of it."""

    slices: Slices
    states: Real
    seconds: float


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
    hierarchy: SpaceTimeLevels, reference: Reference, settings: Settings, row: CoarsenRow
) -> Real:
    """Run a method, and fill in its row. Returns the state at the final time."""
    problem, method, ranks = hierarchy.problem, hierarchy.method, hierarchy.ranks
    slices, guess = hierarchy.relaxed[0], partial(_guess, problem, settings)
    solution = reference.slices.moved(reference.states, slices)
    with ranks.progress(f"{method.coarsening}: iteration") as advance:
        run = hierarchy.run(
            guess, settings.atol, settings.max_iterations, lambda *_: advance(), tol=settings.tol
        )
    # Grids that follow the solution are reported as they should end, even if the run went astray.
    courant = hierarchy.settle(solution)

    # Put together what the ranks know of their own slices.
    exact, c_points = (
        solution[:: method.time.k][slices.owned],
        hierarchy.formed[1].points[slices.owned],
    )
    own = (
        float(np.linalg.norm(exact)),
        abs(guess(c_points)).max(initial=0),
        _overflow_as_inf(abs(run.solution - solution[slices.owned]).max(initial=0)),
        [hierarchy.grids(level).counts[slices.owned] for level in range(method.time.levels)],
        run.solution[-1:].copy(),
    )
    sizes, starts, errors, slice_counts, ends = zip(*ranks.all(own), strict=True)
    counts = [np.concatenate(level) for level in zip(*slice_counts, strict=True)]
    noise = ROUND_OFF * math.hypot(*sizes)
    ratios = [after / before for before, after in pairwise(run.residuals) if after > noise]
    outcome, cause = diagnose(run, hierarchy, courant, max(ratios, default=0), max(starts))
    analysis, foreseen = predictor(problem, method), None
    fits = ranks.size == 1 or problem.nx * run.steps_per_level[1] <= MOST_GATHERED
    if analysis and fits and (parts := ranks.gather(guess(c_points) - exact)):
        foreseen = analysis.residual_history(np.concatenate(parts), len(run.residuals))
    summary = ratio_keys(ratios)
    row |= {
        "iterations": len(run.residuals),
        "converged": run.converged,
        "outcome": outcome,
        "cause": cause,
        "observed_max": summary["observed_max"],
        "observed_mean": summary["observed_mean"],
        "error": max(errors),
        "tolerance": settings.atol or settings.tol * max(run.residuals[:1], default=0.0),
        "cells_per_level": [round(float(cells.mean())) for cells in counts],
        "fewest_cells": [int(cells.min()) for cells in counts],
        "most_cells": [int(cells.max()) for cells in counts],
        "courant_per_level": courant,
        "residuals": list(run.residuals),
        "predicted_residuals": foreseen and [_overflow_as_inf(norm) for norm in foreseen],
    }
    times: TimingKeys = row
    times |= timing_keys(ranks, run.timing, reference.seconds)
    return np.asarray(np.concatenate(ends)[-1])


def meshes(hierarchy: SpaceTimeLevels, row: int) -> list[Mesh]:
    """The first coarse levels, each at as many times as a plot can show."""
    found = []
    for level, slices in enumerate(hierarchy.relaxed[1 : MESH_LEVELS + 1], start=1):
        stride, points = math.ceil((slices.nt + 1) / MESH_TIMES), slices.points[slices.owned]
        rows = slice(-points.start % stride, None, stride)
        shown = hierarchy.grids(level)[slices.owned][rows]
        x = hierarchy.problem.x(shown.points[shown.present])
        t = np.repeat(np.array(points[rows]) * hierarchy.dt(level), shown.counts)
        x, t = (np.concatenate(each) for each in zip(*hierarchy.ranks.all((x, t)), strict=True))
        found.append(Mesh(row, level, x, t))
    return found


def _guess(problem: Problem, settings: Settings, c_points: range) -> Real:
    initial = problem.initial_values()
    if settings.guess == "random":
        guess = random_rows(settings.seed, c_points, initial.shape)
    else:
        guess = np.zeros((len(c_points), problem.nx)) + (
            initial if settings.guess == "initial" else 0
        )
    if 0 in c_points:
        guess[0] = initial
    return guess


def _overflow_as_inf(value: float) -> float:
    return math.inf if math.isnan(value) else float(value)
