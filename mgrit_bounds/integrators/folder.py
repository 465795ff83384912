"""The folder of tableau files that the package ships."""

from functools import cache
from pathlib import Path

from mgrit_bounds.integrators.reader import read_fields, read_tableau
from mgrit_bounds.integrators.tableau import Tableau

# A wheel holds the files inside the package, and a checkout beside it.
_PACKAGE = Path(__file__).parent.parent
FOLDER = (_PACKAGE if (_PACKAGE / "tableaux").is_dir() else _PACKAGE.parent) / "tableaux"


def tableau_names() -> list[str]:
    """The names of the files, in order."""
    return list(_stems("*.toml"))


def pair_names() -> list[str]:
    """The names of the IMEX pairs, which have a folder of their own."""
    return list(_stems("imex/*.toml"))


@cache
def _stems(pattern: str) -> tuple[str, ...]:
    return tuple(sorted(file.stem for file in FOLDER.glob(pattern)))


@cache
def shipped_tableau(name: str) -> Tableau:
    """The tableau with one of those names."""
    file = FOLDER / f"{name}.toml"
    return read_tableau(file if file.exists() else FOLDER / "imex" / file.name)


@cache
def aliases() -> dict[str, str]:
    """The name that each alias stands for."""
    files = sorted(FOLDER.rglob("*.toml"))
    return {alias: file.stem for file in files for alias in read_fields(file).get("aliases", [])}
