"""A bound from linear operators against plain stepping, and the cost of many coarse steps."""

import time
from collections import Counter
from functools import partial

from measure import call_seconds, finish, report
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, splu

import mgrit_bounds as mb

SIZE, DT = 2000, 1 / 256
K = sparse.diags_array([-1.5, 2, -0.5], offsets=[-1, 0, 1], shape=(SIZE, SIZE)) * 100


def backward_euler(h, spent):
    lu = splu(sparse.csc_array(sparse.eye_array(SIZE) + h * K))

    def solve(b, trans="N"):
        start = time.process_time()
        solved = lu.solve(b, trans)
        spent.update(seconds=time.process_time() - start, steps=b.size // SIZE)
        return solved

    back = partial(solve, trans="T")
    return LinearOperator(K.shape, solve, back, matmat=solve, rmatmat=back, dtype=float)


def main():
    mb.bound(fine_step=[[0.5]], coarse_step=[[0.3]], k=2, nt=4)  # the imports
    for nt in (64, 512):
        spent = Counter()
        fine, coarse = backward_euler(DT, spent), backward_euler(4 * DT, spent)
        start = time.process_time()
        mb.bound(fine_step=fine, coarse_step=coarse, k=4, relax="FCF", nt=nt)
        overhead = (time.process_time() - start) / spent["seconds"]
        report(f"linear operators, nt = {nt}: steps taken / nt", spent["steps"] / nt, at_most=400)
        report(f"linear operators, nt = {nt}: time / time in the steps", overhead, at_most=2)
    one, many = (
        call_seconds(lambda n=n: mb.bound("sdirk22", k=4096, coarse_steps=n)) for n in (1, 1000)
    )
    report("1,000 coarse steps an interval / one", many / one, at_most=5)
    finish()


if __name__ == "__main__":
    main()
