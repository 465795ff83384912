"""The export of `advise`, compiled unchanged into a driver of the real XBraid.

Run it as `XBRAID=path/to/checkout python benchmarks/advise_xbraid.py`. It compares the ratios with
their bound, the iterations with the advice, the steps on each level with the cost model, and the
slower runs under braid_SetResidual with their formula.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

from measure import finish, report
from xbraid_environment import run_driver

import mgrit_bounds as mb

NX, TOL = 31, 1e-8
# The fine scheme, and the options that narrow the advice.
CASES = [
    ("backward-euler", {"nt": 256, "k": 4, "relax": "F", "levels": 2}),
    ("backward-euler", {"nt": 1024, "k": 4, "relax": "FCF", "levels": 4, "cycle": "V"}),
    ("backward-euler", {"nt": 512, "k": 2, "relax": "F", "levels": 5, "cycle": "F"}),
    ("backward-euler", {"nt": 256, "k": 4, "levels": 3, "relax": "FCF", "c_weight": 1.3}),
    ("sdirk22", {"nt": 250, "k": "8x3", "relax": "FCFCF", "levels": 3, "cycle": "F"}),
    ("sdirk22", {"nt": 4096, "coarse": "midpoint", "levels": 2}),
    ("sdirk33", {"nt": 1024, "coarse": "sdirk22"}),
    ("trapezoid", {"nt": 1000, "coarse": "backward-euler", "k": 7, "levels": 3, "c_weight": 0.8}),
]


def diagnosed(log, fine, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "log").write_text(log)
        return mb.diagnose(Path(folder, "log"), fine, no_advice=True, **options)


def compare(fine, options):
    nt, problem = options["nt"], f"heat1d:nx={NX}"
    options = {"coarse": fine, "problem": problem, "dt": 1 / nt, "tol": TOL} | options
    advice = mb.advise(fine, procs=64, export="xbraid", **options)
    best = advice.rows[0]
    log = run_driver(advice.settings("xbraid"), fine, best["coarse"], nx=NX, nt=nt, dt=1 / nt)
    run = diagnosed(log, fine, coarse=best["coarse"], problem=problem).rows[0]

    # On one processor the critical path is all the work.
    alone = advice.best[0].on(1).candidate
    opening, each = (
        alone.task.machine.opening(alone.setup),
        alone.task.machine.iteration(alone.setup),
    )
    model = [a + run["iterations"] * b for a, b in zip(opening.steps, each.steps, strict=True)]
    counted = list(map(int, re.search("steps by level:(.*)", log)[1].split()))

    print(f"{fine}, nt = {nt}, k = {best['factors']}, {best['relax']}, {best['cycle']}-cycle")
    report("  largest ratio over its bound", run["observed_max"] / run["predicted"], at_most=1)
    report("  iterations", run["iterations"], at_most=best["iterations"])
    differing = sum(a != b for a, b in zip(model, counted, strict=True))
    report("  levels whose steps differ from the model's", differing, at_most=0, detail=counted)
    report('  "Max. iterations reached"', log.count("Max. iterations"), at_most=0)


def own_residual(levels):
    """The export warns of braid_SetResidual. With it, a run must be slow, and diagnosed so."""
    problem = {"problem": f"heat1d:nx={NX}", "dt": 1 / 256}
    method = {"coarse": "backward-euler", "k": 4, "relax": "F", "levels": levels, "cycle": "V"}
    settings = mb.advise("backward-euler", nt=256, procs=64, **problem, **method).settings("xbraid")
    result = diagnosed(run_driver(settings, nx=NX, residual=1), "backward-euler", **problem)
    figure = float(re.search(r"the factor becomes ([\d.]+\d)", " ".join(result.notes))[1])
    label = f"braid_SetResidual, {levels} levels: ratio over its formula's"
    report(label, result.rows[0]["observed_max"] / figure, at_least=0.9, at_most=1.01)


if __name__ == "__main__":
    if "XBRAID" not in os.environ:
        print("Skipped: set XBRAID to a checkout of XBraid.")
        sys.exit()
    for case in CASES:
        compare(*case)
    own_residual(2)
    own_residual(3)
    finish()
