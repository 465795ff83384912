"""Logs of 100 MB are streamed: `diagnose` needs no more memory for them than for a short one."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from measure import PROGRAM, finish, report

SHORT = (Path(__file__).parents[1] / "docs" / "tutorial.log").read_bytes()
FILLERS = {
    "the user's output": b"  step 4711: CG converged in 12 iterations, residual 3.1e-12\n",
    "print level 3": b"  Braid:  time step:   4096, rnorm: 1.23e-05\n",
    "one endless line": b"0.123456 " * 10,
}


def measured(log):
    """The residuals, the peak memory and the CPU time of the command."""
    command = [*PROGRAM, "diagnose", log, "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        (row,) = json.load(process.stdout)["rows"]
        usage = os.wait4(process.pid, 0)[2]
    return row["residuals"], usage.ru_maxrss, usage.ru_utime


with tempfile.TemporaryDirectory() as folder:
    log = Path(folder, "run.log")
    log.write_bytes(SHORT)
    residuals, memory, _ = measured(log)
    head, mark, tail = SHORT.partition(b"  Braid: || r_2")
    for name, filler in FILLERS.items():
        with log.open("wb") as file:
            file.write(head)
            for _ in range(100):
                file.write(filler * (10**6 // len(filler)))
            file.write(mark + tail)
        found, peak, seconds = measured(log)
        assert found == residuals
        label = f"100 MB of {name}: memory over a short log's"
        report(label, peak / memory, at_most=1.5, detail=f"{seconds:.1f} s of CPU")
finish()
