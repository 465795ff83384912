"""The corners of each format, and what is said where a file can be read in two ways."""

import struct
import tarfile

import numpy as np
import pytest
import scipy
import scipy.io
from matrix_writers import petsc_binary, saved
from scipy import sparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues, read_factors
from mgrit_bounds.operators.readers.matrix import read_matrix

COORDINATE = "%%MatrixMarket matrix coordinate real general\n"
ARRAY = "%%MatrixMarket matrix array real "
LOWER = [[2, 0], [-1, 3]]
SYMMETRIC = [[2, -1], [-1, 3]]


def boeing(kind, values, form="(3E10.3)", sizes="2 2 3 0", lines="3 1 1 1", extra=""):
    formats = f"(3I1)           (3I1)           {form}"
    return f"Title\n  {lines}\n{kind}    {sizes}\n{formats}\n{extra}134\n122\n{values}\n"


def big_endian_mat():
    """A version 5 file with LOWER as the sparse matrix K."""

    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + b"\0" * (-len(data) % 8)

    parts = [(6, [5, 3], ">u4"), (5, [2, 2], ">i4"), (1, [ord("K")], "u1")]
    parts += [(5, [0, 1, 1], ">i4"), (5, [0, 2, 3], ">i4"), (9, [2, -1, 3], ">f8")]
    body = b"".join(element(kind, np.array(data, dtype).tobytes()) for kind, data, dtype in parts)
    return b"Written elsewhere".ljust(124) + b"\1\0MI" + element(14, body)


def tar(stream):
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("K.mtx"))


STORED = sparse.csc_array(np.array(LOWER, dtype=float))
GOOD = {
    "Fortran's short exponent": (COORDINATE + "2 2 2\n1 1 1\n2 2 1-100\n", [[1, 0], [0, 1e-100]]),
    "symmetric array": (ARRAY + "symmetric\n2 2\n2\n-1\n3\n", SYMMETRIC),
    "skew array": (ARRAY + "skew-symmetric\n2 2\n5\n", [[0, -5], [5, 0]]),
    "Hermitian array": (
        ARRAY.replace("real", "complex") + "hermitian\n2 2\n2 0\n1 1\n3 0\n",
        [[2, 1 - 1j], [1 + 1j, 3]],
    ),
    "fields that touch": (boeing("RUA", " 2.000D+00-1.000D+00 3.000D+00"), LOWER),
    "RSA": (boeing("RSA", " 2.000E+00-1.000E+00 3.000E+00"), SYMMETRIC),
    "Rutherford-Boeing": (boeing("isa", " 2-1 3", "(3i2)"), SYMMETRIC),
    "scale factor": (boeing("RUA", "20. -1.E0 30.", "(1P,3E10.3)"), LOWER),
    "right-hand side": (boeing("RUA", "2 -1 3\n7 7", lines="4 1 1 1 1", extra="F 1 0\n"), LOWER),
    "CHA": (boeing("CHA", "2 0 1 1 3 0"), [[2, 1 - 1j], [1 + 1j, 3]]),
    "big-endian version 5": (big_endian_mat(), LOWER),
    "big-endian version 4": (
        struct.pack(">5i", 1000, 2, 2, 0, 2) + b"K\0" + struct.pack(">4d", 2, -1, 0, 3),
        LOWER,
    ),
    "SuiteSparse": (
        saved(scipy.io.savemat, {"Problem": {"name": "x", "Zeros": 0 * STORED, "A": STORED}}),
        LOWER,
    ),
    "PrintCSR2": ("2\n2\n0\n1\n3\n0\n0\n1\n2\n-1\n3\n", LOWER),
    "spconvert's corner": ("1 1 2\n2 1 -1\n2 2 3\n3 3 0\n", [[2, 0, 0], [-1, 3, 0], [0, 0, 0]]),
    "a stated size": ("% size 3 3\n1 1 2\n1 2 5\n", [[2, 5, 0], [0, 0, 0], [0, 0, 0]]),
    "named columns": (",value,col,row\n0,2,0,0\n1,-1,0,1\n2,3,1,1\n", LOWER),
    "two triplets": ("0 0 2\n1 1 3\n", [[2, 0], [0, 3]]),
    "complex triplets": ("1 1 2 1\n2 1 -1 0\n2 2 3 0\n", [[2 + 1j, 0], [-1, 3]]),
    "three arrays": ("1.5 .5 -1 1 2\n0 0 1 1 1\n0 0 0 1 1\n", LOWER),
    "whole numbers in a 3 × 3 matrix": ("2 1 0\n1 2 1\n0 1 2\n", [[2, 1, 0], [1, 2, 1], [0, 1, 2]]),
    "scipy's display": (str(STORED), LOWER),
}


