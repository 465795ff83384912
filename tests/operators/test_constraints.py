import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from line_elements import KINDS, fixed, interior, line, rescaled, sup
from refusal import refused
from scipy import sparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators import limits
from mgrit_bounds.operators.sources import load_operator

BOTH = {"row": True, "column": True}
WAYS = {
    "penalty 1e30 in K": lambda K, M: (fixed(K, 1e30), M),
    "penalty 1e10 in K": lambda K, M: (fixed(K, 1e10), M),
    "negative penalty": lambda K, M: (fixed(K, -1e30), M),
    "penalty 1e30 in both": lambda K, M: (fixed(K, 1e30), fixed(M, 1e30)),
    "penalty 1e10 in both": lambda K, M: (fixed(K, 1e10), fixed(M, 1e10)),
    "two penalties": lambda K, M: (fixed(K, 1e30), fixed(M, 1e25)),
    "penalty alone in its row": lambda K, M: (fixed(K, 1e30, row=True), M),
    "penalty without mass": lambda K, M: (fixed(K, 1e30), fixed(M, 0, **BOTH)),
    "identity rows and columns": lambda K, M: (fixed(K, 1, **BOTH), fixed(M, 1, **BOTH)),
    "identity rows": lambda K, M: (fixed(K, 1, row=True), fixed(M, 1, row=True)),
    "scaled rows": lambda K, M: (fixed(K, -37.5, row=True), fixed(M, 0.02, row=True)),
    "no mass": lambda K, M: (fixed(K, 1, row=True), fixed(M, 0, row=True)),
    "no stiffness": lambda K, M: (fixed(K, 0, row=True), fixed(M, 1, row=True)),
    "M untouched": lambda K, M: (fixed(K, 1, row=True), M),
    "M untouched, column zeroed": lambda K, M: (fixed(K, 5, **BOTH), M),
}
UNIFORM = np.full(12, 1 / 12)


def widths(seed):
    return np.random.default_rng(seed).uniform(0.5, 1.5, 12) / 12


@pytest.fixture(params=["small", "large"])
def size(request, monkeypatch):
    if request.param == "large":
        for limit in ("MAX_HERMITIAN_EIGENVALUES", "MAX_GENERAL_EIGENVALUES", "MAX_MATRIX_SYMBOL"):
            monkeypatch.setattr(limits, limit, 1)
    return request.param


@pytest.mark.parametrize("way", WAYS)
@settings(max_examples=5)
@given(st.integers(0, 10**6), st.sampled_from(list(KINDS)), st.booleans(), st.booleans())
def test_constrained_rows_leave_sup_unchanged(way, seed, kind, dense, rhs):
    K, M = line(widths(seed), kind)
    expected = sup(interior(K), interior(M))
    K, M = WAYS[way](-K if rhs else K, M)
    for pencil in ((K, M), rescaled((K, M), seed)):
        given = [matrix.toarray() if dense else matrix for matrix in pencil]
        operator = load_operator(matrix=given[0], mass=given[1], rhs=rhs)
        assert (operator.constrained, operator.size) == (2, 11)
        assert "Removed 2 of 13" in operator.notes[0]
        assert sup(*given, rhs=rhs) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(st.integers(0, 10**6), st.sampled_from(list(WAYS)), st.booleans())
def test_neither_units_nor_constraints_change_sup(size, kind, seed, way, lumped):
    K, M = line(widths(seed), kind, lumped=lumped)
    expected = sup(interior(K), interior(M))
    pencil = WAYS["no mass" if lumped else way](K, M)
    assert sup(*pencil) == pytest.approx(expected, rel=1e-9)
    # An enclosure is found to 0.2%.
    tolerance = 1e-7 if size == "small" else 3e-3
    assert sup(*rescaled(pencil, seed)) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("penalty", [1e10, 1e30, 1e30j])
def test_penalties_are_found_without_a_consistent_mass(kind, penalty):
    K, M = line(UNIFORM, kind, lumped=True)
    for mass in (None, M, fixed(M, abs(penalty))):
        operator = load_operator(matrix=fixed(K, penalty), mass=mass)
        assert np.array_equal(operator.matrix.toarray(), interior(K).toarray())


@pytest.mark.parametrize("nodes", [3, 6])
@pytest.mark.parametrize("way", ["K", "both"])
def test_corners_have_only_constrained_neighbours(nodes, way):
    K, M = line(np.full(nodes - 1, 1 / (nodes - 1)), lumped=True)
    K, M = sparse.kron(K, M) + sparse.kron(M, K), sparse.kron(M, M)
    inside = np.zeros((nodes, nodes), dtype=bool)
    inside[1:-1, 1:-1] = True
    rows = np.flatnonzero(~inside)
    mass = M if way == "K" else fixed(M, 1e30, rows=rows)
    assert load_operator(matrix=fixed(K, 1e30, rows=rows), mass=mass).constrained == rows.size


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("units", [1e-15, 1, 1e11])
def test_each_matrix_may_have_a_penalty_in_its_own_units(kind, units):
    K, M = line(widths(0), kind)
    pencil = [fixed(matrix, 1e10 * abs(matrix).max()) for matrix in (units * K, M)]
    operator = load_operator(matrix=pencil[0], mass=pencil[1])
    assert np.array_equal(operator.mass.toarray(), interior(M).toarray())


