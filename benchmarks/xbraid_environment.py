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


@cache
def _compiled(settings, nx):
    home = _built()
    program = Path(tempfile.mkdtemp(dir=home), "driver")
    (home / "settings.h").write_text(settings)
    flags = ["-O3", "-march=native", f"-DPOINTS={nx + 2}", "-Dbraid_SEQUENTIAL", "-I.", "-Ibraid"]
    command = [os.environ.get("CC", "cc"), *flags, DRIVER, "braid/libbraid.a", "-lm", "-o", program]
    subprocess.run(command, cwd=home, check=True)
    return program


def run_driver(settings, fine="backward-euler", coarse=None, **arguments):
    """Compile the calls in `settings` into the driver, run it, and return what it prints."""
    program = _compiled(settings, arguments.setdefault("nx", 31))
    arguments |= {"fine": _entries(fine), "coarse": _entries(coarse or fine)}
    command = [program, *(f"{name}={value}" for name, value in arguments.items())]
    return subprocess.run(
        command, cwd=program.parent, check=True, capture_output=True, text=True, timeout=60
    ).stdout


def _entries(name):
    tableau = mb.scheme(name).tableau
    numbers = [*(entry for row in tableau.A for entry in row), *tableau.b]
    return ",".join([str(len(tableau.b)), *(repr(float(entry)) for entry in numbers)])
