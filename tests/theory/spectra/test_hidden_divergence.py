"""Divergence that hides between samples, and divergence that a pessimistic bound only suggests."""

import math

import numpy as np
import pytest
import scipy.sparse

import mgrit_bounds as mb


def row(fine, **options):
    return mb.bound(fine, **{"k": 4, "relax": "F"} | options).rows[0]


def dense_symbol(matrix, dt):
    """‖(I − wΨ)⁻¹(Ψ − F)‖ for sdirk22 and k = 4, at many w."""
    one, gamma = np.eye(len(matrix)), 1 - math.sqrt(0.5)

    def step(z):
        return np.linalg.matrix_power(one + gamma * z, -2) @ (one - (1 - 2 * gamma) * z)

    coarse, ideal = step(4 * dt * matrix), np.linalg.matrix_power(step(dt * matrix), 4)
    w = np.exp(1j * np.r_[np.linspace(0, math.pi, 300), np.geomspace(1e-7, 0.1, 200)])[
        :, None, None
    ]
    return np.linalg.norm(np.linalg.inv(one - w * coarse) @ (coarse - ideal), 2, (1, 2)).max()


@pytest.mark.parametrize("coupling", [6, 8, 1e3, 3e7])
def test_max_dt_of_a_jordan_block_is_the_first_step_that_diverges(coupling):
    matrix = np.array([[1.0, coupling], [0, 1]])
    step = row("sdirk22", matrix=matrix, dt=0.01)["max_dt"]
    assert dense_symbol(matrix, step) == pytest.approx(1, abs=1e-3)
    assert all(dense_symbol(matrix, h) < 1 for h in step * np.geomspace(0.01, 0.99, 30))


@pytest.mark.parametrize("dt", [0.01, 0.22])
def test_max_dt_does_not_pass_over_a_narrow_range_of_diverging_steps(dt):
    found = row("sdirk22", problem="upwind-inflow:nx=16", dt=dt)
    assert found["verdict"] == ("converges" if dt < found["max_dt"] else "diverges")
    matrix = 16 * (np.eye(16) - np.eye(16, k=-1))
    assert dense_symbol(matrix, found["max_dt"]) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("options", [{"correction_weight": 0.9}, {"theta": [1, 1]}, {"levels": 3}])
def test_an_ideal_step_that_underflows_at_infinity_still_leaves_no_bound(options):
    found = row("sdirk23", coarse="trapezoid", k=4096, relax="FCF", **options)
    assert (found["sup"], found["argmax"]) == (math.inf, math.inf)


def test_the_field_of_values_alone_proves_no_divergence():
    options = {"problem": "upwind-inflow:nx=12", "levels": 3, "dt": 0.03}
    found = row("backward-euler", **options)
    assert found["eigenvalue_estimate"] < 1 < found["sup"]
    assert found["verdict"] == "unknown"
    assert row("rk4", **options)["verdict"] == "diverges"


def test_an_interval_proves_divergence_only_where_an_eigenvalue_must_lie():
    size = 6000
    slow = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(size, size))
    assert row("trapezoid", matrix=slow, dt=10)["verdict"] == "diverges"
    # Every |λ| is near 100, where φ is small, but the interval also covers the slow waves.
    fast = scipy.sparse.diags_array([-1.0, 1.0], offsets=[-1, 1], shape=(size, size))
    fast += scipy.sparse.kron(scipy.sparse.eye_array(size // 2), [[0, 100], [-100, 0]])
    found = row("sdirk22", matrix=fast, dt=10)
    assert (found["sup"], found["verdict"]) == (math.inf, "unknown")
