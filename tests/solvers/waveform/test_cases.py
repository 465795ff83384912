import numpy as np
import pytest

from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.solvers.waveform.cases import CASES
from mgrit_bounds.solvers.waveform.system import AllAtOnce

SMOOTH, STEP = CASES["smooth"], CASES["step"]


def test_the_manufactured_solution_at_a_known_point():
    level = ConvectionDiffusion(4, 1, 1e-3, 1)
    assert SMOOTH.exact(level, 0.4, 0.3) == pytest.approx(0.00996870, abs=5e-9)
    assert SMOOTH.source(level, 0.4, 0.3) == pytest.approx(0.269945, abs=5e-7)


def test_the_source_is_the_residual_of_the_exact_solution():
    level, x, t, d = ConvectionDiffusion(4, 1, 0.3, -2), np.linspace(0, 1, 23), 1.7, 1e-5
    left, middle, right = (SMOOTH.exact(level, x + shift, t) for shift in (-d, 0, d))
    u_t = (SMOOTH.exact(level, x, t + d) - SMOOTH.exact(level, x, t - d)) / (2 * d)
    expected = u_t - 0.3 * (left - 2 * middle + right) / d**2 - 2 * (right - left) / (2 * d)
    np.testing.assert_allclose(SMOOTH.source(level, x, t), expected, atol=1e-4)


@pytest.mark.parametrize("diffusion", [1e-3, 0.1, 3.3, 4])
def test_the_diffused_step_equals_its_fourier_series(diffusion):
    x, k = np.arange(16) / 16, 2 * np.pi * np.arange(1, 201, 2)[:, None]
    terms = 4 / k * np.exp(-diffusion * k**2 * 0.3) * np.sin(k * (x + 0.7 * 0.3))
    found = STEP.exact(ConvectionDiffusion(16, 1, diffusion, -0.7), x, 0.3)
    np.testing.assert_allclose(found, 0.5 - terms.sum(axis=0), atol=1e-11)


def test_the_step_returns_after_a_period_despite_rounding():
    level, x = ConvectionDiffusion(8, 1, 0, 1), np.arange(8) / 8
    for period in (1 - 2e-16, 1, 1 + 3e-16):
        assert STEP.exact(level, x, period).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_stepping_in_windows_equals_one_solve(case):
    system = AllAtOnce(ConvectionDiffusion(512, 1 / 512, 1e-3, 1, 0.1), periodic=case.periodic)
    expected = system.solve(case.right_side(system, 300))[:, -1]
    np.testing.assert_allclose(case.final_state(system, 300), expected, atol=1e-13)
