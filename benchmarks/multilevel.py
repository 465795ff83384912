"""The multilevel norm against a dense SVD, its cost as nt grows, and searches over many modes."""

import sys
import tracemalloc
from pathlib import Path

import numpy as np
from measure import call_seconds, finish, report, report_command

from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.method import Method
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.finite_grid import finite_norm
from mgrit_bounds.theory.propagators.multilevel.search import cycle_objective, worst_mode
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.sector import supremum

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import assembled

DEEP_F_CYCLE = "bound sdirk22 -k 2 --relax FCF --levels max --nt 10240 --cycle F"
SECTOR = "bound sdirk22 --sector 85 --zmax 1 --nt 65536"
TABLES = {
    "table --levels 3": 7.5,
    "table --levels 3 --nt 1024": 5,
    "table --levels max --nt 4096": 9,
    "bound sdirk22 --levels 4 --cycle F": 3,
    "bound ars222 --explicit-zmax 0.1 --levels 3 --nt 4096": 7.5,
}
Z, FACTORS = 0.1, (4, 4, 4)
PAIR = Pair(scheme("backward-euler"), scheme("backward-euler"), 4)


def predictor(nt, f_cycle=False):
    return Predictor(PAIR, Setup(Method(FACTORS, sweeps=1, cycle="F" if f_cycle else "V"), nt))


def norm(nt, f_cycle=False):
    return predictor(nt, f_cycle).values(np.array([Z]))[0]


def peak_bytes(nt):
    tracemalloc.start()
    norm(nt)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_dense_svd(nt, f_cycle):
    """The SVD gets the smaller matrix, that on the C-points, and its assembly is not timed."""
    steps = [1 / (1 + 4**level * Z) for level in range(4)]
    # On the C-points, a fine grid with k = 1 and the step F gives the same propagator.
    matrix = assembled.propagator(
        [steps[0] ** 4, *steps[1:]], (1, 4, 4), nt // 4, 1, f_cycle=f_cycle
    )
    matrix[np.abs(matrix) < 1e-30] = 0  # subnormal numbers would slow the SVD down
    dense = []
    slow = call_seconds(lambda: dense.append(np.linalg.norm(matrix, 2)), repeats=1)
    fast = call_seconds(lambda: norm(nt, f_cycle))
    label = f"{'F' if f_cycle else 'V'}-cycle, nt = {nt:,}"
    detail = f"{fast * 1e3:.0f} ms against {slow:.1f} s"
    report(f"{label}: speed-up over a dense SVD", slow / fast, at_least=10, detail=detail)
    report(f"{label}: relative difference", abs(norm(nt, f_cycle) / dense[0] - 1), at_most=1e-4)


def main():
    for f_cycle in (False, True):
        against_dense_svd(8192, f_cycle)
    report("memory, 100 times the steps", peak_bytes(819_200) / peak_bytes(8192), at_most=100)
    times = [call_seconds(lambda nt=nt: norm(nt)) for nt in (8192, 8192 * 10**6)]
    report("time, a million times the steps", times[1] / times[0])

    z = np.geomspace(1e-6, 1e3, 10**6)
    modes = PAIR.modes(z)
    times = [call_seconds(lambda n=n: finite_norm(modes, 1, n)) for n in (256, 10**12)]
    report("two levels, 10^12 coarse steps against 256", times[1] / times[0], at_most=1.5)
    case = predictor(1024)
    report(
        "four levels on the real axis, seconds",
        call_seconds(lambda: supremum(cycle_objective(case.pair, case.setup), Ray())),
    )
    report(
        "four levels on 10^6 eigenvalues, seconds",
        call_seconds(lambda: worst_mode(case.pair, case.setup, z)),
    )
    report_command(*DEEP_F_CYCLE.split(), at_most=5, label="an F-cycle on 13 levels")
    for more in ("--levels 3", "--tol 1e-8"):
        report_command(*f"{SECTOR} {more}".split(), at_most=5, label=f"a wide sector, {more}")
    for command, most in TABLES.items():
        report_command(*command.split(), at_most=most, repeats=2)
    finish()


if __name__ == "__main__":
    main()
