import numpy as np
import pytest

import mgrit_bounds as mb


@pytest.mark.parametrize("levels", [2, 3])
def test_a_sketch_is_cut_off_and_right_below_that(levels):
    (predictor,) = mb.bound("sdirk22", k=2, relax="F", levels=levels, nt=64).predictors
    z = np.outer([1, 1j], np.geomspace(0.01, 10, 8))
    values = predictor.values(z)
    most = float(np.median(values))
    assert predictor.sketch(z, most) == pytest.approx(np.minimum(values, most), rel=2e-3)
