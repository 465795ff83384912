"""`--tol` and the verdict `transient`, against assembled propagators and real runs."""

import csv
import math
import pickle
from pathlib import Path

import assembled
import numpy as np
import pytest
from refusal import refused

import mgrit_bounds as mb
from mgrit_bounds.theory.spectra.forecast import Envelope

DOBREV = csv.DictReader((Path(__file__).parents[2] / "data" / "dobrev2017.csv").open())
TABLE_3_1 = [(e["relax"], e["levels"], e["k"]) for e in DOBREV if e["table"] == "3.1"]
HEAT = {"problem": "heat1d:nx=127", "dt": "10/16384", "nt": 1024}
DEEP = HEAT | {"k": 2, "relax": "F", "levels": 10}
Z = np.array([0.01, 0.1, 1.0, 0.02 + 0.2j])


def one(fine="backward-euler", command=mb.bound, **options):
    (row,) = command(fine, **options).rows
    return row


def codes(result):
    return {note.code for note in result.notes}


def first_within(matrices, tol):
    """The least j with every ‖Eʲ‖ ≤ tol, and the largest of those norms."""
    powers, count = matrices, 1
    while (norm := max(np.linalg.norm(power, 2) for power in powers)) > tol:
        powers, count = [p @ m for p, m in zip(powers, matrices, strict=True)], count + 1
    return count, norm


@pytest.mark.parametrize(
    ("options", "cycle"),
    [
        ({"k": [[4]], "relax": "F"}, {}),
        ({"k": [[2, 2, 3]], "relax": "F"}, {}),
        ({"k": [[2, 4]], "relax": "FCF", "cycle": "F"}, {"f_cycle": True}),
        ({"k": [[3]], "relax": "FCF", "c_weight": 1.3}, {"c": 1.3}),
        ({"k": [[2]], "relax": "F", "theta": [1, 0.5]}, {"thetas": (1, 0.5)}),
        ({"k": [[3]], "relax": "F", "points": "all"}, {}),
    ],
)
def test_the_count_is_that_of_the_assembled_powers(options, cycle):
    row = one(eigenvalues=Z, dt=1, nt=140, tol=1e-7, **options)
    factors, stride = row["factors"], 1 if row["points"] == "all" else row["k"]
    steps = 1 / (1 + np.outer(Z, np.cumprod([1, *factors])))
    sweeps = len(row["relax"]) // 2
    matrices = [assembled.propagator(each, factors, 140, sweeps, **cycle) for each in steps]
    passes, norm = first_within([matrix[::stride, ::stride] for matrix in matrices], 1e-7)
    assert row["iterations"] == passes * len(row["theta"])
    assert row["rate"] == pytest.approx(norm ** (1 / row["iterations"]), rel=1e-3)


def test_an_operator_that_is_not_normal():
    size, points = 4, 41
    matrix, one_step = np.eye(size) - np.eye(size, k=-1), np.eye(size)
    ideal = np.linalg.matrix_power(np.linalg.inv(one_step + 0.2 * matrix), 2)
    fine, coarse = (
        np.eye(size * points) - np.kron(np.eye(points, k=-1), step)
        for step in (ideal, np.linalg.inv(one_step + 0.4 * matrix))
    )
    count, norm = first_within([np.eye(size * points) - np.linalg.solve(coarse, fine)], 1e-8)
    row = one(matrix=matrix, dt=0.2, nt=80, k=2, relax="F", tol=1e-8)
    assert (row["iterations"], row["rate"]) == (count, pytest.approx(norm ** (1 / count), 1e-3))
    assert count < math.log(1e-8) / math.log(row["sup"])


def test_given_factors_count_as_their_scheme_does():
    options = {"k": 4, "relax": "F", "nt": 140, "tol": 1e-7}
    given = one(None, fine_factors=1 / (1 + Z), coarse_factors=1 / (1 + 4 * Z), **options)
    assert given["rate"] == pytest.approx(one(eigenvalues=Z, dt=1, **options)["rate"], rel=1e-4)


