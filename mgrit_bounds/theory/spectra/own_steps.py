"""The user's own steps, as matrices or linear operators."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import aslinearoperator, splu

from mgrit_bounds.arrays import Array
from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.repeated import substeps
from mgrit_bounds.notes import Note, counted, remark, warning
from mgrit_bounds.operators.own_steps import OwnSteps
from mgrit_bounds.theory.propagators.nonnormal.dense import DenseSteps, NormedSteps
from mgrit_bounds.theory.propagators.nonnormal.steps import Linear, Steps
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.linear_steps import LinearSteps
from mgrit_bounds.theory.spectra.stepped import Stepped

_BARELY_DAMPED = 1e-6
"""Single precision, six printed digits or a stiff solve can move an eigenvalue by this much."""


@dataclass(frozen=True, eq=False)
class GivenSteps(LinearSteps, Stepped):
    """There is no z here, and so no argmax, threshold or largest step."""

    operator: OwnSteps
    dt: float = 1.0
    """The steps have their size built in, so this only numbers the time points."""

    @property
    def notes(self) -> list[Note]:
        operator = self.operator
        scope = remark(
            "own-steps",
            f"The steps act on {counted(operator.size, 'unknown')}, and need not commute. "
            f"The bound holds in the {operator.norm}.",
        )
        applied = remark(
            "steps-applied",
            "Steps this large are only applied, so the norm is a Lanczos estimate to about three "
            "digits, and their stability is not checked.",
        )
        return [scope, *([] if operator.dense else [applied]), *operator.notes]

    @property
    def origin(self) -> None:  # type: ignore[override]  # as for any set without an operator
        return None

    def steps(self, pair: Pair, factors: tuple[int, ...]) -> Steps:
        if not self.operator.steps:
            raise InputError("A copy of a result lacks its linear operators. Call bound again.")
        (fine, *given), gram = self.operator.steps, self.operator.gram
        coarse = [_power(step, substeps(pair.coarse)[1]) for step in given[: len(factors)]]
        if self.operator.dense:
            return NormedSteps([(fine, pair.k)], coarse, None if gram is None else gram.toarray())
        ideal = aslinearoperator(_power(fine, pair.k))
        return Steps([(fine, pair.k)], coarse, gram, self._solve_gram, ideal)

    def _doubts(self, steps: DenseSteps, setup: Setup) -> list[Note]:
        with np.errstate(all="ignore"):
            poles = np.diagonal(steps.correction(setup.method.thetas[0], setup.acts_on)[0])
        if not abs(gap := 1 - np.abs(poles).max()) < _BARELY_DAMPED:
            return []
        text = (
            f"The coarse step has an eigenvalue within {max(abs(gap), 1e-16):.0e} of the unit "
            "circle, so round-off in the given steps may decide a bound for every nt. Give --nt."
        )
        return [warning("barely-damped", text)]

    @cached_property
    def _solve_gram(self) -> Callable[[Array], Array] | None:
        gram = self.operator.gram
        if gram is None:
            return None
        return splu(csc_array(gram, dtype=self.operator.dtype), "MMD_AT_PLUS_A").solve  # type: ignore[no-any-return]


def _power(step: Linear, count: int) -> Linear:
    if not isinstance(step, np.ndarray):
        return aslinearoperator(step) ** count
    with np.errstate(all="ignore"):
        return np.linalg.matrix_power(step, count)
