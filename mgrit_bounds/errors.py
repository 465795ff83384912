"""The one exception that callers need to catch."""


class InputError(ValueError):
    """Bad input. The message names the file or option, the cause and the remedy."""