@pytest.mark.parametrize("name", GOOD)
def test_good_files(read, name):
    if name == "big-endian version 5" and np.lib.NumpyVersion(scipy.__version__) < "1.17.0":
        pytest.skip("older versions of scipy cannot load a big-endian sparse matrix")
    content, expected = GOOD[name]
    assert np.array_equal(read(content)[0], expected)


HUGE = 10**11
BAD = [
    (ARRAY + "symmetric\n3 3\n2\n-1\n0\n2\n", "announces 6 entries, but the file holds 4"),
    (ARRAY + "general\n2 2\n1\n2\n3\n4\n5\n", "announces 4 entries, but the file holds 5"),
    (COORDINATE + "2 2 2\n1 1.0 1\n2 2.0 2\n", "line 3.*not written as an integer"),
    (COORDINATE + "2 2 1\n1 1 1e\n", "line 3"),
    (COORDINATE + "2 2 1\n1 1 1-2\n", "line 3"),
    (COORDINATE + "2 2 1\n1 3 1\n", "column 3, but the columns run from 1 to 2"),
    (COORDINATE.replace("general", "skew-symmetric") + "2 2 1\n1 1 1\n", "diagonal is not"),
    (boeing("PSA", ""), "pattern"),
    (boeing("RSE", "1 1 1"), "element matrices"),
    (boeing("RUA", " 2.000E+00"), "announces 3 entries"),
    ("1 1 2\n1 2 1\n2 1 1\n2 2 2\n2 3 1\n", "rows run to 2 but its columns to 3"),
    ("3 3 7\n1 1 2\n1 2 1\n2 1 1\n2 2 2\n", "announces 7 entries"),
    ("1 1 1 5 0\n2 2 1 6 0\n", "2 × 5"),
    ("row 0: (0, 1.)\nrow 2: (1, 1.)\n", "without a gap"),
    ("row 0: (0, 1.)\nrow 1: (1, 1.", "complete"),
    ("row 0: (0, 1.)\nrow 1: (1, x)\n", "line 2: 'x'"),
    (str(sparse.eye_array(100, format="csr")), "console"),
    ("1.0e+03 *\n (1,1) 0.5\n (2,2) 0.5\n", "console"),
    (big_endian_mat().replace(b"\0\0\0\x09", b"\0\0\0\x63"), "unknown type"),
    ("[0,0] 2\n(1,0) 1\n(1,1) 3\n", "line 1.*not written as"),
    (saved(tar), "tar archive"),
    (b"Octave-1-L\0\0", "-v7"),
    ("-matload_block_size 1\n", "without .info"),
    (np.arange(40.0).tobytes(), "Raw numbers"),
    (b"BZh9 and nothing more", "bz2 file is damaged"),
    # Limits hold from the header.
    (struct.pack(">4q", 1211216, 9, 9, HUGE), "entries are more than the limit"),
    (boeing("RUA", "", sizes=f"{HUGE} {HUGE} 3"), "unknowns are more"),
    (f"# Sparse Matrix (Morse)\n9 9 0 {HUGE}\n", "entries are more"),
    (f"% size {HUGE} {HUGE}\n% Non Zeros 1\n1 1 1\n", "unknowns are more"),
    (f"Mat Object: 1 MPI process\n% Size = 9 9\n% Nonzeros = {HUGE}\n", "entries are more"),
    (f"0 {HUGE} 0 {HUGE}\n0 0 1.5\n", "unknowns are more"),
    ("# name: K\n# type: matrix\n# rows: 6000\n# columns: 6000\n1\n", "for a dense matrix"),
    (f"1 1 1\n1 2 1\n2 1 1\n{HUGE} {HUGE} 1\n", "unknowns are more"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("1 1 1\n1 1 1\n2 2 1\n1 2 1\n2 1 1\n", "summed (1 repeated)"),
        ("1 1 2\n1 2 1\n2 1 1\n2 2 2\n", "2 × 2 matrix, with indices from 1"),
        ("2 2 2\n2 3 1\n3 2 1\n3 3 2\n", "no entry in 1 of its rows"),
        ("1 1 2\n2 1 1\n2 2 2\n3 3 2\n", "half of a symmetric one"),
        ("1 2 5\n2 1 5\n2 2 1\n", "write {path}:triplets"),
        (petsc_binary(STORED.tocsr() * (1 + 2j), scalar=">c8"), "complex numbers in single"),
        (petsc_binary(STORED.tocsr() / 3, scalar=">c8"), "complex numbers in single"),
        ("row 0: (0, 0.333333)\n", "at most 6 digits"),
        (ARRAY + "general\n2 2\n0\n1.500000e+01\n1.500000e+01\n1.5000", "last number is shorter"),
        (saved(np.save, np.eye(2)) * 2, "only its first array"),
    ],
)
def test_what_is_assumed_is_noted(read, tmp_path, content, note):
    assert note.format(path=tmp_path / "K") in read(content)[1]


