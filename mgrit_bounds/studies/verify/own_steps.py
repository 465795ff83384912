"""The runs of `verify` with the user's own steps."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

from mgrit_bounds import solvers
from mgrit_bounds.operators.own_steps import OwnSteps
from mgrit_bounds.solvers.matrix_step import MatrixStep
from mgrit_bounds.studies.verify.runs import TWIN_NUDGE, Experiment


@dataclass(frozen=True)
class OwnStepsExperiment(Experiment):
    """The solver applies the steps as they were given."""

    operator: OwnSteps

    @cached_property
    def _system(self) -> Any:
        """There are no equations, but the states have a size and a type."""
        return SimpleNamespace(size=self.operator.size, dtype=self.operator.dtype)

    def _fine(self, k: int) -> solvers.Stepper:
        return MatrixStep(self.operator.steps[0], TWIN_NUDGE if self.twin else 1)

    def _coarse(self, count: int) -> list[solvers.Stepper]:
        return [MatrixStep(step) for step in self.operator.steps[1 : count + 1]]
