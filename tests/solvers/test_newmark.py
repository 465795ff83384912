"""Newmark's stepper and its properties."""

import numpy as np
import pytest

import mgrit_bounds as mb
from tests.support import structures
from tests.support.refusal import refused

M, K = structures.bar(4)
C = 0.3 * M + np.diag([0, 0, 0, 0.7])
ONE, ZERO = np.eye(4), np.zeros((4, 4))
MATRIX, MASS = np.block([[ZERO, -ONE], [K, C]]), np.block([[ONE, ZERO], [ZERO, M]])


@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("newmark", 2),
        ("central-difference", 2),
        ("newmark:beta=1/6", 2),
        ("newmark:beta=0.3025,gamma=0.6", 1),
        ("sdirk33", 3),
    ],
)
def test_a_forced_and_damped_run_shows_the_order(name, order):
    shape = np.arange(1.0, 5)

    def exact(t):
        return np.r_[np.sin(2 * t) * shape, 2 * np.cos(2 * t) * shape]

    def forcing(t):
        return np.r_[0 * shape, ((K - 4 * M) * np.sin(2 * t) + 2 * C * np.cos(2 * t)) @ shape]

    stepper = mb.solvers.scheme_stepper(name, mb.solvers.System(MATRIX, MASS, forcing))
    ends = [mb.solvers.sequential(stepper, exact(0), nt=nt, dt=1 / nt)[-1] for nt in (128, 256)]
    coarse, fine = (np.linalg.norm(end - exact(1)) for end in ends)
    assert mb.scheme(name).order == order
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_average_acceleration_is_the_trapezoidal_rule():
    system, start = mb.solvers.System(MATRIX, MASS), np.arange(8.0)
    newmark, trapezoid = (
        mb.solvers.sequential(mb.solvers.scheme_stepper(name, system), start, nt=5, dt=0.3)
        for name in ("newmark", "trapezoid")
    )
    assert newmark == pytest.approx(trapezoid, abs=1e-11)


@pytest.mark.parametrize(
    ("name", "limit"),
    [("leapfrog", 2), ("newmark:beta=1/6", 12**0.5), ("newmark:β=1/12,γ=1/2", 6**0.5)],
)
def test_the_stability_limits_are_the_published_ones(name, limit):
    """Hughes, The Finite Element Method, table 9.1.1."""
    assert mb.scheme(name).imag_limit == pytest.approx(limit)


@pytest.mark.parametrize("settings", ["beta=0.3025,gamma=0.6", "beta=0.6,gamma=0.9", "beta=1/6"])
def test_the_value_at_infinity_is_the_spectral_radius_of_a_stiff_step(settings):
    step = structures.step(f"newmark:{settings}", np.eye(1), np.zeros((1, 1)), np.eye(1), 1e5)
    radius = np.abs(np.linalg.eigvals(step)).max()
    assert abs(mb.scheme(f"newmark:{settings}").r_infinity) == pytest.approx(radius, rel=1e-4)


def test_a_first_order_system_is_refused():
    with refused(r"M u'' \+ C u' \+ K u = f"):
        mb.solvers.scheme_stepper("newmark", mb.solvers.System(K, M))
