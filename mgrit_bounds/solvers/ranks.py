"""The processes that share a run: their messages, and how a failure on one ends them all.

Inside `with ranks:` every rank makes the same calls. A rank that leaves the block, by an exception
or not, says so to all the others. One that waits for its data gets that word instead, and leaves
too. So no wait is endless, and every rank raises the same exception.
"""

import os
import pickle
import platform
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

from mgrit_bounds.errors import InputError
from mgrit_bounds.progress import progress
from mgrit_bounds.solvers.stepper import StepError

Communicator: TypeAlias = Any
"""An intracommunicator of mpi4py, which need not be installed."""
_Value = TypeVar("_Value")

_CALLS = ("Get_rank", "Get_size", "Dup", "Free", "isend", "iprobe", "recv")
# A waiting rank polls for so many seconds before it naps. Waking from a nap can take milliseconds,
# but polling takes the core from another rank if there are more ranks than cores.
_SPIN_ON_OWN_CORE, _SPIN_ON_SHARED_CORE = 0.05, 3e-4
_LONGEST_NAP = 1e-3
_NAP_SHARE = 0.03  # of the time waited so far, which bounds what napping adds to a wait


class _Left(NamedTuple):
    """A rank's word that it has left a block: how deeply that is nested, and what ended it."""

    depth: int
    error: BaseException | None
    relayed: bool
    """Whether the error is a copy of another rank's, from an inner block."""


class _Abandoned(RuntimeError):
    """The rank that this one waited for has left the block."""


class Ranks:
    """The ranks of a communicator or, without one, a single process that sends nothing."""

    def __init__(self, comm: Communicator = None) -> None:
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.parallel = comm is not None
        self.machine_share = 1.0
        """The share of the ranks that use the memory of this machine."""
        self.message_seconds = 0.0
        self._spin_seconds = _SPIN_ON_SHARED_CORE
        self._given = self._comm = comm
        self._depth = 0
        self._sends: list[Any] = []
        self._left: dict[int, _Left] = {}
        self._relayed: BaseException | None = None
        self._in_mpi = self._interrupted = self._handles_interrupts = False

    def __enter__(self) -> Self:
        if self.size == 1:
            return self
        self._depth += 1
        if self._depth == 1:
            # Take over Ctrl-C, so that it cannot strike between the two halves of a message.
            self._in_mpi = True
            self._handles_interrupts = (
                threading.current_thread() is threading.main_thread()
                and signal.getsignal(signal.SIGINT) is signal.default_int_handler
            )
            if self._handles_interrupts:
                signal.signal(signal.SIGINT, self._interrupt)
            self._comm = self._given.Dup()  # keeps our messages apart from the caller's
            try:
                self._survey_machine()
            except BaseException as error:
                self.__exit__(None, error, None)
                raise
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if self.size == 1:
            return
        # Wait until all ranks have left this block, and keep only words about the outer ones.
        self._in_mpi = True
        words = self._take_leave(error)
        self._left = {r: word for r, word in self._left.items() if word.depth < self._depth}
        self._depth -= 1
        if not self._depth:
            self._comm.Free()
            if self._handles_interrupts:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        self._in_mpi = False

        # All ranks have the same words, and so they choose the same exception.
        failures = [word for _, word in sorted(words.items()) if word.error is not None]
        cause = min(failures, key=_precedence).error if failures else None
        self._raise_interrupt()
        if cause is not None and cause is not error:
            self._relayed = cause
            raise cause from None

    def send(self, messages: Mapping[int, object]) -> None:
        """Give each of these ranks its message."""
        self.exchange(messages, [])

    def receive(self, source: int) -> Any:
        """The next message from that rank."""
        return self.exchange({}, [source])[0]

    def exchange(self, messages: Mapping[int, object], sources: list[int]) -> list[Any]:
        """Send `messages` to their ranks, and return one message from each source."""
        received = []
        with self._calling_mpi():
            self._sends += [self._comm.isend(value, dest=r) for r, value in messages.items()]
            for source in sources:
                for _ in _polling(self._spin_seconds):
                    self._raise_interrupt()
                    if source in self._left:
                        raise _Abandoned(f"rank {source} ended early. All must make the same call.")
                    if self._comm.iprobe(source=source):
                        message = self._comm.recv(source=source)
                        if not isinstance(message, _Left):
                            received.append(message)
                            break
                        self._left[source] = message
            # A long message moves only while its sender is in MPI, so see it off before computing.
            for _ in _polling(self._spin_seconds):
                self._raise_interrupt()
                if self._sent():
                    break
        return received

    def gather(self, value: _Value) -> list[_Value]:
        """On rank 0, the value of every rank, in order. The others get an empty list."""
        values = [value]
        for child in self._children():
            values += self.receive(child)
        if self.rank:
            self.send({self._parent(): values})
        return [] if self.rank else values

    def broadcast(self, value: _Value) -> _Value:
        """The value of rank 0."""
        if self.rank:
            value = self.receive(self._parent())
        if children := self._children():
            self.send(dict.fromkeys(children, value))
        return value

    def from_first(self) -> Any:
        """On another rank, what rank 0 broadcasts."""
        return self.broadcast(None)

    def all(self, value: _Value) -> list[_Value]:
        """The value of every rank, in order."""
        return [value] if self.size == 1 else self.broadcast(self.gather(value))

    def require_same(self, *settings: object) -> None:
        """Ranks that ran different cycles could wait for one another for ever."""
        if any(other != settings for other in self.gather(settings)[1:]):
            raise InputError("comm: the ranks were given different settings. Give all the same.")

    def progress(
        self, label: str, total: int | None = None
    ) -> AbstractContextManager[Callable[[], None]]:
        """Progress, which only rank 0 shows."""
        return nullcontext(lambda: None) if self.rank else progress(label, total)

    def _survey_machine(self) -> None:
        """Find the ranks that share this machine, and whether it has a core for each."""
        name = platform.node()
        here = [cores for node, cores in self.all((name, _usable_cores())) if node == name]
        self.machine_share = len(here) / self.size
        crowded = len(here) > len(set().union(*here))
        self._spin_seconds = _SPIN_ON_SHARED_CORE if crowded else _SPIN_ON_OWN_CORE

    def _parent(self) -> int:
        """Collectives follow a binomial tree, in which a rank's parent lacks its lowest bit."""
        return self.rank & (self.rank - 1)

    def _children(self) -> list[int]:
        span = min(self.rank - self._parent() or self.size, self.size - self.rank)
        return [self.rank + 2**bit for bit in range((span - 1).bit_length())]

    def _take_leave(self, error: BaseException | None) -> dict[int, _Left]:
        """Tell all ranks, and discard what each has sent until it has left this block too."""
        others = [r for r in range(self.size) if r != self.rank]
        copy = None if error is None else _portable(error, self.rank)
        word = _Left(self._depth, copy, error is self._relayed)
        self._sends += [self._comm.isend(word, dest=r) for r in others]
        for _ in _polling(self._spin_seconds):
            staying = [r for r in others if r not in self._left or self._left[r].depth > word.depth]
            for source in staying:
                if self._comm.iprobe(source=source):
                    message = self._comm.recv(source=source)
                    if isinstance(message, _Left):
                        self._left[source] = message
            if self._sent() and not staying:
                break
        return self._left | {self.rank: word._replace(error=error)}

    def _sent(self) -> bool:
        self._sends = [request for request in self._sends if not request.Test()]
        return not self._sends

    @contextmanager
    def _calling_mpi(self) -> Iterator[None]:
        """Time the messages, and hold back Ctrl-C to where it cannot lose one."""
        start, self._in_mpi = time.perf_counter(), True
        try:
            yield
        finally:
            self._in_mpi = False
            self.message_seconds += time.perf_counter() - start

    def _interrupt(self, _signal: int, _frame: object) -> None:
        self._interrupted = True
        if not self._in_mpi:
            self._raise_interrupt()

    def _raise_interrupt(self) -> None:
        if self._interrupted:
            self._interrupted = False
            raise KeyboardInterrupt


