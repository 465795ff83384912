"""The solver against XBraid in C, on one processor: heat1d, backward Euler, k = 4, FCF.

Run it as `XBRAID=path/to/checkout python benchmarks/xbraid_speed.py`. XBraid's driver solves with
tridiagonal factors that it finds once, and is compiled with -O3 -march=native. Both programs start
from random states and run ten cycles. They take turns, and the least processor
time of each counts, with the set-up and without the start of the process.
"""

import os
import re
import sys
import time

from measure import finish, report
from scipy.sparse import diags_array
from xbraid_environment import run_driver

from mgrit_bounds.solvers import solve

NT, DT, K, CYCLES = 1024, 1 / 4096, 4, 10
SETTINGS = f"""
braid_SetMaxLevels(core, {{levels}});
braid_SetCFactor(core, -1, {K});
braid_SetNRelax(core, -1, 1);
braid_SetSkip(core, 0);
braid_SetAbsTol(core, 0);
braid_SetMaxIter(core, {CYCLES});
braid_SetAccessLevel(core, 0);
"""


def compare(nx, levels, repeats):
    heat = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(nx, nx)) * (nx + 1) ** 2
    method = {"k": K, "levels": levels, "guess": "random", "tol": 0, "max_iterations": CYCLES}
    ours, theirs = [], []
    for _ in range(repeats):
        log = run_driver(SETTINGS.format(levels=levels), nx=nx, nt=NT, dt=DT, factored=1)
        theirs.append(float(re.search(r"processor seconds: (\S+)", log)[1]))
        start = time.process_time()
        residuals = solve("backward-euler", heat, nt=NT, dt=DT, **method).residuals
        ours.append(time.process_time() - start)

    name = f"{nx:,} unknowns, {levels} levels"
    detail = f"{min(ours):.3f} s against {min(theirs):.3f} s"
    report(f"{name}: time against XBraid's", min(ours) / min(theirs), at_most=1.5, detail=detail)
    # Equal work: as many cycles, which converge alike although the random starts differ.
    logged = [float(size) for size in re.findall(r"\|\| r_\d+ \|\| = ([^\s,]+)", log)]
    report("  cycles that either left out", 2 * CYCLES + 1 - len([*logged, *residuals]), at_most=0)
    mine, other = ((history[7] / history[2]) ** (1 / 5) for history in (residuals, logged))
    report("  convergence factor against XBraid's", mine / other, at_least=0.9, at_most=1.1)


if __name__ == "__main__":
    if "XBRAID" not in os.environ:
        print("Skipped: set XBRAID to a checkout of XBraid.")
        sys.exit()
    for levels in (2, 4):
        compare(127, levels, repeats=15)
        compare(16_383, levels, repeats=3)
    finish()
