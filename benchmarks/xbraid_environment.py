"""XBraid, built in a temporary folder from the checkout that XBRAID names, and runs of it.

It is built without MPI, which takes make, a C and a C++ compiler, and some seconds.
"""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import mgrit_bounds as mb

DRIVER = Path(__file__).with_name("xbraid_driver.c")


@cache
def _built():
    checkout = Path(os.environ["XBRAID"]).expanduser()
    if not (checkout / "braid" / "braid.h").is_file():
        sys.exit(f"XBRAID: {checkout} holds no braid/braid.h. Name a checkout of XBraid.")
    home = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, home)
    shutil.copytree(checkout / "braid", home / "braid")
    shutil.copy(checkout / "makefile.inc", home)
    make = ["make", "-C", home / "braid", "sequential=yes", "debug=no"]
    subprocess.run(make, check=True, capture_output=True)
    return home


def run_driver(settings, fine="backward-euler", coarse=None, **arguments):
    """Compile the calls in `settings` into the driver, run it, and return what it prints."""
    home = _built()
    (home / "settings.h").write_text(settings)
    compiler = [os.environ.get("CC", "cc"), "-O1", "-Dbraid_SEQUENTIAL", "-I.", "-Ibraid"]
    subprocess.run([*compiler, DRIVER, "braid/libbraid.a", "-lm"], cwd=home, check=True)
    arguments |= {"fine": _entries(fine), "coarse": _entries(coarse or fine)}
    command = [home / "a.out", *(f"{name}={value}" for name, value in arguments.items())]
    return subprocess.run(
        command, cwd=home, check=True, capture_output=True, text=True, timeout=60
    ).stdout


def _entries(name):
    tableau = mb.scheme(name).tableau
    numbers = [*(entry for row in tableau.A for entry in row), *tableau.b]
    return ",".join([str(len(tableau.b)), *(repr(float(entry)) for entry in numbers)])
