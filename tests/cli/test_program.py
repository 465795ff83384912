"""The program as a whole process, and what all its commands share."""

import json
import os
import signal
import subprocess
import sys

import click
import pytest

import mgrit_bounds as mb
from mgrit_bounds.cli.main import cli

PROGRAM = [sys.executable, "-m", "mgrit_bounds"]
COMMANDS = cli.list_commands(click.Context(cli))


def process(*arguments, **environment):
    return subprocess.run([*PROGRAM, *arguments], capture_output=True, env=os.environ | environment)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_and_a_function(run, name):
    text = run(name, "--help").stdout
    assert f"mgrit-bounds {name}" in text
    assert max(map(len, text.splitlines())) <= 80
    assert callable(getattr(mb, name))


def test_version_and_misspelt_commands(run):
    assert mb.__version__ in run("--version").stdout
    assert "Did you mean bound?" in run("buond").stderr


def test_bound_loads_none_of_the_slow_libraries():
    imports = process("bound", "sdirk34", "-k", "4", PYTHONPROFILEIMPORTTIME="1").stderr.decode()
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"sympy", "scipy", "matplotlib"}


@pytest.mark.parametrize("arguments", [("bound", "trapezoid", "-k", "2"), ("bound", "--help")])
def test_a_terminal_that_is_not_utf8_gets_ascii(arguments):
    finished = process(*arguments, PYTHONIOENCODING="ascii")
    assert finished.returncode == 0
    assert "hlambda" in finished.stdout.decode("ascii")
    assert b"\x1b" not in finished.stdout


def test_a_closed_pipe_leaves_no_traceback():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*PROGRAM, "bound", "heun", "-k", "2"], **pipes) as child:
        child.stdout.close()
        assert b"Error" not in child.stderr.read()


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_long_work_shows_progress_and_ctrl_c_keeps_the_old_output(tmp_path):
    (output := tmp_path / "old.json").write_text("old")
    with subprocess.Popen(
        [*PROGRAM, "table", "-k", "2..2000", "-o", output],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        assert b"table" in child.stderr.readline()
        child.send_signal(signal.SIGINT)
        assert child.stderr.read().strip() == b"Interrupted."
    assert child.returncode == 130
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_shell_completion_offers_schemes():
    words = {"COMP_WORDS": "mgrit-bounds bound radau", "COMP_CWORD": "2"}
    offered = process(_MGRIT_BOUNDS_COMPLETE="bash_complete", **words).stdout.decode().split()
    assert offered == ["plain,radau-iia3", "plain,radau-iia5"]


def test_output_goes_to_the_file_in_the_format_of_its_ending(run, tmp_path):
    result = run("bound", "heun", "-k", 2, "-o", path := tmp_path / "phi.json")
    assert (result.exit_code, result.stdout) == (0, "")
    assert json.loads(path.read_text())["command"] == "bound"


def test_a_failed_write_leaves_the_old_file(run, tmp_path, monkeypatch):
    (path := tmp_path / "phi.csv").write_text("old")

    def full_disk(file, data):
        file.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(path), "write_bytes", full_disk)
    result = run("bound", "heun", "-k", 2, "-o", path)
    assert result.exit_code == 2
    assert "No space left" in result.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", COMMANDS)
def test_an_empty_file_name_is_blamed_on_its_option(run, name):
    needed = {"advise": "--nt 8 --procs 2", "design": "--stages 1"}.get(name, "").split()
    command = cli.get_command(click.Context(cli), name)
    first = [] if name in ("coarsen", "waveform") else ["sdirk22"]
    files = [each for each in command.params if isinstance(each.type, click.Path)]
    assert files
    for file in files:
        is_option = isinstance(file, click.Option)
        result = run(name, *([*first, *needed, file.opts[0]] if is_option else []), "")
        assert result.exit_code == 2
        assert f"{file.opts[0] if is_option else 'LOG'}: the file name is empty" in result.stderr


def test_hopeless_destinations_are_refused(run, tmp_path):
    (values := tmp_path / "values.txt").write_text("1\n")
    command = ["bound", "heun", "--eigenvalues", values, "--dt", 1]
    for option, path in [
        ("-o", tmp_path),
        ("-o", values / "x"),
        ("-o", values),
        ("--plot", "a.gif"),
    ]:
        result = run(*command, option, path)
        assert result.exit_code == 2
        assert result.stderr.startswith(f"Error: {option}")
    assert values.read_text() == "1\n"


@pytest.mark.parametrize("command", ["bound {}:g=2", "advise heun --nt 64 --procs 8 --coarse {}"])
def test_output_never_replaces_a_tableau_that_is_read(run, tmp_path, command):
    (path := tmp_path / "mine.toml").write_text(text := 'A = [["g"]]\nb = [1]\nparameters.g = 1')
    assert run(*[word.format(path) for word in command.split()], "-o", path).exit_code == 2
    assert path.read_text() == text
