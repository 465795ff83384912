"""Spatial coarsening one grid and one cell at a time: slow, obvious, and free of the product.

A grid is a sorted list of points of range(nx) that begins with 0. The finest cell has width 1.
"""

from itertools import groupby, pairwise

import numpy as np


def cells(grid, nx):
    around = [grid[-1] - nx, *grid, nx]
    return [((a + b) / 2, (b + c) / 2) for a, b, c in zip(around, grid, around[2:], strict=False)]


def widths(grid, nx):
    return np.array([right - left for left, right in cells(grid, nx)])


def remap(source, target, nx):
    def overlap(a, b):
        return sum(max(min(a[1] + s, b[1]) - max(a[0] + s, b[0]), 0) for s in (-nx, 0, nx))

    lengths = [[overlap(a, b) for a in cells(source, nx)] for b in cells(target, nx)]
    return np.array(lengths) / widths(target, nx)[:, None]


def divergence(u, grid, nx, speed):
    """D(u). `speed` is a function of the position, or None for Burgers."""
    right = np.roll(u, -1)
    if speed is None:
        flux = (u**2 + right**2 - (abs(u) + abs(right)) * (right - u)) / 4
    else:
        a = np.array([speed(face) for _, face in cells(grid, nx)])
        flux = np.maximum(a, 0) * u + np.minimum(a, 0) * right
    return (flux - np.roll(flux, 1)) / widths(grid, nx)


def _delete_fast_cells(x, label, choose):
    """x runs from anchor to anchor. `label(x)` is a string with K, N or D for each face."""
    while len(x) > 2 and "D" in (faces := label(x)):
        marked, start = set(), 0
        for letter, run in groupby(faces):
            length = len(list(run))
            if letter == "D" and length > 1:
                marked |= set(range(start + 1, start + length, 2))
            elif letter == "D" and start in (0, len(faces) - 1):
                marked.add(start or 1)
            elif letter == "D":
                marked |= choose(x, start, faces)
            start += length
        x = [point for j, point in enumerate(x) if j not in marked]
    return x


def _compare(j, left, right, limit):
    return {j, j + 1} if min(left, right) > limit else {j + 1} if left > right else {j}


def advection_stretch(x, reach, tol):
    """`reach(position)` is |a| dt."""

    def courant(x):
        return [reach((a + b) / 2) / (b - a) for a, b in pairwise(x)]

    def label(x):
        return "".join("K" if c < tol else "N" if c < 0.95 else "D" for c in courant(x))

    def choose(x, j, faces):
        left, right = (
            reach((x[i - 1] + x[i + 1]) / 2) / ((x[i + 1] - x[i - 1]) / 2) for i in (j, j + 1)
        )
        cases = {"NDN": {j, j + 1}, "KDN": {j + 1}, "NDK": {j}}
        return cases.get(faces[j - 1 : j + 2]) or _compare(j, left, right, 0.95)

    if len(x) == 3:
        return x if min(courant(x)) < tol and max(courant(x)) < 0.95 else x[::2]
    x, j = _delete_fast_cells(x, label, choose), 1
    while j < len(x) - 1:
        if label(x)[j - 1 : j + 1] == "NN":
            del x[j]
        j += 1
    return x


def burgers_stretch(x, reach, tol):
    """`reach(point)` is |u| dt."""

    def label(x):
        return "".join("D" if reach(a) / (b - a) >= tol else "K" for a, b in pairwise(x))

    def choose(x, j, faces):
        left, right = (reach(x[i]) / ((x[i + 1] - x[i - 1]) / 2) for i in (j, j + 1))
        return _compare(j, left, right, tol)

    if len(x) == 3:
        slow = (max(reach(a), reach(b)) / (b - a) < tol for a, b in (x[:2], x[1:]))
        return x if all(slow) else x[::2]
    return _delete_fast_cells(x, label, choose)


def implicit_stretch(x, reach, tol):
    inner = zip(x, x[1:], x[2:], strict=False)
    return [x[0], *(b for a, b, c in inner if reach(b) / ((c - a) / 2) < tol), x[-1]]


def select(grid, nx, level, rule, reach, tol):
    anchors = [*range(0, nx, 2 ** (level + 1)), nx]
    kept = []
    for a, b in pairwise(anchors):
        kept += rule([a, *(p for p in grid if a < p < b), b], reach, tol)[:-1]
    return kept
