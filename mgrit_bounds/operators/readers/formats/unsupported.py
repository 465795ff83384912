"""Files that are not read, each with what to do instead."""

import re

from mgrit_bounds.operators.readers.streams import DataFile

_EXPORT = "Export the numbers as Matrix Market or text."
_KINDS = [
    (
        rb"\x80[\x02-\x05]",
        "this is a pickle, and pickles are never loaded. "
        "Save it with numpy.save or scipy.sparse.save_npz.",
    ),
    (
        rb"\x89HDF",
        "this is an HDF5 file, which is not read. Export the numbers as Matrix Market, "
        "or from MATLAB or Octave with save('file.mat', 'K', '-v7').",
    ),
    (rb"Octave-1-[LB]", "Octave's binary format is not read. Save it with -v7 or -text."),
    (rb"(?s).{257}ustar", "this is a tar archive. Unpack it, and name the file inside."),
    (
        rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!",
        "only gzip, bzip2 and xz are unpacked. Unpack it first.",
    ),
    (rb"\xd0\xcf\x11\xe0", "this is a workbook. Save the sheet as CSV."),
    (rb"CDF\x05", f"this is a netCDF file of version 5, which is not read. {_EXPORT}"),
    (rb"SR\x00\x06", "compressed IDL files are not read. Save it again without /COMPRESS."),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", "this is a document or a picture. Name the file of numbers."),
    (
        rb"-(?:mat|vec)load_block_size",
        "this file only holds PETSc's options. Name the one beside it, without .info.",
    ),
    (
        rb"\$MeshFormat|MFEM (?:NC )?mesh|# vtk DataFile|MeshVersionFormatted",
        "this is a mesh. Assemble the matrices on it, and export those.",
    ),
    (
        rb"version https://git-lfs",
        "this is a Git LFS pointer, not the data. Fetch the file with git lfs pull.",
    ),
    (
        rb"\[\d+\]\[[^\d\s]",
        "deal.II's block_write leaves out the sparsity pattern. Export the matrix with print.",
    ),
]


def refuse(file: DataFile) -> None:
    """Raise an InputError unless the file, which is in no known format, may be a text table."""
    for pattern, message in _KINDS:
        if re.match(pattern, file.head):
            raise file.error(message)
    if file.head.strip(b"\0\x1a") and not file.head_text and b"\0" in file.head:
        raise file.error(
            "this is not a text file, nor .npy, .npz, .mat or PETSc's binary format. Raw numbers "
            f"and Fortran records do not say their size or type. {_EXPORT}"
        )
