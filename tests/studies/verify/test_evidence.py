"""`verify` agrees only on evidence, however wide the spectrum is."""

import math

import numpy as np
import pytest

import mgrit_bounds as mb
from mgrit_bounds.solvers import RungeKutta
from mgrit_bounds.theory.spectra.eigenvalues import Eigenvalues

WAVE_BESIDE_PENALTY = np.array([[1e30, 0, 0], [0, 0.1, -1], [0, 1, 0.1]])
WAVE = {"matrix": WAVE_BESIDE_PENALTY, "dt": 0.5, "nt": 256, "k": 8, "relax": "F"}
HEAT = {"problem": "heat1d:nx=15", "dt": "1/256", "nt": 128, "k": 4, "relax": "F"}


def heat_elements(cells=12):
    shape = 2 * np.eye(cells + 1), np.eye(cells + 1, k=1) + np.eye(cells + 1, k=-1)
    return (shape[0] - shape[1]) * cells, (2 * shape[0] + shape[1]) / (6 * cells)


@pytest.mark.parametrize("constraints", ["auto", "keep"])
def test_growth_beside_a_penalty_row_is_seen(constraints):
    (row,) = mb.verify("sdirk22", **WAVE, constraints=constraints).rows
    assert 1 < row["observed_max"] <= row["predicted"] < 2.753
    assert (row["agrees"], row["constrained"]) == (True, int(constraints == "auto"))


@pytest.mark.parametrize(
    ("fine", "options"),
    [
        ("sdirk22", WAVE | {"constraints": "keep"}),
        ("sdirk22", HEAT | {"problem": None, "eigenvalues": [100, 1e30]}),
        ("rk4", HEAT | {"dt": 1, "nt": 512}),
    ],
    ids=["growing", "falling", "overflowing"],
)
def test_no_stiffness_excuses_a_wrong_prediction(monkeypatch, fine, options):
    monkeypatch.setattr(Eigenvalues, "sup", lambda self, predictor: 1e-30)
    result = mb.verify(fine, **options)
    assert result.rows[0]["agrees"] is False
    assert result.failed


def test_an_overflow_counts_as_a_ratio():
    (row,) = mb.verify("rk4", **HEAT | {"dt": 1e6, "nt": 16}).rows
    assert row["residuals"][0] < row["residuals"][1] == row["observed_max"] == math.inf


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"nt": 4}, "fell to round-off at once"),
        ({"theta": "1,0.5", "max_iterations": 1}, "before one pass"),
    ],
)
def test_without_a_ratio_nothing_agrees(options, reason):
    result = mb.verify("sdirk22", **HEAT | options)
    (row,) = result.rows
    assert (row["ratios"], row["agrees"], result.failed) == ([], None, False)
    assert reason in " ".join(result.notes)


def test_round_off_above_that_of_the_states_is_measured(monkeypatch):
    """Steps with only ten good digits stall at 1e-10, which refutes no prediction."""
    honest, noise = RungeKutta.step, np.random.default_rng(0)

    def rough(self, states, intervals):
        return honest(self, states, intervals) * (1 + 1e-10 * noise.standard_normal(states.shape))

    monkeypatch.setattr(RungeKutta, "step", rough)
    (row,) = mb.verify("sdirk22", **HEAT, guess="zero", tol=1e-15, max_iterations=30).rows
    assert row["residuals"][-1] > 1e-12
    assert row["agrees"] is True
    assert 5 < len(row["ratios"]) < row["iterations"]


@pytest.mark.parametrize("fine", ["trapezoid", "gauss4", "exact"])
def test_a_change_of_units_leaves_the_run_alone(fine):
    stiffness, mass = heat_elements()
    units = 10.0 ** np.random.default_rng(0).uniform(-12, 12, len(mass))
    options = HEAT | {"problem": None, "coarse": "sdirk22", "dt": 1e-3}
    plain, scaled = (
        mb.verify(fine, **options, matrix=stiffness * scale, mass=mass * scale).rows[0]
        for scale in (1, np.outer(units, units))
    )
    assert scaled["ratios"] == pytest.approx(plain["ratios"], rel=1e-8)
    assert scaled["predicted"] == pytest.approx(plain["predicted"], rel=1e-8)


@pytest.mark.parametrize("guess", ["random", "zero", "worst"])
def test_boundary_rows_leave_the_run_alone(guess):
    stiffness, mass = heat_elements()
    options = HEAT | {"problem": None, "guess": guess}
    inner = mb.verify("sdirk22", **options, matrix=stiffness[1:-1, 1:-1], mass=mass[1:-1, 1:-1])
    stiffness[[0, -1], [0, -1]] = 1e30
    whole = mb.verify("sdirk22", **options, matrix=stiffness, mass=mass)
    assert whole.rows[0]["ratios"] == pytest.approx(inner.rows[0]["ratios"], rel=1e-8)
    assert (whole.rows[0]["constrained"], inner.rows[0]["constrained"]) == (2, 0)
    kept = mb.verify("sdirk22", **options, matrix=stiffness, mass=mass, constraints="keep").rows[0]
    assert kept["predicted"] == pytest.approx(inner.rows[0]["predicted"], rel=1e-6)
    assert kept["agrees"] is True
    if guess == "worst":
        assert kept["ratios"][0] == pytest.approx(kept["predicted"], rel=1e-5)


def test_a_falling_lfa_run_does_not_bear_out_an_infinite_factor():
    (row,) = mb.lfa("semi-lagrangian:order=1", cfl=0.5, k=2, relax="FCF", run=True, nt=8).rows
    assert (row["rho"], row["agrees"]) == (math.inf, None)
    assert row["observed_max"] < 1
