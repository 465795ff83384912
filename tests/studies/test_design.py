"""`design`, against known optima, plain scans, a linear programme and real runs."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import mgrit_bounds as mb
from mgrit_bounds.theory.design.family import Family

HEAT = {"problem": "heat1d:nx=31", "dt": 1 / 256, "nt": 256}


def only(fine="sdirk22", **options):
    (row,) = mb.design(fine, **{"k": 8, "relax": "F"} | options).rows
    return row


def sup_with(coarse, fine="sdirk22", **options):
    return mb.bound(fine, coarse=coarse, **{"k": 8, "relax": "F"} | options).rows[0]["sup"]


@pytest.mark.parametrize(
    ("options", "evolved"),  # by differential evolution; see benchmarks/design_search.py
    [
        ({"stages": 1}, 0.18903),
        ({"stages": 2}, 0.048666),
        ({"stages": 3}, 0.016916),
        ({"stages": 1, "relax": "FCF"}, 0.0094897),
        ({"stages": 2, "relax": "FCF"}, 0.0014830),
        ({"stages": 3, "relax": "FCF"}, 0.00027241),
        ({"fine": "sdirk34", "k": 2, "relax": "FCF", "family": "dirk", "stages": 2}, 0.0067641),
        ({"fine": "rk4", "k": 10, "family": "irk", "axis": 80, "zmax": 0.4}, 0.19474),
    ],
)
def test_the_best_known_bounds_are_reached_with_short_entries(options, evolved):
    row = only(**options)
    assert row["sup"] == pytest.approx(evolved, rel=2e-3)
    assert all(round(x, 7) == x and abs(x) < 2 for x in np.ravel([*row["A"], row["b"]]))
    same = {key: value for key, value in options.items() if key not in ("family", "stages")}
    for coarse in (mb.Tableau(row["A"], row["b"]), f"R={row['stability_function']}"):
        assert mb.scheme(coarse).a_stable
        assert sup_with(coarse, **same) == pytest.approx(row["sup"], rel=1e-9)


@pytest.mark.parametrize("a_stable", [True, False])
def test_two_free_poles_reach_the_floor_of_a_linear_programme(a_stable):
    """On the real axis φ ≤ t is linear in (1, q₁, q₂, p₂), and so is R''(0) ≥ 1."""
    x = np.geomspace(1e-2, 1e4, 600)
    Q, P = np.c_[x**0, x, x**2, 0 * x], np.c_[1 - x, x, 0 * x, x**2]
    error, size = P - np.exp(-x)[:, None] * Q, (x + x**2)[:, None]

    def feasible(t):
        rows = [(a * error + t * (b * P - Q)) / size for a in (1, -1) for b in (1, -1)]
        rows = np.vstack(rows + [[0.5, -1, 1, -1]] * a_stable)
        return linprog([0, 0, 0], rows[:, 1:], -rows[:, 0], bounds=(None, None)).success

    result = mb.design("exact", k=16, relax="F", family="irk", waive_a_stability=not a_stable)
    sup = result.rows[0]["sup"]
    assert sup == pytest.approx(0.02204 if a_stable else 0.01338, rel=2e-3)
    assert (feasible(sup), feasible(0.996 * sup)) == (True, False)
    assert ("not-a-stable" in result.note_codes) != a_stable


@pytest.mark.parametrize(
    "options",
    [
        {"nt": 48, "points": "all"},
        {"k": 4, "levels": 3, "relax": "FCF", **HEAT},
        {"problem": "advection1d:nx=32,diffusion=0.02", "dt": 1 / 64, "nt": 128},
        {"fine": "trapezoid", "lead_in": "backward-euler", "sector": 40},
    ],
)
def test_no_theta_nearby_or_far_is_better(options):
    row = only(stages=1, **options)
    thetas = [0.5, 0.6, 0.8, 1, row["A"][0][0] - 0.004, row["A"][0][0] + 0.004]
    assert row["sup"] <= 1.002 * min(sup_with(f"theta:theta={t:.5f}", **options) for t in thetas)


@pytest.mark.parametrize(
    ("family", "stages", "order", "l_stable"),
    [
        ("sdirk", 2, 1, True),
        ("sdirk", 2, 2, False),
        ("sdirk", 2, 2, True),
        ("dirk", 2, 2, True),
        ("sdirk", 3, 3, False),
        ("irk", 2, 2, True),
        ("irk", 2, 3, False),
    ],
)
def test_conditions_hold_for_the_saved_tableau(family, stages, order, l_stable, tmp_path):
    path = tmp_path / "coarse.toml"
    options = {"order": order, "l_stable": l_stable, "save": path, "certify": True}
    row, saved = only(family=family, stages=stages, **options), mb.scheme(path)
    assert (saved.order, saved.a_stable, saved.l_stable) == (order, True, l_stable)
    assert row["enclosure"][0] <= sup_with(path) == row["sup"] <= row["enclosure"][1]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sampled_from(["sdirk", "dirk", "irk"]), st.integers(1, 4), st.integers(0, 10**6))
@np.errstate(all="ignore")
def test_the_quick_test_of_a_stability_agrees_with_a_scan(kind, stages, seed):
    family = Family(kind, stages)
    starts, _ = family.starts(12)
    P, Q, _ = family.members(starts + np.random.default_rng(seed).normal(0, 0.05, starts.shape))
    y = np.vander(1j * np.geomspace(1e-3, 1e7, 4000), stages + 1, increasing=True).T
    stable = (np.abs(P @ y / (Q @ y)).max(axis=1) <= 1 + 1e-12) & np.array(
        [np.roots(q[::-1]).real.max() < 0 for q in Q]
    )
    assert (family.instability(P, Q) <= 0).tolist() == stable.tolist()


def test_the_one_complex_solve_is_the_tableau():
    row, z = only(family="irk"), -3.0
    (term,) = row["partial_fractions"]
    by_solve = (
        row["r_infinity"] + 2 * (complex(*term["weight"]) / (1 - complex(*term["shift"]) * z)).real
    )
    assert by_solve == pytest.approx(
        1 + z * (row["b"] @ np.linalg.inv(np.eye(2) - z * np.array(row["A"]))).sum()
    )
    assert (row["real_solves"], row["complex_solves"], row["cost"]) == (0, 1, 4)


def test_one_scheme_for_several_k():
    options = {"k": [2, 4, 16], "relax": "FCF", "stages": 2}
    common, own = mb.design("sdirk22", common=True, **options), mb.design("sdirk22", **options)
    assert len(set(common.schemes)) == 1
    worst = [
        max(row["sup"] for row in mb.bound("sdirk22", coarse=each, k=[2, 4, 16], relax="FCF").rows)
        for each in [common.schemes[0], *own.schemes]
    ]
    assert worst[0] == max(row["sup"] for row in common.rows) <= 1.002 * min(worst[1:])


def test_figures_off_the_design_and_the_warning():
    result = mb.design("sdirk22", k=8, relax="F", stages=1, zmax=0.2)
    (row,), (found,) = result.rows, result.schemes
    assert row["sector_sup"] == sup_with(found, sector=30, zmax=0.2)
    assert [row["double_k_sup"], row["half_k_sup"]] == [
        sup_with(found, k=k, zmax=0.2) for k in (16, 4)
    ]
    assert row["phi_infinity"] == pytest.approx(sup_with(found, zmin=1e9))
    assert "phi_infinity" in row["fragile"]
    assert result.warnings[0].code == "fragile-design"


def test_a_real_run_attains_the_designed_factor():
    options = {"k": 8, "relax": "FCF", **HEAT}
    found = mb.design("sdirk22", family="irk", **options)
    run = mb.verify("sdirk22", coarse=found.schemes[0], guess="worst", **options).rows[0]
    assert run["observed_max"] == pytest.approx(found.rows[0]["sup"], rel=0.01)


def test_the_search_repeats_and_the_result_pickles_and_plots():
    first, second = (mb.design("sdirk33", stages=2) for _ in range(2))
    copy = pickle.loads(pickle.dumps(second))
    assert first.render("json") == copy.render("json")
    assert [len(axes.lines) for axes in copy.plot().axes] == [3, 3]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("sdirk22 --stages 5", "--stages"),
        ("sdirk22 --family erk", "--family"),
        ("sdirk22 --stages 1 --order 3", "order 2 at most"),
        ("sdirk22 --stages 1 --save x.toml", "one scheme"),
        ("sdirk22 --nt 64 --certify", "--certify"),
        ("sdirk22 --second-order", "design serves"),
        ("sdirk22 --fine-step step.mtx", "design serves"),
        ("ars222", "design serves"),
    ],
)
def test_bad_input_gets_a_message(run, arguments, cause):
    result = run("design", *arguments.split())
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_advice_with_designed_schemes_is_valid_input():
    search = {"procs": 32, "levels": 2, "relax": "FCF", "k": [8, 16], "top": 8, **HEAT}
    advice = mb.advise("sdirk22", design=True, **search)
    assert {"theta:", "R=(1"} <= {row["coarse"][:n] for row in advice.rows for n in (4, 6)}
    for row in advice.rows:
        same = sup_with(row["coarse"], k=row["k"], relax="FCF", **HEAT)
        assert row["sup"] == pytest.approx(same, rel=1e-9)
    fixed = mb.advise("sdirk22", design=True, coarse="midpoint", **search)
    assert {row["coarse"] for row in fixed.rows} == {"midpoint"}
    assert "idle-option" in fixed.note_codes


def test_an_export_carries_the_coefficients():
    advice = mb.advise("sdirk22", nt=4096, procs=64, levels=2)
    assert advice.rows[0]["coarse"] == "theta:theta=0.574"
    assert all("A[0] = [0.574]" in advice.settings(each) for each in ("xbraid", "pymgrit"))


def test_the_norms_of_a_part_of_the_modes_give_as_good_a_design(monkeypatch):
    options = {"k": 4, "levels": 3, "nt": 256, "relax": "FCF", "stages": 1, "zmin": 0.003}
    (whole,) = mb.design("sdirk22", **options).rows
    monkeypatch.setattr("mgrit_bounds.theory.design.search._LARGE_CYCLE", 1)
    (thinned,) = mb.design("sdirk22", **options).rows
    assert thinned["sup"] == pytest.approx(whole["sup"], rel=2e-3)
