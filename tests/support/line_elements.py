"""Finite-element pencils on a line, and the ways in which codes constrain them."""

import numpy as np
from scipy import sparse

from mgrit_bounds.integrators.catalogue import scheme
from mgrit_bounds.method import Method
from mgrit_bounds.studies.spectrum import read_spectrum
from mgrit_bounds.theory.predictor import Predictor
from mgrit_bounds.theory.propagators.pair import Pair
from mgrit_bounds.theory.propagators.setup import Setup

KINDS = {"symmetric": (1, 0), "skew": (0, 1), "non-normal": (0.05, 1)}


def line(widths, kind="symmetric", *, lumped=False, conductivity=1.0):
    """K and M of linear elements, with the rows of both ends."""
    diffusion, speed = KINDS[kind]

    def assembled(beside, sign):
        diagonal = np.append(beside, 0) + np.append(0, beside)
        return sparse.diags_array([sign * beside, diagonal, sign * beside], offsets=[-1, 0, 1])

    half = np.full(len(widths), speed / 2)
    K = diffusion * assembled(conductivity / widths, -1)
    K = K + sparse.diags_array([-half, half], offsets=[-1, 1])
    M = assembled(widths / 2, 0) if lumped else assembled(widths / 3, 0.5)
    return K.tocsr(), M.tocsr()


def interior(matrix):
    return matrix[1:-1, 1:-1]


def fixed(matrix, value, *, row=False, column=False, rows=(0, -1)):
    """The matrix with `value` on the diagonal of `rows`, whose other entries may be zeroed."""
    free = np.ones(matrix.shape[0])
    free[list(rows)] = 0
    result = matrix - sparse.diags_array((1 - free) * matrix.diagonal())
    result = sparse.diags_array(free) @ result if row else result
    result = result @ sparse.diags_array(free) if column else result
    return sparse.csr_array(result + sparse.diags_array((1 - free) * value))


def rescaled(matrices, seed):
    """Rows and columns alike, by factors from 1e-12 to 1e12."""
    exponents = np.random.default_rng(seed).uniform(-12, 12, matrices[0].shape[0])
    factors = sparse.diags_array(10**exponents)
    return [sparse.csr_array(factors @ matrix @ factors) for matrix in matrices]


def sup(K, M=None, *, dt=0.01, fine="backward-euler", k=4, **options):
    """φ for F-relaxation under backward Euler, without the search for the largest step."""
    pair = Pair(scheme(fine), scheme("backward-euler"), k)
    predictor = Predictor(pair, Setup(Method((k,), sweeps=0)))
    return read_spectrum(matrix=K, mass=M, dt=dt, **options).sup(predictor)
