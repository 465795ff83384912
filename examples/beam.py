"""Heat in a beam: an A-stable scheme diverges as its step grows, and an L-stable coarse grid helps.

This is the problem of Tables 4, 6 and 7 of Friedhoff and Southworth. With --full, the mesh and
the steps are theirs.
"""

import argparse

import numpy as np

import mgrit_bounds as mb

try:
    import skfem
    from skfem.models import laplace, mass
except ModuleNotFoundError:
    raise SystemExit("This example needs scikit-fem. Run: pip install scikit-fem") from None


def assemble(cells):
    """K and M of Q1 elements of size 1/cells on (0, 8) × (0, 1), with Neumann conditions."""
    x, y = np.linspace(0, 8, 8 * cells + 1), np.linspace(0, 1, cells + 1)
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(x, y), skfem.ElementQuad1())
    return laplace.assemble(basis), mass.assemble(basis)


def main(full=False):
    cells = 16 if full else 4
    K, M = assemble(cells)
    # The largest eigenvalue is 24·cells², so the largest hλ is 12 at either size.
    beam = {"matrix": K, "mass": M, "dt": 1 / (2 * cells**2)}

    # `max dt` is the step at which each set-up begins to diverge.
    results = {}
    for coarse in ("esdirk33", "backward-euler", "esdirk32"):
        results[coarse] = mb.bound("esdirk33", coarse=coarse, k=[2, 3, 4, 5, 8, 16], **beam)
        print(f"{results[coarse]}\n")

    # The trapezoidal rule needs a large k, even with FCF-relaxation.
    runs = mb.verify("trapezoid", nt=512, k=[2, 4, 8, 16], relax="FCF", max_iterations=12, **beam)
    print(runs)
    return results, runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the published size")
    main(parser.parse_args().full)
