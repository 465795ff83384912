"""The file formats, one a module. To add one, write its `FORMAT` and list it here."""

from mgrit_bounds.operators.readers.formats import (
    dealii,
    fixed_width,
    freefem,
    harwell_boeing,
    hypre,
    idl,
    mat,
    matrix_market,
    mfem,
    netcdf,
    npy,
    npz,
    octave,
    petsc_binary,
    petsc_text,
)

FORMATS = [
    npy.FORMAT,
    npz.FORMAT,
    petsc_binary.FORMAT,
    netcdf.FORMAT,
    idl.FORMAT,
    mat.FORMAT,
    matrix_market.FORMAT,
    octave.FORMAT,
    petsc_text.FORMAT,
    freefem.FORMAT,
    harwell_boeing.FORMAT,
    mfem.FORMAT,
    hypre.FORMAT,
    dealii.FORMAT,
    fixed_width.FORMAT,
]
"""In the order in which they are tried: those with the clearest marks first."""
