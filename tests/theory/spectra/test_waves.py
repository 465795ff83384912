"""Waves in first-order form, whose reductions have spurious peaks and lack real ones."""

import numpy as np
from pencils import step
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds.theory.spectra import large

CELLS = 155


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


def test_a_spurious_peak_does_not_hide_the_highest_hump(monkeypatch):
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: np.inf)
    case = string(0.0417914, 0.0047688, 0.0109984, 115), "gauss4", "sdirk33", 8, 0.201841
    exact = max(norm_at(angle, *case) for angle in (2.5, 2.55, 2.6))
    assert exact <= row(*case)["sup"] <= 1.02 * exact


def test_the_top_is_found_where_the_reduction_has_only_spurious_peaks(monkeypatch):
    monkeypatch.setattr(large.LargeOperator, "largest_step", lambda *_: np.inf)
    laplace = 201**2 * sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(200, 200))
    identity = sparse.eye_array(200)
    L = sparse.block_array([[None, -identity], [laplace, identity / 2 + laplace / 1000]]).tocsr()
    case = L, "sdirk22", "sdirk22", 16, 0.01
    assert 1 <= row(*case)["sup"] / norm_at(np.pi, *case) <= 1.02


def test_an_ill_conditioned_wave_decides_the_bound_and_the_largest_step():
    L = string(0.0279487, 0.0674177, 0.00351821, 45)

    def exact(dt):
        angles = slowest_angles(L, "backward-euler", 2, dt)
        return max(norm_at(angle, L, "trapezoid", "backward-euler", 2, dt) for angle in angles)

    found = row(L, "trapezoid", "backward-euler", 2, 0.106253)
    assert 1 <= found["sup"] / exact(0.106253) <= 1.02
    assert 0.95 < exact(found["max_dt"]) < 1
