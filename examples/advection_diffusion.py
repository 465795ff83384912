"""A dye in a vortex, stepped by an IMEX pair: how large may the coarsening factor be?

Diffusion is implicit and advection is explicit, on the coarse grid too. The two matrices do not
commute, so the bound comes from the matrices of the steps.
"""

import argparse

import numpy as np

import mgrit_bounds as mb

try:
    import skfem
    from skfem.helpers import dot, grad
    from skfem.models import laplace, mass
except ModuleNotFoundError:
    raise SystemExit("This example needs scikit-fem. Run: pip install scikit-fem") from None

DIFFUSION = 0.01


@skfem.BilinearForm
def advection(u, v, w):
    x, y = np.pi * w.x
    return dot(np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)]), grad(u)) * v


def assemble(cells):
    """K, E and M of M u' + (K + E) u = 0, for P1 elements on the unit square with u = 0 around."""
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    free = basis.complement_dofs(basis.get_dofs())
    K, E, M = (form.assemble(basis)[free][:, free] for form in (laplace, advection, mass))
    return DIFFUSION * K, E, M


def main(full=False):
    cells = 14 if full else 7
    K, E, M = assemble(cells)
    dye = {"matrix": K, "explicit_matrix": E, "mass": M, "dt": 0.14 / cells, "relax": "FCF"}

    # A scheme that is no pair steps K + E implicitly, which costs more and allows a larger k.
    results = {}
    for coarse in ("ars222", "sdirk22"):
        results[coarse] = mb.bound("ars222", coarse=coarse, k=[2, 4, 16], **dye)
        print(f"{results[coarse]}\n")

    runs = mb.verify("ars222", k=4, nt=128, guess="worst", **dye)
    print(runs)
    return results, runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use a finer mesh")
    main(parser.parse_args().full)
