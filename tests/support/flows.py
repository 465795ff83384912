"""Pencils from scikit-fem whose mass matrix is singular or not symmetric."""

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import curl, ddot, div, dot, grad


def flow(cells=3, *, viscosity=1.0, wind=0.0, element=None, mesh=None):
    """K, M and the Dirichlet unknowns of Stokes or Oseen flow in a closed square.

    The pressures come last. Taylor–Hood elements are the default.
    """
    points = np.linspace(0, 1, cells + 1)
    mesh = mesh or skfem.MeshTri.init_tensor(points, points)
    velocity = skfem.Basis(mesh, skfem.ElementVector(element or skfem.ElementTriP2()), intorder=4)
    pressure = velocity.with_element(skfem.ElementTriP1())

    def momentum(u, v, w):
        carried = grad(u)[:, 0] * (w.x[1] - 0.5) + grad(u)[:, 1] * (0.5 - w.x[0])
        return viscosity * ddot(grad(u), grad(v)) + wind * dot(carried, v)

    A = skfem.BilinearForm(momentum).assemble(velocity)
    B = skfem.BilinearForm(lambda u, q, w: -div(u) * q).assemble(velocity, pressure)
    M = skfem.BilinearForm(lambda u, v, w: dot(u, v)).assemble(velocity)
    K = sparse.bmat([[A, B.T], [B, None]], "csr")
    M = sparse.block_diag([M, sparse.csr_matrix((pressure.N, pressure.N))], "csr")
    return K, M, velocity.get_dofs().flatten()


def condensed(K, M, fixed):
    """The matrices without the rows and columns of the fixed unknowns."""
    free = np.setdiff1d(np.arange(K.shape[0]), fixed)
    return K[free][:, free], M[free][:, free]


def eddy_currents(cells=6, *, edges=False):
    """A conductor in air: the scalar potential, or edge elements without a gauge."""
    points = np.linspace(0, 1, cells + 1)
    element = skfem.ElementTriN1() if edges else skfem.ElementTriP1()
    basis = skfem.Basis(skfem.MeshTri.init_tensor(points, points), element)

    def stiffness(u, v, w):
        reluctivity = np.where(w.x[0] < 1 / 3, 1e-3, 1)
        return reluctivity * (curl(u) * curl(v) if edges else dot(grad(u), grad(v)))

    def mass(u, v, w):
        inside = (np.abs(w.x - 0.5) < 1 / 6).all(axis=0)
        return 50 * inside * (dot(u, v) if edges else u * v)

    K, M = (skfem.BilinearForm(form).assemble(basis) for form in (stiffness, mass))
    return condensed(K, M, basis.get_dofs().flatten())


def supg(cells=8):
    """Advection–diffusion, tested with v + τ b·∇v."""
    points = np.linspace(0, 1, cells + 1)
    basis = skfem.Basis(skfem.MeshTri.init_tensor(points, points), skfem.ElementTriP1())

    def along(u):
        return grad(u)[0] + grad(u)[1] / 2

    def test(v):
        return v + along(v) / (2 * cells)

    K = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) / 100 + along(u) * test(v))
    M = skfem.BilinearForm(lambda u, v, w: u * test(v))
    return condensed(K.assemble(basis), M.assemble(basis), basis.get_dofs().flatten())
