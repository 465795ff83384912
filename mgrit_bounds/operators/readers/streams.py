"""Opening a data file, and unpacking it without the risk of a bomb."""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import decode, read_bytes
from mgrit_bounds.notes import Note, warning
from mgrit_bounds.operators.limits import MAX_FILE_BYTES

_HEAD = 1 << 20
_BLOCK = 1 << 22
_KEPT_BLOCKS = 16
_PACKINGS: list[tuple[str, bytes, Callable[[IO[bytes]], io.BufferedIOBase]]] = [
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("bz2", rb"BZh[1-9]", bz2.open),
    ("xz", rb"\xfd7zXZ\x00", lzma.open),
]
# Two lines that end in a long number with an exponent, and then one that stops before its own.
_CUT_NUMBER = re.compile(
    r"(?:\d\.\d{5,}e[+-]\d\d+\n.*){2}(?<![\d.])[1-9]\.\d*(?:e[+-]?\d?)?\Z", re.IGNORECASE
)


class Origin:
    """Where numbers come from, as messages name it, and the notes on how they were read."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.notes: list[Note] = []

    def note(self, note: Note) -> None:
        """Tell the user of something that was assumed or passed over."""
        self.notes.append(note.about(self.path))

    def error(self, sentences: str) -> InputError:
        """An error that names this origin."""
        return InputError(f"{self.path}: {sentences}")


class DataFile(Origin):
    """An open file, unpacked if need be."""

    def __init__(self, path: str, stream: IO[bytes], *, packed: bool) -> None:
        super().__init__(path)
        self.stream = stream
        self.head = stream.read(_HEAD)
        """The first bytes: enough to recognise the format and to check its header."""
        self._packed = packed
        stream.seek(0)

    @cached_property
    def head_text(self) -> str:
        """`head` as text. It is empty for a binary file."""
        try:
            return decode(self.head, self.path)
        except InputError:
            return ""

    def contents(self) -> bytes:
        """All bytes. Long packed data is measured first, and only then kept."""
        self.stream.seek(0)
        if self._packed:
            blocks, size = [], 0
            while block := self.stream.read(_BLOCK):
                size += len(block)
                check_unpacked(size, self.path)
                if size <= _KEPT_BLOCKS * _BLOCK:
                    blocks.append(block)
            if size <= _KEPT_BLOCKS * _BLOCK:
                return b"".join(blocks)
            self.stream.seek(0)
        return self.stream.read()

    def text(self) -> str:
        """The whole file as text."""
        text = decode(self.contents(), self.path)
        if _CUT_NUMBER.search(text[-300:]):
            self.note(
                warning(
                    "possibly-truncated",
                    "its last number is shorter than the others. Check that it is complete.",
                )
            )
        return text


def split_selector(source: str | os.PathLike[str]) -> tuple[str, str | None]:
    """Split `file.mat:K` into the path and what it picks. A file of the full name wins."""
    text = os.fspath(source)
    match = re.fullmatch(r"(.{2,}):([^:/\\]+)", text)
    if match and not exists(text):
        return match[1], match[2].strip()
    return text, None


@contextmanager
def opened(path: str) -> Iterator[DataFile]:
    """The file at `path`, which may be a pipe and may be packed with gzip, bzip2 or xz."""
    stream: IO[bytes]
    try:
        file = Path(path).expanduser()
        regular = file.is_file() and file.stat().st_size <= MAX_FILE_BYTES
        stream = file.open("rb") if regular else io.BytesIO(read_bytes(path, MAX_FILE_BYTES))
    except (OSError, RuntimeError):  # `read_bytes` words the cause.
        stream = io.BytesIO(read_bytes(path, MAX_FILE_BYTES))
    with stream:
        mark = stream.read(8)
        stream.seek(0)
        for name, pattern, unpack in _PACKINGS:
            if re.match(pattern, mark):
                try:
                    with unpack(stream) as unpacked:
                        yield DataFile(path, cast(IO[bytes], unpacked), packed=True)
                except (OSError, EOFError, zlib.error, lzma.LZMAError):
                    raise InputError(
                        f"{path}: the {name} file is damaged. Pack it again."
                    ) from None
                return
        yield DataFile(path, stream, packed=False)


def check_unpacked(size: int, origin: str) -> None:
    """Refuse packed data that would exceed the size limit of files."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{origin}: unpacked, it is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. "
            "Check that it is the right file."
        )


def exists(path: str) -> bool:
    """Whether there is a file or folder of this name."""
    try:
        return Path(path).expanduser().exists()
    except (OSError, RuntimeError):
        return False
