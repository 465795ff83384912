"""Checking a refusal in the words that the command line prints."""

import re
from contextlib import contextmanager

import pytest

from mgrit_bounds import InputError


@contextmanager
def refused(match):
    with pytest.raises(InputError) as caught:
        yield caught
    assert re.search(match, caught.value.for_command_line)
