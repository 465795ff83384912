"""Reference results for `waveform`, and how near to them a run must come.

`published` is from Tables 1 and 2 of Drews et al. (2024), and `independent` from a separate
implementation of the same method. The tests check the small cells, the benchmark all of them.
"""

import csv
from pathlib import Path

import mgrit_bounds as mb

with (Path(__file__).parents[1] / "data" / "drews2024.csv").open(encoding="utf-8") as file:
    CELLS = list(csv.DictReader(file))

_STABILISED = {"diffusion": 1e-6, "mass_matrix": "consistent"}
# Options, the predicted factor, and the factor measured with 1024 steps. Unless the options say
# otherwise: 128 cells, dt = h, v = 1, lumped mass, γ = 2, and 2 + 2 Jacobi steps with ω = 1/2.
FACTORS = [
    ({"diffusion": 1e-2, "velocity": 0}, 0.109, 0.105),
    ({"diffusion": 1e-2, "velocity": 0, "mass_matrix": "consistent"}, 0.316, 0.305),
    ({"diffusion": 1e-2}, 0.198, 0.190),
    ({"diffusion": 5e-3}, 0.367, 0.351),
    ({"diffusion": 3e-3}, 0.892, 0.859),
    ({"diffusion": 2e-3}, 2.85, 2.71),
    ({"diffusion": 1e-3}, 63.3, 57.6),
    ({"diffusion": 1e-6}, 7.3e13, 1.3e4),
    ({"diffusion": 1e-3, "convection": "upwind"}, 0.443, 0.398),
    ({"diffusion": 1e-6, "convection": "upwind"}, 0.500, 0.474),
    ({**_STABILISED, "alpha": 0.1, "gamma": 0}, 0.757, 0.712),
    ({**_STABILISED, "alpha": 0.1, "gamma": 1}, 0.507, 0.478),
    ({**_STABILISED, "alpha": 0.1}, 0.200, 0.190),
    ({**_STABILISED, "alpha": 1e-2}, 0.537, 0.520),
    ({**_STABILISED, "alpha": 1e-3}, 686, 594),
    ({"diffusion": 1e-3, "alpha": 0.1}, 0.374, 0.241),
    ({"diffusion": 1e-6, "alpha": 0.1}, 5.97, 0.276),
    ({"diffusion": 1e-3, "alpha": 0.1, "nx": 32}, 1.54, 0.627),
]


def unknowns(cell):
    return int(cell["h_inverse"]) * int(cell["K"])


def name(cell):
    setting = f"gamma={cell['gamma']}" if cell["gamma"] else f"{cell['convection']}-{cell['alpha']}"
    return f"{cell['table']}-nx={cell['h_inverse']}-steps={cell['K']}-{setting}"


def run(cell):
    problem = (
        {"diffusion": 1e-3} if cell["table"] == "1" else {**_STABILISED, "gamma": cell["gamma"]}
    )
    return mb.waveform(
        nx=cell["h_inverse"],
        steps=cell["K"],
        alpha=cell["alpha"],
        convection=cell["convection"],
        cycle=cell["cycle"],
        **problem,
    ).rows[0]


def agrees(cell, row):
    if cell["table"] == "1":
        published, independent = float(cell["published"]), float(cell["independent"])
        error = row["error"]
        return abs(error / published - 1) <= 0.05 and abs(error / independent - 1) <= 1e-3
    if cell["published"] == "not_converged":
        return not row["converged"] or row["iterations"] > 60
    steps, gamma = int(cell["K"]), int(cell["gamma"])
    expected, slack = int(cell["published"]), 1
    if cell["table"] == "2b" and steps == 1:
        # Some published counts are lower than even the two-grid cycle's.
        expected = int(cell["independent"])
    elif cell["table"] == "2b" and (
        (gamma == 2 and steps >= 256) or (gamma == 1 and steps >= 4096)
    ):
        # These runs amplify rounding errors so much that the count depends on them.
        slack = max(0.15 * expected, 2)
    return row["converged"] and abs(row["iterations"] - expected) <= slack
