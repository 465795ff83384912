"""hypre's matrices, of which each MPI rank writes its own rows to its own files.

An IJ matrix is NAME.00000, NAME.00001, ...: the first and last row and column of the rank, and
then triplets. A ParCSR matrix has NAME.INFO.0 for the ranges, NAME.D.0 for the rank's diagonal
block and NAME.O.0 for the rest of its rows, both as compressed rows.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.notes import remark, warning
from mgrit_bounds.operators.limits import MAX_ENTRIES, MAX_UNKNOWNS, check_size
from mgrit_bounds.operators.readers.compressed_rows import find_compressed_rows
from mgrit_bounds.operators.readers.interface import Format, StoredArray, Variable
from mgrit_bounds.operators.readers.passage import Passage
from mgrit_bounds.operators.readers.streams import DataFile, exists, opened
from mgrit_bounds.operators.readers.triplets import Triplets, are_whole

_IJ_NAME = re.compile(r"(.*\.)([0-9]{5})(\.gz|\.bz2|\.xz|)")
_PARCSR_NAME = re.compile(r"(.*)\.(?:D|O|INFO)\.([0-9]{1,9})")
_RANGES = re.compile(r"(?m)^[ \t]*(\d{1,18})[ \t]+(-?\d{1,18})[ \t]+\d+[ \t]+-?\d+[ \t]*$")
_FIRST_TRIPLET = re.compile(r"\s*\d+[ \t]+\d+[ \t]+[^\s,]+[ \t]*(?:\n|\Z)")


@dataclass(frozen=True, eq=False)
class _Rank:
    """The rows from `start` up to, but not including, `stop`."""

    path: str
    start: int
    stop: int
    entries: list[tuple[Array, Array, Array]]


def first_rank(path: str) -> str:
    """The file of rank 0, if `path` is only the name that was given to hypre; else `path`."""
    return next((path + end for end in ("", ".00000", ".INFO.0") if exists(path + end)), path)


def _recognises(file: DataFile) -> object:
    if name := _PARCSR_NAME.fullmatch(file.path):
        return exists(f"{name[1]}.INFO.0") or ".INFO." not in file.path
    head = file.head_text[:1000].lstrip()
    ranges = _RANGES.match(head)
    if ranges is None:
        return False
    is_empty = int(ranges[2]) < int(ranges[1]) and not head[ranges.end() :].strip()
    return _FIRST_TRIPLET.match(head, ranges.end()) or (is_empty and _IJ_NAME.fullmatch(file.path))


def _variables(file: DataFile) -> list[Variable]:
    parcsr = _PARCSR_NAME.fullmatch(file.path)
    ranks: list[_Rank] = []
    total = 0
    for rank in _parcsr_ranks(file, parcsr[1]) if parcsr else _ij_ranks(file):
        if rank.stop <= rank.start:
            continue
        if rank.start not in ([ranks[-1].stop] if ranks else [0, 1]):
            raise file.error(
                f"the rows of {rank.path} begin at {rank.start:,}, not at "
                f"{ranks[-1].stop if ranks else 0:,}. Keep the files of all ranks of one run "
                "together, and remove those of other runs."
            )
        total += sum(values.size for _, _, values in rank.entries)
        check_size(total, MAX_ENTRIES, "entries", file.path)
        ranks.append(rank)
    if not total:
        raise file.error("it holds no entries. Assemble the matrix before it is printed.")
    base, stop = ranks[0].start, ranks[-1].stop
    parts = (part for rank in ranks for part in rank.entries)
    triplets = Triplets(file, *map(np.concatenate, zip(*parts, strict=True)))
    if triplets.columns.real.max() >= stop:
        raise file.error(
            f"its rows end at {stop - 1:,}, in {ranks[-1].path}, but its columns go on. "
            "The file of the next rank is missing, or the matrix is not square."
        )
    # An IJ file does not count its entries, so empty rows are the only sign of a lost end.
    for rank in ranks:
        if not any((rows == rank.stop - 1).any() for rows, _, _ in rank.entries):
            file.note(
                warning(
                    "possibly-truncated",
                    f"row {rank.stop - 1:,} is empty. Check that {rank.path} is complete.",
                )
            )
    if len(ranks) > 1:
        file.note(
            remark("file-layout", f"joined the rows of {len(ranks)} ranks, up to {ranks[-1].path}.")
        )
    return [StoredArray.loaded(triplets.matrix((stop - base, stop - base), base=base))]


def _ij_ranks(file: DataFile) -> Iterator[_Rank]:
    name = _IJ_NAME.fullmatch(file.path)
    if name is None:  # renamed, or the files of several ranks joined into one
        yield from _ij_blocks(file)
        return
    for rank in count():
        path = f"{name[1]}{rank:05}{name[3]}"
        if not exists(path):
            if rank < int(name[2]) or exists(f"{name[1]}{rank + 1:05}{name[3]}"):
                raise file.error(f"{path} is missing. Keep the files of all ranks together.")
            return
        with opened(path) as part:
            yield from _ij_blocks(part)
            file.notes += part.notes


def _ij_blocks(file: DataFile) -> Iterator[_Rank]:
    first = _RANGES.match(file.head_text.lstrip())
    if first is None:
        raise file.error("it does not begin with hypre's ranges of rows. Export it again.")
    check_size(int(first[2]), MAX_UNKNOWNS, "unknowns", file.path)
    for ranges, body in Passage.whole(file).sections(_RANGES):
        triplets = Triplets.from_lines(body)
        entries = (triplets.rows, triplets.columns, triplets.values)
        yield _Rank(file.path, int(ranges[1]), int(ranges[2]) + 1, [entries])


def _parcsr_ranks(file: DataFile, name: str) -> Iterator[_Rank]:
    for rank in count():
        path = f"{name}.INFO.{rank}"
        info = _numbers(path)
        # The two sizes, the number of outer columns, four ends of ranges, and the outer columns.
        if info.size < 7 or not are_whole(info) or info.max() > 2**53 or info.size != 7 + info[2]:
            raise file.error(f"{path} does not give hypre's ranges of rows. Export it again.")
        size, _, outer, start, stop, first_column, end_column = map(int, info[:7])
        check_size(max(size, stop, end_column), MAX_UNKNOWNS, "unknowns", file.path)
        blocks = {"D": np.arange(first_column, end_column)} | ({"O": info[7:]} if outer else {})
        entries = [
            _block(file, f"{name}.{letter}.{rank}", start, columns)
            for letter, columns in blocks.items()
            if stop > start
        ]
        yield _Rank(path, start, stop, entries)
        if stop >= size:
            return


def _block(file: DataFile, path: str, start: int, columns: Array) -> tuple[Array, Array, Array]:
    """The entries of a block whose first row is `start`, and whose columns are `columns`."""
    found = find_compressed_rows(file, _numbers(path))
    if found is None or not np.isin(found[0].columns, np.arange(columns.size) + 1).all():
        raise file.error(f"{path} is not a complete block of compressed rows. Export it again.")
    local = found[0]
    return local.rows - 1 + start, columns[local.columns.astype(int) - 1], local.values


def _numbers(path: str) -> Array:
    with opened(path) as part:
        return Passage.whole(part).numbers()


FORMAT = Format(_recognises, _variables)
