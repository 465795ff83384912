"""Random sparse pencils, and their propagators assembled from dense matrices."""

import numpy as np
from scipy import linalg, sparse


def random_pencil(seed, size, mass="definite", *, complex_valued=False):
    """K with a positive semidefinite Hermitian part, and M: None, definite or unsymmetric."""
    generator = np.random.default_rng(seed)

    def banded():
        parts = generator.standard_normal((2, size, size))
        return np.triu(np.tril(parts[0] + 1j * parts[1] if complex_valued else parts[0], 2), -2)

    skew, root, lean = banded(), banded(), banded()
    K = 3 * (skew - skew.conj().T) + generator.uniform(0.2, 2) * root @ root.conj().T
    K += generator.uniform(0.05, 1) * np.eye(size)
    if mass is None:
        return sparse.csr_array(K), None
    M = np.eye(size) + 0.1 * lean @ lean.conj().T
    if mass == "unsymmetric":
        M = M + 0.01 * (root - root.conj().T)
    return sparse.csr_array(K), sparse.csr_array(M)


def upwind(size, diffusion=0.01):
    """First-order upwinding in two directions on a square with inflow, plus diffusion."""
    one = sparse.eye_array(size)
    line = size * (one - sparse.eye_array(size, k=-1))
    line = line + diffusion * line.T @ line
    return sparse.csr_array(sparse.kron(one, line) + 0.5 * sparse.kron(line, one))


def step(scheme, K, M, dt):
    """One Runge–Kutta step, from its stage equations."""
    K = K.toarray()
    M = np.eye(len(K)) if M is None else M.toarray()
    if scheme.tableau is None:
        return linalg.expm(-dt * np.linalg.solve(M, K))
    A, b = (np.array(part, float) for part in (scheme.tableau.A, scheme.tableau.b))
    system = np.kron(np.eye(len(b)), M) + dt * np.kron(A, K)
    slopes = np.linalg.solve(system, -np.tile(K, (len(b), 1)))
    return np.eye(len(K)) + dt * np.kron(b, np.eye(len(K))) @ slopes


def orthonormal(steps, M):
    """The steps in coordinates whose 2-norm is the norm, or seminorm, of M's Hermitian part."""
    if M is None:
        return steps
    values, vectors = np.linalg.eigh((M + M.conj().T).toarray() / 2)
    seen = values > 1e-12 * values[-1]
    roots, vectors = np.sqrt(values[seen]), vectors[:, seen]
    return [(vectors * roots).conj().T @ each @ (vectors / roots) for each in steps]


def propagator(delay, fine, coarse, k, sweeps, theta=1.0, c=1.0, g=1.0):
    """Two levels on C-points. The `delay` is a shift matrix, or [[w]] for the symbol."""
    one = np.eye(len(delay) * len(fine))
    system = one - np.kron(delay, np.linalg.matrix_power(fine, k))
    correction = one - g * np.linalg.solve(one - theta * np.kron(delay, coarse), system)
    return correction @ np.linalg.matrix_power(one - c * system, sweeps)


def symbol_maximum(fine, coarse, k, sweeps, *, all_points=False, power=1, **weights):
    """By brute force, at evenly spaced angles and at those of the poles."""
    poles = np.angle(np.linalg.eigvals(coarse))
    powers = [np.linalg.matrix_power(fine, j) for j in range(k if all_points else 1)]

    def norm(angle):
        symbol = propagator([[np.exp(-1j * angle)]], fine, coarse, k, sweeps, **weights)
        return np.linalg.norm(np.vstack(powers) @ np.linalg.matrix_power(symbol, power), 2)

    angles = np.concatenate([np.linspace(-np.pi, np.pi, 90), poles])
    best = max(angles, key=norm)
    return max(map(norm, best + np.linspace(-0.04, 0.04, 21)))
