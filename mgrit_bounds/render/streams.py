"""Writing to terminals that are not UTF-8."""

import codecs
import io
from typing import TextIO

_HANDLER = "mgrit-bounds-spelling"


def tolerate_narrow_encoding(stream: io.TextIOWrapper) -> None:
    """Make the stream spell out the characters that it cannot encode, instead of failing."""
    codecs.register_error(_HANDLER, _spell_out)
    stream.reconfigure(errors=_HANDLER)


def shows_unicode(stream: TextIO) -> bool:
    """Whether Greek letters and rules survive the stream's encoding."""
    return codecs.lookup(getattr(stream, "encoding", None) or "utf-8").name.startswith("utf")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    from mgrit_bounds.render.spelling import in_ascii

    if not isinstance(error, UnicodeEncodeError):
        raise error
    return in_ascii(error.object[error.start : error.end]), error.end
