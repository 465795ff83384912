import gzip
import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
from refusal import refused
from scipy import sparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.readers import streams
from mgrit_bounds.operators.sources import load_operator

K = np.array([[2.5, -1, 0], [-0.5, 2, -1], [0, -1, 3]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def from_content(content, selector=""):
        path = tmp_path / "K.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_operator(matrix=f"{path}{selector}").matrix.toarray()

    return from_content


MARKET = saved(scipy.io.mmwrite, sparse.coo_array(K))
GOOD = {
    "market": MARKET,
    "market gzip": gzip.compress(MARKET),
    "market utf-16": MARKET.decode().replace("\n", "\r\n").encode("utf-16"),
    "market array": saved(scipy.io.mmwrite, K),
    "market fortran": BANNER.lower() + "\n3 3 7\n1 1 0.25D+01\n1 2 -1\n2 1 -5d-1\n% c\n"
    "2 2 +2\n2 3 -1\n\n3 2 -1\n3 3 3",
    "npy": saved(np.save, K),
    "npy big-endian": saved(np.save, K.astype(">f4")),
    "npz dense": saved(np.savez_compressed, K=K),
    "mat": saved(scipy.io.savemat, {"K": K, "dt": 0.1, "title": "x"}),
    "mat sparse": saved(scipy.io.savemat, {"K": sparse.csc_array(K)}, do_compression=True),
    "text": saved(np.savetxt, K),
    "csv": saved(np.savetxt, K, delimiter=",", header="a,b,c", comments=""),
    "spreadsheet": "2,5;-1;0\n-0,5;2;-1\n0;-1;3\n",
    "pandas": ",0,1,2\n0,2.5,-1,0\n1,-0.5,2,-1\n2,0,-1,3\n",
    "printed": str(K),
} | {
    f"npz {form}": saved(sparse.save_npz, sparse.coo_array(K).asformat(form))
    for form in ("csr", "csc", "coo", "dia", "bsr")
}


@pytest.mark.parametrize("name", GOOD)
def test_formats(read, name):
    assert np.array_equal(read(GOOD[name]), K)


@pytest.mark.parametrize("matrix", [K + K.T, K - K.T, K + K.T + 1j * (K - K.T)])
def test_one_triangle_is_mirrored(read, matrix):
    content = saved(scipy.io.mmwrite, sparse.coo_array(matrix))
    assert b"general" not in content
    assert np.array_equal(read(content), matrix)


def test_a_variable_is_picked_by_name(read):
    content = saved(scipy.io.savemat, {"Stiff": K, "M": np.eye(3), "s": {"a": 1}})
    assert np.array_equal(read(content, ":Stiff"), K)
    for selector, message in [
        ("", r"several variables \(Stiff, M\).*K.dat:Stiff"),
        (":stif", "Did you mean Stiff"),
        (":s", "s is a struct"),
    ]:
        with refused(match=message):
            read(content, selector)


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(stream, **members):
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def sparse_npz(**changes):
    members = {"format": "csr", "shape": [2, 2], "data": [1.0], "indices": [0], "indptr": [0, 1, 1]}
    return saved(np.savez, **members | changes)


def mat_claiming(size):
    packed = zlib.compress(struct.pack("<II", 14, size))
    return saved(scipy.io.savemat, {})[:128] + struct.pack("<II", 15, len(packed)) + packed


BAD = {
    "1,000,000,000,000 entries are more": BANNER + "1000000 1000000 1000000000000\n1 1 1\n",
    "1,000,000,000,000 unknowns": gzip.compress(f"{BANNER}{10**12} {10**12} 1\n1 1 1\n".encode()),
    "announces 90,000,000 entries": BANNER + "100000 100000 90000000\n1 1 1\n",
    "for a dense matrix": BANNER.replace("coordinate", "array") + "1000000 1000000\n1\n",
    "limit of 5,000": npy_header((10**5, 10**5)),
    "100,000 unknowns": saved(zipped, **{"K.npy": npy_header((10**5, 10**5))}),
    "10,000,000,000 unknowns": sparse_npz(shape=[10**10, 10**10]),
    "unpacked, it is larger": mat_claiming(4 * 10**9),
    "not a valid .npz": sparse_npz(indices=[7]),
    "never loaded": saved(np.save, np.array(sparse.eye_array(2), dtype=object)),
    "pickled": sparse_npz(data=np.array([{}])),
    "workbook": saved(zipped, **{"xl/workbook.xml": ""}),
    "'-v7'": b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF",
    "not a valid .mat": GOOD["mat sparse"][:-20],
    "damaged": gzip.compress(MARKET)[:-12],
    "line 3: '1 1 1,5'": BANNER + "2 2 1\n1 1 1,5\n",
    "line 4: '2 2 nan'": BANNER + "2 2 2\n1 1 1\n2 2 nan\n",
    "line 4: '2 2 1.5.5'": BANNER + "2 2 2\n1 1 1\n2 2 1.5.5\n",
    "4 numbers where 3 should be": BANNER + "2 2 1\n1 1 1 2\n",
    "Indices start at 1": BANNER + "2 2 1\n0 0 1\n",
    "Export it again": BANNER + "2 2 3\n1 1 1\n",
    "does not give the size": BANNER + "2 -2 1\n",
    "not a Matrix Market banner": "%%MatrixMarket matrix\n",
    "pattern": BANNER.replace("real", "pattern") + "2 2 1\n1 1\n",
    "both triangles": BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n",
    "2 × 3": "1 2 3\n4 5 6\n",
    "--eigenvalues": "1\n2\n3\n",
    "ambiguous.*triplets": "1 1 2.5\n1 2 -1\n2 2 2.5\n",
    "row 2, column 1 is NaN": saved(np.save, np.array([[1, 0], [np.nan, 1]])),
    "Rescale": "1e200 0\n0 1\n",
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_are_refused_before_memory_is_taken(read, message):
    tracemalloc.start()
    try:
        with refused(match=message):
            read(BAD[message])
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_gzip_is_measured_before_it_is_kept(read, monkeypatch):
    monkeypatch.setattr(streams, "MAX_FILE_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacked, it is larger"):
        read(gzip.compress(b"0 " * 10**6))


@pytest.mark.parametrize(
    "matrix",
    [K.tolist(), sparse.lil_matrix(K), sparse.dok_array(K), sparse.csr_matrix(K).todense()],
)
def test_python_objects(matrix):
    assert np.array_equal(load_operator(matrix=matrix).matrix.toarray(), K)


def test_the_callers_matrix_is_left_alone():
    matrix = sparse.csr_array(([0.0, -1.0, -2.0], [1, 0, 1], [0, 2, 3]))
    load_operator(matrix=matrix, rhs=True)
    assert matrix.data.tolist() == [0, -1, -2]
    assert matrix.indices.tolist() == [1, 0, 1]


@pytest.mark.parametrize("matrix", [[[1, 2], [3]], {"K": K}, [["a"]], len])
def test_other_objects_are_refused(matrix):
    with refused(match=r"--matrix: this \w+ is not an array of numbers"):
        load_operator(matrix=matrix)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"K.mat: no such file"):
        load_operator(matrix=f"{tmp_path}/K.mat:K")
