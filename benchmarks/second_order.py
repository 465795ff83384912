"""`bound` on 10⁵ second-order modes, against 10⁵ modes of a Runge–Kutta scheme."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import call_seconds, finish, process_seconds, report

import mgrit_bounds as mb

COUNT, DT = 10**5, 0.01
GRIDS = {"any nt": {}, "nt = 1024": {"nt": 1024}, "3 levels": {"nt": 1024, "k": 4, "levels": 3}}


def main():
    values = 10 ** np.random.default_rng(0).uniform(-1, 7, COUNT)
    structure = {"coarse": "sdirk22", "rayleigh": "0.5,0.002"}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "eigenvalues.npy"), values)
        for label, grid in GRIDS.items():
            options = ["--eigenvalues", path, "--dt", DT, *flags(grid)]
            plain = process_seconds("bound", "sdirk22", *options, repeats=3)
            options += ["--second-order", *flags(structure)]
            seconds = process_seconds("bound", "newmark", *options, repeats=3)
            name = f"newmark / sdirk22, whole command, {label}"
            report(name, seconds / plain, at_most=10, detail=f"{seconds:.2f} s")

    # Without the start of Python, which the whole commands share.
    for label, grid in GRIDS.items():
        bound = partial(mb.bound, eigenvalues=values, dt=DT, **grid)
        plain = call_seconds(partial(bound, "sdirk22"))
        seconds = call_seconds(partial(bound, "newmark", second_order=True, **structure))
        name = f"newmark / sdirk22, in Python, {label}"
        report(name, seconds / plain, at_most=10, detail=f"{seconds:.2f} s")
    finish()


def flags(options):
    return [word for name, value in options.items() for word in (f"--{name}", value)]


if __name__ == "__main__":
    main()
