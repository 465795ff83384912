"""Ctrl-C while the program is still being imported, and after its command has ended."""

import subprocess
import sys

import pytest

PROGRAM = """
import atexit, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
press = lambda: signal.raise_signal(signal.SIGINT)
{when}
from mgrit_bounds.__main__ import start
start()
"""
AT_IMPORT = "sys.addaudithook(lambda event, on: event == 'import' and on[0] == 'click' and press())"


@pytest.mark.parametrize(
    ("when", "arguments", "expected"),
    [
        (AT_IMPORT, ["bound", "heun"], (130, "Interrupted.")),
        ("atexit.register(press)", ["--version"], (0, "")),
    ],
)
def test_ctrl_c_outside_a_command_gives_no_traceback(when, arguments, expected):
    command = [sys.executable, "-c", PROGRAM.format(when=when), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr.strip()) == expected
