from dataclasses import replace

import assembled
import numpy as np
import pytest

import mgrit_bounds as mb
from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.method import Method
from mgrit_bounds.operators.region import Ray
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.multilevel import propagator
from mgrit_bounds.theory.propagators.multilevel.depth import truncation_errors
from mgrit_bounds.theory.propagators.multilevel.norms import norms, norms_near
from mgrit_bounds.theory.propagators.multilevel.powers.cycles import Cycles
from mgrit_bounds.theory.propagators.multilevel.powers.lanczos import log_norms
from mgrit_bounds.theory.propagators.multilevel.powers.windows import SHARP
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.search.sector import supremum


def pair(k, fine="sdirk22", coarse="sdirk22"):
    return Pair(scheme(fine), scheme(coarse), k)


def assembled_cycle(z, ks, nt, sweeps, cycle, **weights):
    steps = scheme("sdirk22").step.factor(z * np.cumprod([1, *ks]))
    whole = assembled.propagator(list(steps), ks, nt, sweeps, f_cycle=cycle == "F", **weights)
    return whole[:: ks[0], :: ks[0]]


@pytest.mark.parametrize("z", [-0.02, 0.004, 0.05j, 0.05, 0.7, 0.3 + 1j, 7.0, 90.0])
@pytest.mark.parametrize(("sweeps", "cycle"), [(0, "V"), (1, "V"), (0, "F"), (1, "F")])
@pytest.mark.parametrize(("c", "g"), [(1.0, 1.0), (1.3, 0.8), (0.6, 1.2)])
def test_the_truncation_errors_bound_those_of_assembled_cycles(z, sweeps, cycle, c, g):
    ks, nt = (2, 3, 2, 2), 77
    setup = Setup(Method(ks, sweeps, cycle, c_weight=c, correction_weight=g), nt)
    bounds = truncation_errors(Hierarchy.of(pair(2), setup, np.array([z])).levels, setup)
    whole = assembled_cycle(z, ks, nt, sweeps, cycle, c=c, g=g)
    for depth, (bound,) in enumerate(bounds):
        shallow = assembled_cycle(z, ks[:depth], nt, sweeps, cycle, c=c, g=g) if depth else 0
        assert np.linalg.norm(whole - shallow, 2) <= bound + 1e-14 < np.inf


@pytest.mark.parametrize("acts_on", ["error", "residual", "relaxed-residual"])
@pytest.mark.parametrize(("nt", "sweeps", "cycle"), [(None, 0, "V"), (None, 1, "F"), (300, 1, "V")])
@pytest.mark.parametrize("weights", [{}, {"c_weight": 1.2, "correction_weight": 0.9}])
def test_the_free_bound_is_above_every_norm_and_often_near(
    acts_on, nt, sweeps, cycle, weights, monkeypatch
):
    setup = Setup(Method((2, 3, 2), sweeps, cycle, **weights), nt, acts_on == "error", acts_on)
    z = np.outer(np.geomspace(1e-4, 100, 12), [1, 0.1 + 1j]).ravel()
    modes = Hierarchy.of(pair(2, coarse="backward-euler"), setup, z)
    caps = modes.caps(setup)[0]
    monkeypatch.setattr(Hierarchy, "caps", lambda *_: np.full((3, z.size), np.inf))
    ratios = caps / norms(modes, setup, 1e-4)
    assert ratios.min() > 1 - 2e-4
    assert np.median(ratios) < 3


def test_a_deep_f_cycle_has_the_norm_of_its_assembled_propagator():
    ks, nt = (2,) * 7, 160
    case = Predictor(pair(2), Setup(Method(ks, 1, "F"), nt))
    found = supremum(case.objective, Ray())
    sizes = found.argmax * np.array([1, 0.99, 1.01, 0.1, 0.01])
    top, *others = (np.linalg.norm(assembled_cycle(z, ks, nt, 1, "F"), 2) for z in sizes)
    assert found.value == pytest.approx(top, rel=2e-5)
    assert max(others) < top


@pytest.mark.parametrize(("zmax", "place"), [(np.inf, 1e13), (50, 50)])
def test_a_supremum_at_the_end_of_a_ray_is_the_norm_there(zmax, place):
    ks, nt, method = (2, 2), 40, "sdirk23"
    case = Predictor(pair(2, method, method), Setup(Method(ks, 0), nt))
    found = supremum(case.objective, Ray(zmax=zmax))
    steps = scheme(method).step.factor(place * np.array([1.0, 2, 4]))
    expected = np.linalg.norm(assembled.propagator(list(steps), ks, nt, 0)[::2, ::2], 2)
    assert (found.value, found.argmax) == (pytest.approx(expected, rel=1e-8), zmax)


@pytest.mark.parametrize("nt", [1024, 10**6, None])
def test_slacks_find_a_slow_modes_norm_in_few_calls(nt, monkeypatch):
    setup = Setup(Method((4,) * 4, 1), nt)
    modes = Hierarchy.of(pair(4, coarse="backward-euler"), setup, np.array([2e-3, 5e-3, 1e-2]))
    expected, calls, whole = norms(modes, setup), [], propagator.Propagator._whole

    def counted(*arguments, **options):
        calls.append(1)
        return whole(*arguments, **options)

    monkeypatch.setattr(propagator.Propagator, "_whole", counted)
    assert norms_near(modes, setup, 1.004 * expected, 0.01, 1e-9) == pytest.approx(expected, 2e-9)
    assert len(calls) <= (5 if nt == 1024 else 7)
    assert norms_near(modes, setup, 0.5 * expected, 0.01, 1e-9) == pytest.approx(expected, 2e-9)