@pytest.mark.parametrize(("relax", "levels", "k"), TABLE_3_1[::2])
def test_the_count_bounds_a_run_closely(relax, levels, k):
    options = HEAT | {"relax": relax, "levels": levels, "k": k, "tol": 1e-11}
    run = one(command=mb.verify, **options)["iterations"]
    assert run <= one(**options)["iterations"] <= max(1.25 * run, run + 2)


def test_a_deep_v_cycle_is_transient():
    plain, result = one(**DEEP), mb.bound("backward-euler", tol=1e-11, **DEEP)
    assert (plain["verdict"], "iterations" in plain) == ("transient", False)
    assert (result.rows[0]["verdict"], result.rows[0]["iterations"]) == ("transient", 36)
    assert {"verdict-transient", "rise-and-fall"} <= codes(result)
    curve = pickle.loads(pickle.dumps(result)).plot().axes[0].lines[0].get_ydata()
    assert curve[1] > 1 == curve[0] > 1e-11 > curve[-1]


def test_transient_means_under_half_of_exact_after():
    wave = {
        "coarse": "backward-euler",
        "eigenvalues": [0.01 + 0.3j],
        "dt": 1,
        "k": 4,
        "relax": "FCF",
    }
    rows = [one("trapezoid", nt=1024, tol=1e-8, **wave), one(tol=1e-8, **DEEP)]
    assert rows[0]["iterations"] == 101
    assert all(row["sup"] > 1 for row in rows)
    early = [2 * row["iterations"] < row["exact_after"] for row in rows]
    assert early == [row["verdict"] == "transient" for row in rows] == [False, True]


def test_a_run_stays_under_the_envelope_of_its_residual():
    result = mb.verify("backward-euler", guess="worst", **DEEP | {"nt": 256, "levels": 8})
    residuals = np.array(result.rows[0]["residuals"])
    bounds = np.array(result.envelopes[0].up_to(len(residuals) - 1))
    assert (residuals / residuals[0] <= bounds * (1 + 1e-5)).all()


def test_a_ray_holds_its_eigenvalues():
    options = {"k": 2, "relax": "F", "levels": 5, "nt": 256}
    ray = mb.bound("backward-euler", **options)
    some = mb.bound("backward-euler", eigenvalues=np.geomspace(0.01, 1, 30), dt=1, **options)
    above, below = (np.array(Envelope(r.spectrum, r.predictors[0]).up_to(6)) for r in (ray, some))
    assert (above >= below * 0.998).all()
    np.testing.assert_allclose(above, below, rtol=0.03)


def test_without_nt():
    two = one(k=2, relax="F", tol=1e-10)
    assert (two["iterations"], two["rate"]) == (12, pytest.approx(1 / 8))
    options = {"eigenvalues": Z.real, "dt": 1, "k": 4, "relax": "F", "levels": 3, "tol": 1e-6}
    endless = one(**options)
    assert one(nt=4096, **options)["iterations"] == endless["iterations"]
    assert endless["iterations"] < math.log(1e-6) / math.log(endless["sup"])
    never = mb.bound("trapezoid", k=2, relax="F", tol=1e-6)
    assert (never.rows[0]["iterations"], "no-forecast" in codes(never)) == (None, True)


def test_exactness_ends_the_count():
    row = one("trapezoid", k=4, relax="F", nt=64, tol=1e-10)
    assert (row["iterations"], row["rate"]) == (16, 0)


def test_advise_admits_a_transient_cycle():
    best = one(command=mb.advise, procs=512, tol=1e-11, coarse="backward-euler", cycle="V", **DEEP)
    assert (best["verdict"], best["iterations"]) == ("transient", 36)


@pytest.mark.parametrize("tol", [0, 1, "-1e-8", "soon"])
def test_a_tolerance_must_reduce(tol):
    with refused("--tol"):
        mb.bound("sdirk22", tol=tol)


def test_a_long_run_is_followed_only_on_request():
    result = mb.bound(
        "sdirk22", problem="advection1d", dt=0.01, k=4, relax="FCF", levels=3, nt=10**5
    )
    assert result.rows[0]["verdict"] == "diverges"
    assert "may-be-transient" in result.note_codes
