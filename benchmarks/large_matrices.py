"""Reading long eigenvalue files, enclosing large spectra, and the matrix symbol at its limit."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
from measure import call_seconds, finish, report
from scipy import io, sparse

from mgrit_bounds.errors import InputError
from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.method import Method
from mgrit_bounds.operators.sources import load_operator
from mgrit_bounds.theory.propagators.nonnormal.bound import symbol_bound
from mgrit_bounds.theory.propagators.nonnormal.step_matrices import StepMatrices
from mgrit_bounds.theory.propagators.pair import Pair

FEW_HUNDRED = 600


def peak_megabytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def banded(n, *weights):
    offsets = np.arange(len(weights)) - len(weights) // 2
    return sparse.diags_array(weights, offsets=offsets, shape=(n, n), dtype=float).tocsr()


def eigenvalue_files(folder):
    seconds = {}
    for count in (10**5, 10**6):
        path = folder / f"{count}.txt"
        np.savetxt(path, np.random.default_rng(0).random((count, 2)))
        seconds[count] = call_seconds(lambda path=path: load_operator(eigenvalues=path))
    plain = call_seconds(lambda: np.loadtxt(path))
    report("10^6 eigenvalues: reading / numpy.loadtxt", seconds[count] / plain, at_most=1.5)
    report("10^6 / 10^5 eigenvalues", seconds[10**6] / seconds[10**5], at_most=13)
    memory = peak_megabytes(lambda: load_operator(eigenvalues=path))
    report("10^6 eigenvalues: MB while reading", memory, at_most=250)


def matrix_files(folder):
    path = folder / "K.mtx"
    io.mmwrite(path, load_operator(problem="heat2d:nx=1000").matrix)
    ratio = call_seconds(lambda: load_operator(matrix=path), 2) / call_seconds(
        lambda: io.mmread(path)
    )
    report("10^6 unknowns: reading and checks / scipy.io.mmread", ratio)
    path.write_text("%%MatrixMarket matrix coordinate real general\n9 9 1000000000000\n1 1 1\n")

    def refused():
        try:
            load_operator(matrix=path)
        except InputError:
            return
        raise SystemExit("a header that claims 10^12 entries was accepted")

    report("a header of 10^12 entries: MB until it is refused", peak_megabytes(refused), at_most=5)


def pencils():
    """Each with its exact largest eigenvalue, to within the mesh size squared."""
    stiffness, mass = banded(316, -1, 2, -1), banded(316, 1, 4, 1) / 6
    fourth = banded(1000, 1, -16, 30, -16, 1)
    yield "10^6, three points", banded(10**6, -1, 2, -1), None, 4
    yield "10^6, five points", sparse.kronsum(*[banded(1000, -1, 2, -1)] * 2), None, 8
    yield "10^6, fourth order", sparse.kronsum(fourth, fourth), None, 128
    yield "10^5, linear elements", banded(10**5, -1, 2, -1), banded(10**5, 1, 4, 1) / 6, 12
    bilinear = sparse.kron(stiffness, mass) + sparse.kron(mass, stiffness)
    yield "10^5, bilinear elements", bilinear, sparse.kron(mass, mass), 24


def product_seconds(K, M):
    """With a mass matrix, one product is one with K and one with M. A single one would scatter."""
    x, matrices = np.ones(K.shape[0]), [A for A in (K, M) if A is not None]
    return call_seconds(lambda: [(A @ x)[0] for _ in range(50) for A in matrices], 1) / 50


def enclosure_seconds(K, M):
    return call_seconds(lambda: load_operator(matrix=K, mass=M).spectrum, 1)


def enclosures():
    for label, K, M, largest in pencils():
        K, M = K.tocsr(), None if M is None else M.tocsr()
        turns = [(product_seconds(K, M), enclosure_seconds(K, M)) for _ in range(3)]
        product, seconds = np.min(turns, axis=0)
        detail = f"{seconds:.2f} s"
        report(
            f"{label}: enclosure / product", seconds / product, at_most=FEW_HUNDRED, detail=detail
        )
        high = load_operator(matrix=K, mass=M).spectrum.high
        report(f"{label}: upper end / largest λ", high / largest, at_least=0.9999, at_most=1.05)


def non_normal():
    euler = scheme("backward-euler")
    dense = np.random.default_rng(0).random((1000, 2000)).view(complex)
    svd = call_seconds(lambda: np.linalg.norm(dense, 2), 1)
    operator = load_operator(problem="upwind-inflow:nx=1000")

    def row():
        return symbol_bound(StepMatrices(operator, 1e-3, Pair(euler, euler, 4)), Method(sweeps=1))

    seconds = call_seconds(row, 1)
    report(
        "1,000 unknowns: matrix symbol / one dense 2-norm",
        seconds / svd,
        at_most=12,
        detail=f"{seconds:.1f} s",
    )
    for size in (2000, 10**6):
        problem = f"upwind-inflow:nx={size}"
        seconds = call_seconds(lambda problem=problem: load_operator(problem=problem).spectrum, 1)
        report(
            f"{size:,} unknowns: polygon / the same dense 2-norm",
            seconds / svd,
            detail=f"{seconds:.1f} s",
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        eigenvalue_files(Path(scratch))
        matrix_files(Path(scratch))
    enclosures()
    non_normal()
    finish()
