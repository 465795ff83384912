"""Opening a data file: what format it has, and gzip without the risk of a bomb."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import read_bytes
from mgrit_bounds.operators.limits import MAX_FILE_BYTES

_BLOCK = 1 << 22


def split_selector(source: str | os.PathLike[str]) -> tuple[str, str | None]:
    """Split `file.mat:K` into the path and what it picks. A file of the full name wins."""
    text = os.fspath(source)
    match = re.fullmatch(r"(.{2,}):([^:/\\]+)", text)
    if match and not _exists(text):
        return match[1], match[2].strip()
    return text, None


@contextmanager
def opened(path: str) -> Iterator[IO[bytes]]:
    """A seekable stream of the file's contents, unpacked if it is gzipped."""
    stream: IO[bytes]
    try:
        file = Path(path).expanduser()
        regular = file.is_file() and file.stat().st_size <= MAX_FILE_BYTES
        stream = file.open("rb") if regular else io.BytesIO(read_bytes(path, MAX_FILE_BYTES))
    except (OSError, RuntimeError):  # `read_bytes` words the cause.
        stream = io.BytesIO(read_bytes(path, MAX_FILE_BYTES))
    with stream:
        if peek(stream, 2) != b"\x1f\x8b":
            yield stream
            return
        try:
            with gzip.open(stream) as unpacked:
                yield unpacked  # type: ignore[misc]
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(f"{path}: the gzip file is damaged. Pack it again.") from None


def peek(stream: IO[bytes], count: int) -> bytes:
    """The first bytes. The stream is left at its start."""
    stream.seek(0)
    head = stream.read(count)
    stream.seek(0)
    return head


def contents(stream: IO[bytes], origin: str) -> bytes:
    """All bytes. Packed data is measured first, a block at a time, and only then kept."""
    stream.seek(0)
    if isinstance(stream, gzip.GzipFile):
        size = 0
        while block := stream.read(_BLOCK):
            size += len(block)
            check_unpacked(size, origin)
        stream.seek(0)
    return stream.read()


def check_unpacked(size: int, origin: str) -> None:
    """Refuse packed data that would exceed the size limit of files."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{origin}: unpacked, it is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. "
            "Check that it is the right file."
        )


def _exists(path: str) -> bool:
    try:
        return Path(path).expanduser().exists()
    except (OSError, RuntimeError):
        return False
