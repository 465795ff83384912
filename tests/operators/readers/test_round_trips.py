"""Every format gives back the matrix, and a damaged file never gives a traceback."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matrix_writers import BINARY, PLAIN, WRITERS
from scipy import sparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.readers.eigenvalues import read_eigenvalues
from mgrit_bounds.operators.readers.matrix import read_matrix

K = sparse.csr_array(np.diag([2.5, 2, 3, 4.125]) - np.eye(4, k=1) / 4 - np.eye(4, k=-1) / 2)
DATA = Path(__file__).parents[2] / "data" / "matrices"
TEXT = sorted(set(PLAIN) - BINARY)
SAMPLES = [write(K) for write in WRITERS.values()]
SAMPLES += [path.read_bytes() for path in sorted(DATA.glob("*.[tb][xi][tn]"))]
quick = settings(
    deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


@st.composite
def matrices(draw):
    n = draw(st.integers(5, 8))
    magnitudes = st.floats(1e-40, 1e40)
    matrix = draw(arrays(float, (n, n), elements=magnitudes | st.just(0.0), fill=st.just(0.0)))
    np.fill_diagonal(matrix, draw(arrays(float, n, elements=magnitudes)))
    return matrix * draw(arrays(float, n, elements=st.sampled_from([1, -1])))


@settings(quick, max_examples=20)
@given(matrices())
def test_any_matrix_comes_back(read, matrix):
    for name, write in WRITERS.items():
        assert np.array_equal(read(write(sparse.csr_array(matrix)))[0], matrix), name


@pytest.mark.parametrize("name", TEXT)
def test_text_as_windows_and_editors_save_it(read, name):
    text = WRITERS[name](K).decode()
    for content in (
        text.replace("\n", "\r\n").encode("utf-16"),
        text.encode("utf-8-sig"),
        text.rstrip(),
        f"\n{text}\n\n",
        text.replace("\n", " \n"),
    ):
        assert np.array_equal(read(content)[0], K.toarray()), content


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_lost_its_end_is_never_misread_in_silence(read, name):
    content = WRITERS[name](K)
    _, usual_notes = read(content)
    ends = [i + 1 for i, byte in enumerate(content) if byte == ord("\n")]
    for end in ends if name in TEXT else range(1, len(content), 7):
        with suppress(InputError):
            matrix, notes = read(content[:end])
            uncounted = name in ("hypre IJ", "deal.II") or name.startswith("triplets")
            # A list that states no count cannot show that its last row is incomplete.
            in_last_row = uncounted and np.array_equal(matrix[:-1], K.toarray()[:-1])
            assert np.array_equal(matrix, K.toarray()) or notes != usual_notes or in_last_row


PIECES = [b"", b"\n", b" ", b"-", b"-1", b"0", b"9" * 12, b"1e400", b"nan", b"(", b".5", b"\xff"]


@settings(quick, max_examples=400)
@given(st.sampled_from(SAMPLES), st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path, content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(content)))
        length = data.draw(st.sampled_from([0, 1, 2, 10, len(content)]))
        content = content[:start] + data.draw(st.sampled_from(PIECES)) + content[start + length :]
    (tmp_path / "K").write_bytes(content)
    source = f"{tmp_path / 'K'}{data.draw(st.sampled_from(['', ':1', ':2']))}"
    with suppress(InputError):
        matrix, _ = read_matrix(source, "K")
        assert matrix.shape[0] == matrix.shape[1]
        assert np.isfinite(matrix.sum())
    with suppress(InputError):
        values, _ = read_eigenvalues(source, "K")
        assert values.ndim == 1
        assert np.isfinite(values).all()
