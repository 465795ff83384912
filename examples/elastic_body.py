"""A vibrating steel cantilever with Newmark's scheme: how much damping does MGRIT need?

The equation is M u'' + C u' + K u = f in SI units, with Rayleigh damping C = a·M + b·K.
Every figure holds in the energy norm.
"""

import argparse

import numpy as np

import mgrit_bounds as mb

try:
    import skfem
    from skfem.helpers import dot
    from skfem.models.elasticity import lame_parameters, linear_elasticity
except ModuleNotFoundError:
    raise SystemExit("This example needs scikit-fem. Run: pip install scikit-fem") from None

YOUNG, POISSON, DENSITY = 210e9, 0.3, 7850


def assemble(cells):
    """K and M of Q2 elements in plane strain, 1 m long, 0.2 m high, and clamped at x = 0."""
    x, y = np.linspace(0, 1, 5 * cells + 1), np.linspace(0, 0.2, cells + 1)
    basis = skfem.Basis(skfem.MeshQuad.init_tensor(x, y), skfem.ElementVector(skfem.ElementQuad2()))
    K = linear_elasticity(*lame_parameters(YOUNG, POISSON)).assemble(basis)
    M = skfem.BilinearForm(lambda u, v, _: DENSITY * dot(u, v)).assemble(basis)
    return skfem.condense(K, M, D=basis.get_dofs(lambda x: x[0] == 0), expand=False)


def main(full=False):
    K, M = assemble(6 if full else 1)
    body = {"second_order": True, "matrix": K, "mass": M, "dt": 1e-5, "nt": 512, "relax": "FCF"}

    # Without damping, the waves that the coarse step gets wrong never fade.
    results = {}
    for b in (0, 1e-6, 1e-5):
        results[b] = mb.bound("newmark", coarse="sdirk22", k=[2, 4, 8], rayleigh=(0, b), **body)
        print(f"C = {b:g}·K, {K.shape[0]} unknowns\n{results[b]}\n")

    damped = body | {"rayleigh": (0, 1e-5)}
    runs = mb.verify("newmark", coarse="sdirk22", k=4, guess="worst", max_iterations=8, **damped)
    print(runs)
    return results, runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use a finer mesh")
    main(parser.parse_args().full)
