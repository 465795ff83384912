"""Real ranks, started by mpiexec on this machine."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import mgrit_bounds as mb
from mgrit_bounds.solvers.ranks import world

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")
VERIFY = ["verify", "sdirk22", "--problem", "heat1d:nx=7", "--dt", "0.01", "--nt", "50", "--mpi"]
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="needs the extra mpi")

# The command line, in which rank 1 gets a Ctrl-C in the middle of a run.
INTERRUPTED = """
import signal
from mpi4py import MPI
from mgrit_bounds.cli.main import main
from mgrit_bounds.solvers.level import Level
if MPI.COMM_WORLD.rank == 1:
    Level.march = lambda self: signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


def mpiexec(size, *arguments):
    command = [MPIEXEC, "-n", str(size), sys.executable, *arguments]
    environment = os.environ | {"MPIEXEC_TIMEOUT": "100", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=environment)


def messages(done):
    """Standard error, without the lines of progress that a slow machine adds."""
    return [line for line in done.stderr.splitlines() if line and not line.endswith(" s)")]


@needs_mpi
@pytest.mark.parametrize("size", [2, 3, 5])
def test_runs_and_failures(size):
    done = mpiexec(size, Path(__file__).parents[1] / "support" / "rank_cases.py")
    assert (done.returncode, done.stdout) == (0, f"{size} ranks passed\n"), done.stderr


@needs_mpi
def test_only_rank_0_prints():
    options = ["-k", "4", "--relax", "F", "--format", "json", "--explain"]
    done = mpiexec(2, "-m", "mgrit_bounds", *VERIFY, *options)
    (row,) = json.loads(done.stdout)["rows"]
    (serial,) = mb.verify("sdirk22", problem="heat1d:nx=7", dt=0.01, nt=50, k=4, relax="F").rows
    assert (done.returncode, row["ranks"], messages(done)) == (0, 2, [])
    assert row["residuals"] == pytest.approx(serial["residuals"])


@needs_mpi
def test_bad_input_that_only_rank_0_sees(tmp_path):
    done = mpiexec(
        2, "-m", "mgrit_bounds", "coarsen", "A1", "--mpi", "-o", tmp_path / "no" / "a.csv"
    )
    (message,) = messages(done)
    assert (done.returncode, done.stdout, message[:9]) == (2, "", "Error: -o")


@needs_mpi
def test_ctrl_c_on_one_rank():
    done = mpiexec(2, "-c", INTERRUPTED, *VERIFY)
    assert (done.returncode, done.stdout, messages(done)) == (130, "", ["Interrupted."])


def test_without_the_extra(run, monkeypatch):
    world.cache_clear()
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    result = run(*VERIFY)
    assert result.exit_code == 2
    assert "pip install mpi4py mpich" in result.stderr


@pytest.mark.parametrize(("rank", "shown"), [("0", True), ("1", False)])
def test_only_rank_0_shows_help(run, monkeypatch, rank, shown):
    monkeypatch.setenv("PMI_RANK", rank)
    result = run(*VERIFY, "--help")
    assert (result.exit_code, "Usage" in result.stdout) == (0, shown)
