"""The cycle against assembled matrices, the two-level symbol and sequential stepping."""

import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from refusal import refused
from scipy.linalg import toeplitz

from mgrit_bounds.solvers import CoarseLevel, StepError, memory_needed, mgrit, sequential

RATE = 0.7 + 0.9j


def backward_euler(u, t0, t1):
    return u / (1 + RATE * (t1 - t0))


class Decay:
    def step(self, states, intervals):
        return states / (1 + intervals.dt)


def propagator(nt, dt, factors, sweeps, cycle, c=1.0, g=1.0):
    """The error propagator on points 1..nt, as a product of assembled matrices."""
    identity = np.eye(nt)
    if not factors:
        return 0 * identity
    k, *deeper = factors
    system = identity - backward_euler(np.eye(nt, k=-1), 0, dt)
    inject = identity[k - 1 :: k]
    on_c = inject.T @ inject
    on_f = identity - on_c
    f_relax = identity - np.linalg.solve(on_f @ system @ on_f + on_c, on_f @ system)
    relax = np.linalg.matrix_power(f_relax @ (identity - c * on_c @ system), sweeps) @ f_relax
    nc = nt // k
    below = propagator(nc, k * dt, deeper, sweeps, cycle, c, g)
    if cycle == "F":
        below = propagator(nc, k * dt, deeper, sweeps, "V", c, g) @ below
    coarse = np.eye(nc) - backward_euler(np.eye(nc, k=-1), 0, k * dt)
    inverse = (np.eye(nc) - below) @ np.linalg.inv(coarse)
    return f_relax @ (identity - g * inject.T @ inverse @ inject @ system) @ relax


def random_error(nt):
    return np.r_[0, np.random.default_rng(nt).standard_normal(nt)] + 0j


@settings(max_examples=60, deadline=None)
@given(
    factors=st.lists(st.integers(2, 3), min_size=1, max_size=3),
    extra=st.integers(0, 30),
    sweeps=st.integers(0, 2),
    cycle=st.sampled_from("VF"),
    weights=st.sampled_from([(1.0, 1.0), (1.3, 1.0), (0.8, 1.2)]),
    linear=st.booleans(),
)
def test_an_iteration_is_the_assembled_propagator(factors, extra, sweeps, cycle, weights, linear):
    nt = math.prod(factors) + extra
    error = random_error(nt)
    run = mgrit(
        backward_euler, 0, nt=nt, dt=0.1, k=factors, relax="F" + "CF" * sweeps, cycle=cycle,
        c_weight=weights[0], correction_weight=weights[1], linear=linear, guess=error,
        max_iterations=1,
    )  # fmt: skip
    expected = propagator(nt, 0.1, factors, sweeps, cycle, *weights) @ error[1:]
    np.testing.assert_allclose(run.solution[1:], expected, atol=1e-13)


@pytest.mark.parametrize("linear", [False, True])
def test_weighted_residuals_follow_the_symbol(linear):
    k, nc, dt, thetas, c, g = 4, 12, 0.05, [0.9, 0.4], 1.3, 0.8
    ideal, coarse = backward_euler(1, 0, dt) ** k, backward_euler(1, 0, k * dt)
    error, one = random_error(nc), np.eye(nc)
    w = toeplitz(one[1], np.zeros(nc))
    residual = (one - ideal * w) @ error[1:]
    expected = [np.linalg.norm(residual)]
    for theta in [*thetas, *thetas, thetas[0]]:
        correct = one - g * (one - ideal * w) @ np.linalg.inv(one - theta * coarse * w)
        residual = correct @ (one - c * (one - ideal * w)) @ residual
        expected.append(np.linalg.norm(residual))
    run = mgrit(
        backward_euler, 0, nt=k * nc, dt=dt, k=k, theta=thetas, c_weight=c, correction_weight=g,
        guess=error, max_iterations=5, linear=linear,
    )  # fmt: skip
    np.testing.assert_allclose(run.residuals, expected, rtol=1e-10)


def test_theta_one_zero_is_fcf():
    options = {"nt": 80, "dt": 0.1, "k": 4, "guess": "random", "tol": 0}
    fcf = mgrit(backward_euler, 1j, relax="FCF", max_iterations=3, **options)
    alternating = mgrit(backward_euler, 1j, relax="F", theta=[1, 0], max_iterations=6, **options)
    np.testing.assert_allclose(alternating.residuals[::2], fcf.residuals, rtol=1e-9)


def logistic(u, t0, t1):
    u += (t1 - t0) * np.cos(t0) * u * (1 - u)  # in place, as users' functions may be
    return u


@pytest.mark.parametrize(("levels", "cycle"), [(2, "V"), (3, "V"), ("max", "F")])
def test_nonlinear_time_dependent_problem_reaches_sequential_stepping(levels, cycle):
    initial, grid = np.array([[0.1, 0.2], [0.5, 0.9]]), {"nt": 67, "dt": 0.03, "t0": 1.0}
    expected = [initial]
    for i in range(67):
        expected.append(logistic(expected[-1].copy(), 1 + 0.03 * i, 1 + 0.03 * (i + 1)))
    np.testing.assert_allclose(sequential(logistic, initial, **grid), expected, rtol=1e-14)
    run = mgrit(logistic, initial, levels=levels, cycle=cycle, tol=1e-12, **grid)
    assert run.converged
    assert run.iterations < 12
    np.testing.assert_allclose(run.solution, expected, atol=1e-11)
    assert run.times[[0, -1]] == pytest.approx([1, 3.01])
    assert mgrit(logistic, initial, guess=expected, **grid).residuals == (0.0,)


