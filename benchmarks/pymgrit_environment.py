"""An environment of PyMGRIT's own, for the benchmarks that run it on this machine.

PyMGRIT needs an older numpy and an MPI library, and is no dependency of mgrit-bounds.
The first run builds it; delete .venv-pymgrit to be rid of it.
"""

import json
import os
import subprocess

from environments import interpreter

PACKAGES = ["pymgrit==1.0.6", "numpy<2.4", "mpi4py", "mpich"]


def run_script(source, *arguments, processes=1, timeout=600):
    """Run Python source there, and return the JSON on the last line that it prints.

    More than one process is started by `mpiexec`, which is told only to fork them locally.
    """
    python = interpreter("pymgrit", PACKAGES)
    command = [python, "-c", source, *map(str, arguments)]
    if processes > 1:
        command = [python.with_name("mpiexec"), "-launcher", "fork", "-n", str(processes), *command]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    finished = subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, timeout=timeout, check=True
    )
    return json.loads(finished.stdout.splitlines()[-1])
