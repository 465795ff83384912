import pytest

import mgrit_bounds as mb


def test_rows_are_those_of_the_function(rows):
    printed = rows("coarsen", "a1", "--coarsening", "none,uniform,adaptive", "--nx", 16)
    assert printed == mb.coarsen("A1", coarsening=["none", "uniform", "adaptive"], nx=16).rows
    assert [row["predicted"] is None for row in printed] == [True, False, True]


def test_an_overflow_is_an_answer(rows):
    arguments = "B1 --stepping explicit --coarsening none --nx 64 --nt 32 --cycle F"
    (row,) = rows("coarsen", *arguments.split())
    assert (row["converged"], row["residuals"][-1]) == (False, "inf")


@pytest.mark.parametrize(
    "arguments",
    [
        "A1 --coarsening none,uniform -k 2,4 --nx 16 --max-iterations 5",
        "B1 --stepping explicit --cycle F --nx 8",
        "A2 --predict-only",
        "A3 --predict-only",
    ],
)
def test_table_and_plot(run, tmp_path, arguments):
    result = run("coarsen", *arguments.split(), "--plot", tmp_path / "plot.svg")
    assert result.exit_code == 0
    assert "cells per level" in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "iteration" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


def test_help_describes_every_case(run):
    text = run("coarsen", "--help").stdout
    assert all(f" {case}  " in text for case in ("A1", "A2", "A3", "A4", "A5", "B1"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "CASE"),
        ("A6", "Choose from A1"),
        ("A1 --stepping explicit --nt 127", "Give --nt 128 or more"),
        ("B1 --stepping explicit --nt 32", "CFL"),
        ("A1 --stepping explicit --speed 1e30", "implicitly"),
        ("B1 --speed 1", "--speed"),
        ("A1 --speed 1/x", "not finite"),
        ("A1 --speed y", "unknown name"),
        ("A1 --initial t", "unknown name"),
        ("A1 --speed __import__('os')", "unknown function"),
        ("A1 --coarsening adaptve", "Did you mean adaptive"),
        ("A1 --coarse-step galerkin --stepping explicit", "--coarse-step"),
        ("A1 --domain 1,0", "--domain"),
        ("A1 --nx 1", "--nx"),
        ("A1 --t-final 0", "--t-final"),
        ("A1 --levels 9", "coarsest"),
        ("A1 -k 2..100", "runs"),
        ("A1 --nx 65536 --nt 1e9", "GiB"),
        ("A1 --predict-only --atol 1e-3", "--atol"),
        ("A1 --guess zero --seed 1", "--seed"),
    ],
)
def test_bad_input(run, arguments, message):
    result = run("coarsen", *arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in " ".join(result.stderr.split())
