import math

import pytest

import mgrit_bounds as mb
from mgrit_bounds.operators.semi_lagrangian import SemiLagrangian

CUBIC = "semi-lagrangian:order=3"


def run_of(fine, **options):
    result = mb.lfa(fine, run=True, **{"nx": 32, "relax": "FCF", "nt": 4096, "k": 4} | options)
    [row] = result.rows
    assert not result.failed
    return row


@pytest.mark.parametrize(
    ("fine", "options"),
    [
        ("semi-lagrangian:order=1", {"cfl": 0.85, "k": 2}),
        ("semi-lagrangian:order=5", {"cfl": 1.7, "k": 2, "nt": 2048, "relax": "F"}),
        (CUBIC, {"cfl": 0.8, "coarse": "corrected"}),
        ("sdirk33", {"cfl": 0.5, "upwind": 3, "k": 2, "coarse": "radau-iia3", "nt": 2048}),
    ],
)
def test_a_convergent_run_lies_just_below_rho(fine, options):
    row = run_of(fine, **options)
    assert 0.85 * row["rho"] <= row["observed_mean"] <= row["observed_max"] <= row["rho"] < 1
    assert row["residuals"][-1] < row["residuals"][0]


def test_rediscretised_cubic_interpolation_diverges():
    row = run_of(CUBIC, cfl=0.8)
    assert 2 < row["observed_mean"] <= row["rho"]
    assert row["residuals"][-1] > 1e5 * row["residuals"][0]


@pytest.mark.parametrize("options", [{"cfl": 0.8, "coarse": "ideal"}, {"cfl": 3}])
def test_an_exact_iteration_ends_at_once(options):
    row = run_of(CUBIC, nt=256, **options)
    assert (row["iterations"], row["observed_mean"], row["agrees"]) == (1, 0, True)


def test_an_overflow_is_reported():
    row = run_of("rk4", cfl=3, nt=1024)
    assert (row["rho"], row["observed_max"], row["agrees"]) == (math.inf, math.inf, None)


def test_a_short_interval_gets_a_note():
    result = mb.lfa(CUBIC, cfl=0.999, k=2, nx=16, run=True, nt=64)
    assert "Raise --nt" in result.notes[-1]


def test_a_wrong_stepper_fails_the_check(monkeypatch, run):
    monkeypatch.setattr(SemiLagrangian, "correction_stencil", SemiLagrangian(1, 1).stencil * 0)
    options = ("--cfl", 0.8, "-k", 4, "--coarse", "corrected", "--nx", 16, "--nt", 256)
    outcome = run("lfa", CUBIC, *options, "--run")
    assert outcome.exit_code == 1
    assert "exceeded" in outcome.stdout
