import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from refusal import refused
from scipy import sparse

from mgrit_bounds.operators.sources import load_operator
from mgrit_bounds.operators.spectrum import Points


def tridiagonal(n, below, on, above):
    return sparse.diags_array([below, on, above], offsets=[-1, 0, 1], shape=(n, n), dtype=float)


def neumann(n):
    matrix = tridiagonal(n, -1, 2, -1).toarray()
    matrix[0, 0] = matrix[-1, -1] = 1
    return matrix * n**2


def rotated(matrix, seed=0):
    basis = np.linalg.qr(np.random.default_rng(seed).standard_normal(matrix.shape))[0]
    return basis @ matrix @ basis.T


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([-1e-13, 1, 2], [0, 1, 2]),
        ([-1e-13, 0.01], [0, 0.01]),
        ([-1e-7, 10, 4e8], [0, 10, 4e8]),
        ([1e-14 - 2e-13j, 3j, -3j], [0, 3j, -3j]),
        ([1e-15 + 1j, -1e-15 - 1j, 3e-14 + 9j], [1j, -1j, 9j]),
        ([1e-15 + 1j, -1e-15 + 2j, 5], [1j, 2j, 5]),
    ],
)
def test_round_off_is_zero_and_reported(given, expected):
    operator = load_operator(eigenvalues=given)
    assert operator.eigenvalues.tolist() == expected
    assert "round-off" in operator.notes[0]


@pytest.mark.parametrize(
    "values",
    [
        [1e-3, 1, 1e14],
        [-1, 1, 10, 1e14],
        [-1e-6, 1, 1e4],
        [-1e-13, 1e-12, 3e-12],
        1j * np.logspace(-8, 8, 17),
        load_operator(problem="advection1d:nx=4096,order=6,dissipation=1").eigenvalues,
    ],
)
def test_true_small_values_are_kept(values):
    operator = load_operator(eigenvalues=values)
    assert np.array_equal(operator.eigenvalues, values)
    assert operator.notes == ()


@pytest.mark.parametrize("source", ["eigenvalues", "matrix"])
def test_signs(source):
    def load(values, **options):
        given = values if source == "eigenvalues" else rotated(np.diag(values))
        return load_operator(**{source: given}, **options)

    with refused(match=r"left half-plane.*add --rhs"):
        load([1e-13, -1, -2])
    with refused(match="leave out --rhs"):
        load([1.0, 2, 3], rhs=True)
    assert np.sort(load([1e-13, -1, -2], rhs=True).eigenvalues) == pytest.approx(
        [0, 1, 2], rel=1e-13, abs=0
    )
    assert load([-1.0, 2, 3]).notes == ()
    assert "--rhs" in load([-1.0, -2, 3]).notes[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"problem": "heat1d", "matrix": [[1]]},
        {"problem": "heat1d", "rhs": True},
        {"eigenvalues": [1], "mass": [[1]]},
    ],
)
def test_options_that_do_not_fit(options):
    with refused(match="--"):
        load_operator(**options)


@pytest.mark.parametrize("dtype", [float, np.float32])
def test_a_null_vector_gives_an_exact_zero(dtype):
    matrix = rotated(neumann(30))
    operator = load_operator(matrix=((matrix + matrix.T) / 2).astype(dtype))
    assert abs(operator.eigenvalues).min() < 1e-3
    assert operator.eigenvalues.min() >= 0
    assert operator.normal


def test_a_defective_zero_is_not_scattered():
    matrix = np.diag([0.0, 0, 1, 2])
    matrix[0, 1] = 1
    values = load_operator(matrix=rotated(matrix)).eigenvalues
    assert np.sort(values) == pytest.approx([0, 0, 1, 2], rel=1e-13, abs=0)


def test_units_do_not_look_like_a_null_space():
    stiffness = tridiagonal(5, -1, 2, -1).toarray() * 1e15
    matrix = np.block([[np.zeros((5, 5)), -np.eye(5)], [stiffness, np.eye(5)]])
    assert abs(load_operator(matrix=matrix).eigenvalues).min() > 1e7