def test_three_triplets_are_settled_as_the_message_says(read):
    text = "1 1 2\n2 1 -1\n2 2 3\n"
    with pytest.raises(InputError, match=r"ambiguous.*K:triplets or .*K:dense"):
        read(text)
    assert read(text, ":triplets")[0].tolist() == LOWER
    assert read("i j value\n" + text)[0].tolist() == LOWER
    assert read(text, ":dense")[0].tolist() == [[1, 1, 2], [2, 1, -1], [2, 2, 3]]


def test_single_precision_is_kept(read):
    for content in (
        petsc_binary(STORED.tocsr(), scalar=">f4"),
        saved(np.save, np.eye(2, dtype=">f4")),
    ):
        assert read(content)[0].dtype == np.float32


def test_a_big_endian_matrix_from_python_is_left_alone():
    matrix = STORED.copy()
    matrix.data = matrix.data.astype(">f8")
    assert read_matrix(matrix, "K")[0].toarray().tolist() == LOWER
    assert not matrix.data.dtype.isnative


def test_a_step_matrix_is_not_two_factors(tmp_path):
    step = np.array([[0.9, 0.1], [-0.2, 0.8]])
    np.save(tmp_path / "step.npy", step)
    np.savetxt(tmp_path / "step.txt", step)
    for source in (step, tmp_path / "step.npy", tmp_path / "step.txt"):
        with pytest.raises(InputError, match="2 × 2 step matrix or two complex factors"):
            read_factors(source, "step")
        values, (note,) = read_eigenvalues(source, "step")
        assert values.tolist() == [0.9 + 0.1j, -0.2 + 0.8j]
        assert "not as a matrix" in note
    for name in ("step.npy", "step.txt"):
        assert read_factors(f"{tmp_path / name}:1,2", "step")[0].tolist() == values.tolist()


def test_other_lists_that_could_be_misread(tmp_path):
    values, (note,) = read_eigenvalues(np.diag([2.0, 3.0]), "D")
    assert values.tolist() == [2, 3]
    assert "diagonal" in note
    assert "index" in read_eigenvalues(np.array([[1, 9.5], [2, 39], [3, 88]]), "D")[1][0]
    path = tmp_path / "eig.txt"
    path.write_text("1.5 2\n")
    assert "If they are two values" in read_eigenvalues(path, "D")[1][0]
    path.write_text("# name: r\n# type: double_range\n# base, limit, increment\n1 4 1\n")
    with pytest.raises(InputError, match="range"):
        read_eigenvalues(path, "D")
    path.write_text("# name: T\n# type: matrix\n# rows: 2\n# columns: 3\n1 5 1\n2 6 2\n")
    assert read_eigenvalues(f"{path}:2,3", "D")[0].tolist() == [5 + 1j, 6 + 2j]
