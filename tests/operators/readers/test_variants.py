"""What the writers of other programs, spreadsheets and chats really leave in a file."""

import struct

import numpy as np
import pytest
from matrix_writers import petsc_binary
from scipy import sparse

import mgrit_bounds as mb
from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues

LOWER = [[2, 0], [-1, 3]]
BLOCKS = (
    "Block (0, 0)\n(0,0) 2\n(1,1) 3\n(1,0) -1\nBlock (0, 1)\n(1,0) 5\n"
    "Block (1, 0)\n(0,0) 7\nBlock (1, 1)\n"
)
GOOD = {
    "deal.II's blocks": (BLOCKS, [[2, 0, 0], [-1, 3, 5], [7, 0, 0]]),
    "deal.II, complex": ("(0,0) (2,1)\n(1,1) (3,0)\n(1,0) (-1,0)\n", [[2 + 1j, 0], [-1, 3]]),
    "deal.II, complex, across": (" 0,0:(2,1) 1,1:(3,0) 1,0:(-1,0)\n", [[2 + 1j, 0], [-1, 3]]),
    "deal.II's print_formatted": (" 2.000e+00            \n-1.000e+00  3.000e+00 \n", LOWER),
    "MFEM's dense Print": ("[row 0]\n+2.0e+00\n+0.0e+00\n[row 1]\n-1.0e+00 +3.0e+00\n", LOWER),
    "a code fence": ("```csv\n2,0\n-1,3\n```\n", LOWER),
    "full-width digits": ("２．０,0\n-1,３\n", LOWER),
}
BAD = {
    "one square block matrix": BLOCKS.replace("Block (1, 1)\n", ""),
    "columns of one width": "2.0       \n-1.0  3.0 \n0 0 0 0 0 \n",
    "rows differ in length": "[row 0]\n+2.0e+00 +0.0e+00\n[row 1]\n-1.0e+00\n",
    "line 1.*a thousands": '"1,234.5",0\n0,1\n',
    "line 2.*a thousands": "1,5;0\n0;1.234,5\n",
    "line 3.*a thousands": "a;b\n1,5;0\n0;1 234,5\n",
}


@pytest.mark.parametrize(("content", "expected"), GOOD.values(), ids=GOOD)
def test_good_files(read, content, expected):
    assert np.array_equal(read(content)[0], expected)


@pytest.mark.parametrize(("message", "content"), BAD.items(), ids=BAD)
def test_bad_files(read, message, content):
    with pytest.raises(InputError, match=message):
        read(content)


def test_two_matrices_printed_to_one_file_are_noticed(read):
    one = "(0,0) 2\n(1,1) 3\n(1,0) -1\n"
    assert "start over at entry 4" in read(one + one)[1]
    assert "start over" not in read(one + "(0,1) 1\n")[1]


def test_a_real_vector_after_a_complex_matrix(read):
    matrix = sparse.csr_array(np.array(LOWER) * (1 + 2j))
    vector = struct.pack(">2i3d", 1211214, 3, 1, 2, 3)
    assert np.array_equal(read(petsc_binary(matrix, scalar=">c16") + vector)[0], matrix.toarray())


def test_complex_single_precision_is_told_from_doubles(read):
    real, imaginary = np.random.default_rng(0).uniform(1, 9, (2, 5, 5))
    values = (real + 1j * imaginary).astype(np.complex64)
    assert np.array_equal(read(petsc_binary(sparse.csr_array(values), scalar=">c8"))[0], values)
    for doubles in (real, real.astype(np.float32).astype(float)):
        assert np.array_equal(read(petsc_binary(sparse.csr_array(doubles)))[0], doubles)


def test_quadruple_precision_does_not_pass_for_complex(read):
    def diagonal(*numbers):
        header = petsc_binary(sparse.eye_array(2, format="csr"))[:-16]
        return header + b"".join(bytes.fromhex(number.ljust(32, "0")) for number in numbers)

    four, one, tenth = "4001", "3fff", "3ffb" + "9" * 27 + "a"
    assert "for quadruple" in read(diagonal(four, one))[1]
    with pytest.raises(InputError, match="in quadruple"):
        read(diagonal(four, tenth))
    assert "for quadruple" not in read(petsc_binary(sparse.csr_array(LOWER), scalar=">c16"))[1]


@pytest.fixture
def eigenvalues(tmp_path):
    def from_text(text):
        (tmp_path / "eig.csv").write_text(text)
        values, notes = read_eigenvalues(tmp_path / "eig.csv", "eig.csv")
        return values.tolist(), " ".join(notes)

    return from_text


def test_an_empty_cell_is_not_dropped_in_silence(eigenvalues):
    values, notes = eigenvalues('1.5\n""\n2.5\n')
    assert values == [1.5, 2.5]
    assert "1 empty cell" in notes
    with pytest.raises(InputError, match="line 2"):
        eigenvalues(",0\n1.5,2.5\n3.5,4.5\n")
    assert eigenvalues(",0\n0,2.5\n1,4.5\n")[0] == [2.5, 4.5]


def test_a_comma_that_may_separate_thousands(eigenvalues):
    assert "separate thousands" in eigenvalues('12\n"1,234"\n"20,345"\n')[1]
    assert "separate thousands" not in eigenvalues('"1,5"\n"1,234"\n')[1]


def test_a_stability_function_in_a_code_fence(tmp_path):
    (tmp_path / "R.toml").write_text('```toml\nR = "(2 + z)/(2 - z)"\n```\n')
    assert mb.scheme(tmp_path / "R.toml").order == 2
