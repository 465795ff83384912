"""Progress on standard error, for work that turns out to be long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 2.0
_TERMINAL_SECONDS = 0.25
_LOG_SECONDS = 10.0

_tasks: list[Callable[[], str]] = []


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each unit of work. Nested tasks share one line."""
    done = 0

    def advance() -> None:
        nonlocal done
        done += 1

    def describe() -> str:
        if total is not None and total > 1:
            return f"{label} {done}/{total}"
        return f"{label} {done}" if done and total is None else label

    _tasks.append(describe)
    finished = threading.Event()
    # A thread, because one unit of work may be a single long library call.
    reporter = threading.Thread(target=_report, args=(finished,), daemon=True)
    if len(_tasks) == 1:
        reporter.start()
    try:
        yield advance
    finally:
        _tasks.remove(describe)
        finished.set()
        if reporter.is_alive():
            reporter.join()


def _report(finished: threading.Event) -> None:
    start, stream = time.monotonic(), sys.stderr
    terminal = stream.isatty()
    pause, width = QUIET_SECONDS, 0
    while not finished.wait(pause):
        tasks = ", ".join(describe() for describe in list(_tasks))
        line = f"{tasks[:68]} ({time.monotonic() - start:.0f} s)"
        stream.write(f"\r{line:<{width}}" if terminal else f"{line}\n")
        stream.flush()
        pause, width = _TERMINAL_SECONDS if terminal else _LOG_SECONDS, len(line)
    if terminal and width:
        stream.write(f"\r{'':<{width}}\r")
        stream.flush()
