"""The model in space and time, against the solver's steps and counts by hand."""

import pytest

import mgrit_bounds as mb

RUN = {"nt": 64, "cells": 100, "iterations": 3, "procs": 4}


@pytest.mark.parametrize("cycle", ["V", "F"])
def test_each_levels_steps_are_priced_by_its_cells(cycle):
    method = {"nt": 200, "k": "4x3", "cycle": cycle}
    run = mb.solvers.mgrit(
        lambda u, t0, t1: u / (1 + t1 - t0), 1.0, dt=0.3, tol=0, max_iterations=2, **method
    )
    found = mb.scaling(cells=[100, 50, 3], iterations=2, procs=5, space_procs=8, **method)
    steps = [work.critical_path(5) for work in run.work]
    assert found["cost"] == 13 * steps[0] + 7 * steps[1] + steps[2]
    assert (found["sequential_cost"], found["sequential_procs"]) == (200 * 3, 40)


def test_one_cell_on_one_processor_in_space_is_the_model_of_advise():
    shared = {"nt": 512, "procs": 32, "latency": 0.5, "k": 4, "levels": 3, "cycle": "V"}
    row = mb.advise("backward-euler", coarse="backward-euler", relax="FCF", **shared).rows[0]
    found = mb.scaling(cells=1, iterations=row["iterations"], **shared)
    assert found["speedup"] == pytest.approx(row["speedup"])


@pytest.mark.parametrize(
    ("stepping", "procs", "step"), [("explicit", 1024, 1 + 10), ("implicit", 32, 32 + 10 * 10)]
)
def test_sequential_stepping_takes_the_processors_that_pay(stepping, procs, step):
    found = mb.scaling(**RUN | {"cells": 1024}, space_procs=1024, latency=10, stepping=stepping)
    assert (found["sequential_procs"], found["sequential_cost"]) == (procs, 64 * step)


def test_sequential_stepping_takes_no_more_processors_than_cells():
    assert mb.scaling(**RUN | {"cells": 6}, space_procs=8)["sequential_procs"] == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cells": [8, 4, 2]}, "3 numbers for 2 levels"),
        ({"cells": 0}, "cells"),
        ({"space_procs": 0}, "space_procs"),
        ({"latency": -1}, "latency"),
        ({"stepping": "both"}, "stepping"),
        ({"k": 128}, "none on the coarsest"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(mb.InputError, match=message):
        mb.scaling(**RUN | change)
