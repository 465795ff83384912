"""The matrix symbol and the finite-grid norm, against propagators that are assembled in full."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.method import Method
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.sources import load_operator
from mgrit_bounds.theory.propagators.nonnormal.bound import symbol_bound, symbol_estimate
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.two_level import phi

EULER = scheme("backward-euler")
ITERATIONS = [
    Method(sweeps=0),
    Method(sweeps=1),
    Method(sweeps=2, c_weight=1.3),
    Method(sweeps=1, correction_weight=0.8),
    Method(sweeps=0, thetas=(1.0, 0.0)),
    Method(sweeps=1, thetas=(0.9, -0.4), c_weight=0.7, correction_weight=1.1),
]


def finite_grid(steps, method, nt, all_points=False):
    return FiniteGrid.of(steps, Setup(replace(method, factors=(steps.pair.k,)), nt, all_points))


def step(method, Z):
    """One step, from the stage equations."""
    if method.tableau is None:
        return scipy.linalg.expm(-Z)
    A, b, identity = method.tableau.A, method.tableau.b, np.eye(len(Z))
    stages = np.linalg.solve(
        np.eye(len(b) * len(Z)) + np.kron(A, Z), np.tile(identity, (len(b), 1))
    )
    return identity - np.kron(b, Z) @ stages


def steppers(Z, pair):
    """The products of the first 0, 1, ..., k fine steps, and the coarse step."""
    partial = [np.eye(len(Z))]
    for j in range(pair.k):
        partial.append(step(pair.lead_in if j < pair.lead_in_steps else pair.fine, Z) @ partial[-1])
    return partial, step(pair.coarse, pair.k * Z)


def iterate(ideal, coarse, iteration):
    """The propagator, given the ideal and the coarse step with the shift in time built in."""
    identity = np.eye(len(ideal))
    relax = np.linalg.matrix_power(
        identity - iteration.c_weight * (identity - ideal), iteration.sweeps
    )
    total = identity
    for theta in iteration.thetas:
        solved = np.linalg.solve(identity - theta * coarse, identity - ideal)
        total = (identity - iteration.correction_weight * solved) @ relax @ total
    return total


def assembled(Z, pair, iteration, nt, all_points=False):
    partial, coarse = steppers(Z, pair)
    shift = np.eye(nt // pair.k + 1, k=-1)
    propagator = iterate(np.kron(shift, partial[-1]), np.kron(shift, coarse), iteration)
    if not all_points:
        return propagator
    blocks = np.split(propagator, len(shift))
    return np.vstack([partial[j % pair.k] @ blocks[j // pair.k] for j in range(nt + 1)])


def sampled(Z, pair, iteration, angles, all_points=False):
    partial, coarse = steppers(Z, pair)
    spread = np.vstack(partial[:-1] if all_points else partial[:1])
    symbols = (iterate(w * partial[-1], w * coarse, iteration) for w in np.exp(-1j * angles))
    return np.array([np.linalg.norm(spread @ symbol, 2) for symbol in symbols])


def zoomed(Z, pair, iteration, angles, all_points=False):
    for _ in range(8):
        values = sampled(Z, pair, iteration, angles, all_points)
        spacing = angles[1] - angles[0]
        angles = angles[values.argmax()] + spacing * np.linspace(-1, 1, 11)
    return values.max()


CIRCLE = np.linspace(-np.pi, np.pi, 200)


def test_the_upwind_example():
    operator, pair = load_operator(problem="upwind-inflow:nx=32"), Pair(EULER, EULER, 4)
    steps = StepMatrices(operator, 1 / 32, pair)
    assert phi(steps.modes, 0).max() == pytest.approx(0.1719, abs=5e-5)
    assert finite_grid(steps, Method(sweeps=0), 128).norm == pytest.approx(0.5488, abs=5e-5)
    assert symbol_bound(steps, Method(sweeps=0)) == pytest.approx(0.5540, abs=5e-5)
    disc = 1 + np.cos(np.pi / 33) * np.exp(1j * np.linspace(0, np.pi, 4000))
    assert phi(pair.modes(disc), 0).max() == pytest.approx(0.5853, abs=5e-5)


@pytest.mark.parametrize("sweeps", [0, 1])
def test_the_field_of_values_bounds_the_assembled_propagator(monkeypatch, sweeps):
    monkeypatch.setattr(limits, "MAX_MATRIX_SYMBOL", 1)
    operator, pair = load_operator(problem="upwind-inflow:nx=16"), Pair(EULER, EULER, 4)
    polygon = operator.spectrum
    boundary = np.linspace(polygon.vertices, np.roll(polygon.vertices, -1), 50) / 16
    on_polygon = phi(pair.modes(boundary), sweeps).max()
    disc = 1 + np.cos(np.pi / 17) * np.exp(1j * np.linspace(0, np.pi, 2000))
    assert 1 <= on_polygon / phi(pair.modes(disc), sweeps).max() < 1.02
    norm = np.linalg.norm(
        assembled(operator.matrix.toarray() / 16, pair, Method(sweeps=sweeps), 64), 2
    )
    assert phi(pair.modes(1.0), sweeps) < norm < polygon.constant * on_polygon


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["sdirk22", "trapezoid", "gauss4", "exact", "sdirk33"]),
    st.sampled_from(["backward-euler", "sdirk22", "exact"]),
    st.sampled_from(ITERATIONS),
    st.integers(0, 2),
    st.booleans(),
    st.sampled_from([0, 1j]),
)
def test_any_method_matches_the_assembled_propagator(
    seed, fine, coarse, iteration, lead, all_points, imaginary
):
    random = np.random.default_rng(seed)
    A, B, C = random.standard_normal((3, 4, 4))
    Z = (A - A.T + imaginary * (C + C.T) + B @ B.T + np.eye(4)) / 5
    root = np.linalg.cholesky(np.eye(4) + C @ C.T)
    operator = load_operator(matrix=root @ Z @ root.T * 8, mass=root @ root.T)
    pair = Pair(scheme(fine), scheme(coarse), 3, EULER if lead else None, lead)
    steps, nt = StepMatrices(operator, 1 / 8, pair), 18 + seed % 3
    propagator = assembled(Z, pair, iteration, nt, all_points)
    grid = finite_grid(steps, iteration, nt, all_points=all_points)
    assert grid.norm == pytest.approx(np.linalg.norm(propagator, 2), rel=1e-9, abs=1e-14)
    worst = grid.worst_error()
    assert np.iscomplexobj(worst) == bool(imaginary)
    reached = np.linalg.norm(propagator @ (worst @ root).ravel())
    assert reached == pytest.approx(grid.norm, rel=1e-8, abs=1e-14)
    bound = symbol_bound(steps, iteration, all_points=all_points)
    assert bound == pytest.approx(
        zoomed(Z, pair, iteration, CIRCLE, all_points), rel=1e-8, abs=1e-14
    )
    assert grid.norm <= bound * (1 + 1e-12)


def test_a_normal_operator_gives_its_eigenvalue_bound():
    operator, pair = load_operator(problem="heat-fem1d:nx=9"), Pair(scheme("sdirk22"), EULER, 1000)
    for dt in (1e-12, 1e-5, 1e3):
        expected = phi(pair.modes(dt * operator.eigenvalues), 0).max()
        bound = symbol_bound(StepMatrices(operator, dt, pair), Method(sweeps=0))
        assert bound == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_narrow_peak_that_the_eigenvalues_do_not_rank_first():
    """Among 80 barely damped oscillators, one has nearly parallel eigenvectors."""
    frequencies = np.linspace(0.05, 0.6, 80)
    blocks = [np.array([[1e-6, y], [-y, 1e-6]]) for y in frequencies]
    blocks[30] = np.diag([50.0, 1]) @ blocks[30] @ np.diag([1 / 50, 1])
    pair = Pair(scheme("trapezoid"), scheme("trapezoid"), 2)
    steps = StepMatrices(load_operator(matrix=scipy.linalg.block_diag(*blocks)), 1, pair)
    near = 2 * np.arctan(frequencies[30]) + np.linspace(-1e-5, 1e-5, 41)
    expected = zoomed(blocks[30], pair, Method(sweeps=0), near)
    assert expected > 1.5 * phi(steps.modes, 0).max()
    assert symbol_bound(steps, Method(sweeps=0)) == pytest.approx(expected, rel=1e-7)
    assert symbol_estimate(steps, Method(sweeps=0)) == pytest.approx(expected, rel=1e-2)


def test_many_humps_of_nearly_one_height():
    shift = np.roll(np.eye(30), 1, axis=0)
    Z = (1 + np.sin(np.arange(30) * np.pi / 15) / 2)[:, None] * (shift.T - shift) / 2
    pair = Pair(scheme("sdirk33"), scheme("sdirk33"), 2)
    expected = zoomed(Z, pair, Method(sweeps=1), np.linspace(1.5, 3, 100))
    bound = symbol_bound(StepMatrices(load_operator(matrix=Z), 1, pair), Method(sweeps=1))
    assert bound == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("iteration", [Method(sweeps=0), ITERATIONS[3]])
@pytest.mark.parametrize("kind", ["periodic", "outflow", "jordan", "round-off"])
def test_a_neutral_mode_is_harmless(kind, iteration):
    speeds = np.linspace(0.5, 2, 6)[:, None]
    Z = speeds * (np.eye(6) - np.roll(np.eye(6), 1, axis=0))
    if kind == "outflow":
        Z[0] = 0
    if kind == "round-off":
        Z -= 1e-13 * np.eye(6)
    if kind == "jordan":
        Z = np.triu(np.ones((6, 6))) - np.diag([1.0, 1, 0, 0, 0, 0])
    pair = Pair(EULER, EULER, 2)
    steps = StepMatrices(load_operator(matrix=Z), 1, pair)
    # The plain formula is 0/0 at ϑ = 0, and the symbol of a real operator is even.
    angles = np.concatenate([np.geomspace(1e-3, 0.1, 30), np.linspace(0.1, np.pi, 400)])
    expected = sampled(Z, pair, iteration, angles).max()
    assert symbol_bound(steps, iteration) == pytest.approx(expected, rel=1e-4)
    exact = np.linalg.norm(assembled(Z, pair, iteration, 20), 2)
    assert finite_grid(steps, iteration, 20).norm == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("Z", "coarse"),
    [
        ([[1.5, 1], [0, 0.1]], "forward-euler"),
        ([[0, 4], [-1, 0]], "trapezoid"),
        ([[-0.1, 1, 0], [0, 1, 0], [0, 0, 1]], "backward-euler"),
        (np.eye(3, k=1), "backward-euler"),
    ],
)
def test_without_decay_only_a_finite_grid_has_a_norm(Z, coarse):
    pair = Pair(EULER, scheme(coarse), 2)
    steps = StepMatrices(load_operator(matrix=Z), 1, pair)
    assert symbol_bound(steps, Method(sweeps=0)) == math.inf
    exact = np.linalg.norm(assembled(np.array(Z), pair, Method(sweeps=0), 16), 2)
    assert finite_grid(steps, Method(sweeps=0), 16).norm == pytest.approx(exact, rel=1e-9)


def test_overflow_and_poles_are_infinite():
    euler = scheme("forward-euler")
    for Z, pair in [
        ([[1e3, 1], [0, 1]], Pair(euler, EULER, 1000)),
        ([[-0.5, 1, 0], [0, 1, 0], [0, 0, 1]], Pair(EULER, EULER, 2)),
    ]:
        steps = StepMatrices(load_operator(matrix=Z), 1, pair)
        assert symbol_bound(steps, Method(sweeps=1), all_points=True) == math.inf
        assert finite_grid(steps, Method(sweeps=1), 4 * pair.k).norm == math.inf


def test_a_grid_that_relaxation_solves_has_norm_zero():
    steps = StepMatrices(load_operator(problem="upwind-inflow:nx=3"), 1, Pair(EULER, EULER, 4))
    assert finite_grid(steps, Method(sweeps=1), 4).norm == 0


@pytest.mark.parametrize("k", [40, 90, 150])
def test_a_tiny_bound_keeps_its_digits(k):
    Z = np.eye(5) - np.eye(5, k=-1)
    fine, coarse = (np.linalg.inv(np.eye(5) + each * Z) for each in (1, k))
    ideal = np.linalg.matrix_power(fine, k)
    # All three matrices are positive, so the symbol peaks at w = 1.
    exact = np.linalg.norm(np.linalg.solve(np.eye(5) - coarse, coarse - ideal) @ ideal, 2)
    steps = StepMatrices(load_operator(matrix=Z), 1, Pair(EULER, EULER, k))
    assert symbol_bound(steps, Method(sweeps=1)) == pytest.approx(exact, rel=1e-9, abs=0)
