"""K of a sum K + E need not be a valid operator by itself."""

import numpy as np
import pytest

import mgrit_bounds as mb

RATES = np.array([3.0, 5.0, 9.0])
SETUP = {"dt": 0.01, "k": 2, "relax": "F"}


def sup(scheme, **options):
    return mb.bound(scheme, **SETUP, **options).rows[0]["sup"]


@pytest.mark.parametrize("sign", [1, -1])
def test_an_implicit_part_may_grow_if_the_sum_decays(sign):
    def step(h):
        return (1 - h * RATES) / (1 - h)

    expected = (np.abs(step(0.02) - step(0.01) ** 2) / (1 - np.abs(step(0.02)))).max()
    parts = {"matrix": -sign * np.eye(3), "explicit_matrix": sign * np.diag(RATES)}
    assert sup("imex-euler", **parts, rhs=sign < 0) == pytest.approx(expected, rel=1e-9)


def test_a_sum_that_grows_is_refused():
    with pytest.raises(mb.InputError, match="half-plane"):
        sup("imex-euler", matrix=-np.diag(RATES), explicit_matrix=np.eye(3))


def test_only_an_imex_pair_needs_a_regular_implicit_pencil():
    K, E, M = (
        np.diag([2.0, 3, 0]),
        np.array([[0, 0, 1], [0, 0, 1], [-1, -1, 1.0]]),
        np.diag([1, 1, 0]),
    )
    expected = sup("sdirk22", matrix=K + E, mass=M)
    assert sup("sdirk22", matrix=K, explicit_matrix=E, mass=M) == pytest.approx(expected)
    with pytest.raises(mb.InputError, match="singular"):
        sup("imex-euler", matrix=K, explicit_matrix=E, mass=M)
