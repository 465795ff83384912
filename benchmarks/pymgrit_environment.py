"""An environment of PyMGRIT's own, for the benchmarks that run it on this machine.

PyMGRIT needs an older numpy and an MPI library, and is no dependency of mgrit-bounds.
Run this file to build the environment ahead of time; delete .venv-pymgrit to be rid of it.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

HOME = Path(__file__).resolve().parents[1] / ".venv-pymgrit"
PACKAGES = ["pymgrit==1.0.6", "numpy<2.4", "mpi4py", "mpich"]


def interpreter():
    """The environment's Python. The first call installs the packages."""
    python, stamp = HOME / "bin" / "python", HOME / "packages.json"
    if not (python.exists() and stamp.exists() and json.loads(stamp.read_text()) == PACKAGES):
        print(f"Installing {', '.join(PACKAGES)} into {HOME.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", HOME], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PACKAGES], check=True)
        stamp.write_text(json.dumps(PACKAGES))
    return python


def run_script(source, *arguments, processes=1, timeout=600):
    """Run Python source there, and return the JSON on the last line that it prints.

    More than one process is started by `mpiexec`, which is told only to fork them locally.
    """
    command = [interpreter(), "-c", source, *map(str, arguments)]
    if processes > 1:
        command = [HOME / "bin" / "mpiexec", "-launcher", "fork", "-n", str(processes), *command]
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"}
    finished = subprocess.run(
        command, env=environment, stdout=subprocess.PIPE, text=True, timeout=timeout, check=True
    )
    return json.loads(finished.stdout.splitlines()[-1])


if __name__ == "__main__":
    print(interpreter())
