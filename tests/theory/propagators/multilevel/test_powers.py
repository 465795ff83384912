"""‖Eʲ‖ for single modes, against powers of assembled propagators."""

from functools import partial

import assembled
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import mgrit_bounds as mb
from mgrit_bounds.method import Method
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.modes import Modes
from mgrit_bounds.theory.propagators.multilevel.norms import norms
from mgrit_bounds.theory.propagators.multilevel.powers import census, products, toeplitz
from mgrit_bounds.theory.propagators.multilevel.powers.windows import SHARP
from mgrit_bounds.theory.propagators.multilevel.powers.worst import ModePowers
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.spectra.forecast import Envelope

METHODS = st.builds(
    Method,
    factors=st.lists(st.integers(2, 4), min_size=1, max_size=3).map(tuple),
    sweeps=st.integers(0, 2),
    cycle=st.sampled_from("VF"),
    thetas=st.sampled_from([(1.0,), (1.0,), (0.9,), (1.0, 0.5)]),
    c_weight=st.sampled_from([1.0, 1.3]),
    correction_weight=st.sampled_from([1.0, 0.8]),
)
QUANTITIES = st.sampled_from(["error", "residual", "relaxed-residual"])


def backward_euler(z, setup):
    """The step of each level, and the same as a hierarchy."""
    steps = [1 / (1 + np.array([z]) * stride) for stride in np.cumprod([1, *setup.factors])]
    levels = tuple(map(Modes.from_factors, steps, steps[1:], setup.factors))
    tail = Modes.from_factors(steps[0], steps[1], setup.nt % setup.factors[0] + 1).spread
    return [step[0] for step in steps], Hierarchy(levels, tail)


def assembled_power(steps, setup, power):
    method, k = setup.method, setup.method.k
    weights = {"thetas": method.thetas * power, "c": method.c_weight, "g": method.correction_weight}
    arguments = steps, method.factors, setup.nt, method.sweeps
    matrix = assembled.propagator(*arguments, f_cycle=method.f_cycle, **weights)
    if setup.acts_on == "error":
        return np.linalg.norm(matrix if setup.all_points else matrix[::k, ::k], 2)
    system = np.eye(setup.nt // k + 1) - steps[0] ** k * np.eye(setup.nt // k + 1, k=-1)
    return np.linalg.norm(system @ matrix[::k, ::k] @ np.linalg.inv(system), 2)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    METHODS,
    st.integers(64, 110),
    st.sampled_from([0.01, 0.2, 0.1j, 0.05 + 0.3j, -0.004]),
    st.integers(2, 5),
    st.sampled_from([("error", False), ("error", True), ("residual", False)]),
)
@example(Method((3, 2), 0, "F", correction_weight=0.8), 64, 0.01, 3, ("error", False))
def test_powers_of_any_cycle(method, nt, z, power, norm):
    setup = Setup(method, nt, acts_on=norm[0], all_points=norm[1])
    steps, hierarchy = backward_euler(z, setup)
    found = ModePowers(hierarchy, np.array([z]), setup).worst(power)[1]
    assert found == pytest.approx(assembled_power(steps, setup, power), rel=2e-3, abs=1e-60)


@pytest.mark.parametrize(
    ("method", "nt", "power"),
    [
        (Method((2,), 1, c_weight=1.3), 120, 30),
        (Method((2,), 1, c_weight=1.9), 120, 55),
        (Method((3,), 2, c_weight=2.5, correction_weight=0.8), 100, 200),
        (Method((2,), 0, thetas=(1.0, -0.5)), 150, 26),
        (Method((4,), 0, correction_weight=0.01), 64, 2000),
        (Method((2, 2), 1, "F", c_weight=0.2, correction_weight=0.1), 40, 300),
    ],
)
@pytest.mark.parametrize("z", [0.01, 0.3, 0.1j, 0.05 + 0.3j, -0.004])
def test_high_powers_as_one_product(method, nt, power, z, monkeypatch):
    setup = Setup(method, nt, all_points=z == 0.1j)
    steps, hierarchy = backward_euler(z, setup)
    weights = {"thetas": method.thetas, "c": method.c_weight, "g": method.correction_weight}
    matrix = assembled.propagator(
        steps, method.factors, nt, method.sweeps, f_cycle=method.f_cycle, **weights
    )
    stride = 1 if setup.all_points else method.k
    expected = np.linalg.norm(np.linalg.matrix_power(matrix, power)[::stride, ::stride], 2)
    found = ModePowers(hierarchy, np.array([z]), setup).worst(power)[1]
    assert found == pytest.approx(expected, rel=2e-3, abs=1e-140)
    if power < 100:  # a column that is in doubt comes from a run
        monkeypatch.setattr(products, "_TRUSTED", np.inf)
        assert ModePowers(hierarchy, np.array([z]), setup).worst(power)[1] == pytest.approx(
            expected, rel=2e-3, abs=1e-140
        )


