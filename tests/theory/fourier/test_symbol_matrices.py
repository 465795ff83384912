import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from mgrit_bounds import InputError
from mgrit_bounds.theory.fourier.symbol_matrices import SymbolMatrices

factors = st.complex_numbers(max_magnitude=0.97, allow_subnormal=False)


def time_periodic(fine, coarse, k, intervals, sweeps):
    """The parts of the error propagator, assembled from what each does to the grid points."""
    size = k * intervals
    identity, back = np.eye(size), np.roll(np.eye(size), 1, axis=0)
    is_c = np.diag(np.arange(size) % k == 0).astype(float)
    operator = identity - fine * back
    f_relaxation = np.linalg.matrix_power(is_c + (identity - is_c) @ (fine * back), k - 1)
    cf_relaxation = f_relaxation @ (identity - is_c @ operator)
    inject = identity[:, ::k]
    coarse_operator = np.eye(intervals) - coarse * np.roll(np.eye(intervals), 1, axis=0)
    correction = identity - inject @ np.linalg.solve(coarse_operator, inject.T @ operator)
    relaxation = np.linalg.matrix_power(cf_relaxation, sweeps) @ f_relaxation
    return {
        "operator": operator,
        "f_relaxation": f_relaxation,
        "cf_relaxation": cf_relaxation,
        "correction": correction,
        "iteration": f_relaxation @ correction @ relaxation,
    }


@given(factors, factors, st.integers(2, 6), st.integers(1, 5), st.integers(0, 2))
def test_symbols_are_the_blocks_of_the_time_periodic_matrices(fine, coarse, k, intervals, sweeps):
    assembled, times = time_periodic(fine, coarse, k, intervals, sweeps), np.arange(k * intervals)
    thetas = 2 * np.pi * np.arange(intervals) / times.size
    blocks = [SymbolMatrices.numeric(fine, coarse, theta, k=k, sweeps=sweeps) for theta in thetas]
    for theta, symbols in zip(thetas, blocks, strict=True):
        basis = np.exp(1j * np.outer(times, theta + 2 * np.pi * np.arange(k) / k))
        for name, matrix in assembled.items():
            np.testing.assert_allclose(matrix @ basis, basis @ getattr(symbols, name), atol=1e-10)

    iteration = assembled["iteration"]
    radius = np.abs(np.linalg.eigvals(iteration)).max()
    assert max(abs(symbols.factor) for symbols in blocks) == pytest.approx(radius, abs=1e-10)
    for power in (1, 3):
        norm = np.linalg.norm(np.linalg.matrix_power(iteration, power), 2)
        largest = max(symbols.norm(power) for symbols in blocks)
        assert largest == pytest.approx(norm, rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(("k", "sweeps"), [(2, 0), (2, 2), (3, 1), (4, 1)])
def test_f_relaxation_is_idempotent_and_the_iteration_is_a_multiple_of_it(k, sweeps):
    fine, coarse, theta = *sympy.symbols("Phi Psi"), sympy.Symbol("theta", real=True)
    wave = sympy.exp(sympy.I * k * theta)
    f = (fine**k / wave) ** sweeps * (fine**k - coarse) / (wave - coarse)
    symbols = SymbolMatrices.symbolic(k=k, sweeps=sweeps)
    relaxation = symbols.f_relaxation
    assert (relaxation @ relaxation - relaxation).expand() == sympy.zeros(k)
    assert sympy.simplify(symbols.factor - f) == 0
    difference = symbols.iteration - symbols.factor * relaxation
    assert difference.applyfunc(lambda x: sympy.numer(sympy.together(x)).expand()) == sympy.zeros(k)


def test_sympy_and_numpy_agree():
    values = {"fine": sympy.Rational(4, 5) + sympy.I / 3, "coarse": -sympy.I / 2, "theta": 1}
    exact = SymbolMatrices.symbolic(**values, k=3)
    rounded = SymbolMatrices.numeric(0.8 + 1j / 3, -0.5j, 1.0, k=3)
    for name in ("operator", "f_relaxation", "cf_relaxation", "correction", "iteration"):
        entries = np.array(getattr(exact, name).evalf(), dtype=complex)
        np.testing.assert_allclose(entries, getattr(rounded, name), atol=1e-13)
    assert complex(exact.norm(2)) == pytest.approx(rounded.norm(2))


def test_relaxation_is_defined_where_the_operators_are_singular():
    symbols = SymbolMatrices.numeric(1, 1, 0, k=2)
    np.testing.assert_allclose(symbols.f_relaxation, [[1, 1], [0, 0]], atol=1e-15)
    with pytest.raises(InputError, match="singular"):
        symbols.norm()


@pytest.mark.parametrize(
    "make",
    [
        lambda: SymbolMatrices.numeric(np.nan, 0.5, 0, k=2),
        lambda: SymbolMatrices.numeric(0.5, 0.5, 1j, k=2),
        lambda: SymbolMatrices.numeric(0.5, 0.5, 0, k=10**6),
        lambda: SymbolMatrices.numeric(0.5, 0.5, 0, k=2).norm(0),
        lambda: SymbolMatrices.symbolic("1/2", k=2),
        lambda: SymbolMatrices.symbolic(k=17),
    ],
)
def test_bad_input_is_refused(make):
    with pytest.raises(InputError):
        make()
