"""Waves in first-order form, whose reductions have spurious peaks and lack real ones."""

import numpy as np
import pytest
from pencils import propagator, step
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds.operators import limits
from mgrit_bounds.theory.spectra import large

CELLS = 155


@pytest.fixture(params=["usual", "sparse"])
def either_method(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(limits, "MAX_MATRIX_SYMBOL", 1)


def string(spring, viscosity, friction, free):
    """u'' + C u' + K u = 0 for (u, u'). Friction acts on all but the first `free` cells."""
    laplace = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(CELLS, CELLS))
    damping = viscosity * laplace + sparse.diags_array(friction * (np.arange(CELLS) >= free))
    identity = sparse.eye_array(CELLS)
    return sparse.block_array([[None, -identity], [laplace + spring * identity, damping]]).tocsr()


def norm_at(angle, L, fine, coarse, k, dt):
    """The symbol of F-relaxation, from dense steps."""
    ideal = np.linalg.matrix_power(step(mb.scheme(fine), L, None, dt), k)
    coarse = step(mb.scheme(coarse), L, None, k * dt)
    system = np.exp(1j * angle) * np.eye(len(coarse)) - coarse
    return np.linalg.norm(np.linalg.solve(system, coarse - ideal), 2)


def row(L, fine, coarse, k, dt):
    return mb.bound(fine, coarse=coarse, matrix=L, dt=dt, k=k, relax="F").rows[0]


def slowest_angles(L, coarse, k, dt):
    """Those of the poles of the three slowest waves."""
    angles = np.angle(np.linalg.eigvals(step(mb.scheme(coarse), L, None, k * dt)))
    return np.sort(angles[angles > 0])[:3]


def test_a_spurious_peak_does_not_hide_the_highest_hump(monkeypatch, either_method):
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: np.inf)
    case = string(0.0417914, 0.0047688, 0.0109984, 115), "gauss4", "sdirk33", 8, 0.201841
    exact = max(norm_at(angle, *case) for angle in (2.5, 2.55, 2.6))
    assert exact <= row(*case)["sup"] <= 1.02 * exact


def test_the_top_is_found_where_the_reduction_has_only_spurious_peaks(monkeypatch, either_method):
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: np.inf)
    laplace = 201**2 * sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(200, 200))
    identity = sparse.eye_array(200)
    L = sparse.block_array([[None, -identity], [laplace, identity / 2 + laplace / 1000]]).tocsr()
    case = L, "sdirk22", "sdirk22", 16, 0.01
    assert 1 <= row(*case)["sup"] / norm_at(np.pi, *case) <= 1.02


def test_an_ill_conditioned_wave_decides_the_bound_and_the_largest_step(either_method):
    L = string(0.0279487, 0.0674177, 0.00351821, 45)

    def exact(dt):
        angles = slowest_angles(L, "backward-euler", 2, dt)
        return max(norm_at(angle, L, "trapezoid", "backward-euler", 2, dt) for angle in angles)

    found = row(L, "trapezoid", "backward-euler", 2, 0.106253)
    assert 1 <= found["sup"] / exact(0.106253) <= 1.02
    assert 0.95 < exact(found["max_dt"]) < 1


def sponge(seed):
    """Sound in first-order form, (p, u), with friction on part of the line."""
    generator, cells = np.random.default_rng(seed), 140

    def between(low, high):
        return np.exp(generator.uniform(np.log(low), np.log(high)))

    slope = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(cells, cells))
    speed = sparse.diags_array(1 + generator.uniform() * np.sin(np.arange(cells) / 20) ** 2)
    friction = between(1e-3, 0.3) * (np.arange(cells) >= generator.integers(0, 130))
    first = sparse.diags_array(friction) + between(1e-4, 0.05) * slope.T @ slope
    second = between(1e-4, 0.05) * slope @ slope.T + between(1e-5, 1e-2) * sparse.eye_array(cells)
    return sparse.block_array([[first, speed @ slope], [-slope.T @ speed, second]]).tocsr()


@pytest.mark.parametrize(
    ("seed", "fine", "sweeps", "dt", "angle"),
    [(362, "sdirk22", 1, 0.393604308988084, 1.435), (522, "gauss4", 0, 0.223151245387344, 0.84865)],
)
def test_a_sharp_peak_far_from_the_worst_mode_of_the_reduction(
    monkeypatch, seed, fine, sweeps, dt, angle
):
    for limit in ("MAX_GENERAL_EIGENVALUES", "MAX_MATRIX_SYMBOL"):
        monkeypatch.setattr(limits, limit, 1)
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: np.inf)
    L = sponge(seed)
    steps = step(mb.scheme(fine), L, None, dt), step(mb.scheme("sdirk22"), L, None, 2 * dt)
    exact = np.linalg.norm(propagator([[np.exp(-1j * angle)]], *steps, 2, sweeps), 2)
    options = {"coarse": "sdirk22", "dt": dt, "k": 2, "relax": "F" + "CF" * sweeps}
    assert exact <= mb.bound(fine, matrix=L, **options).rows[0]["sup"] <= 1.02 * exact


def test_the_slowest_wave_is_not_skipped_on_the_way_to_the_worst(monkeypatch):
    for limit in ("MAX_GENERAL_EIGENVALUES", "MAX_MATRIX_SYMBOL"):
        monkeypatch.setattr(limits, limit, 1)
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: np.inf)
    laplace = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(140, 140))
    identity, friction = sparse.eye_array(140), 0.0224178 * (np.arange(140) >= 92)
    stiffness = 1.13108 * laplace + 0.0195398 * identity
    damping = 0.0485388 * laplace + sparse.diags_array(friction)
    L = sparse.block_array([[None, -identity], [stiffness, damping]]).tocsr()
    case = L, "sdirk33", "sdirk22", 16, 0.276849
    assert 1 <= row(*case)["sup"] / norm_at(0.62424, *case) <= 1.02
