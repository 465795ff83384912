import numpy as np
import pytest

from mgrit_bounds.theory.search.enclosure import onset

ONSETS = np.array([1.9, 1.2345678, 1.2346, 1.5])
HONEST = {"simple zero": lambda gap: gap / (1 + gap), "square root": lambda gap: np.tanh(gap**0.5)}
MISLEADING = {
    "none": lambda gap: np.nan * gap,
    "constant": lambda gap: 0.5 + 0 * gap,
    "multiple zero": lambda gap: np.tanh(gap) ** 8,
    "zero too early": lambda gap: 1e-3 * np.abs(gap - 0.1) + 1e-12,
    "noise": lambda gap: 0.6 + 0.5 * np.sin(1e9 * gap),
}


def rounds(slack, batch):
    calls = []

    def test(rows, places):
        calls.append(rows.size)
        gap = ONSETS[rows] - places
        return np.where(gap > 0, slack(np.abs(gap)), 0)

    place, index = onset(test, (1.0, 2.0), 1e-10, batch, ONSETS.size)
    assert ONSETS[1] <= place <= ONSETS[1] * (1 + 1.01e-10)
    assert index == 1
    return len(calls)


@pytest.mark.parametrize("batch", [1, 4, 48])
@pytest.mark.parametrize("shape", HONEST)
def test_a_smooth_slack_saves_rounds(shape, batch):
    assert rounds(HONEST[shape], batch) <= 0.8 * rounds(MISLEADING["none"], batch)


@pytest.mark.parametrize("batch", [1, 4, 48])
@pytest.mark.parametrize("shape", MISLEADING)
def test_a_misleading_slack_costs_only_a_little_time(shape, batch):
    assert rounds(MISLEADING[shape], batch) <= 2 * rounds(MISLEADING["none"], batch)
