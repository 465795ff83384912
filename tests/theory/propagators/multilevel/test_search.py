import csv
import math
from fractions import Fraction
from pathlib import Path

import assembled
import numpy as np
import pytest

from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.method import Method
from mgrit_bounds.operators.region import Ray, Sector
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.multilevel.norms import exceeds, largest, norms
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.search import cycle_objective, worst_mode
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.polygon import polygon_supremum
from mgrit_bounds.theory.search.screening import Ranking, representatives, screened_maximum
from mgrit_bounds.theory.search.sector import supremum

TABLE = (Path(__file__).parents[3] / "data" / "finite-grid.csv").read_text().splitlines()


def judge_by(values):
    def judge(z, slack):
        found = values(z)
        return Ranking(
            found.argmax(), found.max(), np.flatnonzero(found >= found.max() * (1 - slack))
        )

    return judge


def predictor(name, ks, sweeps, nt=None, f_cycle=False, **options):
    pair = Pair(scheme(name), scheme(name), ks[0])
    return Predictor(pair, Setup(Method(ks, sweeps, "F" if f_cycle else "V"), nt, **options))


@pytest.mark.parametrize("row", list(csv.DictReader(TABLE)), ids=TABLE[1:])
def test_tabulated_norms_of_assembled_propagators(row):
    ks = (int(row["k"]),) * (int(row["levels"]) - 1)
    options = {"f_cycle": row["cycle"] == "F", "all_points": row["points"] == "all"}
    case = predictor(row["scheme"], ks, len(row["relax"]) // 2, int(row["nt"]), **options)
    z = np.array([complex(float(row["z_re"]), float(row["z_im"]))])
    assert case.values(z) == pytest.approx([float(row["norm"])], rel=1e-9)


@pytest.mark.parametrize("nt", [40, 41, 43])
@pytest.mark.parametrize("ks", [(4,), (4, 3)])
def test_a_lead_in_acts_on_the_finest_level_and_on_its_last_points(ks, nt):
    z, trapezoid = 3 + 1j, scheme("trapezoid")
    pair = Pair(trapezoid, trapezoid, 4, scheme("backward-euler"), 2)
    fine, *coarse = ((2 - m * z) / (2 + m * z) for m in (1, 4, 12))
    steps = [[1 / (1 + z)] * 2 + [fine] * 2, *coarse]
    found = Predictor(pair, Setup(Method(ks, sweeps=1), nt, all_points=True)).values(np.array([z]))
    assert found == pytest.approx([assembled.norm(steps, ks, nt, 1, all_points=True)], rel=1e-9)


@pytest.mark.parametrize(("name", "direction"), [("radau-iia5", 1j), ("trapezoid", 1.0)])
def test_two_levels_match_the_formula_from_the_least_z_to_the_largest(name, direction):
    case, z = predictor(name, (3,), 1), direction * np.geomspace(1e-30, 1e30, 9)
    found = norms(Hierarchy.of(case.pair, case.setup, z), case.setup, 1e-8)
    assert found == pytest.approx(case.values(z), rel=2e-8, abs=1e-140)


@pytest.mark.parametrize(
    ("name", "k", "sweeps", "nt", "region"),
    [
        ("sdirk22", 2, 1, None, Ray()),  # two humps
        ("sdirk34", 2, 1, None, Ray()),  # a finite limit, above 1
        ("trapezoid", 4, 1, None, Ray()),  # no limit
        ("rk4", 4, 1, None, Ray()),  # an unstable coarse grid
        ("backward-euler", 4, 1, None, Ray(Fraction(90))),  # a hump just above a plateau
        ("sdirk33", 8, 0, 4096, Ray(Fraction(90))),
        ("sdirk23", 4, 0, 256, Sector(Fraction(80), 0.0, 50.0)),
    ],
)
def test_the_search_agrees_with_the_search_by_formula(name, k, sweeps, nt, region):
    case = predictor(name, (k,), sweeps, nt)
    found, expected = (
        supremum(cycle_objective(case.pair, case.setup), region),
        supremum(case.objective, region),
    )
    assert found.value == pytest.approx(expected.value, rel=1e-8)
    assert found.argmax == pytest.approx(expected.argmax, rel=1e-3)
    assert found.threshold == (expected.threshold and pytest.approx(expected.threshold, rel=1e-7))


def test_no_sample_of_a_ray_beats_the_multilevel_supremum():
    case, ray = predictor("sdirk22", (4, 2, 2), 1, 500), Ray(Fraction(85))
    found = supremum(cycle_objective(case.pair, case.setup), ray)
    hierarchy = Hierarchy.of(case.pair, case.setup, ray.direction * np.geomspace(1e-3, 1e3, 900))
    assert not exceeds(hierarchy, case.setup, found.value * (1 + 1e-8)).any()
    assert case.values(np.array([found.argmax * ray.direction])) == pytest.approx([found.value])


@pytest.mark.parametrize("nt", [128, None])
@pytest.mark.parametrize("widest", [0, 1.4j])
def test_screening_finds_the_mode_that_testing_all_finds(nt, widest):
    z = np.geomspace(1e-3, 1e3, 1000) * np.exp(widest * np.sin(np.arange(1000)))
    case = predictor("sdirk22", (2, 2), 1, nt)
    expected = largest(Hierarchy.of(case.pair, case.setup, z), case.setup)
    for budget in (20, None):
        assert worst_mode(case.pair, case.setup, z, budget=budget) == pytest.approx(expected)


@pytest.mark.parametrize("widest", [0, 1.2, math.pi / 2])
def test_screening_finds_the_worst_of_a_large_cloud(widest):
    random = np.random.default_rng(0)
    z = 10 ** random.uniform(-3, 2, 50_000) * np.exp(1j * random.uniform(-widest, widest, 50_000))
    values, judged = predictor("sdirk22", (2,), 1, 512).values, []

    def counting(points):
        judged.append(len(points))
        return values(points)

    assert screened_maximum(z, judge_by(counting), 500)[0] == values(z).argmax()
    assert sum(judged) < 2500


def test_screening_ends_on_a_plateau_and_on_repeats():
    z = np.repeat(1 + np.arange(3000) * 1e-15, 2)
    assert screened_maximum(z, judge_by(lambda points: np.ones(len(points))), 20)[1] == 1


def test_representatives_cover_the_range():
    z = np.geomspace(1e-4, 1e4, 5000)
    chosen = np.log10(z[representatives(z, 24)])
    assert len(chosen) <= 24
    assert np.diff([-4, *chosen, 4]).max() < 0.7


@pytest.mark.parametrize("seed", range(4))
def test_screening_finds_a_worst_mode_on_the_rim_of_a_flat_cloud(seed):
    random = np.random.default_rng(seed)
    z = 10 ** random.uniform(-2, 1, 9000) * np.exp(0.35j * random.random(9000))
    values = predictor("sdirk34", (4,), 0, 64).values
    assert screened_maximum(z, judge_by(values), 300)[0] == values(z).argmax()


def test_a_maximum_at_a_corner_of_a_polygon_is_exact():
    pair, setup = Pair(scheme("sdirk22"), scheme("backward-euler"), 4), Setup(Method((4, 4), 1))
    corners = np.array([0.05 - 0.2j, 1, 0.05 + 0.2j, 0.06])
    objective = cycle_objective(pair, setup)
    z, value = polygon_supremum(objective, corners)
    assert abs(z) == pytest.approx(abs(corners[0]), rel=1e-9)
    assert value == pytest.approx(objective.values(corners).max(), rel=1e-8)