def ranks_of(comm: Communicator) -> Ranks:
    """The ranks for a caller's `comm`, which may be None."""
    if isinstance(comm, Ranks):
        return comm
    usable = all(hasattr(comm, call) for call in _CALLS) and comm  # COMM_NULL is false
    if comm is not None and not usable:
        raise InputError(
            "comm: that is no communicator of this process. Give one of mpi4py, like "
            "MPI.COMM_WORLD."
        )
    return Ranks(comm)


@cache
def world() -> Ranks:
    """All the processes that mpiexec has started."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):  # the latter, if mpi4py finds no MPI library
        raise InputError(
            "--mpi: it needs the extra mgrit-bounds[mpi], which is mpi4py and an MPI library. "
            "Run: pip install mpi4py mpich"
        ) from None
    return Ranks(MPI.COMM_WORLD)


def _usable_cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _polling(spin_seconds: float) -> Iterator[None]:
    """Loop for ever: at first without pause, and then with naps that leave the core to others."""
    start = time.perf_counter()
    while True:
        yield
        if (waited := time.perf_counter() - start) > spin_seconds:
            time.sleep(min(_NAP_SHARE * waited, _LONGEST_NAP))


def _precedence(word: _Left) -> tuple[bool, int, bool, bool]:
    """A cause comes before its effects, and a failed step, which is only an outcome, comes last."""
    error = word.error
    return isinstance(error, _Abandoned), word.depth, isinstance(error, StepError), word.relayed


def _portable(error: BaseException, rank: int) -> BaseException:
    """A copy of an exception that survives the journey, and says where it arose."""
    kind = StepError if isinstance(error, StepError) else RuntimeError
    copy: BaseException = kind(str(error))
    with suppress(Exception):
        copy = pickle.loads(pickle.dumps(error))
    if not isinstance(error, InputError) and not hasattr(error, "__notes__"):
        copy.add_note(f"On rank {rank}:\n{''.join(traceback.format_exception(error))}")
    return copy