@settings(max_examples=25, deadline=None, derandomize=True)
@given(METHODS, st.sampled_from([0.003, 0.002 + 0.01j]), QUANTITIES)
def test_vectors_and_the_riccati_method_agree_on_a_long_grid(method, z, acts_on):
    setup = Setup(method, 2500, acts_on=acts_on, power=2)
    hierarchy = backward_euler(z, setup)[1]
    found = ModePowers(hierarchy, np.array([z]), setup).each(2)
    assert found == pytest.approx(norms(hierarchy, setup, 1e-5), rel=3e-3)


def test_a_factor_beyond_one_block_of_steps():
    setup = Setup(Method((2, 37), 1), 333)
    steps, hierarchy = backward_euler(0.02, setup)
    found = ModePowers(hierarchy, np.array([0.02]), setup).worst(3)[1]
    assert found == pytest.approx(assembled_power(steps, setup, 3), rel=2e-3)


@pytest.mark.parametrize("power", [1, 2, 9, 30, 40, 41])
def test_toeplitz_norms_lie_between_their_floors_and_caps(power, monkeypatch):
    setup = Setup(Method((2,), 1), 160, power=power)
    coarse = np.array([0.0, 0.3, 0.9, 0.99, 1.0, 1.05, -0.7])
    modes = Modes.from_factors(np.full(7, 0.9), coarse, 2)
    matrices = (np.linalg.matrix_power(assembled.two_level(0.81, r, 80, 1), power) for r in coarse)
    expected = np.array([np.linalg.norm(matrix, 2) for matrix in matrices])
    found = np.exp(toeplitz.toeplitz_powers(modes, setup, every=True))
    np.testing.assert_allclose(found, expected, rtol=2e-3)
    assert np.exp(toeplitz.toeplitz_powers(modes, setup)).max() == pytest.approx(found.max(), 1e-3)
    assert (
        np.exp(toeplitz.toeplitz_floors(modes, 1, 80, np.array(power))) <= expected * (1 + 1e-9)
    ).all()
    monkeypatch.setattr(toeplitz, "LONGEST", 0)
    assert (np.exp(toeplitz.toeplitz_powers(modes, setup)) >= expected * (1 - 1e-9)).all()


