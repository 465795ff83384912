"""Output files that are written whole or not at all."""

import os
import shutil
from pathlib import Path

from mgrit_bounds.errors import InputError
from mgrit_bounds.keywords import refuse_unnamed


def check_writable(path: str | os.PathLike[str], option: str) -> None:
    """Refuse a hopeless destination before the work starts."""
    refuse_unnamed(path, option)
    file = Path(path).expanduser()
    try:
        if file.is_dir():
            raise InputError(f"{option}: {path} is a folder. Name a file.")
        if not file.parent.is_dir():
            raise InputError(f"{option}: the folder {file.parent} does not exist. Create it first.")
        if not os.access(file if file.exists() else file.parent, os.W_OK):
            raise InputError(f"{option}: {path} is write-protected. Choose another place.")
    except OSError as error:
        raise _unwritable(path, option, error) from None


def write_whole(path: str | os.PathLike[str], data: bytes, option: str) -> None:
    """Replace the file in one step, so that a failure leaves the old contents."""
    file = Path(path).expanduser()
    try:
        if file.exists() and not file.is_file():
            file.write_bytes(data)  # a pipe or device has no contents to protect
            return
        file = file.resolve()
        draft = file.with_name(f".{os.getpid()}-{os.urandom(4).hex()}.part")
        try:
            draft.write_bytes(data)
            if file.exists():
                shutil.copymode(file, draft)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, option, error) from None


def _unwritable(path: object, option: str, error: OSError) -> InputError:
    return InputError(f"{option}: cannot write {path} ({error.strerror}). Choose another place.")
