import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from refusal import refused
from scipy import sparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.operators.algebra import structure
from mgrit_bounds.operators.algebra.lanczos import extent
from mgrit_bounds.operators.pencils import edges
from mgrit_bounds.operators.sources import load_operator
from mgrit_bounds.operators.spectrum import CROUZEIX, Interval, Polygon


def banded(n, *weights):
    offsets = np.arange(len(weights)) - len(weights) // 2
    return sparse.diags_array([1.0 * w for w in weights], offsets=offsets, shape=(n, n)).tocsr()


def pencils():
    n = 14
    stiffness, mass = banded(n, -1, 2, -1), banded(n, 1, 4, 1) / 6
    bilinear = sparse.kron(stiffness, mass) + sparse.kron(mass, stiffness)
    grading = sparse.diags_array(np.geomspace(1, 100, 200))
    return {
        "five-point": (sparse.kronsum(stiffness, stiffness), None),
        "fourth order": (banded(200, 1, -16, 30, -16, 1), None),
        "indefinite": (banded(200, -1, 1.7, -1), None),
        "linear elements": (banded(200, -1, 2, -1), banded(200, 1, 4, 1)),
        "lumped": (banded(200, -1, 2, -1), grading),
        "graded": (banded(200, -1, 2, -1), grading @ banded(200, 1, 4, 1) @ grading),
        "bilinear elements": (bilinear, sparse.kron(mass, mass)),
        "complex": (banded(200, -1, 3, -1) + 1j * banded(200, -1, 0, 1), None),
    }


@pytest.mark.parametrize("name", pencils())
def test_an_interval_encloses_and_is_tight(method, name):
    K, M = pencils()[name]
    exact = scipy.linalg.eigvalsh(K.toarray(), None if M is None else M.toarray())
    operator = load_operator(matrix=K, mass=M)
    interval = operator.spectrum
    assert isinstance(interval, Interval)
    assert interval.low <= exact[0]
    assert exact[-1] <= interval.high <= 1.03 * exact[-1]
    assert (interval.low >= 0) == (exact[0] >= 0)
    if method == "cholesky":
        assert interval.low == pytest.approx(exact[0], rel=3e-3)
        assert "Each end is proved" in interval.notes[0]
    with pytest.raises(InputError, match="every eigenvalue"):
        _ = operator.eigenvalues


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_random_pencils_are_enclosed(method, seed):
    random = np.random.default_rng(seed)
    A, B = (sparse.random_array((60, 60), density=0.05, rng=random) for _ in range(2))
    K, M = A + A.T + sparse.eye_array(60), B @ B.T + 0.2 * sparse.eye_array(60)
    exact = scipy.linalg.eigvalsh(K.toarray(), M.toarray())
    interval = load_operator(matrix=K, mass=M, constraints="keep").spectrum
    assert interval.low <= exact[0]
    assert exact[-1] <= interval.high


def test_lanczos_encloses_an_eigenvalue_that_it_has_not_yet_seen():
    values = np.append(np.linspace(0, 1, 20_000), 1.01)
    found = extent(sparse.diags_array(values).tocsr(), 10)
    assert found.inner_high < 1 < 1.01 < found.high
    assert found.low < 0 < found.inner_low


def test_an_unproved_lower_end_is_called_assumed(method):
    interval = load_operator(matrix=banded(2500, 1, -16, 30, -16, 1)).spectrum
    assert interval.low >= 0
    assert ("assumed" in interval.notes[0]) == (method == "lanczos")


def test_a_skew_matrix_gives_an_imaginary_interval(method):
    K, M = banded(200, -1, 0, 1), banded(200, 1, 4, 1)
    radius = scipy.linalg.eigvalsh(1j * K.toarray(), M.toarray())[-1]
    interval = load_operator(matrix=K, mass=M).spectrum
    assert interval.imaginary
    assert radius <= interval.high <= 1.03 * radius


def test_the_wrong_sign_is_seen_without_eigenvalues(method):
    for K in (banded(200, 1, -2, 1), banded(200, -1, 16, -30, 16, -1), banded(200, 1.5, -2, 0.5)):
        with refused(match="add --rhs"):
            load_operator(matrix=K)


@pytest.mark.parametrize(
    ("K", "M"),
    [
        (banded(60, -1, 1, 0), None),
        (banded(60, 1, -6, 3, 2, 0), None),
        (banded(60, -1.5, 2, -0.5), banded(60, 1, 4, 1)),
        (banded(60, -1.5j, 3 + 1j, 0.5), None),
    ],
)
def test_a_polygon_holds_the_field_of_values(method, K, M):
    polygon = load_operator(matrix=K, mass=M).spectrum
    assert isinstance(polygon, Polygon)
    assert polygon.constant == CROUZEIX
    corners = polygon.vertices
    sides = np.roll(corners, -1) - corners
    assert (sides.conj() * np.roll(sides, -1)).imag.min() > -1e-12
    for turn in np.exp(2j * np.pi * np.arange(40) / 40):
        part = (turn * K).toarray()
        reach = scipy.linalg.eigvalsh(
            (part + part.conj().T) / 2, None if M is None else M.toarray()
        )
        beyond = (turn * corners).real.max() - reach[-1]
        assert beyond > -1e-12
        assert method == "lanczos" or beyond < 0.02 * abs(corners).max()


def test_the_polygon_of_upwinding_follows_its_disc_into_the_origin():
    n = 1500
    corners = load_operator(problem=f"upwind-inflow:nx={n}").spectrum.vertices / n
    assert corners.real.min() == pytest.approx(1 - np.cos(np.pi / (n + 1)), rel=3e-3)
    assert (abs(corners) ** 2 / (2 * corners.real)).max() < 1.05


def test_a_polygon_meets_the_imaginary_axis_only_at_zero(method):
    """An edge along that axis would make the bound infinite for most second-order schemes."""
    corners = load_operator(matrix=banded(100, -1.02, 2, -0.98) * 1e4).spectrum.vertices
    # The ellipse 2e4 (1 - cos t) + 400i sin t has Im² ≤ 16 Re.
    assert (corners.imag**2 <= 1.05 * 16 * corners.real).all()


def test_a_large_normal_matrix_needs_no_crouzeix_constant(method):
    assert load_operator(matrix=banded(50, -1, 1, 1)).spectrum.constant == 1


@pytest.mark.parametrize("lean", [0, 1e-9])
def test_a_slight_asymmetry_of_a_large_matrix_is_seen(lean):
    line = sparse.diags_array([-1, 2.0, -1], offsets=[-1, 0, 1], shape=(40_000, 40_000)).tocsr()
    line[777, 778] += lean
    assert structure.is_hermitian(line) == (lean == 0)


@pytest.mark.parametrize("weights", [[-1, 0, 2.0, 0, -1], [-1, -1, 4.0, -1, -1]])
def test_discs_are_kept_only_if_a_block_shows_them_sharp(monkeypatch, weights):
    monkeypatch.setattr(edges, "_PATCH", 200)
    matrix = sparse.diags_array(weights, offsets=range(-2, 3), shape=(900, 900)).tocsr()
    upper = -edges.HermitianPencil(matrix, None).by_lanczos(matrix)[1].value
    largest = np.linalg.eigvalsh(matrix.toarray())[-1]
    assert largest <= upper <= 1.02 * largest
