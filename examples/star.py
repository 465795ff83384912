"""Heat in a five-pointed star: how fast do L-stable schemes converge, on two levels and on all?

This is the problem of Table 3 and Figure 10 of Friedhoff and Southworth. With --full, the mesh and
the 4,096 steps are theirs.
"""

import argparse

import numpy as np

import mgrit_bounds as mb

try:
    import skfem
    from skfem.models import laplace, mass
except ModuleNotFoundError:
    raise SystemExit("This example needs scikit-fem. Run: pip install scikit-fem") from None

ELEMENTS = {1: skfem.ElementQuad1(), 2: skfem.ElementQuad2(), 3: skfem.ElementQuadP(3)}
DEGREES = {"backward-euler": 1, "sdirk22": 2, "esdirk32": 2, "sdirk33": 3}


def assemble(degree, cells):
    """K and M on five unit rhombi of cells × cells elements, with Neumann conditions."""
    square = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    angles = np.radians(72) * np.arange(6)
    spokes = np.array([np.cos(angles), np.sin(angles)])
    rhombi = [skfem.MeshQuad(spokes[:, i : i + 2] @ square.p, square.t) for i in range(5)]
    basis = skfem.Basis(sum(rhombi[1:], rhombi[0]), ELEMENTS[degree])
    return laplace.assemble(basis), mass.assemble(basis)


def main(full=False):
    # φ depends on hλ alone, so a mesh 4 times as coarse takes steps 16 times as long.
    cells, nt = (8, 4096) if full else (2, 256)
    results = {}
    for scheme, degree in DEGREES.items():
        K, M = assemble(degree, 2 * cells if degree == 1 else cells)
        results[scheme] = mb.bound(scheme, matrix=K, mass=M, dt=1 / nt, k=[2, 4, 8, 16, 32])
        print(f"Q{degree} elements, {K.shape[0]} unknowns\n{results[scheme]}\n")

    # More levels cost F-relaxation much more than FCF-relaxation.
    K, M = assemble(1, 2 * cells)
    heat = {"matrix": K, "mass": M, "dt": 1 / nt, "nt": nt}
    runs = mb.verify("backward-euler", k=2, levels=[2, 3, "max"], **heat)
    print(runs)
    return results, runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the published size")
    parser.add_argument("--plot", metavar="FILE", help="draw the rates against the levels")
    arguments = parser.parse_args()
    _, runs = main(arguments.full)
    if arguments.plot:
        runs.plot(arguments.plot)
