"""Some of the slowest commands, as whole processes against the imports.

Each target leaves room for noise, and guards against a slip.
"""

import tempfile
from pathlib import Path

import numpy as np
from measure import finish, report_command

DAMPED = "--second-order --rayleigh 0.5,0.01 --dt 0.01"
CORNERS = {
    "advise, imaginary axis": ("advise sdirk22 --axis imag --zmax 0.1 --nt 4096 --procs 256", 4),
    "advise, 80°": ("advise sdirk22 --axis 80 --nt 4096 --procs 256", 5),
    "advise, a wide explicit range": (
        "advise sdirk22 --nt 32 --procs 8 --levels 2 --explicit-zmax 1e3",
        5,
    ),
    "advise, best C-weights": (
        "advise sdirk22 --sector 60 --c-weight best --nt 4096 --procs 256",
        8,
    ),
    "advise, designed schemes": ("advise sdirk22 --design --nt 4096 --procs 256", 8),
    "verify from the slowest error, θ = 1, 0 on 3 levels": (
        "verify backward-euler --problem upwind-inflow:nx=6 --dt 1/6 --nt 4096 --levels 3 "
        "--theta 1,0 --guess worst",
        4,
    ),
    "an F-cycle on 12 levels, any nt": ("bound sdirk22 -k 2 --relax F --levels 12 --cycle F", 4),
    "3 levels on a range of hω, any nt": (
        f"bound newmark --coarse sdirk22 --zmax 0.1 -k 4 --relax FCF --levels 3 {DAMPED}",
        2.5,
    ),
    "the best C-weight on an IMEX range": (
        "bound ars222 --explicit-zmax 0.1 --zmin 0.01 -k 4 --relax FCF --nt 1024 --c-weight best",
        2,
    ),
    "design on 3 levels, non-normal": (
        "design sdirk22 --levels 3 -k 4 --stages 1 --relax FCF --problem upwind-inflow:nx=20 "
        "--dt 0.05",
        4.5,
    ),
    "a table of nine schemes, non-normal": ("table --problem upwind-inflow:nx=50 --dt 0.02", 8),
    "--tol with a four-level F-cycle, non-normal": (
        "bound sdirk22 --problem upwind-inflow:nx=400 --dt 1/400 -k 2 --relax FCF --levels 4 "
        "--cycle F --nt 256 --tol 1e-8",
        10,
    ),
    "four rows on 5 levels, 3,000 complex eigenvalues": (
        "bound sdirk22 --eigenvalues CLOUD --dt 0.01 -k 2,4 --levels 5 --nt 4096",
        5,
    ),
}


def main():
    random = np.random.default_rng(0)
    eigenvalues = 10 ** random.uniform(0, 4, 3000) + 30j * random.standard_normal(3000)
    with tempfile.TemporaryDirectory() as folder:
        np.save(cloud := Path(folder, "cloud.npy"), eigenvalues)
        for label, (command, most) in CORNERS.items():
            arguments = [cloud if word == "CLOUD" else word for word in command.split()]
            report_command(*arguments, at_most=most, repeats=2, label=label)
    finish()


if __name__ == "__main__":
    main()
