import pickle

import numpy as np
import pytest

import mgrit_bounds as mb

PROBLEMS = ["advection1d:dissipation=1/2", "advection1d:dissipation=4"]


def test_the_symbols_are_those_of_upwind_euler():
    figure = mb.lfa("backward-euler", cfl=0.5, k=2, relax="F").plot()
    distance, symbol = (axes.images[0].get_array()[:, 512:] for axes in figure.axes[2:4])
    z = 0.5 * (1 - np.exp(-1j * np.linspace(0, np.pi, 513)[1:]))
    turn = np.exp(-1j * np.linspace(-np.pi, np.pi, 256))[:, None]
    assert np.allclose(distance, abs(1 / (1 + 2 * z) - (1 + z) ** -2), atol=1e-6)
    assert np.allclose(symbol, abs(1 - turn / (1 + 2 * z)), atol=2e-3)


def test_a_repeated_problem_gives_the_rows_and_the_curve_of_each():
    options = {"cfl": 1, "k": 2, "relax": "F"}
    result = pickle.loads(pickle.dumps(mb.lfa("backward-euler", problem=PROBLEMS, **options)))
    (axes,) = result.plot().axes
    for row, line, name, strength in zip(result.rows, axes.lines, PROBLEMS, (0.5, 4), strict=False):
        assert row == mb.lfa("backward-euler", problem=name, **options).rows[0] | {"problem": name}
        omega, values = line.get_data()
        z = 1j * np.sin(omega) + strength * (2 * np.sin(omega / 2)) ** 2
        assert values == pytest.approx(mb.factor("backward-euler", z, k=2, relax="F"))
    assert len(result.tables()) == 2
    assert result.notes[0].startswith(PROBLEMS[0])
