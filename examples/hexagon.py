"""Discontinuous Galerkin advection on a periodic hexagon, with and without diffusion.

The operator is not normal, so its eigenvalues bound nothing, and the bound comes from its
matrices. This is the problem of Tables 3.5 to 3.7 of Dobrev et al. With --full, it has their
smallest size: 768 unknowns and 1,024 steps.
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

VELOCITY = np.sqrt([2 / 3, 1 / 3])[:, None, None]
PENALTY = 16


def hexagon(cells):
    """Three unit rhombi of cells × cells elements, and the boundary edges in periodic pairs."""
    square = skfem.MeshQuad.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    angles = np.radians(120) * np.arange(4)
    spokes = np.array([np.cos(angles), np.sin(angles)])
    points = np.hstack([spokes[:, i : i + 2] @ square.p for i in range(3)])
    quads = np.hstack([square.t + i * square.nvertices for i in range(3)])
    # Vertices in the order of their coordinates make paired edges run the same way.
    _, first, number = np.unique(points.round(9), axis=1, return_index=True, return_inverse=True)
    mesh = skfem.MeshQuad(points[:, first].copy(), number.ravel()[quads])

    edges = mesh.boundary_facets()
    middles = mesh.p[:, mesh.facets[:, edges]].mean(axis=1).T
    periods = (spokes[:, 1:] - spokes[:, :-1]).T
    gaps = middles[:, None, None] + periods - middles[None, :, None]
    here, there, _ = np.nonzero(np.linalg.norm(gaps, axis=-1) < 1e-9)
    return mesh, edges[here], edges[there]


@skfem.BilinearForm
def transport(u, v, w):
    return dot(VELOCITY, grad(u)) * v


@skfem.BilinearForm
def upwind(u, v, w):
    inflow = np.maximum(-w.sign_v * dot(VELOCITY, w.normal), 0)
    return inflow * w.sign_u * u * w.sign_v * v


@skfem.BilinearForm
def interior_penalty(u, v, w):
    jump_u, jump_v = w.sign_u * u, w.sign_v * v
    fluxes = dot(grad(u), w.normal) * jump_v + dot(grad(v), w.normal) * jump_u
    return PENALTY / w.height * jump_u * jump_v - fluxes / 2


def assemble(cells):
    """The advection, diffusion and mass matrices of discontinuous Q3 elements."""
    mesh, here, there = hexagon(cells)
    element = skfem.ElementDG(skfem.ElementQuadP(3))
    basis = skfem.Basis(mesh, element)
    A, S = transport.assemble(basis), laplace.assemble(basis)
    interior = [skfem.InteriorFacetBasis(mesh, element, side=side) for side in (0, 1)]
    seam = [skfem.FacetBasis(mesh, element, facets=edges) for edges in (here, there)]
    for sides in (interior, seam):
        edge = {"normal": sides[0].normals, "height": np.sqrt(3) / 2 / cells}
        for sign_u, trial in zip((1, -1), sides, strict=True):
            for sign_v, test in zip((1, -1), sides, strict=True):
                A += upwind.assemble(trial, test, sign_u=sign_u, sign_v=sign_v, **edge)
                S += interior_penalty.assemble(trial, test, sign_u=sign_u, sign_v=sign_v, **edge)
    return A, S, mass.assemble(basis)


def main(full=False):
    cells, nt = (4, 1024) if full else (1, 256)
    A, S, M = assemble(cells)

    # On a very long grid, smooth waves that are barely damped converge most slowly.
    result = mb.bound("sdirk33", matrix=A, mass=M, dt=10 / nt, k=2, relax="F")
    print(f"{result}\n")

    # They need many more steps than these to matter.
    runs = {}
    for diffusion in (0, 0.1):
        K = A + diffusion * S
        runs[diffusion] = mb.verify("sdirk33", matrix=K, mass=M, dt=10 / nt, nt=nt, k=[2, 4])
        print(f"Diffusion {diffusion}, {K.shape[0]} unknowns\n{runs[diffusion]}\n")
    return result, runs


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the published size")
    parser.add_argument("--plot", metavar="FILE", help="draw the eigenvalues on φ")
    arguments = parser.parse_args()
    result, _ = main(arguments.full)
    if arguments.plot:
        result.plot(arguments.plot)
