"""Files that the programs themselves wrote."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues
from mgrit_bounds.operators.readers.matrix import read_matrix

DATA = Path(__file__).parents[2] / "data" / "matrices"
K = np.array([[2.5, -1, 0, 0], [-0.5, 2, -1, 0], [0, -1, 3, -0.25], [0, 0, -2, 4]])
C = K + 1j * np.diag([1, 0, -2, 0])
D = np.diag([1.0, 2, 3, 4])
EXPECTED = {
    "petsc-aij.bin:1": K,
    "petsc-aij.bin:2": 2 * K,
    "petsc-dense.bin:2": 2 * K,
    "petsc-64-aij.bin:2": 2 * K,
    "petsc-64-dense.bin:1": K,
    "petsc-complex-aij.bin:2": 2 * C,
    "petsc-complex-dense.bin:1": C,
    "petsc-complex-aij-ascii.txt": C,
    "petsc-complex-aij-ascii-dense.txt": C,
    "petsc-complex-dense-matlab.txt": C,
    "petsc-complex-two-matlab.txt:M": 2 * C,
    "petsc-np2-two-ascii.txt:K": K,
    "petsc-np2-two-ascii.txt:2": 2 * K,
    "petsc-dense-ascii.txt": K,
    "petsc-sbaij-ascii.txt": K + K.T,
    "freefem-coo.txt": K,
    "freefem-csr.txt": K,
    "freefem-complex.txt": C,
    "freefem-dense.txt": K,
    "freefem-two.txt:1": K,
    "hypre-ij": K,
    "hypre-ij.00000": K,
    "hypre-ij.00001": K,
    "hypre-par": K,
    "hypre-par.D.2": K,
    "octave-find.txt": K,
    "octave-display.txt": K,
    "octave-all.txt:K": K,
    "octave-all.txt:S": K,
    "octave-all.txt:3": C,
    "octave-all.txt:DC": 1j * D,
    "octave-all.txt:I": 4 * K,
    "octave-all.txt:G": K,
} | {
    f"{file}:{name}": matrix
    for file in ("octave-all.txt", "octave-v6.mat")
    for name, matrix in {
        "SC": C,
        "F": K.astype(np.float32),
        "sys.K": K,
        "sys.in.M": D,
        "sa(2).K": 2 * K,
        "c{1}": K,
    }.items()
}


def dense(name, folder=DATA):
    matrix, _ = read_matrix(f"{folder}/{name}", name)
    return matrix.toarray() if sparse.issparse(matrix) else matrix


@pytest.mark.parametrize("name", EXPECTED)
def test_the_matrix_is_the_one_that_was_saved(name):
    assert np.array_equal(dense(name), EXPECTED[name])
    assert dense(name).dtype == EXPECTED[name].dtype


@pytest.mark.parametrize("name", ["freefem-half.txt", "freefem-halfcsr.txt"])
def test_half_storage_gives_the_full_assembly(name):
    assert np.allclose(dense(name), dense("freefem-full.txt"), rtol=1e-15, atol=0)


def test_a_triangle_without_a_mark_is_noted():
    (note,) = read_matrix(f"{DATA}/petsc-sbaij.bin:1", "K")[1]
    assert "half of a symmetric one" in note


@pytest.mark.parametrize(
    "name", ["petsc-64-aij.bin", "petsc-np2-two-ascii.txt", "petsc-complex-two-matlab.txt:x"]
)
def test_a_vector_between_matrices(name):
    assert read_eigenvalues(f"{DATA}/{name}", name)[0].tolist() == [1.5, 2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("petsc-aij.bin", "2 matrices. Pick one by its number"),
        ("petsc-aij.bin:3", "none of its 2 matrices"),
        ("petsc-aij.bin:0", "counted from 1"),
        ("petsc-aij-info.txt", "without its entries"),
        ("freefem-coo.txt:K", "holds one matrix"),
        ("octave-all.txt:r", "r is a double range"),
        ("octave-all.txt:sys", "sys is a struct.*sys.K, sys.in.M"),
        ("octave-v6.mat:K", "Did you mean sys.K"),
    ],
)
def test_selectors_that_pick_no_matrix(name, message):
    with pytest.raises(InputError, match=message):
        dense(name)


@pytest.mark.parametrize(
    ("name", "lost", "message"),
    [
        ("hypre-ij.00000", "hypre-ij.00002", "next rank is missing"),
        ("hypre-ij.00000", "hypre-ij.00001", "00001 is missing"),
        ("hypre-ij.00002", "hypre-ij.00000", "00000 is missing"),
        ("hypre-par", "hypre-par.O.2", "O.2: no such file"),
        ("hypre-par.D.0", "hypre-par.INFO.2", "INFO.2: no such file"),
        ("hypre-par.D.0", "hypre-par.INFO.0", "INFO.0: no such file"),
    ],
)
def test_a_missing_rank(tmp_path, name, lost, message):
    shutil.copytree(DATA, tmp_path, ignore=shutil.ignore_patterns(lost), dirs_exist_ok=True)
    with pytest.raises(InputError, match=message):
        dense(name, tmp_path)


def test_a_rank_left_over_from_another_run(tmp_path):
    shutil.copytree(DATA, tmp_path, dirs_exist_ok=True)
    shutil.copy(DATA / "hypre-ij.00002", tmp_path / "hypre-ij.00003")
    with pytest.raises(InputError, match="begin at 2, not at 4"):
        dense("hypre-ij", tmp_path)


def test_ranks_joined_into_one_file(read):
    joined = b"".join(path.read_bytes() for path in sorted(DATA.glob("hypre-ij.*")))
    assert np.array_equal(read(joined)[0], K)