def test_the_supremum_is_the_same_without_its_threshold():
    objective = Predictor(pair(4, coarse="midpoint"), Setup(Method((4, 4), 0), 256)).objective
    full = supremum(objective, Ray())
    assert full.threshold is not None
    assert supremum(replace(objective, thresholds=False), Ray()).value == pytest.approx(full.value)


@pytest.mark.parametrize("sweeps", [0, 1])
def test_a_window_keeps_the_correction_weight_of_every_level(sweeps):
    setup = Setup(Method((4,) * 7, sweeps, correction_weight=0.8), 40_000, power=10)
    mode = Hierarchy.of(pair(4, coarse="backward-euler"), setup, np.array([0.5]))
    ((points, dropped),) = SHARP.of(mode, setup, 10).tolist()
    cycles = SHARP.cycles(mode, setup, points, dropped), Cycles(mode, setup)
    window, whole = (log_norms(each, each.start())[0][0] for each in cycles)
    assert points < 2000
    assert whole <= window <= whole + 0.7


@pytest.mark.parametrize(("nt", "said"), [(4096, False), (40_000, True)])
def test_a_count_from_windows_says_that_it_is_not_proved(nt, said):
    result = mb.bound("sdirk22", eigenvalues=[1], dt=1, k=4, relax="F", levels=3, nt=nt, tol=1e-8)
    assert ("forecast-windows" in [note.code for note in result.notes]) == said


def dense_norm(name, z, ks, nt, sweeps, cycle="V"):
    steps = scheme(name).step.factor(z * np.cumprod([1.0, *ks]))
    return assembled.norm(list(steps), ks, nt, sweeps, f_cycle=cycle == "F")


@pytest.mark.parametrize("nt", [12, 23, 24, 37, 48, 61, 400])
def test_a_grid_of_any_number_of_periods_has_its_assembled_norm(nt):
    ks, z = (2, 3, 2), np.array([0.01, 0.3 + 0.2j, 0.05j, 6.0])
    setup = Setup(Method(ks, 1, "F"), nt)
    expected = [dense_norm("sdirk22", each, ks, nt, 1, "F") for each in z]
    assert norms(Hierarchy.of(pair(2), setup, z), setup) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_levels_are_left_out_only_within_the_tolerance(tolerance):
    ks, z = (2,) * 6, np.geomspace(0.02, 20, 5)
    setup = Setup(Method(ks, 1, "F"), 100)
    expected = [dense_norm("sdirk22", each, ks, 100, 1, "F") for each in z]
    found = norms(Hierarchy.of(pair(2), setup, z), setup, tolerance)
    assert found == pytest.approx(expected, rel=1.02 * tolerance)


def test_the_assembled_norm_is_1_at_the_threshold_and_at_max_dt():
    options = {"k": 2, "relax": "F", "levels": 4, "nt": 64}
    (row,) = mb.bound("sdirk23", **options).rows
    assert dense_norm("sdirk23", row["threshold"], (2, 2, 2), 64, 0) == pytest.approx(1, rel=1e-7)
    cloud = np.geomspace(0.1, 3, 12) * np.exp(1.5j * np.sin(np.arange(12)))
    (row,) = mb.bound("sdirk23", eigenvalues=cloud, dt=1, **options).rows
    worst = max(dense_norm("sdirk23", z, (2, 2, 2), 64, 0) for z in row["max_dt"] * cloud)
    assert worst == pytest.approx(1, rel=1e-7)


def test_only_schemes_with_one_stability_function_share_a_search():
    names, options = ("midpoint", "trapezoid", "sdirk22"), {"k": 2, "levels": 3, "zmax": 9}
    assert scheme("midpoint").step == scheme("trapezoid").step != scheme("sdirk22").step
    alone = [row for name in names for row in mb.bound(name, **options).rows]
    assert mb.table(*names, **options).rows == alone


@pytest.mark.parametrize(("zmin", "zmax"), [(0, 0.34), (0.27, 0.5)])
def test_a_cycle_of_many_states_keeps_a_hump_just_inside_its_range(zmin, zmax):
    cycle = {"k": [[2, 3, 2, 2, 2]], "relax": "F", "cycle": "F", "theta": [1, 0], "nt": 49}
    steps = {"coarse": "gauss4", "lead_in": "backward-euler", "lead_in_steps": 1}
    (row,) = mb.bound("rk4", points="all", zmin=zmin, zmax=zmax, **cycle, **steps).rows
    assert row["sup"] == pytest.approx(0.0328593, rel=1e-5)  # from assembled matrices
    assert row["argmax"] == pytest.approx(0.2904, rel=1e-2)


def test_a_peak_without_an_explicit_part_is_not_moved_off_that_edge_by_noise():
    cycle = {"k": [[2, 5]], "relax": "FCFCF", "c_weight": 1.3, "correction_weight": 0.5, "nt": 23}
    (row,) = mb.bound("ars443", coarse_steps=2, points="all", explicit_zmax=0.01, **cycle).rows
    assert row["explicit_argmax"] == 0
