"""Solvers. They run, and predict nothing: a run is only a check if it is independent."""

from mgrit_bounds.solvers.coarse import CoarseLevel
from mgrit_bounds.solvers.driver import mgrit, sequential
from mgrit_bounds.solvers.driver import run_method as run_method
from mgrit_bounds.solvers.imex import SplitSystem
from mgrit_bounds.solvers.level import Work
from mgrit_bounds.solvers.linear import scheme_stepper, solve, solve_sequentially
from mgrit_bounds.solvers.memory import memory_needed, require_memory
from mgrit_bounds.solvers.norms import mass_norm, two_norm
from mgrit_bounds.solvers.run import Run
from mgrit_bounds.solvers.runge_kutta import RungeKutta
from mgrit_bounds.solvers.stepper import FunctionStepper, Intervals, LeadIn, StepError, Stepper
from mgrit_bounds.solvers.system import System

__all__ = [
    "CoarseLevel",
    "FunctionStepper",
    "Intervals",
    "LeadIn",
    "Run",
    "RungeKutta",
    "SplitSystem",
    "StepError",
    "Stepper",
    "System",
    "Work",
    "mass_norm",
    "memory_needed",
    "mgrit",
    "require_memory",
    "scheme_stepper",
    "sequential",
    "solve",
    "solve_sequentially",
    "two_norm",
]