def test_a_kept_penalty_that_spoils_the_polygon_is_named(method):
    K, M = line(UNIFORM, "skew")
    for matrix, expected in ((fixed(K, 1e30), True), (fixed(K, 1), False)):
        notes = load_operator(matrix=matrix, mass=M, constraints="keep").spectrum.notes
        assert ("kept-penalties" in [note.code for note in notes]) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_single_precision_assembly_is_symmetric_to_its_last_digit(size, kind):
    K, M = line(widths(0), kind)
    rounded = [matrix.astype(np.float32) for matrix in (K, M)]
    for matrix in rounded:
        matrix.data[::2] = np.nextafter(matrix.data[::2], np.float32(np.inf))
        matrix.data[::5] = np.nextafter(matrix.data[::5], np.float32(-np.inf))
    pencil = [fixed(matrix, 1, row=True).astype(np.float32) for matrix in rounded]
    operator = load_operator(matrix=pencil[0], mass=pencil[1])
    assert operator.normal == (kind != "non-normal")
    assert "symmetrised" in [note.code for note in operator.notes]
    assert sup(*pencil) == pytest.approx(sup(interior(K), interior(M)), rel=3e-3)


def test_complex_matrices():
    K, M = line(UNIFORM)
    operator = load_operator(matrix=fixed(1j * K, 1, row=True), mass=fixed(M, 1, row=True))
    exact = scipy.linalg.eigvalsh(interior(K).toarray(), interior(M).toarray())
    assert np.sort(operator.eigenvalues.imag) == pytest.approx(exact)
    assert not operator.eigenvalues.real.any()


def unconstrained():
    K, M = line(UNIFORM)
    upwind, ones = sparse.csr_array(np.eye(13) - np.eye(13, k=-1)), np.ones(13)
    layers = np.where(np.arange(12) // 2 % 2, 1.0, 1e10)
    bubbles = np.eye(13, 12) / 60 + np.eye(13, 12, k=-1) / 60
    hierarchical = np.block([[M.toarray(), bubbles], [bubbles.T, np.eye(12) / 50]])
    return {
        "inflow": (32 * upwind, None),
        "inflow, lumped": (upwind, sparse.diags_array(ones / 13)),
        "tiny inflow cell": (upwind, sparse.diags_array(np.append(1e-14, ones[1:]))),
        "diagonal": (np.diag([1, 2, 1e12]), None),
        "diagonal pair": (np.diag([1, 2, 3]), np.diag([1, 1, 1e-12])),
        "modal basis": (sparse.eye_array(13), M),
        "Robin": (fixed(K, 12 + 1e4), M),
        "layers": (line(UNIFORM, conductivity=layers)[0], M),
        "layers of density too": (
            line(UNIFORM, conductivity=layers)[0],
            line(UNIFORM * layers)[1],
        ),
        "graded": line(np.geomspace(1e-12, 1, 12)),
        "tiny mass": (K, sparse.diags_array(np.where(np.arange(13) == 5, 1e-20, 1))),
        "reaction": (1e-9 * K + sparse.eye_array(13), None),
        "fast reaction": (np.array([[1e7, -1], [-1, 2]]), None),
        "fast mode": (scipy.linalg.block_diag([[2, -1], [-1, 2]], [[1e7]]), None),
        "bubbles": (sparse.block_diag([K, 4 * sparse.eye_array(12)]), hierarchical),
    }


@pytest.mark.parametrize("name", unconstrained())
def test_rows_that_are_no_constraints_stay(name):
    K, M = unconstrained()[name]
    operator = load_operator(matrix=K, mass=M)
    assert operator.constrained == 0
    assert any("Dirichlet" in note for note in operator.notes) == (name in ("bubbles", "fast mode"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("column", [False, True])
def test_identity_rows_without_a_mass_matrix_stay_with_a_note(kind, column):
    operator = load_operator(matrix=fixed(line(UNIFORM, kind)[0], 1, row=True, column=column))
    assert operator.constrained == 0
    assert "rows 1, 13. Such rows look like Dirichlet" in operator.notes[0]
    assert "give M with --mass" in operator.notes[0]


def test_everything_constrained():
    K, M = line(UNIFORM)
    K = fixed(K, 1e30, rows=range(13))
    for pencil in ((K, None), (K, M), (K, fixed(M, 1e30, rows=range(13))), (np.eye(13), 0 * M)):
        with pytest.raises(InputError, match="every row is a Dirichlet constraint"):
            load_operator(matrix=pencil[0], mass=pencil[1])


def test_keep_takes_the_matrices_literally():
    K, M = line(UNIFORM)
    pencil = WAYS["identity rows and columns"](K, M)
    operator = load_operator(matrix=pencil[0], mass=pencil[1], constraints="keep")
    assert (operator.constrained, operator.size) == (0, 13)
    assert np.sort(operator.eigenvalues)[:2] == pytest.approx([1, 1])
    for way, norm in (("identity rows", "sym(M)-norm"), ("no mass", "sym(M)-seminorm")):
        pencil = WAYS[way](K, M)
        operator = load_operator(matrix=pencil[0], mass=pencil[1], constraints="keep")
        assert (operator.size, operator.norm) == (13, norm)


@pytest.mark.parametrize(
    "options",
    [
        {"problem": "heat1d", "constraints": "keep"},
        {"eigenvalues": [1], "constraints": "auto"},
        {"matrix": [[1]], "constraints": "drop"},
    ],
)
def test_the_option_is_refused_where_it_does_not_fit(options):
    with refused(match="--constraints"):
        load_operator(**options)
