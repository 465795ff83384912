"""Hold back Ctrl-C while the program cannot end cleanly: as it starts, and as MPI starts or ends.

This module is imported before all others, so it imports as little as it can.
"""

import signal

_held: list[int] = []


def hold() -> None:
    """From now on only take note of Ctrl-C, unless it is ignored or has a caller's own handler."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _note)


def release() -> bool:
    """Let Ctrl-C interrupt again, and say whether it was pressed meanwhile."""
    if signal.getsignal(signal.SIGINT) is _note:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    pressed = bool(_held)
    _held.clear()
    return pressed


def _note(number: int, _frame: object) -> None:
    _held.append(number)
