"""Reading a matrix in each format: a file ten times as large must take about ten times as long."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import finish, report
from scipy import io, sparse

from mgrit_bounds.operators.readers.matrix import read_matrix

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from matrix_writers import BINARY, WRITERS, saved

DENSE_WRITERS = {
    "dense text": lambda a: saved(np.savetxt, a),
    "dense Matrix Market": lambda a: saved(io.mmwrite, a),
}


def banded(entries):
    n = entries // 5
    bands = np.random.default_rng(0).normal(size=(5, n))
    return sparse.dia_array((bands, [-100, -1, 0, 1, 100]), shape=(n, n)).tocsr()


def dense(entries):
    return np.random.default_rng(0).normal(size=(round(entries**0.5),) * 2)


def processor_seconds(function):
    """The least of three runs, summed over all threads: scipy's parser uses several."""
    times = []
    for _ in range(3):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def scaling(path, writers, make, entries):
    small, large = make(entries), make(10 * entries)
    for name, write in writers.items():
        seconds = []
        for matrix in (small, large):
            path.write_bytes(write(matrix))
            assert abs(read_matrix(path, name)[0] - matrix).max() < 1e-14
            seconds.append(processor_seconds(lambda name=name: read_matrix(path, name)))
        detail = f"{seconds[1] / (10 * entries) * 1e9:.0f} ns an entry"
        report(f"{name}: ten times the entries", seconds[1] / seconds[0], at_most=15, detail=detail)


def against_scipy(path):
    path.write_bytes(WRITERS["Matrix Market"](banded(3_000_000)))
    ours = processor_seconds(lambda: read_matrix(path, "K"))
    theirs = processor_seconds(lambda: io.mmread(path))
    report("Matrix Market, checked and compressed / scipy.io.mmread", ours / theirs, at_most=4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "K"
        # The quick formats get more entries, so that neither file fits the processor's cache.
        scaling(file, {k: v for k, v in WRITERS.items() if k in BINARY}, banded, 1_000_000)
        scaling(file, {k: v for k, v in WRITERS.items() if k not in BINARY}, banded, 60_000)
        scaling(file, DENSE_WRITERS, dense, 60_000)
        against_scipy(file)
    finish()
