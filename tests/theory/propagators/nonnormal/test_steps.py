"""Steps that do not commute, against cycles that are assembled from their definition."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.nonnormal.bound import symbol_bound
from mgrit_bounds.theory.propagators.nonnormal.dense import DenseSteps
from mgrit_bounds.theory.propagators.nonnormal.grid import FiniteGrid
from mgrit_bounds.theory.propagators.nonnormal.steps import Steps
from mgrit_bounds.theory.propagators.setup import Setup

power = np.linalg.matrix_power
RELAXED = "relaxed-residual"
METHODS = [
    Method((3,), 0),
    Method((3,), 1),
    Method((1,), 1),
    Method((2,), 2, c_weight=1.3),
    Method((3,), 1, thetas=(0.9, -0.4), c_weight=0.7, correction_weight=1.1),
]
DEEP = [Method((2, 3), 1), Method((3, 2, 2), 1, "F", (0.9, 1.0), 1.2, 0.8)]


def cycle(steps, method, u, b, theta, level=0, kind=None):
    """One cycle on u[j] = step·u[j − 1] + b[j], point by point. The last axis holds many starts."""
    step, u = steps[level] * (theta if level else 1), u.copy()

    def target(j):
        return b[j] + (step @ u[j - 1] if j else 0)

    def relax(k):
        for j in range(len(u)):
            u[j] = target(j) if j % k else u[j]

    if level == len(method.factors):
        u[0] = b[0]
        relax(len(u))
        return u
    k, kind = method.factors[level], kind or method.cycle
    relax(k)
    for _ in range(method.sweeps):
        u[::k] += method.c_weight * np.array([target(j) - u[j] for j in range(0, len(u), k)])
        relax(k)
    residual = np.array([target(j) - u[j] for j in range(0, len(u), k)])
    error = 0 * residual
    for each in "FV" if kind == "F" else "V":
        error = cycle(steps, method, error, residual, theta, level + 1, each)
    u[::k] += method.correction_weight * error
    relax(k)
    return u


def correction(steps, method, theta, system, count):
    residual = system.reshape(count, len(steps[0]), -1).astype(complex)
    error = 0 * residual
    for kind in "FV" if method.f_cycle else "V":
        error = cycle(steps, method, error, residual, theta, 1, kind)
    return np.eye(len(system)) - method.correction_weight * error.reshape(system.shape)


def assembled(steps, setup):
    k, size = setup.method.k, len(steps[0])
    count = setup.nt // k + 1
    u = np.zeros((setup.nt + 1, size, count * size), complex)
    u[::k] = np.eye(count * size).reshape(count, size, -1)
    for theta in setup.method.thetas * setup.power:
        u = cycle(steps, setup.method, u, 0 * u, theta)
    error = (u if setup.all_points else u[::k]).reshape(-1, count * size)
    if setup.acts_on == "error":
        return error
    system = np.eye(count * size) - np.kron(np.eye(count, k=-1), power(steps[0], k))
    if setup.acts_on == RELAXED:
        # The sweeps have no inverse, so take them from the front of the cycles to their end.
        method = setup.method
        relax = power(np.eye(count * size) - method.c_weight * system, method.sweeps)
        error = np.eye(count * size)
        for theta in method.thetas * setup.power:
            error = relax @ correction(steps, method, theta, system, count) @ error
    return system @ error @ np.linalg.inv(system)


def symbol_maximum(fine, coarse, setup, angles):
    method, identity = setup.method, np.eye(len(fine))
    spread = np.vstack([power(fine, j) for j in range(method.k if setup.all_points else 1)])
    for _ in range(5):
        w = np.exp(-1j * angles)[:, None, None]
        system, total = identity - w * power(fine, method.k), identity
        for theta in method.thetas:
            inverse = np.linalg.inv(identity - theta * w * coarse)
            solved = inverse @ system if setup.acts_on == "error" else system @ inverse
            relax = power(identity - method.c_weight * system, method.sweeps)
            fix = identity - method.correction_weight * solved
            total = (relax @ fix if setup.acts_on == RELAXED else fix @ relax) @ total
        values = np.linalg.norm(spread @ total, 2, axis=(1, 2))
        angles = angles[values.argmax()] + (angles[1] - angles[0]) * np.linspace(-1, 1, 21)
    return values.max()


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(METHODS + DEEP),
    st.sampled_from([(False, "error"), (True, "error"), (False, "residual"), (False, RELAXED)]),
    st.sampled_from([0, 1j]),
    st.integers(1, 2),
)
@example(104295, Method((3,), 0), (False, "error"), 0, 1)  # a start that nearly misses the worst
def test_any_steps_match_the_assembled_cycle(seed, method, norm, imaginary, exponent):
    random = np.random.default_rng(seed)
    drawn = random.standard_normal((5, 3, 3)) + imaginary * random.standard_normal((5, 3, 3))
    plain = [0.8 * step / np.abs(np.linalg.eigvals(step)).max() for step in drawn[:4]]
    root = np.linalg.cholesky(np.eye(3) + drawn[4] @ drawn[4].conj().T).conj().T
    gram, (fine, *coarse) = root.conj().T @ root, np.linalg.inv(root) @ plain @ root
    setup = Setup(method, 24 + seed % 5, *norm, power=exponent)
    propagator = assembled(plain, setup)
    expected = np.linalg.norm(propagator, 2)
    dense = DenseSteps([(fine, method.k)], coarse, gram)
    applied = Steps([(fine, method.k)], coarse, gram, lambda b: np.linalg.solve(gram, b))
    for steps in (dense, applied):
        grid = FiniteGrid.of(steps, setup, 1e-10)
        assert grid.norm == pytest.approx(expected, rel=1e-7)
        worst = grid.worst_error()
        assert np.iscomplexobj(worst) == bool(imaginary)
        reached = np.linalg.norm(propagator @ (worst @ root.T).ravel())
        assert reached == pytest.approx(expected, rel=1e-6)
    assert expected * (1 - 1e-4) <= FiniteGrid.of(applied, setup).norm <= expected * 1.001
    if method.levels == 2:
        whole = setup.unrolled
        bound = symbol_bound(dense, whole.method, all_points=norm[0], acts_on=norm[1])
        circle = np.linspace(-np.pi, np.pi, 400)
        assert bound == pytest.approx(symbol_maximum(*plain[:2], whole, circle), rel=1e-7)


@pytest.mark.parametrize("acts_on", ["error", "residual"])
def test_a_conserved_quantity_is_harmless_only_on_its_own_side(acts_on):
    """Steps that keep the sum leave no error in it, but their steady states differ."""
    fine, coarse = (step / step.sum(axis=0) for step in np.random.default_rng(1).random((2, 4, 4)))
    if acts_on == "residual":
        fine, coarse = fine.T, coarse.T
    steps, method = DenseSteps([(fine, 2)], [coarse]), Method((2,), 0)
    expected = symbol_maximum(
        fine, coarse, Setup(method, acts_on=acts_on), np.linspace(0.01, 4, 99)
    )
    assert symbol_bound(steps, method, acts_on=acts_on) == pytest.approx(expected, rel=1e-4)
    other = "error" if acts_on == "residual" else "residual"
    assert symbol_bound(steps, method, acts_on=other) == math.inf


def test_a_seminorm_ignores_what_it_does_not_see():
    fine, coarse = np.tril(np.random.default_rng(2).random((2, 3, 3))) * [[0.5], [0.5], [9]]
    gram, setup = np.diag([1.0, 1, 0]), Setup(Method((2,), 1), 16)
    expected = np.linalg.norm(assembled([fine[:2, :2], coarse[:2, :2]], setup), 2)
    grid = FiniteGrid.of(DenseSteps([(fine, 2)], [coarse], gram), setup)
    assert grid.norm == pytest.approx(expected, rel=1e-9)
    assert grid.worst_error().shape == (9, 3)
