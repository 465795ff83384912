"""One step on penalty rows, graded meshes and mixed units, against 80-digit arithmetic."""

import mpmath
import numpy as np
import pytest
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds import solvers
from mgrit_bounds.solvers import Intervals, System

DT = 0.01
SCHEMES = [
    *("backward-euler", "trapezoid", "midpoint", "sdirk23", "esdirk33", "tr-bdf2"),
    *("gauss4", "radau-iia5", "lobatto-iiia4", "lobatto-iiib4", "exact"),
]


def elements(widths):
    stiffness, mass = np.zeros((2, len(widths) + 1, len(widths) + 1))
    for i, h in enumerate(widths):
        stiffness[i : i + 2, i : i + 2] += np.array([[1, -1], [-1, 1]]) / h
        mass[i : i + 2, i : i + 2] += np.array([[2, 1], [1, 2]]) * h / 6
    return stiffness, mass


def pencil(kind):
    if kind == "graded":
        return tuple(m[1:, 1:] for m in elements(np.geomspace(1e-9, 1, 6)))
    stiffness, mass = elements([0.2] * 5)
    if kind != "units":
        stiffness[[0, -1], [0, -1]] = 1e30
    if kind == "penalty in both":
        mass[[0, -1], [0, -1]] = 1e30
    units = 10.0 ** np.array([12, -12, 3, 12, -7, 0]) if "units" in kind else np.ones(6)
    return units[:, None] * stiffness * units, units[:, None] * mass * units


def precise_step(name, stiffness, mass, state):
    """In the eigenvectors of the pencil, with R(−z) from the tableau's exact rational function."""
    with mpmath.workdps(80):
        root = mpmath.cholesky(mpmath.matrix(mass.tolist()), tol=0) ** -1
        values, vectors = mpmath.eigsy(root * mpmath.matrix(stiffness.tolist()) * root.T)
        tableau = mb.scheme(name).tableau

        def factor(z):
            if tableau is None:
                return mpmath.exp(-z)
            # Beyond this the tableau's doubles no longer cancel, and R is at its limit.
            z = min(z, mpmath.mpf(1e8))
            a, b = mpmath.matrix(np.array(tableau.A, float).tolist()), np.array(tableau.b, float)
            stages = mpmath.lu_solve(mpmath.eye(len(b)) + z * a, mpmath.ones(len(b), 1))
            return 1 - z * mpmath.fdot(b.tolist(), stages)

        factors = mpmath.diag([factor(DT * value) for value in values])
        step = root.T * vectors * factors * vectors.T * root.T**-1
        return np.array([float(x) for x in step * mpmath.matrix(state.tolist())])


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize(
    "kind", ["penalty", "penalty in both", "graded", "units", "penalty and units"]
)
def test_a_step_is_accurate_in_the_mass_norm(name, kind):
    stiffness, mass = pencil(kind)
    state = np.random.default_rng(0).random(len(mass)) / np.sqrt(mass.diagonal())
    expected, norm = precise_step(name, stiffness, mass, state), solvers.mass_norm(mass)
    for form in (np.array, sparse.csr_array):
        stepper = solvers.scheme_stepper(name, System(form(stiffness), form(mass)))
        found = stepper.step(state[None], Intervals(range(1), DT, 0.0))
        assert norm(found - expected) < 1e-6 * norm(state[None])
