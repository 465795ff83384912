"""Names as people type them: any case, with or without `-` and `_`."""

import re
from collections.abc import Iterable
from typing import TypeVar

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.text import plain, quoted

Name = TypeVar("Name", bound=str)
_LISTED_IN_FULL = 8


def normalised(name: str) -> str:
    """The form in which two spellings of a name are equal."""
    return re.sub(r"[-–_\s]", "", plain(name)).casefold()


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or all of them if they are few."""
    import difflib  # only a mistake needs it

    names = {normalised(candidate): candidate for candidate in known}
    nearest = difflib.get_close_matches(normalised(name)[:100], names, n=1)
    sentences = [f"Did you mean {names[nearest[0]]}?"] if nearest else []
    if names and (len(names) <= _LISTED_IN_FULL or not nearest):
        sentences.append(f"Choose from {', '.join(names.values())}.")
    return " ".join(sentences)


def choose(value: object, options: Iterable[Name], option: str) -> Name:
    """The one of `options` that `value` spells."""
    known = list(options)
    exact = [name for name in known if name == value]
    matches = exact or [name for name in known if normalised(name) == normalised(str(value))]
    if not matches:
        raise InputError(f"{option}: {quoted(value)} is unknown. {suggestion(str(value), known)}")
    return matches[0]


def split_parameters(text: str) -> tuple[str, dict[str, str]]:
    """Split `name:key=value,key=value` into the name and its settings."""
    name, _, settings = text.partition(":")
    parameters: dict[str, str] = {}
    # A comma inside brackets belongs to the value, as in root(x**2 - 2, 1.4).
    for setting in re.split(r"[,:](?=\s*[\w-]+\s*=)", settings) if settings.strip() else []:
        key, _, value = (part.strip() for part in setting.partition("="))
        if not key or not value:
            raise InputError(
                f"{quoted(text)}: {quoted(setting)} is not a setting. Write {name}:KEY=VALUE."
            )
        if key in parameters:
            raise InputError(f"{quoted(text)}: {key} is set twice. Keep one.")
        parameters[key] = value
    return name.strip(), parameters
