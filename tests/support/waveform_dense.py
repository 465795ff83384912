"""Time-simultaneous multigrid with assembled matrices: slow, and easy to check by eye."""

from dataclasses import replace

import numpy as np


def tri(size, below, middle, above, periodic):
    shift = np.roll(np.eye(size), 1, axis=1) if periodic else np.eye(size, k=1)
    return below * shift.T + middle * np.eye(size) + above * shift


def stabilisation(cells, periodic):
    """L − Bᵀ G⁻¹ B from its definition, with the gradient B tested at the ends too."""
    h = 1 / cells
    if periodic:
        gradient, lumped = tri(cells, -0.5, 0, 0.5, True), np.full(cells, h)
    else:
        gradient = tri(cells + 1, -0.5, 0, 0.5, False)[:, 1:-1]
        lumped = np.r_[h / 2, np.full(cells - 1, h), h / 2]
    laplacian = tri(gradient.shape[1], -1, 2, -1, periodic) / h
    return laplacian - gradient.T @ (gradient / lumped[:, None])


def system(level, steps, periodic):
    """S and its block diagonal D, with all steps of a node side by side."""
    h, dt, v = 1 / level.cells, level.dt, level.velocity
    size = level.cells - (not periodic)
    mass = (
        h * np.eye(size) if level.mass_matrix == "lumped" else h / 6 * tri(size, 1, 4, 1, periodic)
    )
    a = level.diffusion / h * tri(size, -1, 2, -1, periodic)
    if level.convection == "galerkin":
        a += v * tri(size, -0.5, 0, 0.5, periodic)
    else:
        a += tri(size, -max(v, 0), abs(v), min(v, 0), periodic)
    new = mass + dt / 2 * a + dt * level.alpha * stabilisation(level.cells, periodic)
    matrix = np.kron(new, np.eye(steps)) + np.kron(dt / 2 * a - mass, np.eye(steps, k=-1))
    return matrix, matrix * np.kron(np.eye(size), np.ones((steps, steps)))


def interpolation(cells, periodic):
    fine, coarse = np.arange(1 - periodic, cells), np.arange(2 - 2 * periodic, cells, 2)
    distance = np.abs(fine[:, None] - coarse)
    return np.maximum(1 - np.minimum(distance, cells - distance) / 2, 0)


def jacobi_cycle(level, steps, periodic, cycle, omega, pre, post, u, b):
    """The iterate after one cycle from u."""
    matrix, diagonal = system(level, steps, periodic)
    if level.cells == 2 or cycle == "direct":
        return np.linalg.solve(matrix, b)
    for _ in range(pre):
        u = u + omega * np.linalg.solve(diagonal, b - matrix @ u)
    p = np.kron(interpolation(level.cells, periodic), np.eye(steps))
    coarse = replace(level, cells=level.cells // 2, alpha=level.alpha / 2**level.gamma)
    defect = p.T @ (b - matrix @ u)
    e = np.zeros_like(defect)
    for inner in {"two-grid": ["direct"], "V": ["V"], "F": ["F", "V"]}[cycle]:
        e = jacobi_cycle(coarse, steps, periodic, inner, omega, pre, post, e, defect)
    u = u + p @ e
    for _ in range(post):
        u = u + omega * np.linalg.solve(diagonal, b - matrix @ u)
    return u
