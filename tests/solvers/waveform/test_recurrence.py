import numpy as np
import pytest

from mgrit_bounds.solvers.waveform.recurrence import Recurrence


@pytest.mark.parametrize("steps", [1, 16, 17, 256, 273, 4100])
@pytest.mark.parametrize("factor", [0.0, 1e-30, 0.7, -0.999, 1.0, -1.0])
def test_equals_stepping(steps, factor):
    forcing = np.random.default_rng(0).standard_normal((3, steps))
    expected = 2.5 * forcing
    for step in range(1, steps):
        expected[:, step] += factor * expected[:, step - 1]
    np.testing.assert_allclose(Recurrence(factor, 2.5).solve(forcing), expected, atol=1e-11)
