"""The lines that PyMGRIT prints, after core/mgrit.py of release 1.0.6.

It counts points, not steps, prints no r₀, and gives its settings only after the last iteration.
"""

import math
import re
from collections.abc import Callable

from mgrit_bounds.studies.diagnose.logs.run import LoggedRun

_REAL = r"[-+]?\d{1,20}(?:\.\d*)?(?:[eE][-+]?\d{1,3})?"
_ITERATION = re.compile(rf"\biter\s+(\d{{1,10}})\s*\|\s*conv?:(?:\s*({_REAL}|nan|inf)\s*\|)?")
_KEYS = (
    "time interval|number of time points|max dt|number of levels|coarsening factors|cf_iter|"
    "relaxation weight|cycle type|stopping tolerance|time communicator size|convergence criterion"
)
_SETTING = re.compile(rf"({_KEYS}) ?: ?(\[.*\]|{_REAL}|[VF])(?: points)?$")
_SUMMARY_LINES = 200
"""The summary is one message. Other processes may print within it, but not for long."""


class PyMGRITReader:
    """Follows the lines of one process, and hands each new run to `found`."""

    def __init__(self, found: Callable[[LoggedRun], None]) -> None:
        self._found = found
        self._run: LoggedRun | None = None
        self._settings: dict[str, list[float]] = {}
        self._lines_left = 0
        self._uneven = False

    @property
    def in_summary(self) -> bool:
        """Whether lines that do not name the library may be its own."""
        return self._lines_left > 0

    def read(self, line: str) -> None:
        """Take the next line."""
        if iteration := _ITERATION.search(line):
            number, run, self._lines_left = int(iteration[1]), self._run, 0
            if run and iteration[2] and run.repeats(number, float(iteration[2])):
                return
            if run is None or run.ending != "cut-off" or not run.continues_with(number):
                run = self._run = LoggedRun("pymgrit", ending="cut-off")
                if self._uneven:
                    run.departures["coarsening"] = "the C-points are not evenly spaced"
                self._uneven = False
                self._found(run)
            if iteration[2]:
                run.add(number, float(iteration[2]))
            else:
                run.unreadable += 1
        elif "Non-uniform coarsening" in line:
            self._uneven = True
        elif self._run is not None and "Run parameter overview" in line:
            if self._run.ending == "cut-off":
                self._run.ending, self._settings, self._lines_left = "unknown", {}, _SUMMARY_LINES
        elif self._run is not None and self.in_summary:
            self._lines_left -= 1
            if setting := _SETTING.search(" ".join(line.split())):
                self._summarise(self._run, *setting.groups())

    def _summarise(self, run: LoggedRun, key: str, text: str) -> None:
        if key == "cycle type":
            run.cycle = "F" if text == "F" else "V"
        values = [float(value) for value in re.findall(rf"(?<!\w){_REAL}", text)]
        if not values or not all(map(math.isfinite, values)) or key in self._settings:
            return
        self._settings[key], first = values, values[0]
        relaxing = max(min(run.levels or 2, 64) - 1, 1)
        if key == "number of time points":
            run.nt = int(first) - 1
        elif key == "max dt" and run.nt and (ends := self._settings.get("time interval")):
            run.dt = abs(ends[-1] - ends[0]) / run.nt or None
            if not math.isclose(first, run.dt or 0, rel_tol=1e-6):
                run.departures["grid"] = "the time steps are not equal"
        elif key == "number of levels":
            run.levels = int(first)
        elif key == "coarsening factors":
            run.factors = tuple(map(int, values))
        elif key == "relaxation weight":
            run.c_weights = (first,) * relaxing
        elif key == "cf_iter":  # a number, or one for each level
            run.sweeps = tuple(map(int, (values * relaxing)[:relaxing]))
        elif key == "stopping tolerance":
            run.tol, run.ending = first, "max-iterations"
        elif key == "time communicator size":
            run.procs = int(first)
        elif key == "convergence criterion" and first:
            run.departures["criterion"] = "the figures are not the norm of the whole residual"
