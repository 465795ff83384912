"""Text files as editors, spreadsheets and Windows save them."""

import codecs
import os
import re
from pathlib import Path

from mgrit_bounds.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\ufe63\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060")
)
_FENCE = re.compile(r"(?m)^```\w*[ \t]*$")


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """The contents of a file or pipe, refused if longer than `limit` bytes."""
    file = Path(path).expanduser()
    try:
        with file.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            data = b"" if size > limit else stream.read(size + 1 if size else limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if max(size, len(data)) > limit:
        raise InputError(
            f"{path}: the file is larger than the limit of {limit / 1e6:,.0f} MB. "
            "Check that it is the right file."
        )
    return data


def decode(data: bytes, origin: str) -> str:
    """Text with `\\n` line ends, plain minus signs and spaces, and no Markdown code fence."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Digits and signs are ASCII in every code page, so only words can be misread.
        text = data.decode("utf-8-sig", errors="surrogateescape").translate(_WESTERN)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{origin}: this is not a text file. Save it as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return plain(_FENCE.sub("", text) if "```" in text else text)


def in_foreign_code_page(data: bytes) -> bool:
    """Whether words outside comments are neither Unicode nor Western European text."""
    if _encoding(data) not in ("utf-8", "utf-8-sig"):
        return False
    text = re.sub("#.*", "", data.decode(errors="surrogateescape"))
    # Western words have a letter with an accent here and there; other scripts, runs of them.
    return bool(re.search("[\udc80-\udcff]{3}|[\udc80-\udcff]\\\\", text))


def plain(text: str) -> str:
    """The text with typographic minus signs and spaces replaced by their ASCII forms."""
    return text if text.isascii() else text.translate(_LOOKALIKES)


def quoted(value: object, width: int = 40) -> str:
    """A user's text, short and free of control characters, for a message."""
    text = str(value)
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    head = data[:256]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    return "utf-8"
