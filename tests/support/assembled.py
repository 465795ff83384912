"""MGRIT's error propagators as dense matrices: slow and obvious, to test the fast code against."""

import numpy as np


def two_level(ideal, coarse, coarse_steps, sweeps, thetas=(1.0,), c=1.0, g=1.0):
    """The propagator on the coarse_steps + 1 C-points, for scalar factors F and Ψ."""
    one, shift = np.eye(coarse_steps + 1), np.eye(coarse_steps + 1, k=-1)
    system, total = one - ideal * shift, one
    for theta in thetas:
        # I − gB⁻¹S as (1 − g)I + gB⁻¹(B − S), since the former cancels where the modes grow.
        coarse_system = one - theta * coarse * shift
        correction = (1 - g) * one + g * lower_inverse(coarse_system) @ (coarse_system - system)
        total = correction @ np.linalg.matrix_power(one - c * system, sweeps) @ total
    return total


def lower_inverse(matrix):
    """Forward substitution, which needs no pivots however fast the solution grows."""
    inverse = np.eye(len(matrix), dtype=matrix.dtype)
    for i in range(1, len(matrix)):
        inverse[i] -= matrix[i, i - 1] * inverse[i - 1]
    return inverse


def propagator(steps, factors, nt, sweeps, *, f_cycle=False, thetas=(1.0,), c=1.0, g=1.0):
    """The propagator of one cycle for each θ, on all nt + 1 points.

    `steps[l]` is the factor of one step on level l. `steps[0]` may list those of an interval.
    """
    total = np.eye(nt + 1)
    for theta in thetas:
        weighted = [steps[0], *(theta * step for step in steps[1:])]
        total = _cycle(total, np.zeros_like(total), weighted, factors, sweeps, f_cycle, c, g)
    return total


def norm(steps, factors, nt, sweeps, *, all_points=False, **options):
    matrix = propagator(steps, factors, nt, sweeps, **options)
    return np.linalg.norm(matrix if all_points else matrix[:: factors[0], :: factors[0]], 2)


def _system(step, nt):
    return np.eye(nt + 1) - np.diag(np.resize(step, nt), -1)


def _cycle(u, b, steps, factors, sweeps, f_cycle, c, g):
    """One cycle on A u = b, for all columns at once."""
    k, system = factors[0], _system(steps[0], len(u) - 1)
    u = u.astype(np.result_type(u, b, *map(np.asarray, steps)))

    def f_relax():
        for i in range(1, len(u)):
            if i % k:
                u[i] = b[i] - system[i, i - 1] * u[i - 1]

    f_relax()
    for _ in range(sweeps):
        u[::k] += c * (b[::k] - system[::k] @ u)
        f_relax()
    residual = b[::k] - system[::k] @ u
    if len(factors) == 1:
        correction = lower_inverse(_system(steps[1], len(residual) - 1)) @ residual
    else:
        correction = np.zeros_like(residual)
        for kind in (True, False) if f_cycle else (False,):
            correction = _cycle(correction, residual, steps[1:], factors[1:], sweeps, kind, c, g)
    u[::k] += g * correction
    f_relax()
    return u
