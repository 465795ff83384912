"""The additive stepper."""

import numpy as np
import pytest
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds.integrators.folder import pair_names
from tests.support import additive

K, E = np.array([[2.0, -1], [-1, 3]]), np.array([[0.0, 1.5], [-1, 0.2]])
M = np.array([[2.0, 0.5], [0.5, 1]])


@pytest.mark.parametrize("name", pair_names())
def test_refinement_shows_the_order_with_forcing_and_parts_that_do_not_commute(name):
    def solution(t):
        return np.array([np.cos(t), np.sin(t)])

    def forcing(t):
        return M @ solution(t + np.pi / 2) + (K + E) @ solution(t)

    stepper = mb.solvers.scheme_stepper(name, mb.solvers.SplitSystem(K, E, M, forcing))
    ends = [mb.solvers.sequential(stepper, solution(0), nt=n, dt=1 / n)[-1] for n in (64, 128)]
    coarse, fine = np.linalg.norm(ends - solution(1), axis=1)
    assert np.log2(coarse / fine) == pytest.approx(mb.scheme(name).order, abs=0.1)


@pytest.mark.parametrize("name", ["ars232", "ars443", "sdirk22"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("implicit", [K, np.eye(2), np.eye(2) - E])
def test_a_step_is_the_assembled_one_in_every_form(name, form, implicit):
    system = mb.solvers.SplitSystem(form(implicit), sparse.csr_array(E), [2.0, 1.0])
    stepper = mb.solvers.scheme_stepper(name, system)
    expected = additive.step(name, implicit / [[2], [1]], E / [[2], [1]]) @ [1, 2]
    assert mb.solvers.sequential(stepper, [1.0, 2.0], nt=1, dt=1)[1] == pytest.approx(expected)
