"""The sizes that operators may have. Each is checked before memory is taken."""

from mgrit_bounds.errors import InputError

MAX_FILE_BYTES = 10**9
"""Of a file, and of what it holds once unpacked."""
MAX_EIGENVALUES = 20_000_000
MAX_UNKNOWNS = 10_000_000
MAX_ENTRIES = 100_000_000
"""Stored entries of a sparse matrix."""
MAX_DENSE = 5_000
"""Unknowns of a matrix that is stored in full."""

MAX_HERMITIAN_EIGENVALUES = 3_000
"""Unknowns up to which all eigenvalues of a sparse symmetric or skew matrix are computed."""
MAX_GENERAL_EIGENVALUES = 2_000
MAX_MATRIX_SYMBOL = 1_000
"""Unknowns up to which a non-normal operator is analysed with dense step matrices."""


def check_size(count: int, limit: int, what: str, origin: str) -> None:
    """Refuse more than `limit` of `what`."""
    if count > limit:
        raise InputError(
            f"{origin}: {count:,} {what} are more than the limit of {limit:,}. "
            "Use a coarser discretisation, or give the range of hλ with --zmin and --zmax."
        )


def too_large_for_eigenvalues(origin: str, size: int) -> InputError:
    """The refusal of work that needs an eigensolver."""
    return InputError(
        f"{origin}: this needs every eigenvalue, and {size:,} unknowns are too many (the limit is "
        f"{MAX_HERMITIAN_EIGENVALUES:,} for a symmetric matrix, otherwise "
        f"{MAX_GENERAL_EIGENVALUES:,}). Use a coarser discretisation, or --eigenvalues."
    )


def check_matrix_shape(shape: tuple[int, ...], origin: str, *, sparse: bool) -> None:
    """Refuse a matrix that is not square, is empty or is too large for its storage."""
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        size = " × ".join(f"{n:,}" for n in shape) or "a single number"
        is_list = len(shape) == 1 or (len(shape) == 2 and 0 < min(shape) <= 2)
        remedy = "A list of eigenvalues goes to --eigenvalues." if is_list else "Check the export."
        raise InputError(f"{origin}: a square matrix is needed, but its size is {size}. {remedy}")
    check_size(shape[0], MAX_UNKNOWNS, "unknowns", origin)
    if not sparse and shape[0] > MAX_DENSE:
        raise InputError(
            f"{origin}: {shape[0]:,} unknowns are more than the limit of {MAX_DENSE:,} for a "
            "dense matrix. Store it as a sparse matrix."
        )
