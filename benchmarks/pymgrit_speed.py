"""The solver against PyMGRIT 1.0.6: the same heat problem from the same random start.

Both times include the set-up and leave out the imports.
"""

import tempfile
from pathlib import Path

import numpy as np
from measure import call_seconds, finish, report
from pymgrit_environment import run_script
from scipy.sparse import diags_array

from mgrit_bounds.solvers import solve

UNKNOWNS, NT, DT, K, ITERATIONS = 127, 1024, 1 / 4096, 4, 10

PYMGRIT = f"""
import json, sys, time
import numpy as np
from pymgrit.core.mgrit import Mgrit
from pymgrit.heat.heat_1d import Heat1D

start_file, levels, cycle = sys.argv[1], int(sys.argv[2]), sys.argv[3]
np.random.seed(0)
began = time.perf_counter()
problems = [
    Heat1D(0, 1, {UNKNOWNS + 2}, 1, t_start=0, t_stop={NT * DT}, nt={NT} // {K}**level + 1)
    for level in range(levels)
]
solver = Mgrit(problems, cf_iter=1, cycle_type=cycle, max_iter={ITERATIONS}, tol=0,
               nested_iteration=False, random_init_guess=True, logging_lvl=50)
set_up = time.perf_counter() - began
np.save(start_file, [state.get_values() for state in solver.u[0]])
began = time.perf_counter()
residuals = solver.solve()["conv"].tolist()
print(json.dumps([set_up + time.perf_counter() - began, residuals]))
"""


def compare(levels, cycle, least_speed_up):
    with tempfile.TemporaryDirectory() as folder:
        start_file = Path(folder) / "start.npy"
        their_seconds, theirs = run_script(PYMGRIT, start_file, levels, cycle)
        start = np.load(start_file)
    heat = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(UNKNOWNS, UNKNOWNS))
    heat = heat * (UNKNOWNS + 1) ** 2

    def run():
        grid = {"nt": NT, "dt": DT, "k": K, "levels": levels, "cycle": cycle}
        return solve("backward-euler", heat, guess=start, tol=0, max_iterations=ITERATIONS, **grid)

    ours = run().residuals[1:]  # PyMGRIT does not report the residual of the start
    seconds = call_seconds(run, repeats=5)
    name = f"{levels} levels, {cycle}-cycle"
    report(
        f"{name}: speed-up over PyMGRIT",
        their_seconds / seconds,
        at_least=least_speed_up,
        detail=f"{seconds:.3f} s against {their_seconds:.2f} s",
    )
    factors = [(history[-1] / history[-6]) ** (1 / 5) for history in (ours, theirs)]
    report(
        f"{name}: relative difference of the residuals",
        np.abs(np.divide(ours, theirs) - 1).max(),
        at_most=1e-6,
        detail="factor {:.5f} against {:.5f}".format(*factors),
    )


if __name__ == "__main__":
    compare(2, "V", least_speed_up=30)
    compare(4, "V", least_speed_up=None)
    compare(4, "F", least_speed_up=None)
    finish()
