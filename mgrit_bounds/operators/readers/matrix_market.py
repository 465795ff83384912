"""Matrix Market files. scipy reads them, once what it would misread has been ruled out."""

import io
import re
from typing import IO

import numpy as np

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import decode, quoted
from mgrit_bounds.operators.limits import MAX_ENTRIES, check_size
from mgrit_bounds.operators.operator import Matrix
from mgrit_bounds.operators.readers.binary import ShapeCheck
from mgrit_bounds.operators.readers.streams import contents, peek

_HEADER_BYTES = 1 << 20
_BANNER = re.compile(
    r"\s*%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b.*\n",
    re.IGNORECASE,
)
_COMMENTS = re.compile(r"(?:[ \t]*(?:%.*)?\n)*")


def is_matrix_market(head: bytes) -> bool:
    """Whether a file that begins so is one, in any encoding."""
    return b"%matrixmarket" in re.sub(rb"[\x00 ]", b"", head[:128]).lower()


def read_matrix_market(stream: IO[bytes], origin: str, check: ShapeCheck) -> Matrix:
    """A sparse matrix from the coordinate format, or a dense one from the array format."""
    from scipy.io import mmread

    head = decode(peek(stream, _HEADER_BYTES), origin)
    (layout, field, symmetry), sizes, start = _header(head + "\n", origin)
    sparse = layout == "coordinate"
    if sparse:
        check_size(sizes[2], MAX_ENTRIES, "entries", origin)
    check(sizes[:2], origin, sparse=sparse)
    if symmetry != "general" and sizes[0] != sizes[1]:
        raise InputError(f"{origin}: a {symmetry} matrix must be square. Correct the header.")
    first_line = head.count("\n", 0, start) + 1
    body = decode(contents(stream, origin), origin)[start:].rstrip().encode()
    body = _plain_body(body, 2 * sparse + 1 + (field == "complex"), origin, first_line)
    if sparse and sizes[2] > len(body):
        raise InputError(
            f"{origin}: the header announces {sizes[2]:,} entries, but the file ends before them. "
            "Export it again."
        )
    # Read as real, an integer file cannot overflow or lose a fraction.
    field = "complex" if field == "complex" else "real"
    header = f"%%MatrixMarket matrix {layout} {field} {symmetry}\n" + "%\n" * (first_line - 3)
    text = b"".join([f"{header}{' '.join(map(str, sizes))}\n".encode(), body, b"\n"])
    del body
    try:
        matrix = mmread(io.BytesIO(text), spmatrix=False)
    except (ValueError, OverflowError) as error:
        remedy = "Indices start at 1." if "index" in str(error).lower() else "Export it again."
        raise InputError(f"{origin}: {str(error).rstrip('.')}. {remedy}") from None
    if sparse and symmetry != "general":
        _check_one_triangle(matrix, sizes[2], symmetry, origin)
    return matrix


def _header(text: str, origin: str) -> tuple[list[str], tuple[int, ...], int]:
    """The three words of the banner, the sizes, and where the entries begin."""
    banner = _BANNER.match(text)
    if not banner:
        raise InputError(
            f"{origin}, line 1: this is not a Matrix Market banner. "
            "Write it like %%MatrixMarket matrix coordinate real general."
        )
    words = [word.lower() for word in banner.groups()]
    if words[1] == "pattern":
        raise InputError(f"{origin}: a pattern file has no values. Export the entries too.")
    comments = _COMMENTS.match(text, banner.end())
    start = comments.end() if comments else banner.end()
    line = text[start:].partition("\n")[0]
    names = ["rows", "columns", "entries"][: 3 if words[0] == "coordinate" else 2]
    sizes = line.split()
    if len(sizes) != len(names) or not all(re.fullmatch("[0-9]{1,30}", size) for size in sizes):
        raise InputError(
            f"{origin}, line {text.count(chr(10), 0, start) + 1}: {quoted(line)} does not give "
            f"the size. Write the numbers of {', '.join(names)}."
        )
    return words, tuple(map(int, sizes)), start + len(line) + 1


def _plain_body(body: bytes, fields: int, origin: str, first_line: int) -> bytes:
    """The entries in the one form that scipy reads in full.

    It drops the rest of a line unread, so `1,5`, `1D3` and `1 2` would all be 1.
    """
    if _is_plain(body, fields):
        return body
    body = re.sub(rb"%.*", b"", body).translate(bytes.maketrans(b"dD", b"ee"))
    body = body.replace(b"+", b"") if b"+" in body and not re.search(rb"[\d.]\+", body) else body
    number = rb"-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
    row = rb"[ \t]+".join([number] * fields)
    bad = re.search(rb"(?m)^(?![ \t]*(?:" + row + rb")?[ \t]*$).*", body)
    if not bad:
        return body
    line = first_line + body.count(b"\n", 0, bad.start())
    raise InputError(
        f"{origin}, line {line}: {quoted(bad[0][:80].decode(errors='replace'))} is not a row of "
        f"the {fields} finite numbers that the banner implies. Write one entry a line, with spaces "
        "between the fields and a decimal point."
    )


def _is_plain(body: bytes, fields: int) -> bool:
    """A test, much quicker than a regular expression, that most files pass."""
    marks = body.translate(None, b"0123456789")
    if marks.translate(None, b"+-.eE \t\n"):
        return False
    marks = marks.translate(bytes.maketrans(b"E\t\n", b"e  "))
    marks = marks.replace(b"e+", b"e").replace(b"e-", b"e")
    if any(pair in marks for pair in (b"+", b"..", b".-", b"--", b"e.", b"ee")):
        return False
    filled = np.frombuffer(body, dtype=np.uint8) > ord(" ")
    words = np.count_nonzero(filled[:-1] > filled[1:]) + filled[-1:].sum()
    return bool(words == fields * (body.count(b"\n") + 1))


def _check_one_triangle(matrix: Matrix, listed: int, symmetry: str, origin: str) -> None:
    """Mirroring a file that lists both triangles would double every entry off the diagonal."""
    rows, columns = matrix.row[:listed], matrix.col[:listed]
    if (rows < columns).any() and (rows > columns).any() and matrix.tocsr().nnz < matrix.nnz:
        raise InputError(
            f"{origin}: the banner says {symmetry}, but both triangles are listed. "
            "Change that word to general."
        )
