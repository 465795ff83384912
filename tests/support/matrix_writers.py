"""A sparse matrix in each file format, laid out as the program of that name writes it."""

import bz2
import gzip
import io
import lzma

import numpy as np
import scipy.io
from scipy import sparse


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def triplets(matrix, base, form="{} {} {!r}\n"):
    entries = matrix.tocoo()
    columns = (entries.row + base).tolist(), (entries.col + base).tolist(), entries.data.tolist()
    return "".join(map(form.format, *columns))


def row_lists(matrix, label, pair):
    columns, values, ends = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    pairs = list(map(pair.format, columns, values))
    rows = range(matrix.shape[0])
    return "".join(f"{label.format(i)}{''.join(pairs[ends[i] : ends[i + 1]])}\n" for i in rows)


def petsc_binary(matrix, integer=">i4", scalar=">f8"):
    integers = [[1211216, *matrix.shape, matrix.nnz], np.diff(matrix.indptr), matrix.indices]
    return np.concatenate(integers).astype(integer).tobytes() + matrix.data.astype(scalar).tobytes()


def harwell_boeing(matrix):
    stream = io.StringIO()
    scipy.io.hb_write(stream, sparse.csc_array(matrix))
    return stream.getvalue()


def compressed_rows(matrix):
    arrays = [matrix.shape[:1], (matrix.indptr + 1).tolist(), (matrix.indices + 1).tolist()]
    return "".join(f"{x!r}\n" for array in [*arrays, matrix.data.tolist()] for x in array)


def matrix_market(matrix):
    return saved(scipy.io.mmwrite, matrix, symmetry="general")


def filled(template, body):
    return lambda a: template.format(
        n=a.shape[0], last=a.shape[0] - 1, nnz=a.nnz, entries=body(a)
    ).encode()


def from_one(matrix):
    return triplets(matrix, 1)


def from_zero(matrix):
    return triplets(matrix, 0)


PLAIN = {
    "Matrix Market": matrix_market,
    "npz": lambda a: saved(sparse.save_npz, a),
    "mat": lambda a: saved(scipy.io.savemat, {"K": a}, do_compression=True),
    "mat struct": lambda a: saved(scipy.io.savemat, {"sys": {"K": a}}, do_compression=True),
    "PETSc binary": petsc_binary,
    "PETSc binary, 64-bit": lambda a: petsc_binary(a, ">i8"),
    "PETSc ASCII": filled(
        "Mat Object: 1 MPI process\n  type: seqaij\n{entries}",
        lambda a: row_lists(a, "row {}:", " ({}, {!r}) "),
    ),
    "PETSc MATLAB": filled(
        "%Mat Object: 1 MPI process\n%  type: seqaij\n% Size = {n} {n} \n% Nonzeros = {nnz} \n"
        "zzz = zeros({nnz},3);\nzzz = [\n{entries}];\n Mat_0 = spconvert(zzz);\n",
        from_one,
    ),
    "FreeFEM COO": filled(
        "#  HashMatrix Matrix (COO) 0x1\n# n m nnz\n{n} {n} {nnz} 0 0 0 0 \n{entries}", from_zero
    ),
    "FreeFEM Morse": filled(
        "# Sparse Matrix (Morse)\n# n m\n{n} {n} 0  {nnz}\n{entries}", from_one
    ),
    "MFEM PrintMatlab": filled(
        "% size {n} {n}\n% Non Zeros {nnz}\n{entries}{n} {n} 0.0\n", from_one
    ),
    "MFEM Print": filled("{entries}", lambda a: row_lists(a, "[row {}]\n", " ({},{!r})")),
    "MFEM PrintCSR": filled("{entries}", compressed_rows),
    "hypre IJ": filled("0 {last} 0 {last}\n{entries}", from_zero),
    "deal.II": filled("{entries}", lambda a: triplets(a, 0, "({},{}) {!r}\n")),
    "deal.II across": filled("{entries}\n", lambda a: triplets(a, 0, " {},{}:{!r}")),
    "Octave": filled(
        "# name: K\n# type: sparse matrix\n# nnz: {nnz}\n# rows: {n}\n# columns: {n}\n{entries}\n",
        from_one,
    ),
    "Harwell-Boeing": filled("{entries}", harwell_boeing),
    "triplets from 0": filled("{entries}", from_zero),
    "triplets from 1": filled("{entries}", from_one),
    "triplets as CSV": filled("row,col,value\n{entries}", lambda a: triplets(a, 0, "{},{},{!r}\n")),
    "triplets under their sizes": filled("{n} {n} {nnz}\n{entries}", from_one),
}
PACKED = {
    "Matrix Market, gzip": lambda a: gzip.compress(matrix_market(a), 1),
    "PETSc binary, bzip2": lambda a: bz2.compress(petsc_binary(a), 1),
    "Matrix Market, xz": lambda a: lzma.compress(matrix_market(a), preset=0),
}
WRITERS = PLAIN | PACKED
BINARY = {name for name in PLAIN if name.startswith(("npz", "mat", "PETSc binary"))}
