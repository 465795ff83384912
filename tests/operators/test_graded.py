"""Wide spectra, against the same matrices in 150 digits."""

import mpmath
import numpy as np
import pytest
import scipy.linalg
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from line_elements import KINDS, fixed, interior, line, rescaled, sup
from scipy import optimize, sparse

from mgrit_bounds.operators.sources import load_operator

DIGITS = 150
UNIFORM = np.full(8, 1 / 8)


def exact_operator(K, M):
    """L in coordinates whose 2-norm is the M-norm."""
    inverse = mpmath.cholesky(mpmath.matrix(M.toarray().tolist())) ** -1
    return inverse * mpmath.matrix(K.toarray().tolist()) * inverse.H


def exact_eigenvalues(K, M):
    with mpmath.workdps(DIGITS):
        return np.array(mpmath.eig(exact_operator(K, M), right=False), dtype=complex)


def exact_sup(K, M, dt, fine):
    """The matrix symbol for k = 4 and F-relaxation, from steps that were formed in 150 digits."""
    with mpmath.workdps(DIGITS):
        Z, identity = dt * exact_operator(K, M), mpmath.eye(K.shape[0])
        ideal = mpmath.expm(-4 * Z) if fine == "exact" else (identity + Z) ** -4
        coarse = (identity + 4 * Z) ** -1
        gap, error = (np.array(m.tolist(), complex) for m in (identity - coarse, ideal - coarse))

    def norm(angle):
        shifted = gap + np.expm1(1j * angle) * np.eye(len(gap))
        return np.linalg.norm(np.linalg.solve(shifted, error), 2)

    angles = np.append(0, np.geomspace(1e-6, np.pi, 400))
    top = int(np.clip(np.argmax([norm(angle) for angle in angles]), 1, angles.size - 2))
    bounds, options = angles[[top - 1, top + 1]], {"xatol": 1e-12}
    return -optimize.minimize_scalar(lambda a: -norm(a), bounds=bounds, options=options).fun


def wide(name, kind, width):
    K, M = line(UNIFORM, kind, lumped=name == "tiny mass")
    if name == "penalty":
        return fixed(K, width), M
    if name == "tiny mass":
        return interior(K), fixed(interior(M), 1 / width, rows=[3])
    K, M = line(np.geomspace(width**-0.5, 0.5, 9), kind)
    return interior(K), interior(M)


@pytest.mark.parametrize("name", ["penalty", "tiny mass", "graded mesh"])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3)
@given(st.floats(6, 40), st.integers(0, 10**6))
def test_every_eigenvalue_has_its_own_accuracy(name, kind, exponent, seed):
    K, M = wide(name, kind, 10**exponent)
    exact = exact_eigenvalues(K, M)
    K, M = rescaled((K, M), seed)
    assume(abs(K).max() < 1e60)  # the documented limit
    values = load_operator(matrix=K, mass=M, constraints="keep").eigenvalues
    errors = abs(values[:, None] - exact)
    assert (errors.min(axis=0) <= 1e-8 * abs(exact) + 1e-12).all()
    assert (errors.min(axis=1) <= 1e-8 * abs(values) + 1e-12).all()


