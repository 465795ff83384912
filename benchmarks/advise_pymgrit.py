"""The settings of `advise --export pymgrit`, run unchanged by PyMGRIT on two local processes."""

import numpy as np
from measure import finish, report
from pymgrit_environment import run_script

import mgrit_bounds as mb

UNKNOWNS, TOL = 63, 1e-8
ASK = {"problem": f"heat1d:nx={UNKNOWNS}", "dt": "1/1024", "nt": 1024, "procs": 256, "tol": TOL}
CASES = {
    "default search": {},
    "uneven V-cycle": {"k": 6, "levels": 4, "cycle": "V"},
    "Parareal": {"coarse": "backward-euler", "relax": "F", "levels": 2, "k": 24},
    "weighted F-cycle": {"coarse": "sdirk22", "k": "8x4", "levels": 4, "cycle": "F"}
    | {"relax": "FCF", "c_weight": 1.1},
}

# The initial value is rough, so that the error holds every mode.
SCRIPT = """
import json
from functools import partial
import numpy as np
from pymgrit.heat.heat_1d import Heat1D, VectorHeat1D

class RungeKuttaHeat(Heat1D):
    def __init__(self, A, b, **time):
        rough = lambda x: np.random.default_rng(0).random(len(x))
        super().__init__(0, 1, {unknowns} + 2, 1, init_cond=rough, **time)
        L, identity = self.space_disc.toarray(), np.eye({unknowns})
        hL = (self.t[1] - self.t[0]) * L
        system = np.eye(len(b) * {unknowns}) + np.kron(A, hL)
        stages = np.linalg.solve(system, np.vstack([identity] * len(b)))
        self.propagator = identity - np.kron(b, hL) @ stages

    def step(self, u_start, t_start, t_stop):
        stepped = VectorHeat1D({unknowns})
        stepped.set_values(self.propagator @ u_start.get_values())
        return stepped

FineProblem = partial(RungeKuttaHeat, *{fine})
CoarseProblem = partial(RungeKuttaHeat, *{coarse})

{settings}
residuals = mgrit.solve()["conv"].tolist()
if mgrit.comm_time_rank == 0:
    print(json.dumps([mgrit.comm_time_size, residuals]))
"""


def coefficients(name):
    tableau = mb.scheme(name).tableau
    return [tableau.A.tolist(), tableau.b.tolist()]


def compare(name, search):
    advice = mb.advise("sdirk22", **ASK, **search)
    row = advice.rows[0]
    script = SCRIPT.format(
        unknowns=UNKNOWNS,
        fine=coefficients(row["fine"]),
        coarse=coefficients(row["coarse"]),
        settings=advice.settings("pymgrit"),
    )
    processes, residuals = run_script(script, processes=2)
    print(f"{name}:", *(f"{key} {row[key]}" for key in ("coarse", "k", "relax", "levels", "cycle")))
    report("  MPI processes", processes, at_least=2)
    report(
        "  largest residual ratio, against the predicted factor",
        np.max(np.divide(residuals[1:], residuals[:-1])),
        at_most=row["sup"],
    )
    report(
        "  reduction of the residual",
        residuals[-1] / residuals[0],
        at_most=TOL,
        detail=f"{len(residuals) - 1} iterations, {row['iterations']} predicted",
    )


if __name__ == "__main__":
    for name, search in CASES.items():
        compare(name, search)
    finish()
