"""The pruned search against bounding every candidate."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.studies.advise import designed, search
from mgrit_bounds.studies.advise.candidate import Rated, Task
from mgrit_bounds.studies.advise.cost import Machine
from mgrit_bounds.studies.advise.integrators import read_integrators
from mgrit_bounds.studies.advise.notes import basis
from mgrit_bounds.studies.advise.screen import Screen
from mgrit_bounds.studies.advise.setups import read_setups
from mgrit_bounds.studies.spectrum import read_spectrum
from mgrit_bounds.theory.spectra.forecast import Envelope

COARSE = ["backward-euler", "sdirk22", "midpoint", "heun"]
UPWIND = {"problem": "upwind-inflow:nx=8", "dt": 1 / 32}


def candidates(fine, coarse=COARSE, k="2,3,8,32", levels=2, c_weight=None, nt=256, lead=None):
    main, rivals, lead_in = read_integrators(fine, coarse, None, lead)
    setups = read_setups(nt, k=k, relax="F,FCF", c_weight=c_weight, levels=levels, cycle=None)
    return Task(main, nt, 1e-8, Machine(64), lead_in, 2 if lead else 0).candidates(rivals, setups)


@pytest.mark.parametrize(
    ("fine", "where", "space"),
    [
        ("sdirk22", {}, {}),
        ("trapezoid", {"zmax": 20}, {}),
        ("trapezoid", {}, {"lead": "backward-euler"}),
        ("sdirk23", {"axis": "imag", "zmax": 0.03}, {}),
        (
            "sdirk22",
            {"eigenvalues": [0.02j, 0.002 + 0.1j], "dt": 1},
            {"levels": "3,4", "k": "4", "coarse": COARSE[1:3]},
        ),
        ("backward-euler", UPWIND, {"k": "4,16"}),
        ("sdirk22", UPWIND, {"k": "4", "levels": "2,3", "coarse": COARSE[1:3]}),
        (
            "sdirk22",
            {"problem": "heat1d:nx=5", "dt": 0.01},
            {"levels": "2..4", "k": "4", "coarse": COARSE[:3]},
        ),
        (
            "backward-euler",
            {"problem": "heat1d:nx=5", "dt": 0.01},
            {"c_weight": 1.3, "k": "2,8", "coarse": COARSE[:2]},
        ),
    ],
)
def test_pruning_loses_no_winner(fine, where, space):
    spectrum, everyone = read_spectrum(**where), candidates(fine, **space)
    counts = [Envelope(spectrum, each.residual).forecast(1e-8).iterations for each in everyone]
    rated = [
        Rated(each, spectrum.sup(each.predictor), count or each.exact_after)
        for each, count in zip(everyone, counts, strict=True)
    ]
    costs = sorted(each.cost for each in rated if each.converges)
    ranking = search.rank(everyone, spectrum, 3)
    assert [rated.cost for rated in ranking.best] == costs[:3]
    assert ranking.complete
    assert ranking.bounded < len(everyone)


@settings(max_examples=10)
@given(
    fine=st.sampled_from(["sdirk33", "gauss4", "rk4", "backward-euler"]),
    seed=st.integers(0, 100),
    nt=st.sampled_from([70, 4096, 10**9]),
)
def test_a_two_level_floor_is_never_above_the_bound(fine, seed, nt):
    random = np.random.default_rng(seed)
    z = 10 ** random.uniform(-9, 2, 12) * np.exp(1j * random.uniform(0, math.pi / 2, 12))
    spectrum, everyone = read_spectrum(eigenvalues=z, dt=1), candidates(fine, k="3,32", nt=nt)
    screen = Screen(spectrum.sample(nt), everyone)
    for each in everyone:
        assert min(screen.floor(each), 1) <= spectrum.sup(each.predictor)
    for each in everyone[::3]:
        assert (
            screen.least_iterations(each)
            <= Envelope(spectrum, each.predictor).forecast(1e-8).iterations
        )


@settings(max_examples=25)
@given(
    fine=st.sampled_from(["sdirk22", "trapezoid", "backward-euler"]),
    coarse=st.sampled_from([*COARSE, "rk4"]),
    size=st.floats(-2.5, -0.5),
    angle=st.sampled_from([0, 80, 90]),
    choice=st.integers(0, 1000),
)
def test_the_coarsest_level_gives_a_floor_under_a_deep_cycle(fine, coarse, size, angle, choice):
    z = 10**size * np.exp(1j * math.radians(angle))
    spectrum = read_spectrum(eigenvalues=[z], dt=1)
    everyone = candidates(fine, coarse, k="2,3,4", levels="3,4", nt=128)
    each, screen = everyone[choice % len(everyone)], Screen(spectrum.sample(128), everyone)
    too_few = screen.by_coarsest_level(each) - 1
    assert too_few < 1 or Envelope(spectrum, each.residual)(too_few) > 1e-8
    assert not screen.clearly_reaches(each, 1) or spectrum.sup(each.predictor) >= 1


@pytest.mark.parametrize("rayleigh", [(0, 0), (0.02, 0.5), (1, 30)])
def test_the_eigenvalues_of_oscillators_give_close_floors(rayleigh):
    where = {"eigenvalues": [0, 0.001, 0.01], "dt": 1, "second_order": True, "rayleigh": rayleigh}
    coarse = ["sdirk22", "central-difference", "newmark:beta=0.3025,gamma=0.6"]
    everyone = candidates("newmark", coarse, k="4")
    spectrum = mb.bound("newmark", k=4, relax="F", nt=256, **where).spectrum
    screen = Screen(spectrum.sample(256), everyone)
    for each in everyone:
        asked = {"coarse": each.coarse.name, "k": 4, "relax": each.setup.method.relax}
        (row,) = mb.bound("newmark", nt=256, tol=1e-8, **asked, **where).rows
        assert screen.floor(each) <= row["sup"]
        assert row["iterations"] * 0.7 <= screen.least_iterations(each) <= row["iterations"]


def test_an_oscillator_that_needs_far_fewer_iterations_than_its_factor_says_is_found():
    where = {"eigenvalues": [0.01], "dt": 1, "second_order": True, "nt": 4096, "tol": 1e-10}
    where |= {"coarse": "dormand-prince5", "relax": "F"}
    rows = mb.advise("newmark", procs=256, k="3,4,5,12", levels=2, top=1, **where).rows
    (row,) = mb.bound("newmark", k=12, **where).rows
    assert row["sup"] ** (2 * row["iterations"]) > 1e-10
    assert (rows[0]["k"], rows[0]["iterations"]) == (12, row["iterations"])


def test_a_critically_damped_mode_rules_out_candidates_too():
    where = {"eigenvalues": [1], "dt": 0.1, "second_order": True, "rayleigh": (2, 0)}
    spectrum = mb.bound("newmark", k=4, relax="F", nt=256, **where).spectrum
    everyone = candidates("newmark", ["backward-euler", "central-difference"], k="2,4,8")
    counts = [Envelope(spectrum, each.residual).forecast(1e-8).iterations for each in everyone]
    costs = [each.cost(count) for each, count in zip(everyone, counts, strict=True)]
    ranking = search.rank(everyone, spectrum, 1)
    assert ranking.best[0].cost == min(costs)
    assert ranking.bounded <= 3


def test_the_growth_of_an_overdamped_mode_is_laid_to_its_faster_root():
    where = {"eigenvalues": [240], "dt": 0.01, "second_order": True, "rayleigh": (15, 0.15)}
    scheme = "central-difference"
    found = mb.bound(scheme, k=24, relax="FCF", nt=100, **where)
    everyone = candidates(scheme, scheme, k="24", nt=100)
    assert Screen(found.spectrum.sample(100), everyone).floor(everyone[1]) <= found.rows[0]["sup"]


def test_a_design_is_left_out_only_if_it_would_not_be_shown(monkeypatch):
    def advice():
        options = {"nt": 512, "procs": 32, "k": "8,16", "levels": 2, "top": 3, "cost": "fine=4"}
        return mb.advise("sdirk22", design=True, **options)

    monkeypatch.setattr(designed, "_LARGER", designed._LARGER[:2])
    pruned, finish = advice(), designed._designed
    monkeypatch.setattr(designed, "_designed", lambda *given: finish(*given[:-1], math.inf))
    whole = advice()
    assert pruned.rows == whole.rows
    assert any(row["coarse"].startswith("R=") for row in pruned.rows)
    assert pruned.searched < whole.searched


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "_SPARE_BOUNDS", 0)
    ranking = search.rank(candidates("backward-euler"), read_spectrum(**UPWIND), 2)
    assert not ranking.complete
    assert "a faster one may exist" in " ".join(basis(ranking))
