"""Large non-normal operators, in units of 1,000 sequential steps. `--full` adds 10⁵ unknowns."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import skfem
from measure import finish, report, report_command
from scipy.sparse import save_npz
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

import mgrit_bounds as mb

DT = 0.01
GAMMA = 1 - 0.5**0.5


def advection_diffusion(cells):
    """Bilinear elements on the unit square, in a rotating wind, with Dirichlet conditions."""
    points = np.linspace(0, 1, cells + 1)
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(points, points), skfem.ElementQuad1())

    def stiffness(u, v, w):
        wind = np.array([w.x[1] - 0.5, 0.5 - w.x[0]])
        return 0.002 * dot(grad(u), grad(v)) + 2 * dot(wind, grad(u)) * v

    free = basis.complement_dofs(basis.get_dofs())
    forms = (stiffness, lambda u, v, w: u * v)
    return [skfem.BilinearForm(form).assemble(basis)[free][:, free] for form in forms]


def cpu_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def sequential(K, M):
    """1,000 steps of sdirk22, with their factorisation."""
    solve, u = splu((M + GAMMA * DT * K).tocsc()).solve, np.ones(K.shape[0])
    for _ in range(1000):
        first = solve(-(K @ u))
        u = u + (1 - GAMMA) * DT * first
        u = u + GAMMA * DT * solve(-(K @ u))


def rows(cells, most, *, everything):
    K, M = advection_diffusion(cells)
    size, given = f"{K.shape[0]:,} unknowns", {"matrix": K, "mass": M, "dt": DT}

    def against_steps(function):
        """The two are timed by turns, as the machine's pace drifts."""
        both = function, lambda: sequential(K, M)
        turns = [list(map(cpu_seconds, both)) for _ in range(2 if everything else 1)]
        return np.divide(*np.min(turns, axis=0))

    def units(**options):
        options = {"k": 4, "relax": "FCF"} | given | options
        return against_steps(lambda: mb.bound("sdirk22", **options))

    plain = units()
    report(f"{size}: one row / 1,000 steps", plain, at_most=most)
    if not everything:
        report(f"{size}: MB at most", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
        return
    for nt in (32, 256, 10**6):
        report(f"{size}: the same with nt = {nt:,}", units(nt=nt), at_most=most)
    report(f"{size}: the same on three levels, nt = 4,096", units(nt=4096, levels=3))
    report(f"{size}: k = 64 / k = 4", units(k=64) / plain, at_most=3)
    advice = against_steps(lambda: mb.advise("sdirk22", nt=4096, procs=256, **given))
    report(f"{size}: advise / 1,000 steps", advice, at_most=10)


def middling():
    for size in (50, 100, 150, 200, 300, 800, 1000, 2000):
        problem = ["--problem", f"upwind-inflow:nx={size}", "--dt", f"1/{size}"]
        label = f"{size:,} unknowns: twelve rows"
        report_command("bound", "sdirk22", *problem, at_most=5, repeats=3, label=label)


def rotating(cells, most):
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "K.npz"), Path(folder, "M.npz")
        for file, matrix in zip(files, advection_diffusion(cells), strict=True):
            save_npz(file, matrix)
        given = "--matrix", files[0], "--mass", files[1], "--dt", DT
        label = f"{(cells - 1) ** 2:,} unknowns in 2D: twelve rows"
        report_command("bound", "sdirk22", *given, at_most=most, repeats=2, label=label)


if __name__ == "__main__":
    mb.bound("sdirk22", problem="upwind-inflow:nx=4", dt=1, k=2)  # imports are not timed
    rows(101, 2, everything=True)
    middling()
    rotating(31, 12)
    if "--full" in sys.argv:
        rows(317, 4, everything=False)
    finish()