@pytest.mark.parametrize("name", ["penalty", "tiny mass", "graded mesh"])
@pytest.mark.parametrize("width", [1e8, 1e16, 1e30])
@pytest.mark.parametrize(
    ("dt", "fine"), [(0.03, "backward-euler"), (30, "backward-euler"), (0.03, "exact")]
)
def test_the_matrix_symbol_at_any_width_and_step(name, width, dt, fine):
    K, M = wide(name, "non-normal", width)
    found = sup(K, M, dt=dt, fine=fine, constraints="keep")
    assert found == pytest.approx(exact_sup(K, M, dt, fine), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dtype", [float, np.float32])
def test_a_kept_penalty_acts_as_a_constraint(kind, dtype):
    K = 16 * line(np.full(17, 1 / 16), kind)[0]
    found = sup(fixed(K, 1e30).astype(dtype), constraints="keep")
    assert found == pytest.approx(sup(interior(K).astype(dtype).astype(float)), rel=1e-6)


@pytest.mark.parametrize("kind", ["symmetric", "non-normal"])
def test_the_null_vector_of_a_graded_mesh_is_zero_and_noted(kind):
    K, M = line(np.geomspace(1e-7, 0.5, 9), kind)
    K = K - sparse.diags_array(K.sum(axis=1))
    operator = load_operator(matrix=K, mass=M)
    moduli = np.sort(abs(operator.eigenvalues))
    assert moduli[0] == 0
    assert moduli[1:] == pytest.approx(np.sort(abs(exact_eigenvalues(K, M)))[1:], rel=1e-6)
    assert "set to 0: eigenvalues (count 1," in operator.notes[0]
    assert sup(K, M) < 1


def test_a_nearly_singular_mass_matrix():
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((7, 7)))[0]
    M = basis @ np.diag([1e-12, 1, 2, 3, 4, 5, 6]) @ basis.T
    K, M = interior(line(UNIFORM)[0]), sparse.csr_array((M + M.T) / 2)
    values = np.sort(load_operator(matrix=K, mass=M).eigenvalues)
    assert values[:-1] == pytest.approx(np.sort(exact_eigenvalues(K, M).real)[:-1], rel=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_eigenvectors_of_slow_modes(kind):
    K, M = wide("tiny mass", kind, 1e30)
    operator = load_operator(matrix=K, mass=M)
    for value in sorted(operator.eigenvalues, key=abs)[:3]:
        vector = operator.eigenvector(value)
        assert np.vdot(vector, M @ vector) == pytest.approx(1)
        error = (1 + value) * np.linalg.solve((M + K).toarray(), M @ vector) - vector
        assert abs(np.vdot(error, M @ error)) < 1e-14


@pytest.mark.parametrize("source", ["eigenvalues", "matrix"])
@pytest.mark.parametrize("dtype", [complex, np.complex64])
def test_a_huge_eigenvalue_does_not_round_the_others(source, dtype):
    values = np.array([1j, -1j, 1e-3 + 2j, -0.5, 7, 1e30], dtype=dtype)
    operator = load_operator(**{source: values if source == "eigenvalues" else np.diag(values)})
    assert np.array_equal(operator.eigenvalues, values)
    assert "may be round-off" in operator.notes[0]


def test_the_step_decides_what_may_be_round_off():
    values = [-1e-3, 1e4, 1e14]
    assert load_operator(eigenvalues=values, dt=1e-6).eigenvalues[0] == 0
    assert load_operator(eigenvalues=values, dt=100).eigenvalues[0] == -1e-3


def test_modes_that_the_entries_do_not_determine_are_noted():
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]
    K = basis @ np.diag([1e-3, 10, 1e13, 2e14]) @ basis.T
    zeroed, vague = load_operator(matrix=(K + K.T) / 2, dt=1).notes
    assert "matters at this step" in zeroed
    assert "under three digits" in vague


@pytest.mark.parametrize("reaction", [0, -30])
def test_an_interval_finds_the_slow_end_beside_a_penalty(method, reaction):
    K, M = line(np.full(40, 1 / 40))
    K = K + reaction * M
    least = scipy.linalg.eigvalsh(interior(K).toarray(), interior(M).toarray())[0]
    interval = load_operator(matrix=fixed(K, 1e30), mass=M, constraints="keep").spectrum
    assert interval.low <= least
    assert method == "lanczos" or interval.low == pytest.approx(least, rel=3e-3)


@pytest.mark.parametrize("method", ["cholesky"], indirect=True)
def test_a_polygon_keeps_its_shape_beside_a_penalty(method):
    K, M = line(np.full(40, 1 / 40), "non-normal")
    found = sup(fixed(K, 1e30), M, constraints="keep")
    assert found == pytest.approx(sup(interior(K), interior(M)), rel=0.05)
