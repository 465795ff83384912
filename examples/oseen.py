"""Stokes and Oseen flow in a closed box: which schemes cope with the constraint div u = 0?

The pressure has no mass, so M is singular. The matrices are given as they are, with the constant
pressure left in. Each constraint is a mode at λ = ∞, which only some schemes damp.
"""

import argparse

import numpy as np
from scipy import sparse

import mgrit_bounds as mb

try:
    import skfem
    from skfem.helpers import ddot, div, dot, grad, mul
except ModuleNotFoundError:
    raise SystemExit("This example needs scikit-fem. Run: pip install scikit-fem") from None

VISCOSITY = 0.02


@skfem.BilinearForm
def momentum(u, v, w):
    x, y = np.pi * w.x
    vortex = w.speed * np.array([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)])
    return VISCOSITY * ddot(grad(u), grad(v)) + dot(mul(grad(u), vortex), v)


def assemble(cells, speed):
    """K and M of Taylor–Hood elements on the unit square, for a vortex of the given speed."""
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    velocity = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
    pressure = velocity.with_element(skfem.ElementTriP1())
    A = momentum.assemble(velocity, speed=speed)
    B = skfem.BilinearForm(lambda u, q, _: -div(u) * q).assemble(velocity, pressure)
    mass = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(velocity)
    K = sparse.block_array([[A, B.T], [B, None]], format="csr")
    M = sparse.block_diag([mass, sparse.csr_array((pressure.N, pressure.N))], format="csr")
    free = np.setdiff1d(np.arange(K.shape[0]), velocity.get_dofs().all())  # no slip at the walls
    return K[free][:, free], M[free][:, free]


def main(full=False):
    results = {}
    for name, speed in [("Stokes", 0), ("Oseen", 1)]:
        K, M = assemble(16 if full else 4, speed)
        flow = {"matrix": K, "mass": M, "dt": 0.02, "k": 4, "relax": "F"}
        results[name] = mb.table("backward-euler", "sdirk22", "sdirk23", **flow)
        print(f"{name} flow, {K.shape[0]} unknowns\n{results[name]}\n")

    runs = mb.verify("sdirk22", nt=64, guess="worst", **flow)
    print(runs)
    return results, runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use a finer mesh")
    main(parser.parse_args().full)
