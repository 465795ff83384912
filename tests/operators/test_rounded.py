import numpy as np
import pytest
from line_elements import line, rescaled, sup
from scipy import sparse

from mgrit_bounds.operators.sources import load_operator


def rounded(matrix, digits):
    if digits == "single":
        return matrix.astype(np.float32)
    result = matrix.copy()
    result.data = np.array([float(f"{value:.{digits}g}") for value in matrix.data])
    return result


def neumann(seed):
    return line(np.random.default_rng(seed).uniform(0.5, 1.5, 12) / 12)


def codes(operator):
    return [note.code for note in operator.notes]


@pytest.mark.parametrize("digits", [6, 8, "single"])
@pytest.mark.parametrize("seed", range(4))
def test_rounding_does_not_make_the_constant_mode_grow(seed, digits):
    K, M = neumann(seed)
    assert sup(rounded(K, digits), M) == pytest.approx(sup(K, M), rel=1e-4)


@pytest.mark.parametrize("digits", [6, "single"])
@pytest.mark.parametrize("seed", range(4))
def test_nor_does_it_in_an_enclosure(method, seed, digits):
    K, M = neumann(seed)
    assert load_operator(matrix=rounded(K, digits), mass=M).spectrum.low == 0


def test_true_growth_is_kept():
    K, M = neumann(0)
    stencil = line(np.ones(12))[0] - 1e-6 * sparse.eye_array(13)
    for pencil, growth in (((rounded(K - 0.1 * M, 6), M), 0.1), ((stencil, None), 1e-6)):
        operator = load_operator(matrix=pencil[0], mass=pencil[1])
        assert operator.eigenvalues.min() == pytest.approx(-growth, rel=0.01)
        assert not codes(operator)


def test_growth_of_another_null_vector_has_a_warning():
    seen = set()
    for seed in range(8):
        K, M = rescaled(neumann(seed), seed)
        operator = load_operator(matrix=rounded(K, 6), mass=M)
        grows = operator.eigenvalues.min() < 0
        assert ("doubtful-growth" in codes(operator)) == grows
        seen.add(grows)
    assert seen == {False, True}
