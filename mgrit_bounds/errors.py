"""The one exception that callers need to catch."""

import re

_OPTION = re.compile(
    r"""(?P<quoted>(?<!\w)'[^'\n]*'(?!\w)|"[^"\n]*")
    | (?<![^\s(`])(?:--(?P<long>[a-z][a-z-]*[a-z])|-(?P<short>k)|(?P<argument>FINE|LOG))
      (?![\w/\\-]|\.\w)(?:\ (?P<value>[\w.](?:[^\s`]*[^\s.,:;)`])?))?""",
    re.VERBOSE,
)
_PROSE = re.compile(
    r"a|already|also|and|are|as|at|but|can|cannot|does|for|from|has|if|in|instead|is|it|may|must"
    r"|needs|of|on|only|or|so|than|that|the|then|there|to|too|when|where|which|with|without"
    r"|describes|gives|makes|sets|shows|skips|takes"
)
_KEYWORDS = {"plot": "path"}


class InputError(ValueError):
    """Bad input. The message names the file or keyword, the cause and the remedy.

    Parameters
    ----------
    message : str
        Written for the command line, with options such as ``--lead-in-steps``.

    Attributes
    ----------
    for_command_line : str
        The message as it was written. ``str(error)`` names Python's keywords instead.

    Examples
    --------
    >>> import mgrit_bounds as mb
    >>> try:
    ...     mb.bound("sdirk22", problem="heat1d")
    ... except mb.InputError as error:
    ...     print(error)
    dt: an operator needs the fine time step. Give one, like dt=1e-3.
    """

    def __init__(self, message: str = "") -> None:
        super().__init__(_with_keywords(str(message)))
        self.for_command_line = str(message)


def _with_keywords(message: str) -> str:
    """`--c-weight best` becomes `c_weight="best"`. Quoted text is the user's, and stays."""
    # Options in a row are separated by blanks, and keywords by commas.
    return re.sub(r'(=[\w.-]+|=".*?") (?=[a-z_]+=)', r"\1, ", _OPTION.sub(_keyword, message))


def _keyword(match: re.Match[str]) -> str:
    if match["quoted"]:
        return match["quoted"]
    name = (match["long"] or match["short"] or match["argument"]).lower().replace("-", "_")
    name, value = _KEYWORDS.get(name, name), match["value"]
    if value is None:
        return name
    if match["argument"] or _PROSE.fullmatch(value):
        return f"{name} {value}"
    is_number = re.fullmatch(r"[\d.]+(e-?\d+)?", value)
    return f"{name}={value}" if is_number else f'{name}="{value}"'
