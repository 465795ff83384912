"""Peaks narrower than round-off, against the condition of the eigenvalue and high precision."""

import mpmath as mp
import numpy as np
import pytest
from scipy.linalg import block_diag

import mgrit_bounds as mb

OSCILLATOR = np.array([[0, -1.0], [9, 0]])
CONDITION = (3 + 1 / 3) / 2


def bound(scheme, matrix, dt, **options):
    return mb.bound(scheme, matrix=matrix, dt=dt, k=2, relax="F", **options)


@pytest.mark.parametrize(
    ("scheme", "order", "dt"),
    [("backward-euler", 1, 1e-10), ("radau-iia3", 3, 1e-5), ("radau-iia5", 5, 1e-3)],
)
def test_a_barely_damped_wave_counts_with_the_norm_of_its_projector(scheme, order, dt):
    (row,) = bound(scheme, OSCILLATOR, dt).rows
    assert row["sup"] == pytest.approx(CONDITION * (1 - 2.0**-order), rel=1e-5)
    assert row["max_dt"] == (np.inf if order == 1 else 0)


def test_double_eigenvalues_and_a_chain_at_zero():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    matrix = rotation @ block_diag(OSCILLATOR, OSCILLATOR, np.eye(2, k=1)) @ rotation.T
    (row,) = bound("radau-iia3", matrix, 1e-6, points="all").rows
    assert row["sup"] == pytest.approx(CONDITION * 7 / 8 * 2**0.5, rel=1e-6)


def test_a_narrow_peak_beside_a_stiff_mode():
    Z = np.array([[1e-9j, 0.7], [0, 0.5]])
    with mp.workdps(60):
        one, z = mp.eye(2), mp.matrix(Z.tolist())
        ideal, coarse = (one + z) ** -2, (one + 2 * z) ** -1

        def norm(offset):
            w = mp.expj(offset * (1 - abs(coarse[0, 0])) - mp.arg(coarse[0, 0]))
            symbol = (one - w * coarse) ** -1 * (coarse - ideal)
            return np.linalg.norm(np.array(symbol.tolist(), complex), 2)

        expected = max(map(norm, np.linspace(-0.5, 0.5, 101)))
    assert bound("backward-euler", Z, 1).rows[0]["sup"] == pytest.approx(expected, rel=1e-4)


def test_a_tiny_step_converges_in_proportion():
    small, tiny = (bound("backward-euler", [[1, 50], [0, 2]], dt).rows[0] for dt in (1e-7, 1e-20))
    assert tiny["sup"] == pytest.approx(1e-13 * small["sup"], rel=1e-4, abs=0)


def test_a_note_admits_peaks_that_cannot_be_measured():
    notes = bound("backward-euler", [[1j, 1], [0, 1j]], 1e-8).notes
    assert any("may be too low" in note for note in notes)
