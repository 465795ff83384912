"""Timing and reporting that the benchmarks share. Targets are ratios within one run."""

import subprocess
import sys
import time

PROGRAM = [sys.executable, "-m", "mgrit_bounds"]
IMPORTS = [sys.executable, "-c", "import numpy, sympy, click, rich.table"]
_missed = []


def call_seconds(function, repeats=3):
    """The least time of several calls, which is the one least disturbed by other work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def process_seconds(*arguments, repeats=5, program=PROGRAM):
    """The least time of a whole process; by default of `mgrit-bounds ARGUMENTS`."""
    command = [*program, *map(str, arguments)]
    return call_seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats)


def report(label, value, *, at_most=None, at_least=None, detail=""):
    """Print one figure beside its target, if it has one."""
    met = (at_most is None or value <= at_most) and (at_least is None or value >= at_least)
    limits = [f"{s} {x:g}" for s, x in ((">=", at_least), ("<=", at_most)) if x is not None]
    verdict = f"  {'ok' if met else 'MISSED'} ({', '.join(limits)})" if limits else ""
    print(f"{label:<58} {value:9.3g}{verdict}  {detail}".rstrip(), flush=True)
    if not met:
        _missed.append(label)


def report_command(*arguments, at_most, repeats=5, label=None, against=IMPORTS):
    """Print the time of `mgrit-bounds ARGUMENTS` in units of another process.

    The two take turns, so that a change in the machine's speed affects both.
    """
    turns = [
        (process_seconds(*arguments, repeats=1), process_seconds(program=against, repeats=1))
        for _ in range(repeats)
    ]
    seconds, unit = map(min, zip(*turns, strict=True))
    label = label or " ".join(map(str, arguments))
    label += " / imports" if against is IMPORTS else ""
    report(label, seconds / unit, at_most=at_most, detail=f"{seconds:.2f} s against {unit:.2f} s")


def finish():
    """End the script, with status 1 if a target was missed."""
    sys.exit(f"missed: {'; '.join(_missed)}" if _missed else 0)
