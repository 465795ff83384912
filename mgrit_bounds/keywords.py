"""Keywords that are declared once, in a TypedDict, and then travel as that one object.

A function takes them as `**options: Unpack[SomeOptions]`, which editors and type checkers
understand. `with_keywords` makes them real for `help`, `inspect.signature` and the call itself.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import NamedTuple, ParamSpec, TypeVar, cast, get_args

from mgrit_bounds.errors import InputError

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")
_Options = TypeVar("_Options", bound=Mapping[str, object])


class Keyword(NamedTuple):
    """The numpydoc entry and the default of a key: `k: Annotated[int, Keyword("int", "…")]`."""

    kind: str
    meaning: str
    default: object = None


def with_keywords(function: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
    """Spell out `**options` in the signature, and in place of the docstring's line `**options`.

    The function gets every key, with its default where the caller gave none or gave None.
    """
    signature = inspect.signature(function)
    *own, options = signature.parameters.values()
    (declared,) = get_args(options.annotation)
    keywords = {name: get_args(hint) for name, hint in declared.__annotations__.items()}
    paths = [name for name, (_, keyword) in keywords.items() if keyword.kind.startswith("path")]

    @functools.wraps(function)
    def call(*arguments: _Parameters.args, **given: _Parameters.kwargs) -> _Returned:
        for name in given.keys() - keywords.keys() - {each.name for each in own}:
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        for option, source in flags(given, *paths).items():
            refuse_unnamed(source, option)
        given.update(completed(declared, given))
        return function(*arguments, **given)

    spelt = [
        inspect.Parameter(name, options.KEYWORD_ONLY, default=keyword.default, annotation=hint)
        for name, (hint, keyword) in keywords.items()
    ]
    vars(call)["__signature__"] = signature.replace(parameters=[*own, *spelt])
    entries = "\n".join(_entry(name, keyword) for name, (_, keyword) in keywords.items())
    call.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", entries, 1)
    return call


def _entry(name: str, keyword: Keyword) -> str:
    default = "optional" if keyword.default is None else f"default {keyword.default!r}"
    meaning = textwrap.fill(keyword.meaning, 92, initial_indent="    ", subsequent_indent="    ")
    return f"{name} : {keyword.kind}, {default}\n{meaning}"


def part(kind: type[_Options], options: Mapping[str, object]) -> _Options:
    """Those of the options that the TypedDict `kind` declares."""
    return cast(_Options, {name: options[name] for name in kind.__annotations__ if name in options})


def completed(kind: type[_Options], options: Mapping[str, object]) -> _Options:
    """Every option that `kind` declares, with its default where it is missing or None."""
    given = {name: value for name, value in part(kind, options).items() if value is not None}
    return cast(_Options, _defaults(kind) | given)


@functools.cache
def _defaults(kind: type) -> dict[str, object]:
    return {name: get_args(hint)[1].default for name, hint in kind.__annotations__.items()}


def is_given(value: object) -> bool:
    """Whether an option was set. A flag that is off was not."""
    return value is not None and value is not False


def flags(options: Mapping[str, object], *names: str) -> dict[str, object]:
    """The named options under their spellings on the command line, for messages."""
    return {
        "-k" if name == "k" else f"--{name.replace('_', '-')}": options.get(name) for name in names
    }


def refuse(options: Mapping[str, object], reason: str) -> None:
    """Refuse the first of `options` that was given, since it would be ignored."""
    for option, value in options.items():
        if is_given(value):
            raise InputError(f"{option}: {reason}.")


def refuse_unnamed(source: object, option: str) -> None:
    """Refuse an empty file name, as an unset shell variable leaves, alone or in a list."""
    sources = source if isinstance(source, list | tuple) else [source]
    if any(isinstance(each, str) and not each.strip() for each in sources):
        raise InputError(f"{option}: the file name is empty. Name a file.")