@pytest.mark.parametrize("thetas", [(1.0,), (0.5,), (-0.9,), (0.0,), (1.0, 0.0), (0.0, 1.1, 1.1)])
@pytest.mark.parametrize(("sweeps", "nt", "all_points"), [(0, 60, True), (1, 77, False)])
def test_two_levels_with_theta_are_counted_as_the_assembled_ones(thetas, sweeps, nt, all_points):
    setup = Setup(Method((3,), sweeps, thetas=thetas), nt, all_points)
    z = np.array([0.001, 0.03, 0.4, 0.1j, 0.3j, 0.02 + 0.6j, -0.01])
    pair = Pair(mb.scheme("backward-euler"), mb.scheme("backward-euler"), 3)
    powers, steps = Predictor(pair, setup).powers(z), 1 / (1 + np.outer(z, [1, 3]))
    assert powers.reach == np.inf
    for power in (2, 4, 6, 20 // len(thetas)):
        expected = [assembled_power(mode, setup, power) for mode in steps]
        assert powers.each(power) == pytest.approx(expected, rel=2e-3, abs=1e-60)
        assert powers.worst(power)[1] == pytest.approx(max(expected), rel=2e-3, abs=1e-60)
        if max(expected) < 0.5:
            assert powers.least_count(max(expected) * 1.001 + 1e-60, 99) <= power


@pytest.mark.parametrize("z", [3e-4, 3e-3, 0.1])
@pytest.mark.parametrize("acts_on", ["error", "residual"])
def test_a_window_bounds_the_whole_grid_closely(z, acts_on):
    setup = Setup(Method((2,) * 12, 1), 2**15, acts_on=acts_on)
    hierarchy = backward_euler(z, setup)[1]
    assert SHARP.of(hierarchy, setup, 8)[0, 0] < 2**14
    window, whole = (
        ModePowers(hierarchy, np.array([z]), setup, windows).worst(8)[1]
        for windows in (SHARP, SHARP._replace(whole=2**20))
    )
    assert whole <= window <= 2 * whole


@pytest.mark.parametrize(("factors", "z"), [((2, 2), 0.06j), ((4, 4, 4), 0.002 + 0.02j)])
def test_the_shorter_window_of_a_long_run_loses_little(factors, z):
    setup = Setup(Method(factors, 1), 2**14 * factors[0])
    hierarchy, exact = backward_euler(z, setup)[1], SHARP._replace(safety=1.0, slow=0.0)
    assert SHARP.of(hierarchy, setup, 25)[0, 0] < SHARP.of(hierarchy, setup, 24)[0, 0]
    window, whole = (
        ModePowers(hierarchy, np.array([z]), setup, windows).worst(25)[1]
        for windows in (exact, exact._replace(whole=2**20))
    )
    assert window == pytest.approx(whole, rel=0.1)


@pytest.mark.parametrize("cycle", "VF")
@pytest.mark.parametrize("direction", [1, 1j])
def test_a_race_is_a_close_floor_however_often_it_stops(cycle, direction):
    setup, tol = Setup(Method((2, 2), 0, cycle=cycle), 96), 1e-6
    z = direction * np.geomspace(0.01, 3, 9)
    steps = [1 / (1 + z * stride) for stride in (1, 2, 4)]
    hierarchy = Hierarchy(tuple(map(Modes.from_factors, steps, steps[1:], setup.factors)))
    powers = ModePowers(hierarchy, z, setup)
    floor, race = powers.race(tol)(60), powers.race(tol)

    def norm(power):
        return max(assembled_power(mode, setup, power) for mode in np.transpose(steps))

    assert norm(floor - 1) > tol > norm(floor + 2 + floor // 4)
    assert [race(most) for most in range(60)] == [min(most + 1, floor) for most in range(60)]


def test_the_least_damped_mode_of_a_cloud_is_not_passed_over():
    """It needs an iteration more than all the others."""
    random = np.random.default_rng(28)
    random.uniform()
    z = 10 ** random.uniform(-2, 1, 120) * np.exp(1j * random.uniform(-1.57, 1.57, 120))
    setup = Setup(Method((2, 2, 2, 2), 0, "F"), 35)
    steps = backward_euler(z[96], setup)[0]
    assert assembled_power(steps, setup, 14) > 1e-8 > assembled_power(steps, setup, 15)
    options = {"k": 2, "levels": 5, "cycle": "F", "relax": "F", "nt": 35, "tol": 1e-8}
    assert mb.bound("backward-euler", eigenvalues=z, dt=1, **options).rows[0]["iterations"] == 15


def cloud(seed, count, widest):
    random = np.random.default_rng(seed)
    sizes = 10 ** random.uniform(-2, 1, count)
    return sizes * np.exp(1j * random.uniform(-1, 1, count) * widest)


def envelope(z, fine, coarse, setup):
    spectrum = mb.bound(fine, eigenvalues=z, dt=1, k=2).spectrum
    return Envelope(spectrum, Predictor(Pair(mb.scheme(fine), mb.scheme(coarse), 2), setup))


def dense_powers(z, fine, coarse, setup):
    """A function that gives the largest ‖Eʲ‖, from the assembled propagator of every mode."""
    below = [mb.scheme(coarse).step.factor(stride * z) for stride in np.cumprod(setup.factors)]
    cycle = partial(assembled.propagator, f_cycle=setup.method.f_cycle)
    matrices = [
        cycle(list(steps), setup.factors, setup.nt, setup.method.sweeps)[::2, ::2]
        for steps in zip(mb.scheme(fine).step.factor(z), *below, strict=True)
    ]
    return lambda j: np.linalg.norm(np.linalg.matrix_power(matrices, j), 2, axis=(1, 2)).max()


def test_a_worst_mode_far_from_any_sampled_leader_is_found():
    case = cloud(71, 300, 1), "backward-euler", "sdirk22", Setup(Method((2,) * 4, 0, "F"), 64)
    assert envelope(*case)(4) == pytest.approx(dense_powers(*case)(4), rel=2e-3)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_long_run_on_a_cloud_ends_where_the_assembled_ones_do(seed):
    case = cloud(seed, 100, 1.3), "sdirk22", "backward-euler", Setup(Method((2, 2), 0), 120)
    norm, found = dense_powers(*case), envelope(*case).forecast(1e-13)
    assert norm(found.iterations - 1) > 1e-13 >= norm(found.iterations)
    assert found.iterations > 25
    assert not found.searched
    modes = envelope(*case)._modes
    falls = [modes.falls(1e-13, found.iterations + more) for more in (-1, 0, 9)]
    assert falls == [False, True, True]


def test_a_count_is_said_to_be_searched_for_only_if_modes_are_left_over(monkeypatch):
    def is_said(**options):
        result = mb.bound("sdirk22", k=2, relax="F", levels=3, nt=64, tol=1e-6, **options)
        return any("searched for" in note for note in result.notes)

    assert is_said(sector=30)
    assert not is_said(eigenvalues=cloud(3, 300, 1.2), dt=1)
    monkeypatch.setattr(census, "WORK", 0)
    assert is_said(eigenvalues=cloud(3, 300, 1.2), dt=1)


def test_a_window_holds_the_delay_of_a_weighted_correction():
    """Each iteration delays the slowest error by nearly twice the mode's memory."""
    z, weight, points = 22, 0.2692, 20_001
    options = {"k": 3, "relax": "F", "nt": 3 * (points - 1), "correction_weight": weight}
    (row,) = mb.bound("trapezoid", eigenvalues=[z], dt=1, tol=1e-10, **options).rows
    ideal, coarse = ((2 - z) / (2 + z)) ** 3, (2 - 3 * z) / (2 + 3 * z)
    error = np.zeros(points)
    error[:8000] = np.hanning(8000) * (-1) ** np.arange(8000)
    error /= np.linalg.norm(error)
    sizes = []
    for _ in range(row["iterations"]):
        error -= weight * lfilter([1, -ideal], [1, -coarse], error)
        sizes.append(np.linalg.norm(error))
    assert sizes[-1] <= 1e-10 < sizes[-10]  # the allowance for a window costs a few


def test_a_window_holds_the_delay_of_all_visits_to_the_coarsest_level():
    setup, z = Setup(Method((2,) * 5, 1, "F"), 12_000), np.array([0.145 + 0.289j])
    steps = [(2 - z * 2**level) / (2 + z * 2**level) for level in range(6)]
    hierarchy = Hierarchy(tuple(map(Modes.from_factors, steps, steps[1:], setup.factors)))
    window, whole = (
        ModePowers(hierarchy, z, setup, windows).worst(7)[1]
        for windows in (SHARP, SHARP._replace(whole=2**20))
    )
    assert whole <= window <= 2 * whole


@pytest.mark.parametrize("region", [{"axis": "real"}, {"sector": 45}])
def test_under_a_weight_the_slowest_mode_may_be_the_limit_at_zero(region):
    setup = Setup(Method((2, 2), 0, "F", thetas=(0.9,), correction_weight=0.5), 32)
    options = {"k": 2, "levels": 3, "cycle": "F", "relax": "F", "nt": 32, "zmax": 0.5, **region}
    (row,) = mb.bound("backward-euler", theta=0.9, correction_weight=0.5, tol=1e-10, **options).rows
    before, last = (assembled_power([1.0] * 3, setup, row["iterations"] - j) for j in (1, 0))
    assert last <= 1e-10 < before


def test_a_start_near_a_lesser_singular_vector_is_not_given_up():
    options = {"k": 2, "relax": "F", "nt": 16, "points": "all", "axis": 45, "zmax": 0.5}
    (row,) = mb.bound("trapezoid", correction_weight=0.9, tol=0.3, **options).rows
    assert (row["iterations"], row["rate"]) == (1, pytest.approx(row["sup"], rel=3e-3))


def test_the_search_climbs_a_peak_between_its_first_modes():
    setup = Setup(Method((3, 3, 3), 0, "F", correction_weight=0.9), 91, all_points=True)
    options = {"k": 3, "levels": 4, "cycle": "F", "relax": "F", "nt": 91, "points": "all"}
    (row,) = mb.bound("backward-euler", correction_weight=0.9, zmax=3, tol=1e-10, **options).rows
    modes = (backward_euler(z, setup)[0] for z in np.geomspace(1, 1.3, 5))
    peak = max(assembled_power(steps, setup, row["iterations"]) for steps in modes)
    assert row["rate"] ** row["iterations"] == pytest.approx(peak, rel=0.01)
