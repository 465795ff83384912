"""The convergence factor of real MGRIT runs on periodic advection."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import integer
from mgrit_bounds.method import Method
from mgrit_bounds.solvers import memory_needed, require_memory, run_method
from mgrit_bounds.solvers.coarse import Substeps
from mgrit_bounds.studies.lfa.rows import LfaRow
from mgrit_bounds.studies.lfa.schemes import IDEAL, Discretisation
from mgrit_bounds.studies.observed import AVERAGED, agreement, ratio_keys
from mgrit_bounds.studies.options import random_seed

DEFAULT_NX = 128
COARSE_STEPS = 4096
FEWEST_COARSE_STEPS = 256
COMFORTABLE_NT = 2**16
ITERATIONS = 30
_ROUND_OFF = 1e-9
"""A ratio below this says that the iteration was exact."""


@dataclass(frozen=True)
class Runs:
    """Runs from a random guess towards the solution 0.

    The iterate is then the error itself, so round-off shrinks with it and spoils no ratio.
    """

    discretisation: Discretisation
    nx: int
    nt: int | None
    seed: int

    @classmethod
    def of(
        cls,
        discretisation: Discretisation,
        factors: list[int],
        nx: int | None,
        nt: object,
        seed: object,
    ) -> "Runs":
        """From the options, refusing at once what would not fit."""
        runs = cls(
            discretisation,
            nx or DEFAULT_NX,
            None if nt is None else integer(nt, "--nt", least=1, most=10**12),
            random_seed(seed),
        )
        for k in factors:
            steps = runs.steps(k)
            if steps < 2 * k:
                raise InputError(
                    f"--nt: {steps:,} steps are fewer than two coarse steps at k = {k:,}. "
                    "Give more steps, or a smaller k."
                )
            require_memory(memory_needed([steps, steps // k], 8 * runs.nx))
        return runs

    def steps(self, k: int) -> int:
        """The number of fine steps."""
        return self.nt or k * max(min(COARSE_STEPS, COMFORTABLE_NT // k), FEWEST_COARSE_STEPS)

    def observe(self, cfl: Fraction, row: LfaRow) -> None:
        """Run a row's case, and add what the run measures to the row."""
        k, rho = row["k"], row["rho"]
        fine, coarse = self.discretisation.steppers(cfl, k, self.nx)
        run = run_method(
            Method((k,), sweeps=row["relax"].count("C")),
            fine,
            np.zeros(self.nx),
            nt=self.steps(k),
            dt=float(cfl),
            coarse=Substeps(fine, k) if self.discretisation.coarse == IDEAL else coarse,
            linear=True,
            guess="random",
            seed=self.seed,
            # An exact iteration ends the run, and so does one that could soon underflow.
            tol=_ROUND_OFF if rho < _ROUND_OFF else 1e-100,
            divergence=1e6,
            max_iterations=ITERATIONS,
        )
        measured = run.ratios or (0.0 if run.converged else np.inf,)
        ratios = [ratio for ratio in measured if ratio > _ROUND_OFF] or [0.0]
        # The ratios rise as the slowest modes take over, and fall once those leave the interval.
        ends = range(min(AVERAGED, len(ratios)), len(ratios) + 1)
        slowest = max(ratio_keys(ratios[:end])["observed_mean"] or 0.0 for end in ends)
        agrees = agreement(run.ratios, max(rho * (1 + _ROUND_OFF), _ROUND_OFF))
        row |= {
            "observed_max": max(ratios),
            "observed_mean": slowest,
            # An unstable coarse step amplifies round-off, even where it is the ideal one.
            "agrees": agrees if row["coarse_stable"] else None,
            "iterations": run.iterations,
            "residuals": list(run.residuals),
            "ratios": ratios,
            "nt": self.steps(k),
            "run_nx": self.nx,
        }
