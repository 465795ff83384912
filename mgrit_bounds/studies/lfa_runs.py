"""The convergence factor of real MGRIT runs on periodic advection."""

from dataclasses import dataclass
from fractions import Fraction
from statistics import geometric_mean

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import integer
from mgrit_bounds.solvers import memory_needed, mgrit, require_memory
from mgrit_bounds.solvers.semi_lagrangian import IdealStep
from mgrit_bounds.studies.lfa_schemes import IDEAL, Discretisation
from mgrit_bounds.studies.result import Row

DEFAULT_NX = 128
COARSE_STEPS = 2048
MAX_DEFAULT_NT = 2**17
ITERATIONS = 20
LAST_RATIOS = 5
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
            0 if seed is None else integer(seed, "--seed", least=0),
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
        return self.nt or k * min(COARSE_STEPS, MAX_DEFAULT_NT // k)

    def observe(self, cfl: Fraction, k: int, relax: str, rho: float) -> Row:
        """The keys that a run adds to a row."""
        fine, coarse = self.discretisation.steppers(cfl, k, self.nx)
        run = mgrit(
            fine,
            np.zeros(self.nx),
            nt=self.steps(k),
            dt=float(cfl),
            coarse=IdealStep(fine, k) if self.discretisation.coarse == IDEAL else coarse,
            linear=True,
            k=k,
            relax=relax,
            guess="random",
            seed=self.seed,
            # An exact iteration ends the run, and so does one that could soon underflow.
            tol=_ROUND_OFF if rho < _ROUND_OFF else 1e-100,
            divergence=1e100,
            max_iterations=ITERATIONS,
        )
        ratios = run.ratios or (0.0 if run.converged else np.inf,)
        last = [ratio for ratio in ratios if ratio > _ROUND_OFF][-LAST_RATIOS:]
        return {
            "observed_mean": geometric_mean(last) if last else 0.0,
            "observed_max": max(ratios) if last else 0.0,
            "agrees": max(ratios) <= rho * (1 + _ROUND_OFF) + _ROUND_OFF,
            "iterations": run.iterations,
            "residuals": list(run.residuals),
            "nt": self.steps(k),
            "run_nx": self.nx,
        }
