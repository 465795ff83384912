import assembled
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mgrit_bounds as mb


@pytest.mark.parametrize(("sweeps", "factors"), [(1, (2,)), (2, (2,)), (1, (2, 2))])
def test_the_best_weight_is_that_of_the_assembled_matrices(sweeps, factors):
    z, nt = np.array([0.05, 0.3 + 0.4j, 2.0]), 24

    def norm(c):
        strides = np.cumprod([1, *factors])
        return max(assembled.norm(1 / (1 + each * strides), factors, nt, sweeps, c=c) for each in z)

    expected = minimize_scalar(norm, bounds=(0.5, 2), method="bounded", options={"xatol": 1e-7})
    options = {"relax": "F" + "CF" * sweeps, "levels": len(factors) + 1, "c_weight": "best"}
    (row,) = mb.bound("backward-euler", eigenvalues=z, dt=1, k=2, nt=nt, **options).rows
    assert row["c_weight"] == pytest.approx(expected.x, abs=2e-4)
    assert row["sup"] == pytest.approx(norm(row["c_weight"]), rel=1e-8)
    assert row["sup"] == pytest.approx(expected.fun, rel=2e-5)
