"""Finding a scheme: by name in the catalogue, in a file, or in another library's object."""

import os
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import normalised, split_parameters
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.integrators.folder import aliases, shipped_tableau, tableau_names
from mgrit_bounds.integrators.reader import read_tableau
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.tableau import Tableau
from mgrit_bounds.integrators.unknown import explanation

SchemeLike: TypeAlias = Any
"""A catalogue name, a path, a Scheme, a Tableau, or any object with `.A` and `.b`."""

EXACT = Scheme("exact", None)


def names() -> list[str]:
    """The names in the catalogue, `exact` last."""
    return [*tableau_names(), EXACT.name]


def scheme(given: SchemeLike, /, **parameters: Any) -> Scheme:
    """The scheme that a name, path, tableau or object with `.A` and `.b` stands for.

    Parameters may follow a name, as in "tr-bdf2:gamma=1/2", or be passed as keywords.
    """
    if isinstance(given, str):
        # A colon before KEY= starts the parameters; any other belongs to a path.
        name, *settings = re.split(r":(?=[\w\s-]*(?:=|$))", given, maxsplit=1)
        if settings and not _exists(given):
            given, parameters = (
                name,
                split_parameters(f"{Path(name).name}:{settings[0]}")[1] | parameters,
            )
    found = _found(given)
    return found.with_parameters(**parameters) if parameters else found


def flattened(given: Iterable[SchemeLike]) -> list[SchemeLike]:
    """Schemes given one by one, in lists, or as catalogue names joined by commas."""
    schemes = []
    for item in given:
        if isinstance(item, list | tuple):
            schemes += flattened(item)
        elif isinstance(item, str) and ":" not in item and not _exists(item):
            schemes += [name for name in item.split(",") if name.strip()] or [item]
        else:
            schemes.append(item)
    return schemes


def _found(given: SchemeLike) -> Scheme:
    if isinstance(given, Scheme):
        return given
    if isinstance(given, Tableau):
        return _of(given)
    if isinstance(given, os.PathLike):
        return _of(read_tableau(given))
    if isinstance(given, str):
        return _named(given.strip())
    # qmat calls them Q and weights in its collocation methods.
    for matrix, weights in (("A", "b"), ("Q", "weights")):
        if getattr(given, matrix, None) is not None and hasattr(given, weights):
            label = getattr(given, "name", None) or getattr(given, "__name__", type(given).__name__)
            return _of(Tableau(getattr(given, matrix), getattr(given, weights), name=str(label)))
    raise InputError(
        f"{quoted(given)} is not a scheme. Give a name, a path, or an object with .A and .b."
    )


def _named(name: str) -> Scheme:
    spellings = {normalised(known): known for known in names()}
    if normalised(name) not in spellings:
        spellings |= {normalised(alias): known for alias, known in aliases().items()}
    if normalised(name) in spellings:
        return _from_catalogue(spellings[normalised(name)])
    if re.search(r"\.[A-Za-z]+$", name) or os.sep in name or _exists(name):
        return _of(read_tableau(name))
    raise InputError(
        f"{quoted(name)} is neither a scheme in the catalogue nor a file. "
        + explanation(name, {known: known for known in names()} | aliases())
    )


@cache
def _from_catalogue(name: str) -> Scheme:
    return EXACT if name == EXACT.name else _of(shipped_tableau(name))


def _of(tableau: Tableau) -> Scheme:
    return Scheme(tableau.name, tableau)


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on an overlong name)
