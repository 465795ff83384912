from fractions import Fraction

import advection_oracle as oracle
import numpy as np
import pytest

from mgrit_bounds.operators.semi_lagrangian import SemiLagrangian
from mgrit_bounds.solvers import FunctionStepper, Intervals, mgrit, sequential
from mgrit_bounds.solvers.coarse import Substeps
from mgrit_bounds.solvers.semi_lagrangian import Interpolation


@pytest.mark.parametrize("nx", [3, 16, 300])
@pytest.mark.parametrize(("order", "corrected"), [(1, True), (2, False), (5, False), (7, True)])
def test_a_coarse_step_multiplies_a_wave_by_its_symbol(nx, order, corrected):
    cfl, k, omega = Fraction(57, 10), 4, 2 * np.pi * (nx // 3) / nx
    method = SemiLagrangian(order, cfl)
    stepper = Interpolation(method.coarsened(k), nx, corrected * method.correction(k))
    wave = np.exp(1j * omega * np.arange(nx))
    symbol = complex(oracle.semi_lagrangian(order, cfl, k, corrected)(oracle.mp.mpf(omega))[1])
    stepped = stepper.step(np.array([wave.real, wave.imag]), Intervals(range(2), 1.0))
    np.testing.assert_allclose(stepped[0] + 1j * stepped[1], symbol * wave, atol=1e-12)


def test_mgrit_carries_a_profile_once_round_the_circle():
    method, nx = SemiLagrangian(5, Fraction(4, 5)), 64
    profile = np.exp(np.sin(2 * np.pi * np.arange(nx) / nx))
    fine = Interpolation(method, nx)
    coarse = Interpolation(method.coarsened(4), nx, method.correction(4))
    run = mgrit(fine, profile, nt=80, dt=0.8, k=4, coarse=coarse, linear=True, tol=1e-12)
    np.testing.assert_allclose(run.solution, sequential(fine, profile, nt=80, dt=0.8), atol=1e-11)
    np.testing.assert_allclose(run.solution[-1], profile, atol=1e-4)


def test_the_ideal_step_takes_the_fine_steps_at_their_own_times():
    fine = FunctionStepper(lambda u, t0, t1: u * np.cos(t0) + t1)
    run = mgrit(fine, [1.0], nt=12, dt=0.1, k=3, coarse=Substeps(fine, 3), relax="F")
    assert (run.outcome, run.iterations) == ("converged", 1)
