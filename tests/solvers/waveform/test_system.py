import numpy as np
import waveform_dense as dense
from hypothesis import given
from hypothesis import strategies as st
from waveform_levels import levels

from mgrit_bounds.solvers.waveform.system import AllAtOnce


@given(levels([2, 4, 8]), st.sampled_from([1, 3, 16, 19, 32]), st.booleans())
def test_operations_equal_the_assembled_matrices(level, steps, periodic):
    system = AllAtOnce(level, periodic=periodic)
    matrix, diagonal = dense.system(level, steps, periodic)
    u = np.random.default_rng(0).standard_normal((len(system.mesh.nodes), steps))
    flat = u.flatten()
    np.testing.assert_allclose(system.apply(u).ravel(), matrix @ flat, atol=1e-12)
    np.testing.assert_allclose(matrix @ system.solve(u).ravel(), flat, atol=1e-10)
    np.testing.assert_allclose(diagonal @ system.solve_diagonal(u).ravel(), flat, atol=1e-10)
