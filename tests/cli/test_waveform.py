import inspect
import subprocess
import sys

import pytest

import mgrit_bounds as mb
from mgrit_bounds.cli.waveform import command

EXAMPLE = (
    "waveform --nx 128 --dt 1/128 --steps 16,64 --diffusion 1e-6 --velocity 1 --alpha 0.1 "
    "--gamma 2 --mass-matrix consistent --convection galerkin --cycle two-grid --smoother gmres"
)


def test_the_example(rows):
    found = rows(*EXAMPLE.split())
    assert [(row["steps"], row["iterations"], row["converged"]) for row in found] == [
        (16, 3, True),
        (64, 5, True),
    ]
    assert found[0]["predicted"] == pytest.approx(0.2, abs=1e-3)


def test_the_example_with_direct_stepping_or_without_a_run(rows, run):
    iterated, direct = rows(*EXAMPLE.split())[1], rows(*EXAMPLE.split(), "--cycle", "direct")[1]
    assert direct["error"] == pytest.approx(iterated["error"], rel=1e-6)
    assert (direct["iterations"], direct["converged"]) == (None, True)
    assert "--smoother gmres had no effect" in run(*EXAMPLE.split(), "--cycle", "direct").stdout
    skipped = rows(*EXAMPLE.split(), "--predict-only")[1]
    assert (skipped["iterations"], skipped["converged"], skipped["error"]) == (None, None, None)
    assert skipped["predicted"] == iterated["predicted"]
    assert skipped.keys() == direct.keys() == iterated.keys()


def test_options_are_the_functions_keywords():
    options = {parameter.name for parameter in command.params} - {
        "format",
        "output",
        "plot",
        "explain",
    }
    assert options == set(inspect.signature(mb.waveform).parameters)


def test_a_failed_run_is_an_answer_that_fits_the_terminal(run):
    arguments = "--case step --nx 32 --steps 64 --alpha 0,0.1 --cycle V --max-iterations 5"
    result = run("waveform", *arguments.split())
    assert result.exit_code == 0
    assert "has not converged" in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80


def test_a_prediction_does_not_load_scipy():
    code = "import sys, mgrit_bounds as mb; mb.waveform(predict_only=True); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert "scipy" not in loaded.stdout.split()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "--nx 100",
            "not a power of two, and each level halves the number of cells. Use 64 or 128",
        ),
        ("--nx 2", "--nx"),
        ("--nx 2^30", "--nx"),
        ("--steps 0", "--steps"),
        ("--steps 2.5", "--steps"),
        ("--dt 0", "--dt"),
        ("--dt 1e-9", "Give --steps"),
        ("--dt 1e6 --diffusion 1e6", "rounding"),
        ("--diffusion -1", "--diffusion"),
        ("--velocity nan", "--velocity"),
        ("--alpha 0.1,-1", "--alpha"),
        ("--gamma -1", "--gamma"),
        ("--cycle W", "--cycle"),
        ("--mass-matrix lumpy", "Did you mean lumped?"),
        ("--omega 0", "--omega"),
        ("--omega 0.6 --smoother gmres", "GMRES is not damped"),
        ("--pre-smoothing 0 --post-smoothing 0", "without smoothing"),
        ("--cycle direct --tol 1e-6", "--tol: direct stepping runs no cycles"),
        ("--predict-only --measure", "--measure: --predict-only runs no cycles"),
        ("--nx 65536 --steps 65536", "nx × steps"),
        ("--steps 1..100 --alpha 0..1:100", "1,000 rows"),
    ],
)
def test_bad_input(run, arguments, message):
    result = run("waveform", *arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert result.stdout == ""
