"""The lines that XBraid prints, after its drive.c, braid.c and norm.c at commit 52178c8.

Print level 1 has the residuals, 2 adds the statistics, and 3 the residual at each C-point.
"""

import math
import re
from collections.abc import Callable

from mgrit_bounds.studies.diagnose.logs.run import LoggedRun

# printf follows the locale, so the point may be a comma.
_REAL = r"[-+]?(?:\d[.,]\d+e[-+]\d{2,3}|nan(?:\(\w+\))?|inf)"
_COUNT = r"\d{1,10}"
_EVENT = re.compile(
    rf"""Braid:\s*(?:
      \|\|\s*r_(?P<number>{_COUNT})\s*\|\|\s*=\s*(?P<residual>{_REAL})\s*,
    | (?P<state_number>{_COUNT})\s+(?P<state>{_REAL})\s+{_REAL}\s  # beside an adjoint's
    | Full\s*\|\|\s*r_{_COUNT}\s*\|\|\s*=\s*(?P<full>{_REAL})\s*,
    | (?P<unmeasured>\|\|\s*r_{_COUNT}\s*\|\|\s*not\s+available)
    | (?P<damaged>\|\|\s*r_\d)
    | Begin\s+simulation,\s*(?P<begin>{_COUNT})\s+time
    | (?P<grid>Temporal|Spatial)\s+refinement\s+occurr?ed,\s*(?P<refined>{_COUNT})\s+time
    | (?P<limit>Max\.\s+iterations)
    | (?P<diverged>Iterations\s+diverged)
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_C_POINT = re.compile(rf"Braid:\s*time\s+step:\s*({_COUNT}),")
_HEADING = re.compile(r"Braid\s+Solver\s+Stats")
_KEYS = (
    "start time|stop time|time steps|use seq soln|stopping tolerance|use relative tol|use fmg|"
    "V-cycles / FMG level|number fmg cycles|(?<!max )number of levels|periodic|relax_only_cg"
)
_STATISTIC = re.compile(rf"({_KEYS})\?? ?= ?({_REAL}|{_COUNT})$", re.IGNORECASE)
_OPENING = re.compile(r"start time = -?\d[.,]\d{6}e[-+]\d+\s*$")
_NORM = re.compile(r"--> (1|Inf)-norm")
_LEVEL = re.compile(rf"(?<!\S)({_COUNT}) {_COUNT} ({_COUNT}) ({_COUNT})(?: (-?\d+[.,]\d\d))?$")
_UNMODELLED = {
    "periodic": "the problem is periodic in time",
    "relax_only_cg": "the coarsest level is only relaxed, not solved",
    "use seq soln": "the run starts from the sequential solution",
}


class XBraidReader:
    """Follows the lines of one process, and hands each new run to `found`."""

    def __init__(self, found: Callable[[LoggedRun], None]) -> None:
        self._found = found
        self._run: LoggedRun | None = None
        self._statistics: dict[str, float] | None = None
        self._levels: list[tuple[int, int, float]] = []

    @property
    def in_summary(self) -> bool:
        """Whether lines that do not name the library may be its own."""
        return self._statistics is not None

    def read(self, line: str) -> None:
        """Take the next line."""
        if "rnorm:" in line:  # the bulk of a long log
            if self._run and not self._run.factors and (point := _C_POINT.search(line)):
                self._run.factors = (int(point[1]),) if int(point[1]) > 1 else ()
        elif event := _EVENT.search(line):
            self._statistics = None
            self._follow(event)
        elif _HEADING.search(line):
            self._run = self._run or self._begin(None)
            self._statistics, self._levels = {}, []
        elif self._run is not None:
            # Older releases have no heading.
            if not self.in_summary and self._run.levels is None and _OPENING.search(line):
                self._statistics, self._levels = {}, []
            if self._statistics is not None:
                self._summarise(self._run, self._statistics, " ".join(line.split()))

    def _begin(self, nt: int | None) -> LoggedRun:
        self._run = LoggedRun("xbraid", nt=nt)
        self._found(self._run)
        return self._run

    def _follow(self, event: re.Match[str]) -> None:
        if event["begin"]:
            nt = int(event["begin"])
            if self._run != LoggedRun("xbraid", nt=nt):  # else an echo
                self._begin(nt)
            return
        run = self._run or self._begin(None)
        if number := event["number"] or event["state_number"]:
            residual = _real(event["residual"] or event["state"])
            if run.repeats(int(number), residual):
                return
            if not run.continues_with(int(number)):  # braid_Drive was called again
                run = self._begin(run.nt)
            run.add(int(number), residual)
        elif event["full"]:
            run.full_residuals.append(_real(event["full"]))
        elif event["refined"]:
            run.nt = int(event["refined"])
            run.refined.append(len(run.residuals))
            run.departures["grid"] = (
                "XBraid refined the time grid, whose steps need not be equal"
                if event["grid"].lower() == "temporal"
                else "XBraid refined the grid in space, which changes the operator"
            )
        elif event["damaged"]:
            run.unreadable += 1
        elif not event["unmeasured"] and run.ending != "diverged":
            run.ending = "max-iterations" if event["limit"] else "diverged"

    def _summarise(self, run: LoggedRun, statistics: dict[str, float], line: str) -> None:
        """Settings are filled in line by line, since the log may end at any of them."""
        if "wall time =" in line:
            self._statistics = None
        elif norm := _NORM.search(line):
            run.other_norm = "1-norm" if norm[1] == "1" else "maximum norm"
        elif (entry := _STATISTIC.search(line)) and math.isfinite(value := _real(entry[2])):
            statistics.setdefault(entry[1].lower(), value)
            _fill(run, statistics)
        elif (row := _LEVEL.search(line)) and int(row[1]) == len(self._levels):
            self._levels.append((int(row[2]), int(row[3]), _real(row[4] or "1")))
            if len(self._levels) + 1 == run.levels:
                run.factors, run.sweeps, run.c_weights = zip(*self._levels, strict=True)


def _fill(run: LoggedRun, statistics: dict[str, float]) -> None:
    if {"start time", "stop time", "time steps"} <= statistics.keys():
        run.nt = int(statistics["time steps"])
        run.dt = abs(statistics["stop time"] - statistics["start time"]) / max(run.nt, 1) or None
    if "use relative tol" in statistics:
        run.tol = statistics.get("stopping tolerance")
        run.relative = bool(statistics["use relative tol"])
    if "use fmg" in statistics:
        run.cycle = "F" if statistics["use fmg"] else "V"
    if "number of levels" in statistics:
        run.levels = int(statistics["number of levels"])
        varied = statistics.get("v-cycles / fmg level", 1) != 1 or "number fmg cycles" in statistics
        if varied and run.levels > 2:
            run.departures["cycle"] = "braid_SetNFMG or braid_SetNFMGVcyc has changed the F-cycle"
    run.departures |= {key: clause for key, clause in _UNMODELLED.items() if statistics.get(key)}


def _real(text: str) -> float:
    return float(text.partition("(")[0].replace(",", "."))
