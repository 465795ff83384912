"""A whole run on heat in one and two dimensions, against its solves alone by SuperLU as it comes.

Both take the same batches of backward Euler steps. They take turns, and processor time counts.
"""

import time

import numpy as np
from measure import finish, report
from scipy import sparse
from scipy.sparse.linalg import splu

from mgrit_bounds.solvers import solve

DT = 1 / 1024


def heat(nx):
    return sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(nx, nx)) * (nx + 1) ** 2


def compare(name, matrix):
    size, ours, plain = matrix.shape[0], [], []
    states = np.random.default_rng(0).random((32, size))
    for _ in range(3):
        start = time.process_time()
        run = solve("backward-euler", matrix, nt=128, dt=DT, k=4, guess="random", max_iterations=4)
        between = time.process_time()
        for level, work in enumerate(run.work):
            factors = splu((sparse.eye_array(size) + 4**level * DT * matrix).tocsc())
            for rows in work.batches.elements():
                factors.solve(states[:rows].T)
        ours.append(between - start)
        plain.append(time.process_time() - between)
    detail = f"{min(ours):.2f} s against {min(plain):.2f} s"
    report(f"{name}: time against SuperLU's", min(ours) / min(plain), at_most=1, detail=detail)


if __name__ == "__main__":
    compare("16,383 unknowns", heat(16_383))
    for nx in (31, 63):
        compare(f"{nx} x {nx} unknowns", sparse.kronsum(heat(nx), heat(nx)))
    finish()
