import pytest

import mgrit_bounds as mb

ASK = ("advise", "sdirk22", "--nt", 1024, "--procs", 64, "--levels", 2)


def test_rows_are_those_of_the_function(rows):
    found = rows(*ASK, "--coarse", "backward-euler", "--coarse", "sdirk22", "--cost", "fine=3")
    options = {"coarse": ["backward-euler", "sdirk22"], "cost": {"fine": 3}}
    assert found == mb.advise("sdirk22", nt=1024, procs=64, levels=2, **options).rows


def test_the_table_fits(run):
    assert max(map(len, run(*ASK).stdout.splitlines())) <= 80


@pytest.mark.parametrize("library", ["xbraid", "pymgrit"])
def test_an_export_is_all_that_is_printed(run, library, tmp_path):
    settings = mb.advise("sdirk22", nt=1024, procs=64, levels=2).settings(library)
    assert run(*ASK, "--export", library).stdout == settings
    assert run(*ASK, "--export", library, "-o", tmp_path / "settings").stdout == ""
    assert (tmp_path / "settings").read_text() == settings


def test_an_export_warns_on_standard_error(run):
    result = run(*ASK, "--axis", "imag", "--export", "xbraid")
    assert "Nothing beats sequential stepping" in result.stderr
    assert result.stdout.startswith("/*")


@pytest.mark.parametrize(
    ("arguments", "blamed"),
    [
        (ASK[:4], "--procs"),
        (ASK[:2], "--nt"),
        ((*ASK, "--procs", 0), "--procs"),
        ((*ASK, "--nt", 3), "--nt"),
        ((*ASK, "--tol", 1), "--tol"),
        ((*ASK, "--latency", -1), "--latency"),
        ((*ASK, "-k", 1000), "--nt"),
        ((*ASK, "-k", "8x4"), "-k"),
        ((*ASK, "--levels", 1), "--levels"),
        ((*ASK, "--coarse", "exact"), "--coarse"),
        ((*ASK, "--cost", 3), "--cost"),
        ((*ASK, "--cost", "fine=0"), "--cost"),
        ((*ASK, "--cost", "fine=1,fine=2"), "--cost"),
        ((*ASK, "--cost", "rk4=1", "--coarse", "heun"), "--cost"),
        (("advise", "exact", *ASK[2:]), "--cost"),
        ((*ASK, "--export", "petsc"), "--export"),
        ((*ASK, "--export", "xbraid", "--format", "json"), "--format"),
    ],
)
def test_bad_input(run, arguments, blamed):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"Error: {blamed}" in result.stderr
