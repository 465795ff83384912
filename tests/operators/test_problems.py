import pickle

import mpmath
import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import linear_sum_assignment

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators import stencils
from mgrit_bounds.operators.problems import PROBLEMS, parse_problem
from mgrit_bounds.operators.sources import load_operator


@pytest.mark.parametrize(
    "name",
    [
        "heat1d:nx=1",
        "Heat_1D:nx=9,diffusion=1/3",
        "heat2d:nx=3,ny=5",
        "heat-fem1d:nx=8",
        "heat-fem2d:nx=2",
        "heat-fem2d:nx=4,ny=3,width=5/2,diffusion=1/3",
        "heat-fem2d:nx=1,ny=3,boundary=Neumann",
        "advection1d:nx=2,order=6,diffusion=1",
        "advection1d:nx=9,order=4,dissipation=0.5",
        "advection1d:nx=12,order=6,dissipation=4,diffusion=1e-2",
        "wave1d:nx=7",
    ],
)
def test_the_spectrum_is_that_of_the_matrix(name):
    operator = load_operator(problem=name)
    K = operator.matrix.toarray()
    M = np.eye(operator.size) if operator.mass is None else operator.mass.toarray()
    distances = abs(operator.eigenvalues[:, None] - scipy.linalg.eigvals(K, M))
    assert distances[linear_sum_assignment(distances)].max() < 1e-10
    assert distances.shape == K.shape
    assert load_operator(matrix=K, mass=M).normal
    value = operator.eigenvalues[0]
    vector = operator.eigenvector(value)
    assert abs(K @ vector - value * M @ vector).max() < 1e-8


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("heat1d", np.pi**2),
        ("heat-fem1d", np.pi**2),
        ("heat-fem2d", 2 * np.pi**2),
        ("heat2d", 2 * np.pi**2),
        ("wave1d", np.pi * 1j),
    ],
)
def test_the_first_eigenvalue_approximates_the_continuous_one(name, first):
    assert load_operator(problem=name).eigenvalues[0] == pytest.approx(first, rel=1e-3)


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
def test_bilinear_elements_are_those_of_scikit_fem(boundary):
    skfem = pytest.importorskip("skfem")
    from skfem.models import laplace, mass

    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 2.5, 8), np.linspace(0, 1, 5))
    basis = skfem.Basis(mesh, skfem.ElementQuad1())
    nodes = np.lexsort(mesh.p)
    if boundary == "dirichlet":
        nodes = nodes[np.isin(nodes, mesh.interior_nodes())]
    K, M = (form.assemble(basis).toarray()[np.ix_(nodes, nodes)] for form in (laplace, mass))
    operator = load_operator(problem=f"heat-fem2d:nx=7,ny=4,width=2.5,boundary={boundary}")
    assert operator.matrix.toarray() == pytest.approx(K, abs=1e-13)
    assert operator.mass.toarray() == pytest.approx(M, abs=1e-15)
    assert np.sort(operator.eigenvalues) == pytest.approx(scipy.linalg.eigvalsh(K, M), abs=1e-10)


def test_the_beam_of_friedhoff_and_southworth():
    values = load_operator(problem="heat-fem2d:nx=128,ny=16,width=8,boundary=neumann").eigenvalues
    assert (values.size, values.min(), values.max()) == (129 * 17, 0, pytest.approx(6144))


def test_upwind_inflow_is_a_jordan_block():
    operator = load_operator(problem="upwind-inflow:nx=4")
    assert not operator.normal
    assert np.array_equal(operator.matrix.toarray(), 4 * (np.eye(4) - np.eye(4, k=-1)))
    assert np.array_equal(operator.eigenvalues, parse_problem("upwind-inflow:nx=4").eigenvalues())


@pytest.mark.parametrize("order", [2, 4, 6])
def test_central_symbols_are_those_of_dobrev_et_al(order):
    """A.13 to A.15 and A.20 to A.22, with 1/3 for the misprinted 4/3."""
    xi = np.array([1e-7, 1e-3, 0.3, 1.5, -3])
    s, terms = np.sin(xi / 2) ** 2, order // 2
    first = np.sin(xi) * sum([1, 2 / 3 * s, 8 / 15 * s**2][:terms])
    second = 4 * s * sum([1, s / 3, 8 / 45 * s**2][:terms])
    symbol = (stencils.first_derivative(order) + stencils.dissipation(order) * 0.5).symbol(xi)
    assert symbol.imag == pytest.approx(first, rel=1e-12, abs=0)
    assert symbol.real == pytest.approx(0.5 * (4 * s) ** terms, rel=1e-12, abs=0)
    assert -stencils.second_derivative(order).symbol(xi) == pytest.approx(second, rel=1e-12, abs=0)


@pytest.mark.parametrize("order", stencils.UPWIND_ORDERS)
def test_upwind_stencils_have_their_order_and_damp(order):
    stencil = stencils.upwind(order)
    assert [stencil.moment(p) for p in range(order + 1)] == [p == 1 for p in range(order + 1)]
    assert stencil.moment(order + 1) != 0
    with mpmath.workdps(80):
        for omega in (1e-6, 0.4, 3.0):
            terms = (mpmath.expj(m * mpmath.mpf(omega)) * w for m, w in stencil.weights.items())
            exact, symbol = sum(terms), stencil.symbol(omega)
            assert symbol.real == pytest.approx(float(exact.real), rel=1e-12, abs=0)
            assert symbol.real > 0


def test_a_circulant_acts_on_each_mode_by_its_eigenvalue():
    stencil = stencils.upwind(3)
    modes = np.exp(2j * np.pi * np.outer(np.arange(6), np.arange(6)) / 6)
    assert stencil.matrix(6) @ modes == pytest.approx(modes * stencil.eigenvalues(6))
    assert stencils.first_derivative(4).eigenvalues(6)[[0, 3]].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("haet1d", "Did you mean heat1d"),
        ("heat1d:n=4", "nx"),
        ("heat1d:nx=0", "too small"),
        ("heat1d:nx=2.5", "whole number"),
        ("heat1d:nx=1e12", "too large"),
        ("heat1d:nx=3,NX=4", "twice"),
        ("heat2d:nx=1e5", "limit"),
        ("heat-fem2d:ny=1", "no interior node"),
        ("heat-fem2d:width=0", "too small"),
        ("heat-fem2d:boundary=robin", "neumann"),
        ("advection1d:order=3", "2, 4, 6"),
        ("advection1d:diffusion=-1", "too small"),
    ],
)
def test_bad_problems(text, message):
    with pytest.raises(InputError, match=message):
        load_operator(problem=text)


@pytest.mark.parametrize(
    "options",
    [
        *({"problem": f"{name}:nx=6"} for name in PROBLEMS),
        {"eigenvalues": [1, 2 + 1j, -1e-18]},
        {"matrix": [[2, -1], [0, 1e9]], "mass": [[2, 1], [1, 2]], "constraints": "keep"},
    ],
)
def test_operators_pickle_with_their_notes(options):
    operator = load_operator(**options)
    vector = operator.eigenvector(operator.eigenvalues[0])
    copy = pickle.loads(pickle.dumps(operator))
    assert (copy.matrix != operator.matrix).nnz == 0
    assert np.array_equal(copy.spectrum.values, operator.eigenvalues)
    assert np.array_equal(copy.eigenvector(copy.eigenvalues[0]), vector)
    assert [note.code for note in copy.notes] == [note.code for note in operator.notes]
