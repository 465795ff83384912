"""`--mpi`: every rank runs the command, and only rank 0 speaks."""

import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mgrit_bounds.cli import interrupts
from mgrit_bounds.errors import InputError

if TYPE_CHECKING:
    from mgrit_bounds.solvers.ranks import Ranks
    from mgrit_bounds.studies.result import Result

_LAUNCHER_RANKS = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")

mpi = click.option("--mpi", is_flag=True, help="Share the time steps among the ranks of mpiexec.")


@contextmanager
def on_ranks(arguments: Sequence[str]) -> Iterator[None]:
    """Surround a whole command, so that a failure on any rank gives one message and one status."""
    with ExitStack() as stack:
        ranks = _start(arguments) if "--mpi" in arguments else None
        if ranks and ranks.rank:
            stack.enter_context(_silence())
        pressed = interrupts.release()
        if ranks:
            stack.enter_context(ranks)
        if pressed:
            raise KeyboardInterrupt
        yield


def _start(arguments: Sequence[str]) -> "Ranks | None":
    """Start MPI, unless only help is wanted. Where it does not start, only rank 0 goes on."""
    if {"-h", "--help"} & set(arguments):
        _leave_unless_first()
        return None
    interrupts.hold()  # a rank that left before MPI has started would keep the others waiting
    from mgrit_bounds.solvers.ranks import world

    try:
        return world()
    except InputError:
        interrupts.release()
        _leave_unless_first()
        raise


def _leave_unless_first() -> None:
    if any(os.environ.get(name, "0") != "0" for name in _LAUNCHER_RANKS):
        raise SystemExit(0)


@contextmanager
def _silence() -> Iterator[None]:
    """Rank 0 gets every exception. A status from another could make mpiexec end it too soon."""
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        try:
            yield
        except BaseException:
            raise SystemExit(0) from None


def deliver_on_ranks(study: Callable[..., "Result"], *arguments: Any, **options: Any) -> None:
    """`deliver`, but ranks other than 0 only take part in the study."""
    from mgrit_bounds.cli.output import deliver, given_options
    from mgrit_bounds.solvers.ranks import world

    if options["mpi"] and world().rank:
        keywords = inspect.signature(study).parameters  # the other options are about output
        study(*arguments, **given_options({k: v for k, v in options.items() if k in keywords}))
    else:
        deliver(study, *arguments, **options)
