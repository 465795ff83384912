"""The time of a waveform cycle, and the memory of a solve, against nodes × steps."""

import time
import timeit
import tracemalloc
from functools import partial

from measure import finish, report

from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.solvers.waveform.cases import CASES
from mgrit_bounds.solvers.waveform.multigrid import Multigrid, memory_needed
from mgrit_bounds.solvers.waveform.smoothers import gmres
from mgrit_bounds.solvers.waveform.system import AllAtOnce

SIZES = [(128, 1024), (128, 4096), (128, 16384), (512, 1024), (512, 4096), (512, 16384)]


def cost(cycle, cells, steps):
    """Nanoseconds a cycle and peak bytes, for each unknown."""
    system = AllAtOnce(ConvectionDiffusion(cells, 1 / cells, 1e-6, 1, 0.1, 1, "consistent"))
    multigrid = Multigrid(system, cycle, gmres, 4, 4)
    tracemalloc.start()
    right_side = CASES["smooth"].right_side(system, steps)
    multigrid.solve(right_side, tolerance=1e-15, max_iterations=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Processor time, because other work on the machine comes and goes during these long calls.
    one_cycle = partial(multigrid.correction, right_side)
    seconds = min(timeit.repeat(one_cycle, timer=time.process_time, repeat=2, number=1))
    return 1e9 * seconds / right_side.size, peak / right_side.size


if __name__ == "__main__":
    for cycle in ("two-grid", "V", "F"):
        times, peaks = zip(*(cost(cycle, *size) for size in SIZES), strict=True)
        for (cells, steps), nanoseconds, peak in zip(SIZES, times, peaks, strict=True):
            label = f"{cycle}, {cells} cells × {steps} steps: ns an unknown"
            report(label, nanoseconds, detail=f"{peak:.0f} bytes an unknown")
        # Over a 64-fold range of sizes, of which the smallest fits in cache.
        report(f"{cycle}: time an unknown, most / first", max(times) / times[0], at_most=2)
        report(f"{cycle}: memory an unknown, most / least", max(peaks) / min(peaks), at_most=1.1)
        report(f"{cycle}: memory / estimate", max(peaks) / memory_needed(1, 4), at_most=1)
    finish()
