"""The forecast against real runs, and the time that `--tol` adds to a row."""

from functools import partial
from itertools import product

import numpy as np
from measure import call_seconds, finish, report

import mgrit_bounds as mb

TABLE_3_1 = {"problem": "heat1d:nx=127", "dt": "10/16384", "nt": 1024}
INFLOW = {"problem": "upwind-inflow:nx=32", "dt": "1/64", "nt": 256, "k": 4}
ROWS = {
    "ten levels on heat": TABLE_3_1 | {"k": 2, "relax": "F", "levels": 10},
    "F-cycle on heat": TABLE_3_1 | {"k": 2, "levels": 10, "cycle": "F"},
    "real axis, any nt": {"k": 4},
    "real axis, four levels, any nt": {"k": 4, "levels": 4},
    "real axis, a million steps": {"k": 4, "levels": "max", "nt": 2**20},
    "waves, two levels": {"k": 4, "axis": "imag", "zmax": 0.01, "nt": 10**5},
    "waves, three levels": {"k": 4, "axis": "imag", "levels": 3, "nt": 4096},
    "waves, a list of θ": {"k": 4, "axis": "imag", "zmax": 0.1, "nt": 2**16, "theta": [1, 0]},
    "sector, θ below 1": {"k": 4, "sector": 80, "nt": 2**16, "theta": 0.9},
    "waves, all points": {"k": 16, "axis": 89, "nt": 2**16, "points": "all"},
    "waves, a C-weight": {"k": 16, "axis": 85, "nt": 2**16, "c_weight": 1.3},
    "never exact": {"k": 4, "levels": 3, "nt": 64, "c_weight": 0.1, "correction_weight": 0.02},
    "weighted sector": {"k": 4, "sector": 60, "levels": 4, "c_weight": 1.2, "nt": 4096},
    "100,000 eigenvalues": {"eigenvalues": np.geomspace(1, 1e6, 10**5), "dt": 1e-4, "nt": 4096}
    | {"k": 4, "levels": 4},
    "real axis, eight levels, any nt": {"k": 2, "levels": 8},
    "F-relaxation, three levels, any nt": {"k": 4, "levels": 3, "relax": "F"},
    "sector, three levels, any nt": {"k": 4, "levels": 3, "sector": 45},
    "eight levels, 1e12 steps": {"k": 4, "levels": 8, "nt": 10**12},
    "2,000 sparse unknowns": {"problem": "upwind-inflow:nx=2000", "dt": "1/2000", "k": 4},
    "2,000 sparse unknowns, finite": {"problem": "upwind-inflow:nx=2000", "dt": "1/2000", "k": 4}
    | {"nt": 1024},
    "not normal": INFLOW,
    "not normal, three levels": INFLOW | {"levels": 3},
}


def sharpness(relax, levels, k):
    options = TABLE_3_1 | {"relax": relax, "levels": levels, "k": k, "tol": 1e-11}
    count, run = (
        command("backward-euler", **options).rows[0]["iterations"]
        for command in (mb.bound, mb.verify)
    )
    label = f"{relax}, levels {levels}, k = {k}: iterations"
    report(
        label, count, at_least=run, at_most=max(1.25 * run, run + 2), detail=f"a run takes {run}"
    )


def speed(name, options):
    row = partial(mb.bound, "backward-euler", **{"relax": "FCF"} | options)
    plain, forecast = call_seconds(row, 2), call_seconds(partial(row, tol=1e-10), 2)
    limit, detail = max(5, 2 / plain), f"{forecast:.2f} s against {plain:.2f} s"
    report(f"{name}: with --tol / without", forecast / plain, at_most=limit, detail=detail)


if __name__ == "__main__":
    for case in product(("F", "FCF"), (2, "max"), (2, 4, 8)):
        sharpness(*case)
    for name, options in ROWS.items():
        speed(name, options)
    finish()