def test_spatial_transfers_of_the_user():
    below = CoarseLevel(
        Decay(),
        restrict=lambda states: (states[:, ::2] + states[:, 1::2]) / 2,
        prolong=lambda states: states.repeat(2, axis=1),
    )
    options = {"nt": 64, "dt": 0.2, "coarse": below, "levels": 3, "guess": "random"}
    fas, plain = (mgrit(Decay(), np.arange(8), linear=flag, **options) for flag in (False, True))
    np.testing.assert_allclose(fas.residuals[:8], plain.residuals[:8], rtol=1e-9)
    np.testing.assert_allclose(fas.solution[-1], np.arange(8) / 1.2**64, atol=1e-9)


@pytest.mark.parametrize(("relax", "iterations"), [("F", 12), ("FCF", 6), ("FCFCF", 4)])
def test_exactness_ends_the_iteration(relax, iterations):
    run = mgrit(
        lambda u, t0, t1: u, 1, nt=25, dt=1, relax=relax, coarse=lambda u, t0, t1: -u,
        guess="random",
    )  # fmt: skip
    assert (run.outcome, run.iterations) == ("converged", iterations)


def test_counts_equal_the_calls_that_the_stepper_saw():
    seen = {1: [], 4: [], 8: []}

    class Recorder(Decay):
        def step(self, states, intervals):
            seen[intervals.dt].append(len(states))
            return super().step(states, intervals)

    run = mgrit(Recorder(), 1, nt=130, dt=1, k=[4, 2], linear=True, max_iterations=2, tol=0)
    assert run.steps_per_level == (130, 32, 16)
    assert [(w.sweeps, w.steps) for w in run.work] == [(len(s), sum(s)) for s in seen.values()]
    assert [w.sweeps for w in run.work] == [4 + 2 * 8, 2 * 5, 2 * 16]
    assert run.work[1].critical_path(5) == 2 * 5 * 4


def test_tolerances_and_callback():
    seen, options = [], {"nt": 200, "dt": 0.1, "relax": "F", "guess": "random"}
    run = mgrit(Decay(), [1, 2], tol=1e-6, callback=lambda *a: seen.append(a), **options)
    assert seen == list(enumerate(run.residuals))
    assert run.residuals[-1] <= 1e-6 * run.residuals[0] < run.residuals[-2]
    run = mgrit(Decay(), [1, 2], tol=0, atol=1e-3, **options)
    assert run.residuals[-1] <= 1e-3 < run.residuals[-2]


def test_round_off_ends_a_run_that_cannot_meet_its_tolerance():
    run = mgrit(Decay(), np.arange(50), nt=4000, dt=1e-3, k=8, tol=1e-30)
    assert run.outcome == "round-off"
    assert run.iterations < 15


@pytest.mark.parametrize("growth", [3.0, 1e200])
def test_divergence_is_an_outcome(growth):
    run = mgrit(Decay(), 1, nt=400, dt=0.1, coarse=lambda u, t0, t1: growth * u)
    assert (run.outcome, run.converged, run.iterations) == ("diverged", False, 1)
    assert not np.isnan(run.residuals).any()


def test_a_failed_step_is_an_outcome():
    def fail(u, t0, t1):
        raise StepError("no root")

    run = mgrit(Decay(), 1, nt=8, dt=0.1, coarse=fail)
    assert (run.outcome, run.message, len(run.residuals)) == ("failed", "no root", 1)


@pytest.mark.parametrize("levels", [2, "max"])
def test_memory_estimate_covers_the_peak(levels):
    tracemalloc.start()
    run = mgrit(Decay(), np.ones(500), nt=256, dt=0.1, levels=levels, max_iterations=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= memory_needed(run.steps_per_level, 500 * 8) <= 3 * peak


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nt": 10**15}, "GiB"),
        ({"nt": 3, "k": 4}, "none on the coarsest"),
        ({"levels": 10**9}, "none on the coarsest"),
        ({"nt": 8.5}, "whole number"),
        ({"k": 1}, "2 or more"),
        ({"k": [2, 2], "levels": 2}, "2 factors"),
        ({"relax": "FC"}, "--relax"),
        ({"cycle": "W"}, "--cycle"),
        ({"theta": []}, "--theta"),
        ({"c_weight": math.nan}, "--c-weight"),
        ({"dt": 0}, "--dt"),
        ({"tol": -1}, "--tol"),
        ({"guess": "worst"}, "--guess"),
        ({"guess": np.ones(7)}, "shape"),
        ({"coarse": [Decay(), Decay()]}, "2 steppers"),
        ({"coarse": "sdirk22"}, "cannot step"),
        ({"coarse": backward_euler}, "complex initial"),
        ({"coarse": lambda u, t0, t1: None}, "no numbers"),
        ({"coarse": lambda u, t0, t1: [u, u]}, "returned shape"),
    ],
)
def test_bad_input(options, message):
    with refused(match=message):
        mgrit(Decay(), 1, **{"nt": 16, "dt": 0.1, **options})
