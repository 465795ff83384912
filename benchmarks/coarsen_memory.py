"""The peak memory of `coarsen` for each cell of its space-time grid, each case in a new process."""

import subprocess
import sys

from measure import finish, report

NX = 1024
CASES = {
    "A3 implicit, none, 2 levels": {"case": "A3", "coarsening": "none"},
    "A1 implicit, uniform, with its predicted history": {"case": "A1", "coarsening": "uniform"},
    "A4 implicit, adaptive, F-cycle": {"case": "A4", "cycle": "F"},
    "A5 explicit, adaptive, F-cycle": {"case": "A5", "stepping": "explicit", "cycle": "F"},
    "B1 implicit, adaptive, 4 levels": {"case": "B1", "levels": 4},
    # The worst case: the grids change with time, and keep nearly every cell on every level.
    "a narrow fast band, implicit, adaptive, F-cycle": {
        "speed": "exp(-3000*sin(pi*(x - t)/4)^2)",
        "cycle": "F",
    },
}
RUN = """
import resource, sys
import mgrit_bounds as mb
unit = 1 if sys.platform == "darwin" else 1024
peak = lambda: unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
mb.coarsen(nx=8, **{options})
before = peak()
(row,) = mb.coarsen(nx={nx}, max_iterations=3, **{options}).rows
print((peak() - before) / (row["nx"] * row["nt"]))
"""

if __name__ == "__main__":
    for label, options in CASES.items():
        command = [sys.executable, "-c", RUN.format(options=options, nx=NX)]
        done = subprocess.run(command, check=True, capture_output=True, text=True)
        report(f"{label}: bytes", float(done.stdout), at_most=200)
    finish()
