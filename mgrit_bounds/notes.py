"""Notes: sentences for people, each with a code for scripts. docs/notes.md lists the codes."""

from collections.abc import Iterable
from typing import Literal, Self, TypeAlias

Kind: TypeAlias = Literal["warning", "remark", "explanation"]


class Note(str):
    """The text of a note. It is a `str`, with two further attributes.

    Attributes
    ----------
    code : str
        What the note is about, such as ``"constrained"``. Unlike the wording, it stays the same
        in later releases.
    kind : {"warning", "remark", "explanation"}
        A warning says that a figure may mislead or that something needs attention. A remark is
        a fact about this input. An explanation says what the figures mean, in every such result.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> notes = mb.bound("rk4", k=2, relax="F").notes
    >>> [note.code for note in notes if note.kind == "warning"]
    ['unstable-fine', 'unstable-coarse']
    """

    code: str
    kind: Kind

    def __new__(cls, text: str, code: str, kind: Kind) -> Self:
        note = super().__new__(cls, text)
        note.code, note.kind = code, kind
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, Kind]]:
        return type(self), (str(self), self.code, self.kind)

    def about(self, subject: str) -> "Note":
        """The same note, led by the file or the rows that it concerns."""
        return Note(f"{subject}: {self}", self.code, self.kind)


def warning(code: str, text: str) -> Note:
    """A figure may mislead, or something needs the user's attention."""
    return Note(text, code, "warning")


def remark(code: str, text: str) -> Note:
    """A fact about this input or this result."""
    return Note(text, code, "remark")


def explanation(code: str, text: str) -> Note:
    """What the figures mean. Every result of the same kind repeats it."""
    return Note(text, code, "explanation")


def distinct(notes: Iterable[Note]) -> list[Note]:
    """Each note once, in order of first appearance."""
    return list(dict.fromkeys(notes))


def counted(count: int, noun: str) -> str:
    """`1 mode`, `2 modes`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
