"""`bound` on 1e5 modes of an IMEX pair, against as many modes of a Runge–Kutta scheme."""

from functools import partial

import numpy as np
from measure import call_seconds, finish, report

import mgrit_bounds as mb

COUNT = 10**5
SETUPS = {"12 rows": {}, "nt = 1024": {"k": 4, "nt": 1024}}
SETUPS["three levels"] = {"k": 4, "nt": 1024, "levels": 3, "relax": "FCF"}


def main():
    random = np.random.default_rng(0)
    waves = 10 ** random.uniform(0, 3, COUNT)
    implicit, explicit = 0.1 * waves**2, 1j * waves * random.uniform(-1, 1, COUNT)
    for pair, plain in (("ars222", "sdirk22"), ("ark436l2sa", "sdirk54")):
        for label, setup in SETUPS.items():
            bound = partial(mb.bound, dt=1e-3, **setup)
            split = partial(bound, pair, eigenvalues=implicit, explicit_eigenvalues=explicit)
            seconds = call_seconds(split)
            ratio = seconds / call_seconds(partial(bound, plain, eigenvalues=implicit + explicit))
            report(f"{pair} / {plain}, {label}", ratio, at_most=10, detail=f"{seconds:.2f} s")
    finish()


if __name__ == "__main__":
    main()
