"""IDL's save files. Compressed ones are not read, as they do not state their size."""

import tempfile
from pathlib import Path

import numpy as np

from mgrit_bounds.operators.readers.interface import (
    Format,
    OtherVariable,
    StoredArray,
    Variable,
    damage_reported,
)
from mgrit_bounds.operators.readers.streams import DataFile


def _variables(file: DataFile) -> list[Variable]:
    from scipy.io import readsav

    data = file.contents()
    # scipy takes only a path, and the user's file may be packed or a pipe.
    with tempfile.TemporaryDirectory() as folder, damage_reported(file, "IDL"):
        copy = Path(folder, "copy.sav")
        copy.write_bytes(data)
        stored = {name: np.asarray(value) for name, value in readsav(copy).items()}
    return [
        StoredArray.loaded(value.astype(value.dtype.newbyteorder("=")), name.upper())
        if value.dtype.kind in "iufc"
        else OtherVariable(name.upper(), "struct or string")
        for name, value in stored.items()
    ]


FORMAT = Format(lambda file: file.head.startswith(b"SR\x00\x04"), _variables)
