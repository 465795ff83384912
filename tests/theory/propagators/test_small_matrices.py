"""The norms of single second-order modes, against assembled matrices and many digits."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.integrators.repeated import repeated
from mgrit_bounds.method import Method
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.multilevel.norms import RESOLUTION
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.small_matrices.blocks import Blocks
from mgrit_bounds.theory.propagators.small_matrices.norm import OscillatorNorm
from mgrit_bounds.theory.propagators.small_matrices.plain import PlainModes
from mgrit_bounds.theory.propagators.small_matrices.powers import BlockCycles, BlockPowers
from mgrit_bounds.theory.propagators.small_matrices.track import Track
from tests.support import structures

DISSIPATIVE = "newmark:beta=0.3025,gamma=0.6"
STABLE = ["newmark", DISSIPATIVE, "newmark:beta=0.6,gamma=0.9", "backward-euler", "sdirk33"]
SCHEMES = [*STABLE, "central-difference", "rk4", "gauss4"]
frequencies = st.floats(-2, 1).map(lambda power: 10**power)
ratios = st.sampled_from([0.003, 0.1, 0.7, 1 - 1e-9, 1.0, 1 + 1e-9, 1.5, 30])


def oscillator(x, d):
    return np.eye(1), np.array([[d]]), np.array([[x * x]]), 1.0


def norm_of(fine, coarse, setup):
    return OscillatorNorm(Pair(mb.scheme(fine), mb.scheme(coarse), setup.method.k), setup)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from([*STABLE, "exact"]),
    st.sampled_from(STABLE),
    frequencies,
    ratios,
    st.integers(2, 5),
    st.integers(0, 2),
    st.sampled_from(["error", "residual"]),
)
def test_the_closed_form_is_the_maximum_of_the_symbol(fine, coarse, x, ratio, k, sweeps, acts_on):
    norm = norm_of(fine, coarse, Setup(Method((k,), sweeps), acts_on=acts_on))
    expected = structures.symbol(fine, coarse, *oscillator(x, 2 * ratio * x), k, sweeps, acts_on)
    assert norm.values(np.array([(2 * ratio + 1j) * x]))[0] == pytest.approx(expected, rel=1e-6)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    st.sampled_from([*SCHEMES, "exact"]),
    st.sampled_from(SCHEMES),
    frequencies | st.just(0.0),
    ratios | st.just(0.0),
    st.sampled_from([(2,), (3,), (2, 2), (3, 2), (2, 2, 2)]),
    st.integers(0, 1),
    st.sampled_from(
        [
            {},
            {"all_points": True},
            {"acts_on": "residual"},
            {"f_cycle": True},
            {"c": 1.3, "g": 0.8, "all_points": True},
            {"thetas": [0.9, -0.3], "acts_on": "residual"},
            {"thetas": [0.0]},
            {"lead_in": ("backward-euler", 1), "all_points": True},
            {"coarse_steps": 3},
            {"power": 3},
        ]
    ),
)
def test_any_cycle_has_the_norm_of_its_assembled_matrix(
    fine, coarse, x, ratio, factors, sweeps, extra
):
    x = x if fine in STABLE and coarse in STABLE else min(x, 0.3)
    d, nt = min(2 * ratio * (x or 0.1), 20 if fine in STABLE and coarse in STABLE else 0.4), 23
    method = Method(
        factors,
        sweeps,
        "F" if "f_cycle" in extra else "V",
        tuple(extra.get("thetas", [1.0])),
        extra.get("c", 1.0),
        extra.get("g", 1.0),
    )
    setup = Setup(method, nt, "all_points" in extra, extra.get("acts_on", "error"))
    below = repeated(mb.scheme(coarse), extra.get("coarse_steps", 1))
    lead, count = extra.get("lead_in", (fine, 0))
    pair = Pair(mb.scheme(fine), below, factors[0], mb.scheme(lead), count)
    norm = OscillatorNorm(pair, replace(setup, power=extra.get("power", 1)))
    expected = structures.norm(fine, coarse, *oscillator(x, d), factors, nt, sweeps, **extra)
    assert norm.values(np.array([d + 1j * x]))[0] == pytest.approx(expected, rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("acts_on", ["error", "residual"])
@pytest.mark.parametrize(("factors", "nt"), [((2,), 71), ((2, 3, 2), 29), ((2, 34), 71)])
def test_a_cycle_applied_to_vectors_has_the_assembled_norm_and_its_adjoint(factors, nt, acts_on):
    everywhere, schemes = acts_on == "error", ("central-difference", DISSIPATIVE)
    setup = Setup(Method(factors, 1, "F", (1.0, 0.9), 1.1, 0.9), nt, everywhere, acts_on, power=2)
    units = np.eye(2 * (nt // 2 + 1), dtype=complex)
    modes = np.full(len(units), 0.04 + 0.2j)
    cycles = BlockCycles(Blocks.of(Pair(*map(mb.scheme, schemes), 2), setup, modes), setup)
    forward, adjoint = (
        rows * np.exp(logs)[:, None]
        for rows, logs in (cycles.forward(units), cycles.adjoint(units))
    )
    options = {"f_cycle": True, "thetas": [1, 0.9], "c": 1.1, "g": 0.9, "power": 2}
    options |= {"acts_on": acts_on, "all_points": everywhere}
    expected = structures.norm(*schemes, *oscillator(0.2, 0.04), factors, nt, 1, **options)
    assert np.linalg.norm(forward, 2) == pytest.approx(expected, rel=1e-9)
    assert np.abs(adjoint - forward.conj().T).max() < 1e-12 * expected


def test_the_closed_form_agrees_with_the_riccati_method_from_tiny_to_stiff_modes():
    x = np.geomspace(1e-9, 1e6, 6)
    modes = np.outer(x, 2 * np.array([0, 1e-7, 0.05, 1, 1e3]) + 1j).ravel()
    for fine, coarse in [("newmark", DISSIPATIVE), ("sdirk22", "sdirk33"), ("gauss4", "newmark")]:
        setup = Setup(Method((3,), 1), all_points=True)
        nearly = setup.with_method(correction_weight=1 - 2e-16)
        closed, tested = (norm_of(fine, coarse, s).values(modes) for s in (setup, nearly))
        assert closed == pytest.approx(tested, rel=1e-6, abs=RESOLUTION)


@pytest.mark.parametrize("nt", [None, 10**6])
def test_without_damping_a_runge_kutta_mode_is_an_imaginary_eigenvalue(nt):
    x = np.geomspace(1e-12, 1e4, 17)
    for fine, coarse in [("sdirk22", "sdirk22"), ("gauss4", "sdirk34"), ("exact", "radau-iia5")]:
        norm = norm_of(fine, coarse, Setup(Method((4,), 1), nt))
        expected = Predictor(norm.pair, norm.setup).values(1j * x)
        assert norm.values(1j * x) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("x", [1e-4, 1e-7, 1e-13])
def test_a_tiny_newmark_mode_keeps_its_digits(x):
    def step(beta, gamma, t):
        left = mpmath.matrix([[1 + beta * t**2, 0], [gamma * t, 1]])
        return left**-1 * mpmath.matrix([[1 + (beta - 0.5) * t**2, t], [(gamma - 1) * t, 1]])

    with mpmath.workdps(80):
        t, half = mpmath.mpf(x), mpmath.mpf(0.5)
        difference = step(half / 2, half, 4 * t) - step(0 * half, half, t) ** 4
        expected = float(max(mpmath.svd_r(difference, compute_uv=False)))
    norm = norm_of("central-difference", "newmark", Setup(Method((4,), 0), 4))
    assert norm.values(np.array([1j * x]))[0] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("fine", "coarse", "k", "nt", "count"),
    [
        ("newmark", "backward-euler", 64, None, 20_000),
        ("gauss4", DISSIPATIVE, 16, None, 20_000),
        ("newmark", "sdirk22", 8, 64, 1500),
        ("sdirk22", "gauss4", 8, 256, 1100),
    ],
)
def test_the_search_finds_the_worst_of_many_modes(fine, coarse, k, nt, count):
    x = np.sort(10 ** np.random.default_rng(k).uniform(-3, 1.5, count))
    modes, norm = 1e-3 + 1e-4 * x**2 + 1j * x, norm_of(fine, coarse, Setup(Method((k,), 1), nt))
    found = Track.of(modes, smooth=True).worst(norm)[1]
    assert found == pytest.approx(norm.rank(modes)[1], rel=1e-9)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.sampled_from(STABLE[:3]),
    st.sampled_from(STABLE),
    frequencies,
    st.sampled_from([0, 0.003, 0.1, 0.7, 3]),
    st.sampled_from([(4,), (2, 2), (3, 2), (2, 2, 2)]),
    st.integers(0, 1),
    st.integers(2, 6),
)
def test_lanczos_finds_the_norm_of_a_power(fine, coarse, x, ratio, factors, sweeps, power):
    setup, z = Setup(Method(factors, sweeps), 64), np.array([(2 * ratio + 1j) * x])
    blocks = Blocks.of(Pair(mb.scheme(fine), mb.scheme(coarse), factors[0]), setup, z)
    system = oscillator(x, 2 * ratio * x)
    expected = structures.norm(fine, coarse, *system, factors, 64, sweeps, power=power)
    assert BlockPowers(blocks, z, setup).worst(power)[1] == pytest.approx(expected, 5e-3, 1e-40)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(SCHEMES),
    st.sampled_from(SCHEMES),
    frequencies,
    ratios | st.just(0.0),
    st.integers(0, 2),
    st.sampled_from([3, 7, 24, 41]),
    st.sampled_from([1.0, 1.0, 0.9, -0.4]),
    st.sampled_from([{}, {"all_points": True}, {"acts_on": "residual"}]),
)
def test_two_plain_levels_rank_by_the_assembled_norm(
    fine, coarse, x, ratio, sweeps, nt, theta, extra
):
    x = x if fine in STABLE else min(x, 1.0)
    d = min(2 * ratio * x, 20 if fine in STABLE else 1)
    norm = norm_of(fine, coarse, Setup(Method((3,), sweeps, thetas=(theta,)), nt, **extra))
    system, modes = oscillator(x, d), np.array([d + 1j * x])
    expected = structures.norm(fine, coarse, *system, (3,), nt, sweeps, thetas=[theta], **extra)
    assert norm.rank(modes)[1] == pytest.approx(expected, rel=1e-7, abs=1e-13)
    assert PlainModes(norm.pair, norm.setup, modes).floors()[0] <= expected + 1e-13


@pytest.mark.parametrize("theta", [0.9, -0.5, 0.0])
def test_the_closed_form_with_theta_agrees_with_the_riccati_method(theta):
    modes = np.outer(np.geomspace(1e-3, 1e3, 7), 2 * np.array([0, 0.05, 1, 30]) + 1j).ravel()
    setup = Setup(Method((3,), 1, thetas=(theta,)))
    nearly = setup.with_method(correction_weight=1 - 2e-16)
    closed, tested = (norm_of("sdirk22", DISSIPATIVE, s).values(modes) for s in (setup, nearly))
    assert closed == pytest.approx(tested, rel=1e-6, abs=1e-13)


def test_a_peak_just_inside_an_end_is_found():
    norm = norm_of("newmark", "sdirk22", Setup(Method((4,), 1), 256))
    wide = Track.between(0.01, 10.0, lambda squares: 0.01 + 0 * squares)
    index, top = wide.worst(norm)
    place = float(wide.at(index).imag[0])
    for low, high in (0.01, 1.002 * place), (place / 1.002, 10.0):
        track = Track.between(low, high, lambda squares: 0.01 + 0 * squares)
        assert track.worst(norm)[1] == pytest.approx(top, rel=1e-7)
