"""Designed coarse schemes in PyMGRIT: its runs attain the designed factors."""

import numpy as np
from advise_pymgrit import SCRIPT, UNKNOWNS
from measure import finish, report
from pymgrit_environment import run_script

import mgrit_bounds as mb

NT, K = 2048, 8
HEAT = {"problem": f"heat1d:nx={UNKNOWNS}", "dt": 1 / 256, "nt": NT, "k": K}
CASES = [("F", "sdirk", 1), ("F", "sdirk", 2), ("F", "irk", 2), ("FCF", "sdirk", 1)]

# A random first guess holds every mode at every frequency in time, so the worst soon prevails.
SETTINGS = """
from pymgrit.core.mgrit import Mgrit
np.random.seed(0)
t = {dt} * np.arange({nt} + 1)
problem = [FineProblem(t_interval=t), CoarseProblem(t_interval=t[::{k}])]
problem[0].vector_t_start.set_values(np.zeros(problem[0].nx))
mgrit = Mgrit(problem=problem, cf_iter={sweeps}, nested_iteration=False, random_init_guess=True,
              max_iter=12, tol=0, logging_lvl=30)
"""


def residuals(coarse, relax):
    """With the solution zero, round-off does not stop the residuals from falling."""
    fine, coarse = (
        [each.A.tolist(), each.b.tolist()] for each in (mb.scheme("sdirk22").tableau, coarse)
    )
    settings = SETTINGS.format(sweeps=relax.count("C"), **HEAT)
    script = SCRIPT.format(unknowns=UNKNOWNS, fine=fine, coarse=coarse, settings=settings)
    return np.array(run_script(script)[1])


if __name__ == "__main__":
    for relax, family, stages in CASES:
        found = mb.design("sdirk22", relax=relax, family=family, stages=stages, **HEAT)
        run, sup = residuals(found.schemes[0].tableau, relax), found.rows[0]["sup"]
        ratio = (run[1:] / run[:-1]).max()
        label = f"{family} {stages}, {relax}: largest residual ratio / designed factor"
        report(label, ratio / sup, at_least=0.95, at_most=1, detail=f"{ratio:.4g} of {sup:.4g}")
    finish()
