"""Second-order systems, their steps from the textbook, and assembled cycles in the energy norm."""

from functools import reduce

import numpy as np
from scipy import linalg

import mgrit_bounds as mb


def bar(cells=6, *, free=False):
    """M and K of linear elements on a graded bar, whose first node is fixed unless it is `free`."""
    widths = np.linspace(1, 2, cells) / (1.5 * cells)
    M, K = np.zeros((2, cells + 1, cells + 1))
    for j, width in enumerate(widths):
        M[j : j + 2, j : j + 2] += width / 6 * np.array([[2, 1], [1, 2]])
        K[j : j + 2, j : j + 2] += np.array([[1, -1], [-1, 1]]) / width
    return (M, K) if free else (M[1:, 1:], K[1:, 1:])


def step(name, M, C, K, h):
    """One step on (u, v)."""
    scheme, n = mb.scheme(name), len(M)
    one, zero = np.eye(n), np.zeros((n, n))
    acceleration = -np.linalg.solve(M, np.hstack([K, C]))
    if scheme.equation_order == 2:
        b, g = scheme.beta, scheme.gamma
        weights = np.vstack([h * h * b * one, h * g * one])
        old = np.block([[one, h * one], [zero, one]])
        old = old + (np.vstack([h * h / 2 * one, h * one]) - weights) @ acceleration
        return np.linalg.solve(np.eye(2 * n) - weights @ acceleration, old)
    rate = h * np.vstack([np.hstack([zero, one]), acceleration])
    if scheme.tableau is None:
        return linalg.expm(rate)
    A, b = scheme.tableau.A, scheme.tableau.b
    stages = np.linalg.solve(np.eye(2 * n * len(b)) - np.kron(A, rate), np.tile(rate, (len(b), 1)))
    return np.eye(2 * n) + np.kron(b, np.eye(2 * n)) @ stages


def energy_steps(names, sizes, M, C, K):
    """The steps in coordinates whose 2-norm is the energy norm, without rigid displacements."""
    squares, shapes = linalg.eigh(K, M)
    elastic = squares > 1e-11 * squares[-1]
    back = linalg.block_diag(shapes[:, elastic] / np.sqrt(squares[elastic]), shapes)
    into = back.T @ linalg.block_diag(K, M)
    return [into @ step(name, M, C, K, h) @ back for name, h in zip(names, sizes, strict=True)]


def norm(fine, coarse, M, C, K, dt, factors, nt, sweeps, **options):
    """The 2-norm of the assembled propagator, from the cycle as it is usually written."""
    lead, count = options.get("lead_in", (fine, 0))
    short, acts_on = options.get("coarse_steps", 1), options.get("acts_on", "error")
    sizes = [dt, dt, *(dt * np.cumprod(factors) / short)]
    first, main, *below = energy_steps([lead, fine, *[coarse] * len(factors)], sizes, M, C, K)
    below, n, k = [np.linalg.matrix_power(each, short) for each in below], len(main), factors[0]
    fine_steps = [first if j % k < count else main for j in range(nt)]
    c, g = options.get("c", 1.0), options.get("g", 1.0)

    def relaxed(u, b, steps, points, weight=1.0):
        old = u.copy()
        for j in points:
            new = b[j] + (steps[j - 1] @ u[j - 1] if j else 0)
            u[j] = (1 - weight) * old[j] + weight * new
        return u

    def residual(u, b, steps):
        return b - u + np.array([0 * u[0], *(s @ v for s, v in zip(steps, u[:-1], strict=False))])

    def cycle(u, b, steps, level, theta, f_cycle):
        if level == len(factors):
            return relaxed(u, b, steps, range(len(u)))
        k = factors[level]
        f_points = [j for j in range(len(u)) if j % k]
        u = relaxed(u, b, steps, f_points)
        for _ in range(sweeps):
            u = relaxed(relaxed(u, b, steps, range(0, len(u), k), c), b, steps, f_points)
        r = residual(u, b, steps)[::k]
        v = np.zeros_like(r)
        for kind in (True, False) if f_cycle else (False,):
            v = cycle(v, r, [theta * below[level]] * len(r), level + 1, theta, kind)
        u[::k] += g * v
        return relaxed(u, b, steps, f_points)

    points = nt // k + 1
    u = np.zeros((nt + 1, n, n * points))
    u[::k] = np.eye(n * points).reshape(points, n, -1)
    u = relaxed(u, 0 * u, fine_steps, [j for j in range(nt + 1) if j % k])
    system = residual(u, 0 * u, fine_steps)[::k].reshape(n * points, -1)
    for theta in options.get("thetas", [1.0]) * options.get("power", 1):
        u = cycle(u, 0 * u, fine_steps, 0, theta, options.get("f_cycle", False))
    error = (u if options.get("all_points") else u[::k]).reshape(-1, n * points)
    if acts_on == "residual":
        error = system @ error @ np.linalg.inv(system)
    return np.linalg.norm(error, 2)


def symbol(fine, coarse, M, C, K, dt, k, sweeps, acts_on="error"):
    """The largest norm of the two-level symbol, from a scan of the circle that zooms in."""
    one, Psi = energy_steps([fine, coarse], [dt, k * dt], M, C, K)
    F = np.linalg.matrix_power(one, k)
    angles = np.union1d(np.linspace(0, np.pi, 400), np.abs(np.angle(np.linalg.eigvals(Psi))))
    for _ in range(5):
        solved = np.linalg.inv(np.eye(len(F)) - np.exp(1j * angles)[:, None, None] * Psi)
        parts = [solved, F - Psi] if acts_on == "error" else [F - Psi, solved]
        values = np.linalg.norm(reduce(np.matmul, parts + [F] * sweeps), 2, axis=(1, 2))
        best = values.argmax()
        angles = np.linspace(*angles[np.clip([best - 1, best + 1], 0, angles.size - 1)], 41)
    return values.max()
