"""Refuse a run that would not fit in memory, before it takes any."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mgrit_bounds.errors import InputError

GIB = 2**30
_ALWAYS_FITS = 2**24  # less than Python itself takes, and not worth asking the system about


def memory_needed(steps_per_level: Sequence[int], state_bytes: int, *, stages: int = 1) -> int:
    """An upper estimate of the memory that a run holds at once, factored matrices aside.

    Parameters
    ----------
    steps_per_level : sequence of int
        The size of each time grid, finest first.
    state_bytes : int
        The size of one state.
    stages : int, default 1
        The stages of the scheme.

    Returns
    -------
    int
        The number of bytes.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.solvers.memory_needed([1024, 256], 8 * 1000) // 2**20
    39
    """
    fine, *coarse = (int(steps) + 1 for steps in steps_per_level)
    stored = 2 * fine + 5 * sum(coarse)  # states and sources; below, also defects and guesses
    sweep = (4 + 3 * stages) * max(coarse, default=1)  # temporaries of the largest batch
    return (stored + sweep) * int(state_bytes) + 16 * fine


def require_memory(needed: int) -> None:
    """Refuse a run that needs more memory than the operating system reports as available.

    Parameters
    ----------
    needed : int
        The number of bytes.

    Raises
    ------
    InputError
        If they are not available.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.solvers.require_memory(mb.solvers.memory_needed([1024, 256], 80))
    """
    available = available_memory() if needed > _ALWAYS_FITS else None
    if available is not None and needed > available:
        raise InputError(
            f"--nt: the run needs about {needed / GIB:,.1f} GiB of memory and "
            f"{available / GIB:,.1f} GiB is available. Use fewer steps or fewer unknowns."
        )


def available_memory() -> int | None:
    """The tightest limit that the operating system reports, in bytes, if it reports any."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path, pattern, unit in (
        ("/proc/meminfo", r"MemAvailable:\s*(\d+)", 1024),
        ("/proc/self/limits", r"Max address space\s+(\d+)", 1),
        ("/sys/fs/cgroup/memory.max", r"(\d+)", 1),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", r"(\d+)", 1),
    ):
        with suppress(OSError):
            if found := re.search(pattern, Path(path).read_text(encoding="ascii")):
                limits.append(int(found[1]) * unit)
    return min(limits, default=None)
