"""What every study returns, and how it asks to be laid out."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from mgrit_bounds.notes import Note
from mgrit_bounds.pickling import PickledWithoutCaches

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

AnyRow: TypeAlias = Mapping[str, Any]
"""A row of any command, for code that only lays it out."""


@dataclass(frozen=True)
class Formula:
    """A cell or heading that has a plain form and a typeset one."""

    text: str
    latex: str
    """Math-mode LaTeX, without dollar signs. Never put a user's text here."""


@dataclass(frozen=True)
class Column:
    """One key of the rows, under a heading."""

    key: str
    heading: str | Formula
    digits: int = 4
    """Significant digits of floats."""


@dataclass(frozen=True)
class Table:
    """Rows for people to read. A cell is text, a number, a bool, None, a Formula or a list."""

    columns: Sequence[Column]
    rows: Sequence[AnyRow]
    title: str = ""
    stub: int = 1
    """Leading columns that name a row; they repeat when a terminal is too narrow for the rest."""


@dataclass(frozen=True)
class Listing:
    """Code to paste, which takes the place of the tables and their notes."""

    code: str
    warnings: Sequence[Note]


@dataclass(frozen=True, repr=False)
class Result(PickledWithoutCaches):
    """The answer to one question: rows for programs, tables and notes for people.

    It prints as the command's table, displays as typeset tables in Jupyter, and can be pickled.

    Attributes
    ----------
    rows : list of dict
        The JSON rows, with `math.inf` for infinity and None for "none". Each command's rows are
        a TypedDict.
    notes : list of Note
        What the figures mean, and when they hold.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> result = mb.bound("backward-euler", k=2, relax="F")
    >>> round(result.rows[0]["sup"], 6), result.note_codes[0]
    (0.125, 'verdict-converges')
    """

    command: ClassVar[str]
    _gist: ClassVar[str] = "The figures rest on assumptions."
    rows: Sequence[AnyRow]
    notes: Sequence[Note]

    def __init_subclass__(cls) -> None:
        # Otherwise @dataclass would give each subclass a repr that lists its fields.
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    @property
    def note_codes(self) -> list[str]:
        """The code of each note."""
        return [note.code for note in self.notes]

    @property
    def warnings(self) -> list[Note]:
        """The notes that need attention."""
        return [note for note in self.notes if note.kind == "warning"]

    @property
    def gist(self) -> str:
        """The line that stands for the explanations in a terminal."""
        return self._gist

    @property
    def failed(self) -> bool:
        """Whether a check failed, which makes the command exit with status 1."""
        return False

    @property
    def listing(self) -> Listing | None:
        """What the command prints instead of tables, if it was asked for code."""
        return None

    def tables(self) -> list[Table]:
        """The layout for the terminal, Markdown, LaTeX and notebooks."""
        return [Table([Column(key, key) for key in row_keys(self.rows)], self.rows)]

    def render(self, format: str = "table", *, explain: bool = False) -> str:
        """Write the result as the command line would.

        Parameters
        ----------
        format : {"table", "json", "csv", "markdown", "latex", "html"}, default "table"
            The result of `schemes` for one tableau can also be "toml".
        explain : bool, default False
            Whether "table" shows the explanations in full. The other formats always do.

        Returns
        -------
        str
            The text, which ends with a newline.

        Examples
        --------
        >>> import mgrit_bounds as mb
        >>> mb.bound("backward-euler", k=2, relax="F").render("csv")[:24]
        'fine,coarse,k,relax,sup,'
        """
        from mgrit_bounds.render.formats import render

        return render(self, format, explain=explain)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the picture of the command's `--plot`.

        Parameters
        ----------
        path : path, optional
            Where to save it. The ending chooses png, svg or pdf.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which can be changed further.

        Examples
        --------
        >>> import mgrit_bounds as mb
        >>> mb.bound("sdirk22", k=2, relax="F").plot().axes[0].get_title()
        'sdirk22, F'
        """
        from mgrit_bounds.render.figures import plot

        return plot(self, path)

    def _write(self, path: str | os.PathLike[str], format: str, option: str) -> None:
        """Save the result in a format, for a study with an `option` that asks for a file."""
        from mgrit_bounds.render.files import check_writable, write_whole

        check_writable(path, option)
        write_whole(path, self.render(format).encode(errors="replace"), option)

    def to_pandas(self) -> "DataFrame":
        """The rows as a table of pandas, which must be installed.

        Returns
        -------
        pandas.DataFrame
            One column for each key. A key that a row lacks is a missing value.

        Examples
        --------
        >>> import mgrit_bounds as mb
        >>> frame = mb.table("sdirk22", "sdirk33", k=[2, 4], relax="FCF").to_pandas()
        >>> frame.pivot(index="fine", columns="k", values="sup").shape
        (2, 2)
        """
        try:
            from pandas import DataFrame
        except ImportError:
            raise ImportError("to_pandas needs pandas. Run: pip install pandas") from None
        return DataFrame(list(self.rows), columns=row_keys(self.rows))

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_html_(self) -> str:
        return self.render("html")


def row_keys(rows: Iterable[AnyRow]) -> list[str]:
    """Every key of the rows, in order of first appearance."""
    return list(dict.fromkeys(key for row in rows for key in row))
