import numpy as np
import waveform_dense as dense
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import gmres as scipy_gmres
from waveform_levels import levels

from mgrit_bounds.operators.convection_diffusion import ConvectionDiffusion
from mgrit_bounds.solvers.waveform.smoothers import gmres
from mgrit_bounds.solvers.waveform.system import AllAtOnce

SMALL = ConvectionDiffusion(4, 0.25, 1e-3, 1, alpha=0.1)


@given(levels([8, 16]), st.integers(1, 8))
def test_gmres_equals_scipys_with_left_preconditioning(level, steps):
    matrix, diagonal = dense.system(level, 5, periodic=False)
    residual = np.random.default_rng(0).standard_normal((level.cells - 1, 5))
    operator, target = (np.linalg.solve(diagonal, x) for x in (matrix, residual.ravel()))
    expected, _ = scipy_gmres(operator, target, rtol=0, restart=steps, maxiter=1)
    found = gmres(AllAtOnce(level), residual, steps).ravel()
    assert np.linalg.norm(found - expected) <= 1e-9 * np.linalg.norm(expected)


def test_breakdown_gives_the_exact_solution():
    system, residual = AllAtOnce(SMALL), np.array([[1.0], [2.0], [-4.0]])
    np.testing.assert_allclose(gmres(system, residual.copy(), 6), system.solve(residual))


def test_a_zero_residual_needs_no_correction():
    assert not gmres(AllAtOnce(SMALL), np.zeros((3, 2)), 4).any()


def test_overflow_is_passed_on_to_the_caller():
    with np.errstate(all="ignore"):
        assert np.isnan(gmres(AllAtOnce(SMALL), np.full((3, 2), np.inf), 4)).all()
