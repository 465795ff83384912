"""Classic netCDF files, whose variables are dense arrays."""

import io
from functools import partial

import numpy as np

from mgrit_bounds.arrays import Array
from mgrit_bounds.operators.readers.interface import (
    Format,
    OtherVariable,
    StoredArray,
    Variable,
    damage_reported,
)
from mgrit_bounds.operators.readers.streams import DataFile


def _variables(file: DataFile) -> list[Variable]:
    from scipy.io import netcdf_file

    data = io.BytesIO(file.contents())
    with damage_reported(file, "netCDF"), netcdf_file(data, maskandscale=True) as dataset:
        stored = dict(dataset.variables)

    def load(name: str) -> Array:
        with damage_reported(file, "netCDF"):
            values = stored[name][...]
        if np.ma.is_masked(values):
            raise file.error(f"{name} has missing values. Fill them, and save it again.")
        return np.asarray(values, values.dtype.newbyteorder("="))

    return [
        OtherVariable(name, "char")
        if variable.typecode() == "c"
        else StoredArray(variable.shape, partial(load, name), name=name)
        for name, variable in stored.items()
    ]


FORMAT = Format(lambda file: file.head.startswith((b"CDF\x01", b"CDF\x02")), _variables)
