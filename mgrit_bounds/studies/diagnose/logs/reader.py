"""From a file to the runs in it, a block at a time."""

import os
import re
from collections import deque
from collections.abc import Iterator
from itertools import count

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.readers.streams import opened
from mgrit_bounds.studies.diagnose.logs.pymgrit import PyMGRITReader
from mgrit_bounds.studies.diagnose.logs.run import LoggedRun
from mgrit_bounds.studies.diagnose.logs.xbraid import XBraidReader

MOST_RUNS = 100
_BLOCK = 1 << 20
_LONGEST_LINE = 2000
"""Of a longer line only the end is kept: the user's output may lack its newline."""
_MOST_RANKS = 64
_TO_ASCII = bytes(range(128)).replace(b"\r", b"\n") + b" " * 128
_COLOUR = re.compile(rb"\x1b(?:\[[0-9;?]{0,40}[A-Za-z]|\(B)")
_TELLING = re.compile("Braid|conv?:|start time|Run parameter|Non-uniform")
# As Open MPI, MPICH and Slurm label lines: "[1,0]<stdout>:", "[0] " and " 0: ".
# Open MPI's may follow a time stamp.
_RANK = re.compile(
    r"\s*(?:\[(?:[^\],]*,)?(\d{1,7})\](?:<std\w+>:)?|(\d{1,7}):(?!\d)"
    r"|.{0,80}?,(\d{1,7})\]<std\w+>:)"
)


def read_runs(
    path: str | os.PathLike[str], only: int | None = None
) -> tuple[list[tuple[int, LoggedRun]], int]:
    """The last `MOST_RUNS` runs or `only` one, each with its number, and how many there are."""
    kept: deque[tuple[int, LoggedRun]] = deque(maxlen=MOST_RUNS)
    numbers = count(1)

    def found(run: LoggedRun) -> None:
        if (number := next(numbers)) == only or only is None:
            kept.append((number, run))

    # Programs that share a file are told apart by their ranks, if each begins a run of its own.
    latest = XBraidReader(found), PyMGRITReader(found)
    by_rank: dict[str | None, tuple[XBraidReader, PyMGRITReader]] = {}
    listening = False
    for line in _lines(os.fspath(path)):
        if not (listening or _TELLING.search(line)):
            continue
        label = _RANK.match(line)
        rank = label and (label[1] or label[2] or label[3])
        if rank not in by_rank and ("Begin simulation" in line or "iter 1 " in line):
            if len(by_rank) >= _MOST_RANKS:
                by_rank.pop(next(iter(by_rank)))
            latest = (XBraidReader(found), PyMGRITReader(found)) if by_rank else latest
            by_rank[rank] = latest
        for reader in by_rank.get(rank, latest):
            reader.read(line[label.end() :] if label else line)
        if listening or "rnorm:" not in line:
            listening = any(r.in_summary for pair in (latest, *by_rank.values()) for r in pair)

    total = next(numbers) - 1
    if not total:
        raise InputError(
            f"{path}: no line is from XBraid or PyMGRIT. Give the standard output of a run, made "
            "with braid_SetPrintLevel at 1 or more, or with PyMGRIT's logging_lvl at 20 or less."
        )
    if not kept:
        raise InputError(f"--run: the last run of {path} is number {total}. Give at most that.")
    _refuse_mixed([run for _, run in kept], path)
    return list(kept), total


def _refuse_mixed(runs: list[LoggedRun], path: str | os.PathLike[str]) -> None:
    """Two programs that print in turn leave pieces that each begin at a later iteration.

    Their ratios would be between residuals of different runs.
    """
    starts = [run.numbers[0] for run in runs if run.numbers]
    if any(0 < a < b < c for a, b, c in zip(starts, starts[1:], starts[2:], strict=False)):
        raise InputError(
            f"{path}: the lines of several runs are mixed. Give each run a file of its own, or "
            "have mpirun or srun label each line with its rank."
        )


def _lines(path: str) -> Iterator[str]:
    """All that the libraries print is ASCII, which UTF-16 and UTF-32 only pad with zeros.

    So dropping zeros reads every encoding, also a file that was appended to in another.
    """
    rest = b""
    with opened(path) as file:
        while block := file.stream.read(_BLOCK):
            # In JSON, as notebooks and containers keep output, a line ends with the text \n.
            data = (rest + block.translate(None, b"\0")).replace(b"\\n", b"\n")
            cut = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
            rest = data[cut:][-_LONGEST_LINE:]
            yield from (line[-_LONGEST_LINE:] for line in _plain(data[:cut]).split("\n") if line)
    yield _plain(rest) + " ..."  # a line without its end must not pass for a whole one


def _plain(data: bytes) -> str:
    """A log that was pasted from a page may have typographic minus signs and spaces."""
    data = data.replace("\u2212".encode(), b"-").replace("\u00a0".encode(), b" ")
    return _COLOUR.sub(b"", data).translate(_TO_ASCII).decode()
