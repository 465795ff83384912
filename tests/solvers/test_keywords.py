"""The solvers read their method with the parser of the theory."""

import inspect

import pytest

from mgrit_bounds import solvers
from mgrit_bounds.method import Method

GRID = {"initial": 1.0, "nt": 64, "dt": 0.05}
RATES = [0.5, 3.0, 40.0]


@pytest.mark.parametrize("k", ["4x2", [4, 2], (4, 2)])
@pytest.mark.parametrize("relax", ["F(CF)^2", "FCFCF"])
def test_every_spelling_runs_the_same_method(k, relax):
    stepper = solvers.scheme_stepper("sdirk22", solvers.System(RATES))
    grid = GRID | {"initial": [1.0] * 3, "linear": True}
    expected = solvers.run_method(Method((4, 2), sweeps=2), stepper, **grid)
    assert expected.steps_per_level == (64, 16, 8)
    assert solvers.mgrit(stepper, k=k, relax=relax, **grid).residuals == expected.residuals
    assert solvers.solve("sdirk22", RATES, k=k, relax=relax, **GRID).residuals == expected.residuals


def test_solve_shows_its_keywords_and_refuses_others():
    parameters = inspect.signature(solvers.solve).parameters
    assert (parameters["relax"].default, parameters["tol"].default) == ("FCF", 1e-10)
    with pytest.raises(TypeError, match="regrid"):
        solvers.solve("sdirk22", RATES, regrid=None, **GRID)