def test_eigenvalues_of_advection_diffusion_despite_their_conditioning():
    n, angles = 200, np.pi * np.arange(1, 201) / 201
    for above in (-0.5, 0.5):
        values = load_operator(matrix=tridiagonal(n, -1.5, 2, above)).eigenvalues
        exact = 2 + 2 * np.sqrt(complex(-1.5 * above)) * np.cos(angles)
        assert abs(values[:, None] - exact).min(axis=0).max() < 1e-12


def test_normality():
    rotation = scipy.linalg.block_diag([[1, 2], [-2, 1]], [[3]])
    assert load_operator(matrix=rotated(rotation)).normal
    assert not load_operator(matrix=rotated(rotation + 1e-6 * np.eye(3, k=2))).normal
    assert not load_operator(matrix=scipy.linalg.block_diag([[1e13]], [[1, 1], [0, 1]])).normal
    # Advection is a millionth of diffusion, and fails to commute with it at the ends only.
    assert not load_operator(matrix=tridiagonal(5000, -1 - 1e-6, 2, -1 + 1e-6)).normal


@given(st.integers(0, 10**6), st.sampled_from(["symmetric", "skew", "normal", "general"]))
def test_a_mass_matrix_sets_the_inner_product(seed, kind):
    random = np.random.default_rng(seed)
    root = np.eye(4) + 0.2 * random.standard_normal((4, 4))
    square = random.standard_normal((4, 4))
    core = {
        "symmetric": square @ square.T,
        "skew": square - square.T,
        "normal": square - square.T + np.eye(4),
        "general": square + 4 * np.eye(4),
    }[kind]
    K, M = root @ core @ root.T, root @ root.T
    operator = load_operator(matrix=K, mass=M)
    assert operator.normal == (kind != "general")
    assert operator.norm == "M-norm"
    assert isinstance(operator.spectrum, Points)
    assert abs(operator.eigenvalues[:, None] - scipy.linalg.eigvals(K, M)).min(axis=0).max() < 1e-9
    assert kind != "skew" or not operator.eigenvalues.real.any()
    value = operator.eigenvalues[-1]
    vector = operator.eigenvector(value)
    assert np.vdot(vector, M @ vector) == pytest.approx(1)
    assert abs(K @ vector - value * M @ vector).max() < 1e-8


@pytest.mark.parametrize("n", [6, 3500])
def test_bad_mass_matrices(n):
    for mass, message in [
        (sparse.eye_array(n + 1), "--mass: .*does not match"),
        (tridiagonal(n, 1, 1, 1), "--mass: .*not positive definite"),
        (-sparse.eye_array(n), "left half-plane"),
    ]:
        with refused(match=message):
            load_operator(matrix=tridiagonal(n, -1, 2, -1), mass=mass)


@pytest.mark.parametrize("n", [6, 3500])
def test_the_mass_matrix_decides_the_norm(n):
    zero_row = sparse.diags_array(np.arange(n, dtype=float))
    singular = tridiagonal(n, -1, 2, -1).tolil()
    singular[0, 0] = singular[-1, -1] = 1
    for mass, norm in [
        (zero_row, "M-seminorm"),
        (singular, "M-seminorm"),
        (tridiagonal(n, 1, 4, 2), "sym(M)-norm"),
        (tridiagonal(n, 2, 1, -6) if n < 10 else tridiagonal(n, 1, 0, -1), "2-norm"),
    ]:
        operator = load_operator(matrix=mass + tridiagonal(n, -1, 3, -1), mass=mass)
        assert (operator.norm, operator.modes_at_infinity) == (norm, "semi" in norm)


def test_a_large_circulant_has_its_exact_spectrum():
    problem = load_operator(problem="advection1d:nx=20000,order=4,dissipation=1/8")
    operator = load_operator(matrix=problem.matrix)
    assert operator.normal
    assert abs(operator.spectrum.values - problem.eigenvalues).max() < 1e-9
    assert operator.eigenvalues.real.min() == 0


def test_the_zero_matrix():
    for n in (1, 3, 4000):
        assert not load_operator(matrix=sparse.csr_array((n, n))).spectrum.values.any()
