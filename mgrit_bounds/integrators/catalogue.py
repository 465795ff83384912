"""Finding a scheme: by name in the catalogue, in a file, or in another library's object.

What a name from the catalogue does not need is imported where it is used.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Protocol, TypeAlias, cast

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.names import normalised, split_parameters
from mgrit_bounds.inputs.text import quoted
from mgrit_bounds.integrators.folder import aliases, pair_names, shipped_tableau, tableau_names
from mgrit_bounds.integrators.reader import read_tableau
from mgrit_bounds.integrators.scheme import Scheme
from mgrit_bounds.integrators.tableau import Tableau


class HasTableau(Protocol):
    """Another library's Runge–Kutta method, such as NodePy's or SciPy's."""

    @property
    def A(self) -> object: ...
    @property
    def b(self) -> object: ...


class HasCollocation(Protocol):
    """A collocation method, under the names that qmat uses."""

    @property
    def Q(self) -> object: ...
    @property
    def weights(self) -> object: ...


class HasExpression(Protocol):
    """A stability function as a sympy expression."""

    def as_expr(self) -> object: ...


SchemeLike: TypeAlias = (
    str | os.PathLike[str] | Scheme | Tableau | HasTableau | HasCollocation | HasExpression
)
"""Whatever `scheme` takes."""
Schemes: TypeAlias = SchemeLike | Sequence[SchemeLike]
"""One scheme, a list of them, or catalogue names joined by commas."""

EXACT = Scheme("exact", None)


def names() -> list[str]:
    """The names in the catalogue, `exact` last. The IMEX pairs are in `pair_names`."""
    return [*tableau_names(), EXACT.name]


def scheme(given: SchemeLike, /, **parameters: object) -> Scheme:
    """Find a scheme by name, read it from a file, or take it from another library.

    Parameters
    ----------
    given : str, path, Scheme, Tableau or object
        A name or alias from the catalogue, a tableau file, or any object with ``A`` and ``b`` or
        with ``Q`` and ``weights``. A stability function is text like ``"R=1/(1-z)"``, a file
        with the key ``R``, or a sympy expression. Settings may follow text, as in
        ``"tr-bdf2:gamma=1/2"``.
    **parameters : str or number
        New values for the parameters of the tableau.

    Returns
    -------
    Scheme
        The scheme, with its stability function and its properties.

    Raises
    ------
    InputError
        If the name is unknown, or the tableau cannot be read or fails its checks.

    Notes
    -----
    Each scheme of the catalogue names the publication of its coefficients in ``source``.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> mb.scheme("sdirk33").order
    3
    >>> mb.scheme("theta", theta="1/2").r_infinity
    -1.0
    """
    if isinstance(given, str):
        # A colon before KEY= starts the parameters; any other belongs to a path.
        name, *settings = re.split(r":(?=[\w\s-]*(?:=|$))", given, maxsplit=1)
        if settings and not _exists(given):
            given, parameters = (
                name,
                split_parameters(f"{Path(name).name}:{settings[0]}")[1] | parameters,
            )
    if function := _from_function(given, parameters):
        return function
    found = next(filter(None, (read(given) for read in _READERS)), None)
    if found is None:
        raise _not_a_scheme(given)
    return found.with_parameters(**parameters) if parameters else found


def flattened(given: Iterable[Schemes]) -> list[SchemeLike]:
    """Schemes given one by one, in lists, or as catalogue names joined by commas."""
    schemes: list[SchemeLike] = []
    for item in given:
        if isinstance(item, list | tuple):
            schemes += flattened(item)
        elif isinstance(item, str) and not re.search("[:=]", item) and not _exists(item):
            schemes += [name for name in item.split(",") if name.strip()] or [item]
        else:
            schemes.append(cast(SchemeLike, item))  # `scheme` refuses any other sequence
    return schemes


def _from_function(given: object, parameters: Mapping[str, object]) -> Scheme | None:
    """A stability function comes first, because its text needs the parameters to be read."""
    if isinstance(given, Scheme | Tableau) or _from_name(given) or _from_newmark(given):
        return None
    from mgrit_bounds.integrators.function_reader import read_function

    return read_function(given, parameters)


def _from_own_object(given: object) -> Scheme | None:
    if isinstance(given, Tableau):
        return _of(given)
    return given if isinstance(given, Scheme) else None


def _from_name(given: object) -> Scheme | None:
    if not isinstance(given, str):
        return None
    typed, spellings = normalised(given), _spellings()
    if typed not in spellings:
        spellings = {normalised(alias): known for alias, known in aliases().items()}
    return _from_catalogue(spellings[typed]) if typed in spellings else None


def _from_newmark(given: object) -> Scheme | None:
    from mgrit_bounds.integrators.newmark import newmark_by_name

    return newmark_by_name(given)


def _from_file(given: object) -> Scheme | None:
    if isinstance(given, os.PathLike):
        return _of(read_tableau(given))
    path = given.strip() if isinstance(given, str) else ""
    is_file = re.search(r"\.[A-Za-z]+$", path) or os.sep in path or _exists(path)
    return _of(read_tableau(path)) if is_file else None


def _from_foreign_object(given: object) -> Scheme | None:
    for matrix, weights in (("A", "b"), ("Q", "weights")):
        if getattr(given, matrix, None) is not None and hasattr(given, weights):
            label = getattr(given, "name", None) or getattr(given, "__name__", type(given).__name__)
            return _of(Tableau(getattr(given, matrix), getattr(given, weights), name=str(label)))
    return None


_READERS: list[Callable[[object], Scheme | None]] = [
    _from_own_object,
    _from_name,
    _from_newmark,
    _from_file,
    _from_foreign_object,
]
"""Tried in order. Each returns None for what is not its kind of input."""


def _not_a_scheme(given: object) -> InputError:
    from mgrit_bounds.integrators.newmark import NEWMARK_SCHEMES
    from mgrit_bounds.integrators.unknown import explanation

    known = [*names(), *pair_names(), *(each.name for each in NEWMARK_SCHEMES)]
    if not isinstance(given, str):
        return InputError(
            f"{quoted(given)} is not a scheme. Give a name, a path, or an object with .A and .b."
        )
    return InputError(
        f"{quoted(given.strip())} is neither a scheme in the catalogue nor a file. "
        + explanation(given.strip(), {name: name for name in known} | aliases())
    )


@cache
def _spellings() -> dict[str, str]:
    return {normalised(known): known for known in names() + pair_names()}


@cache
def _from_catalogue(name: str) -> Scheme:
    return EXACT if name == EXACT.name else _of(shipped_tableau(name))


def _of(tableau: Tableau) -> Scheme:
    return Scheme(tableau.name, tableau)


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 (Path.exists raises on an overlong name)
