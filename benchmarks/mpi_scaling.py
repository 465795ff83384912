"""The time and memory of one large run on two ranks, against the same run in one process.

It needs the extra `mpi` and two idle cores.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

from measure import finish, report

UNKNOWNS, STEPS, REPEATS = 16_383, 1024, 5


def measure_on_this_rank():
    """Backward Euler on heat1d, with k = 4, FCF and four levels."""
    from mpi4py import MPI
    from scipy.sparse import diags_array

    from mgrit_bounds.solvers import solve

    world, n = MPI.COMM_WORLD, UNKNOWNS
    matrix = (n + 1) ** 2 * diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    options = {
        "dt": 1 / STEPS,
        "k": 4,
        "guess": "random",
        "comm": world if world.size > 1 else None,
    }
    # Start-up ends when all has been imported, LAPACK too.
    solve("backward-euler", matrix.tocsr()[:4, :4], nt=8, **options)
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    run = solve("backward-euler", matrix, nt=STEPS, levels=4, **options)
    seconds = time.perf_counter() - start
    memory = world.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    if memory:
        found = {"seconds": seconds, "memory": max(memory)}
        print(json.dumps(found | {"residuals": run.residuals}))


def measure(ranks):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    mpiexec = shutil.which("mpiexec", path=path) or sys.exit("Install mgrit-bounds[mpi] first.")
    command = [mpiexec, "-n", str(ranks), sys.executable, __file__, "--rank"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, env=one_thread, timeout=600))


if __name__ == "__main__" and sys.argv[1:] == ["--rank"]:
    measure_on_this_rank()
elif __name__ == "__main__":
    runs = zip(*[(measure(1), measure(2)) for _ in range(REPEATS)], strict=True)
    one, two = (min(each, key=lambda run: run["seconds"]) for each in runs)
    times = f"{one['seconds']:.2f} s and {two['seconds']:.2f} s"
    report(
        "speed of two ranks over one", one["seconds"] / two["seconds"], at_least=1.6, detail=times
    )
    report("memory of a rank over one process", two["memory"] / one["memory"], at_most=0.6)
    pairs = zip(one["residuals"], two["residuals"], strict=True)
    report(
        "relative difference of the residuals", max(abs(b / a - 1) for a, b in pairs), at_most=1e-9
    )
    finish()
