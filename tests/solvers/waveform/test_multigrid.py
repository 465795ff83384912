import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
import waveform_dense as dense
from hypothesis import given
from hypothesis import strategies as st
from waveform_levels import levels

from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.solvers.waveform.cases import CASES
from mgrit_bounds.solvers.waveform.multigrid import Multigrid, memory_needed
from mgrit_bounds.solvers.waveform.smoothers import gmres, jacobi
from mgrit_bounds.solvers.waveform.system import AllAtOnce

CYCLES = ["two-grid", "V", "F"]
STABILISED = ConvectionDiffusion(32, 1 / 32, 1e-6, 1, 0.1, 1, "consistent")


@pytest.mark.parametrize("cycle", CYCLES)
@given(levels([4, 16]), st.booleans(), st.sampled_from([(2, 2), (0, 1), (3, 0)]))
def test_a_cycle_equals_the_assembled_one(cycle, level, periodic, smoothing):
    system = AllAtOnce(level, periodic=periodic)
    u, b = np.random.default_rng(0).standard_normal((2, len(system.mesh.nodes), 3))
    expected = dense.jacobi_cycle(level, 3, periodic, cycle, 0.6, *smoothing, u.ravel(), b.ravel())
    multigrid = Multigrid(system, cycle, partial(jacobi, omega=0.6), *smoothing)
    found = (u + multigrid.correction(system.residual(u, b))).ravel()
    assert np.linalg.norm(found - expected) <= 1e-10 * np.linalg.norm(expected)


@pytest.mark.parametrize("cycle", CYCLES)
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_converged_iterates_equal_direct_stepping(cycle, case):
    system = AllAtOnce(STABILISED, periodic=case.periodic)
    right_side = case.right_side(system, 50)
    solution = Multigrid(system, cycle, gmres, 4, 4).solve(right_side, 1e-8, 100)
    direct = system.solve(right_side)
    assert solution.converged
    assert solution.residuals[-1] <= 1e-8 < solution.residuals[-2]
    assert np.linalg.norm(solution.values - direct) <= 1e-6 * np.linalg.norm(direct)


def test_overflow_ends_the_iteration_without_a_warning():
    system = AllAtOnce(ConvectionDiffusion(32, 1 / 4, 0, 1))
    multigrid = Multigrid(system, "V", partial(jacobi, omega=1), 4, 4)
    solution = multigrid.solve(CASES["smooth"].right_side(system, 128), 1e-8, 100)
    assert not solution.converged
    assert solution.residuals[-1] == math.inf
    assert len(solution.residuals) < 100


def test_a_zero_right_side_needs_no_cycle():
    solution = Multigrid(AllAtOnce(STABILISED), "V", gmres, 4, 4).solve(np.zeros((31, 4)), 1e-8, 9)
    assert solution.converged
    assert solution.residuals == []


@pytest.mark.parametrize("cycle", CYCLES)
@pytest.mark.parametrize(("smoother", "basis"), [(gmres, 4), (partial(jacobi, omega=0.5), 0)])
def test_the_memory_estimate_is_enough_and_close(cycle, smoother, basis):
    system, steps = AllAtOnce(STABILISED), 1001
    multigrid = Multigrid(system, cycle, smoother, 4, 4)
    tracemalloc.start()
    multigrid.solve(CASES["smooth"].right_side(system, steps), 1e-8, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.6 <= peak / memory_needed(32 * steps, basis) <= 1
