import numpy as np
import pytest

import mgrit_bounds as mb


def curves(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_the_trade_off_shows_cycles_errors_and_failures(tmp_path):
    result = mb.waveform(
        nx=32, steps=64, diffusion=1e-6, alpha="0,0.1,1", mass_matrix="consistent", max_iterations=9
    )
    cycles, errors = result.plot(tmp_path / "trade-off.png").axes
    counts = [np.nan] + [row["iterations"] for row in result.rows[1:]]
    np.testing.assert_array_equal(curves(cycles)["64 steps, γ = 2"], counts)
    assert "not converged" in curves(cycles)
    assert list(curves(errors)["64 steps"]) == [row["direct_error"] for row in result.rows]
    assert (tmp_path / "trade-off.png").read_bytes().startswith(b"\x89PNG")


def test_the_step_shows_a_profile_for_each_alpha_and_time():
    result = mb.waveform(case="step", nx=32, steps=[8, 32], alpha=[0, 0.1], gamma=[1, 2])
    _, last = result.plot().axes
    assert list(curves(last)) == ["α = 0", "α = 0.1", "exact"]
    assert curves(last)["α = 0.1"].max() == result.rows[-1]["maximum"]


@pytest.mark.parametrize(
    ("options", "across", "first"),
    [
        ({"steps": [1, 16]}, "time steps", "cycles"),
        ({"steps": 4, "alpha": 1, "gamma": "0..2"}, "level rule γ", "cycles"),
        ({"cycle": "direct", "alpha": "0..1:12"}, "stabilisation α", "predicted two-grid factor"),
        ({"predict_only": True, "case": "step"}, "stabilisation α", "predicted two-grid factor"),
    ],
)
def test_the_axes_follow_what_varies(options, across, first):
    axes = mb.waveform(nx=8, **options).plot().axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (across, first)
