"""The formats of a tableau file, which are told apart by their content."""

from importlib import import_module

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.readers.variables import Fields

# Each module's `read` takes the text and the file's name. It returns the tableaux that the text
# holds, or none if the text is not in its format. The first to return any has read the file.
# They are imported in turn, so that the catalogue's TOML does not wait for the others.
_FORMATS = ["toml", "latex", "json", "grid", "printed", "assignments"]


def read_text(text: str, origin: str) -> list[Fields]:
    """The fields of every tableau in a text."""
    try:
        for format in _FORMATS:
            found: list[Fields] = import_module(f"{__package__}.{format}").read(text, origin)
            if found:
                return found
    except RecursionError:
        raise InputError(f"{origin}: the file is nested too deeply. Flatten it.") from None
    raise InputError(
        f"{origin}: no tableau was found. Give assignments to A and b, a grid with a bar after "
        "the column c, a LaTeX array, JSON or TOML."
    )
