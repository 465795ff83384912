"""The results of `lfa`, `coarsen` and `waveform` pickle, and keep to their declared rows."""

import pickle
from typing import get_args

import pytest

import mgrit_bounds as mb

RESULTS = {
    "lines": lambda: mb.lfa("rk4", upwind=3, cfl=1.9, k=2, nx=16, run=True, nt=32),
    "characteristics": lambda: mb.lfa("semi-lagrangian:order=3", cfl=[0.5, 0.8], k=2),
    "advection": lambda: mb.coarsen("A4", nx=16, coarsening="uniform,adaptive"),
    "burgers": lambda: mb.coarsen("B1", nx=16),
    "prediction": lambda: mb.coarsen("A1", nx=16, predict_only=True),
    "multigrid": lambda: mb.waveform(nx=16, steps=8, gamma=[1, 2], max_iterations=1),
    "step": lambda: mb.waveform(case="step", nx=16, steps=8),
}


@pytest.fixture(scope="module", params=RESULTS)
def result(request):
    return RESULTS[request.param]()


def test_a_copy_renders_and_plots(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.render("json") == result.render("json")
    assert copy.render() == result.render()
    assert len(copy.plot().axes) > 0


def test_every_note_has_a_code(result):
    assert result.notes
    assert all(note.code for note in result.notes)


def test_rows_have_the_declared_keys(result):
    (declared,) = get_args(type(result).__annotations__["rows"])
    for row in result.rows:
        assert declared.__required_keys__ <= row.keys() <= declared.__annotations__.keys()


def test_a_copy_can_still_evaluate_its_formulas():
    problem = mb.coarsen("A1", nx=8, initial="x^2", levels=2).problem
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.initial_values().tolist() == [(-1.75 + j / 2) ** 2 for j in range(8)]
