"""Writing to terminals that are not UTF-8."""

import codecs
import io
from typing import TextIO

_HANDLER = "mgrit-bounds-spelling"
_ASCII = "mgrit_bounds_ascii"


def tolerate_narrow_encoding(stream: io.TextIOWrapper) -> None:
    """Make the stream spell out the characters that it cannot encode, instead of failing."""
    codecs.register_error(_HANDLER, _spell_out)
    stream.reconfigure(errors=_HANDLER)
    if codecs.lookup(stream.encoding).name == "ascii":
        # click takes an ASCII stream for a mistake and writes UTF-8 past it, so rename the codec.
        codecs.register(_ascii_by_another_name)
        stream.reconfigure(encoding=_ASCII, errors=_HANDLER)


def shows_unicode(stream: TextIO) -> bool:
    """Whether Greek letters and rules survive the stream's encoding."""
    return codecs.lookup(getattr(stream, "encoding", None) or "utf-8").name.startswith("utf")


def _ascii_by_another_name(name: str) -> codecs.CodecInfo | None:
    if name != _ASCII:
        return None
    codec = codecs.lookup("ascii")
    return codecs.CodecInfo(
        codec.encode,
        codec.decode,
        incrementalencoder=codec.incrementalencoder,
        incrementaldecoder=codec.incrementaldecoder,
        name=name,
    )


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    from mgrit_bounds.render.spelling import in_ascii

    if not isinstance(error, UnicodeEncodeError):
        raise error
    return in_ascii(error.object[error.start : error.end]), error.end
