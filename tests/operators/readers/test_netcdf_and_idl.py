import struct

import numpy as np
import pytest
from scipy.io import netcdf_file

from mgrit_bounds import InputError
from mgrit_bounds.operators.readers.matrix import read_matrix

K = np.array([[2.0, -1, 0], [0, 3, -1], [0, 0, 4]])


def write_netcdf(path, **attributes):
    with netcdf_file(path, "w") as dataset:
        dataset.createDimension("n", 3)
        dataset.createVariable("x", "d", ("n",))[:] = [1, 2, 3]
        matrix = dataset.createVariable("K", "d", ("n", "n"))
        matrix[:] = K
        for name, value in attributes.items():
            setattr(matrix, name, value)
    return path


def idl_bytes():
    description = struct.pack(">2i", 5, 4) + struct.pack(
        ">16i", 8, 8, 72, 9, 2, 0, 0, 8, 3, 3, *[1] * 6
    )
    body = struct.pack(">i", 1) + b"K\0\0\0" + description + struct.pack(">i9d", 7, *K.ravel())
    variable = struct.pack(">4i", 2, 4 + 16 + len(body), 0, 0) + body
    return b"SR\0\4" + variable + struct.pack(">4i", 6, 0, 0, 0)


def test_netcdf_with_its_scale_and_its_missing_values(tmp_path):
    matrix, _ = read_matrix(write_netcdf(tmp_path / "a.nc", scale_factor=0.5), "--matrix")
    np.testing.assert_array_equal(matrix, K / 2)
    with pytest.raises(InputError, match="K has missing values"):
        read_matrix(write_netcdf(tmp_path / "b.nc", missing_value=4.0), "--matrix")


def test_idl(tmp_path):
    (tmp_path / "a.sav").write_bytes(idl_bytes())
    np.testing.assert_array_equal(read_matrix(f"{tmp_path}/a.sav:K", "--matrix")[0], K)


@pytest.mark.parametrize("kept", [6, 40, 110])
def test_truncated_files_are_refused(tmp_path, kept):
    for data in (idl_bytes(), write_netcdf(tmp_path / "whole.nc").read_bytes()):
        (tmp_path / "cut").write_bytes(data[:kept])
        with pytest.raises(InputError, match="not a valid"):
            read_matrix(tmp_path / "cut", "--matrix")
