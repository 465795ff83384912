import json

import pytest

from mgrit_bounds.solvers import RungeKutta

HEAT = ("verify", "sdirk22", "--problem", "heat1d:nx=15", "--dt", "1/256", "--nt", 128)


def test_json_has_a_row_for_each_run(rows):
    found = rows(*HEAT)
    assert [(row["k"], row["relax"]) for row in found] == [
        (k, relax) for k in (2, 4, 8) for relax in ("F", "FCF")
    ]
    for row in found:
        assert row["observed_mean"] <= row["observed_max"] <= row["predicted"]
        assert len(row["residuals"]) == row["iterations"] + 1
        assert row["agrees"] is True


@pytest.mark.parametrize("options", [(), ("--levels", 3), ("--guess", "worst")])
def test_a_wrong_stepper_fails_the_check(run, monkeypatch, options):
    honest = RungeKutta.step

    def overshooting_on_coarse_grids(self, states, intervals):
        stretch = 1.3 if intervals.dt > 1 / 256 else 1
        return honest(self, states, intervals._replace(dt=stretch * intervals.dt))

    monkeypatch.setattr(RungeKutta, "step", overshooting_on_coarse_grids)
    result = run(*HEAT, "-k", 4, "--relax", "FCF", *options, "--format", "json")
    report = json.loads(result.stdout)
    assert result.exit_code == 1
    assert report["rows"][0]["agrees"] is False
    assert "exceeds its bound" in report["notes"][0]


def test_a_diverging_run_is_an_answer_and_has_a_plot(run, tmp_path):
    plot = tmp_path / "residuals.svg"
    result = run("verify", "heun", *HEAT[2:], "-k", "2,64", "--plot", plot)
    assert (result.exit_code, "the run diverged" in result.stdout) == (0, True)
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "predicted line" in plot.read_text(encoding="utf-8")
