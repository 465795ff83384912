"""`bound` on a million eigenvalues, against the time numpy.loadtxt needs to read them."""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import call_seconds, finish, process_seconds, report


def written(folder, count):
    """Eigenvalues that fill a sector of 80° over six decades, in two columns."""
    random = np.random.default_rng(0)
    values = 10 ** random.uniform(-1, 5, count) * np.exp(1j * random.uniform(-1.4, 1.4, count))
    path = Path(folder, f"{count}.txt")
    np.savetxt(path, np.column_stack([values.real, values.imag]))
    return path


def bound_seconds(scheme, path):
    return process_seconds("bound", scheme, "--eigenvalues", path, "--dt", "1e-3", repeats=3)


def main():
    with tempfile.TemporaryDirectory() as folder:
        small, large = written(folder, 10**5), written(folder, 10**6)
        reading = call_seconds(lambda: np.loadtxt(large))
        report("numpy.loadtxt, 1e6 rows, seconds", reading)
        for scheme in ("backward-euler", "trapezoid", "sdirk33"):
            seconds = bound_seconds(scheme, large)
            label = f"bound {scheme}, 12 rows / loadtxt"
            report(label, seconds / reading, at_most=5, detail=f"{seconds:.2f} s")
        report("1e6 / 1e5 eigenvalues", seconds / bound_seconds(scheme, small), at_most=12)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    report("peak memory, MB", peak / (1e6 if sys.platform == "darwin" else 1e3), at_most=500)
    finish()


if __name__ == "__main__":
    main()
