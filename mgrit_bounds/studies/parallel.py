"""What the commands that run on MPI ranks share: their keywords, and the report of their times."""

from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, TypedDict

from mgrit_bounds.errors import InputError
from mgrit_bounds.keywords import Keyword
from mgrit_bounds.notes import Note, counted, remark
from mgrit_bounds.solvers.ranks import Communicator, Ranks, ranks_of, world
from mgrit_bounds.solvers.timing import Timing
from mgrit_bounds.studies.result import AnyRow, Column, Table


class RankOptions(TypedDict, total=False):
    """The processes that share the time steps."""

    mpi: Annotated[
        bool, Keyword("bool", "Share the time steps among all the ranks of mpiexec.", False)
    ]
    comm: Annotated[
        Communicator,
        Keyword("mpi4py communicator", "Share them among its ranks, which all make this call."),
    ]


class TimingKeys(TypedDict, total=False):
    """The measured times of a run on ranks. docs/rows.md defines the keys."""

    ranks: int
    sequential_seconds: float
    run_seconds: float
    message_seconds: float
    speedup: float
    fine_step_seconds: float
    coarse_step_seconds: float
    latency_seconds: float
    critical_path: list[int]


def read_ranks(options: RankOptions) -> Ranks:
    if options["mpi"] and options["comm"] is not None:
        raise InputError("--mpi: comm already names the ranks. Give only one of them.")
    ranks = world() if options["mpi"] else ranks_of(options["comm"])
    if ranks.parallel:  # or the first run's time would include loading its solvers
        import_module("scipy.sparse.linalg")
    return ranks


def timing_keys(ranks: Ranks, timing: Timing | None, sequential_seconds: float) -> TimingKeys:
    """No keys for a serial run, whose rows are the same every time."""
    if timing is None:
        return {}
    return {
        "ranks": ranks.size,
        "sequential_seconds": sequential_seconds,
        "run_seconds": timing.run,
        "message_seconds": timing.messages,
        "speedup": sequential_seconds / timing.run,
        "fine_step_seconds": timing.fine_step,
        "coarse_step_seconds": timing.coarse_step,
        "latency_seconds": timing.latency,
        "critical_path": list(timing.critical_path),
    }


def timing_tables(rows: Sequence[AnyRow], labels: Sequence[str]) -> list[Table]:
    if "ranks" not in rows[0]:
        return []
    headings = {
        "sequential_seconds": "sequential",
        "run_seconds": "MGRIT",
        "message_seconds": "messages",
        "speedup": "speed-up",
    }
    columns = [Column("label", "run"), *(Column(key, text, 3) for key, text in headings.items())]
    shown = [{**row, "label": label} for row, label in zip(rows, labels, strict=True)]
    return [Table(columns, shown, f"seconds on {counted(rows[0]['ranks'], 'rank')}")]


def timing_notes(rows: Sequence[AnyRow]) -> list[Note]:
    """What the times mean, and the options that hand those of the quickest run to `advise`."""
    if "ranks" not in rows[0]:
        return []
    text = "Messages are the part of MGRIT's time in which a rank sends or waits, on average."
    if timed := [row for row in rows if row["fine_step_seconds"] and row["coarse_step_seconds"]]:
        row = min(timed, key=lambda row: (not row["converged"], row["run_seconds"]))
        latency = f" --latency {row['latency_seconds']:.2g}" if row["ranks"] > 1 else ""
        text += (
            f" For this machine, give `advise` --cost fine={row['fine_step_seconds']:.2g} "
            f"--cost coarse={row['coarse_step_seconds']:.2g}{latency}."
        )
    return [remark("measured-times", text)]
