import pytest
from scipy import sparse

from mgrit_bounds.operators.readers.matrix import read_matrix


@pytest.fixture
def read(tmp_path):
    """The dense matrix and the notes of a file with the given content."""

    def from_content(content, selector=""):
        path = tmp_path / "K"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        matrix, notes = read_matrix(f"{path}{selector}", "K")
        return matrix.toarray() if sparse.issparse(matrix) else matrix, " ".join(notes)

    return from_content
