"""Additive Runge–Kutta steps and the MGRIT propagator, assembled as whole matrices."""

import numpy as np

import mgrit_bounds as mb


def step(name, implicit, explicit):
    """I − (bᵀ ⊗ Z + b̂ᵀ ⊗ Ẑ)(I + A ⊗ Z + Â ⊗ Ẑ)⁻¹(𝟙 ⊗ I). A plain tableau is both halves."""
    tableau = mb.scheme(name).tableau
    halves = (tableau, np.atleast_2d(implicit)), (tableau.halves[-1], np.atleast_2d(explicit))
    identity = np.eye(len(halves[0][1]))
    coupling = sum(np.kron(half.A, part) for half, part in halves)
    starts = np.tile(identity, (tableau.stages, 1))
    stages = np.linalg.solve(np.eye(len(coupling)) + coupling, starts)
    return identity - sum(np.kron(half.b, part) for half, part in halves) @ stages


def phi(fine, coarse, implicit, explicit, k, sweeps):
    """The two-level factor of one mode."""
    ideal = step(fine, implicit, explicit).item() ** k
    below = step(coarse, k * implicit, k * explicit).item()
    return (
        abs(ideal) ** sweeps * abs(below - ideal) / (1 - abs(below)) if abs(below) < 1 else np.inf
    )


def two_level_norm(ideal, coarse, count, sweeps):
    """The norm of the error propagator on count + 1 C-points."""
    delay = np.eye(count + 1, k=-1)
    identity, delayed = np.eye((count + 1) * len(ideal)), np.kron(delay, ideal)
    correction = identity - np.linalg.solve(identity - np.kron(delay, coarse), identity - delayed)
    return np.linalg.norm(correction @ np.linalg.matrix_power(delayed, sweeps), 2)
