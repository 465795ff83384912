import json
import math
import re

import pytest
import waveform_reference as reference
from hypothesis import given
from hypothesis import strategies as st
from refusal import refused

import mgrit_bounds as mb

QUICK = [
    cell
    for cell in reference.CELLS
    if reference.unknowns(cell) <= (2**15 if cell["table"] == "1" else 2**11)
    and (cell["h_inverse"] != "512" or cell["K"] == "1")
]
STABILISED = {"nx": 32, "diffusion": 1e-6, "alpha": 0.1, "mass_matrix": "consistent"}


def counts(**options):
    return [row["iterations"] if row["converged"] else None for row in mb.waveform(**options).rows]


def suggested(result):
    """The options that the notes propose, as keywords."""
    (note,) = (note for note in result.notes if "the predicted factor is" in note)
    return {name.replace("-", "_"): value for name, value in re.findall(r"--(\S+) (\S+)", note)}


@pytest.mark.parametrize("cell", QUICK, ids=reference.name)
def test_published_tables(cell):
    row = reference.run(cell)
    assert reference.agrees(cell, row), row


@pytest.mark.parametrize(("options", "predicted", "measured"), reference.FACTORS)
def test_predicted_factors(options, predicted, measured):
    (row,) = mb.waveform(predict_only=True, **options).rows
    assert row["predicted"] == pytest.approx(predicted, rel=0.005)


@pytest.mark.parametrize(
    ("options", "predicted", "measured"), [reference.FACTORS[2], reference.FACTORS[12]]
)
def test_a_run_bears_the_prediction_out(options, predicted, measured):
    result = mb.waveform(steps=1024, smoother="jacobi", measure=True, max_iterations=1, **options)
    (row,) = result.rows
    assert 0.85 <= row["observed"] / row["predicted"] <= 1.10
    assert row["observed"] == pytest.approx(measured, rel=0.03)


@pytest.mark.parametrize("dt", ["1/32", "1/512"])
def test_heat_needs_at_most_five_v_cycles(dt):
    found = counts(nx=32, dt=dt, steps="1,10,100,1000", velocity=0, diffusion=1e-2, cycle="V")
    assert max(found) <= 5


def test_galerkin_fails_on_many_steps_where_upwind_does_not():
    assert counts(steps=[16, 64], diffusion=1e-6, cycle="V") == [8, None]
    assert counts(steps=[16, 64], diffusion=1e-6, cycle="V", convection="upwind") == [5, 9]
    assert counts(steps=64, diffusion=1e-3, cycle="V")[0] > 30


@pytest.mark.parametrize(
    ("options", "low", "high", "variation"),
    [
        ({}, -0.380, 1.380, 12.91),
        ({"convection": "upwind"}, 0.005, 0.995, 1.98),
        ({"alpha": 0.1}, -0.081, 1.081, 2.51),
    ],
)
def test_the_step_after_one_period(options, low, high, variation):
    (row,) = mb.waveform(case="step", **options).rows
    assert (row["minimum"], row["maximum"]) == pytest.approx((low, high), abs=5e-4)
    assert row["total_variation"] == pytest.approx(variation, abs=5e-3)


def test_rows_cover_every_combination_and_gamma_leaves_the_solution_alone():
    rows = mb.waveform(**STABILISED | {"alpha": "0,0.1"}, gamma=[1, 2], steps=[4, 8]).rows
    assert [(row["alpha"], row["gamma"], row["steps"]) for row in rows] == [
        (alpha, gamma, steps) for alpha in (0, 0.1) for gamma in (1, 2) for steps in (4, 8)
    ]
    assert rows[5]["iterations"] > rows[7]["iterations"]
    assert rows[5]["error"] == pytest.approx(rows[7]["direct_error"], rel=1e-6)
    assert all(0 < row["direct_difference"] < 1e-7 for row in rows)


def test_the_prediction_is_for_jacobi_whatever_is_run():
    variants = [{}, {"smoother": "jacobi"}, {"cycle": "F"}, {"cycle": "direct"}]
    factors = {mb.waveform(steps=2, **STABILISED, **v).rows[0]["predicted"] for v in variants}
    assert len(factors) == 1
    smoother = mb.waveform(predict_only=True, pre_smoothing=4, post_smoothing=4, **STABILISED)
    assert smoother.rows[0]["predicted"] < factors.pop()
    assert "4 + 4 block Jacobi" in smoother.notes[0]


def test_a_failed_run_has_no_error_and_suggests_stabilisation_that_works():
    problem = {"nx": 32, "steps": 128, "diffusion": 1e-6, "cycle": "V", "max_iterations": 30}
    result = mb.waveform(**problem)
    (row,) = result.rows
    assert (row["converged"], row["iterations"], row["error"]) == (False, 30, None)
    assert "has not converged" in result.notes[0]
    assert "alpha" in suggested(result)
    (cured,) = mb.waveform(**problem | suggested(result)).rows
    assert cured["converged"]
    assert cured["predicted"] < 1


def test_too_little_damping_is_named_as_the_cause():
    result = mb.waveform(steps=32, omega=0.9, **STABILISED)
    assert not result.rows[0]["converged"]
    assert suggested(result) == {"omega": "0.5"}


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"steps": 16, "max_iterations": 2}, "--max-iterations"),
        ({"steps": 16, "alpha": 100, "tol": 1e-15}, "raise --tol"),
        ({"steps": 128, "cycle": "V", "smoother": "jacobi", "max_iterations": 9}, "two-grid, or"),
    ],
)
def test_other_failures_get_their_own_remedy(options, remedy):
    text = " ".join(mb.waveform(**STABILISED | options).notes)
    assert remedy in text
    assert "--alpha" not in text


def test_no_stabilisation_is_suggested_that_the_predictor_does_not_support():
    result = mb.waveform(nx=16, velocity=0, diffusion=0, predict_only=True)
    assert result.rows[0]["predicted"] == math.inf
    assert "--alpha" not in " ".join(result.notes)


def test_a_run_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr("mgrit_bounds.studies.waveform.runs.available_memory", lambda: 2**28)
    with refused(match=r"--steps: the run needs about 0\.9 GiB"):
        mb.waveform(nx=512, steps=16384)


extremes = st.sampled_from([0, 1e-300, 1e-9, 1, 1e5])


@given(
    st.fixed_dictionaries(
        {
            "case": st.sampled_from(["smooth", "step"]),
            "nx": st.sampled_from([4, 16]),
            "dt": st.sampled_from([1e-300, 1e-3, 1, 1e4]),
            "steps": st.sampled_from([1, 2, 17]),
            "diffusion": extremes,
            "velocity": extremes | extremes.map(lambda v: -v),
            "alpha": extremes,
            "cycle": st.sampled_from(["two-grid", "V", "F"]),
            "smoother": st.sampled_from(["gmres", "jacobi"]),
        }
    )
)
def test_extreme_parameters_give_numbers_and_no_warnings(options):
    result = mb.waveform(max_iterations=10, measure=True, **options)
    assert "NaN" not in json.dumps(result.rows)
    assert (result.rows[0]["error"] is not None) == result.rows[0]["converged"]
