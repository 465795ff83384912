import math

import numpy as np
import pytest

from mgrit_bounds.solvers import two_norm


@pytest.mark.parametrize("shape", [(6, 3), (300, 127), (4, 8192), (4, 20_001)])
@pytest.mark.parametrize("stride", [1, 2])
@pytest.mark.parametrize("unit", [1, 0.6 + 0.8j])
def test_the_two_norm_counts_every_entry_once(shape, stride, unit):
    states = np.random.default_rng(0).standard_normal(shape)
    expected = math.sqrt(math.fsum((states[::stride] ** 2).ravel()))
    assert two_norm((unit * states)[::stride]) == pytest.approx(expected, rel=1e-13)
