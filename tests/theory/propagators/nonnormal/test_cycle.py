"""Cycles on a non-normal operator, against a cycle that is run on assembled matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import mgrit_bounds as mb
from tests.support.pencils import step


def cycle(u, b, steps, factors, sweeps, f_cycle, c, g):
    """One cycle on all columns at once. Axis 0 is time, and axis 1 space."""
    u, k = u.copy(), factors[0]

    def residual():
        return b - u + np.concatenate([0 * u[:1], steps[0] @ u[:-1]])

    def f_relax():
        for i in range(1, len(u)):
            if i % k:
                u[i] = b[i] + steps[0] @ u[i - 1]

    f_relax()
    for _ in range(sweeps):
        u[::k] += c * residual()[::k]
        f_relax()
    defect = residual()[::k]
    if len(factors) == 1:
        update = defect
        for i in range(1, len(update)):
            update[i] += steps[1] @ update[i - 1]
    else:
        update = 0 * defect
        for kind in (True, False) if f_cycle else (False,):
            update = cycle(update, defect, steps[1:], factors[1:], sweeps, kind, c, g)
    u[::k] += g * update
    f_relax()
    return u


@settings(max_examples=8)
@given(
    st.sampled_from([(2, 2), (3, 2, 2), (2, 5)]),
    st.integers(12, 17),
    st.sampled_from([(0, 1, 1, [1]), (1, 1, 1, [1]), (2, 1.2, 0.9, [0.9, 1])]),
    st.sampled_from("VF"),
    st.sampled_from(["coarse", "all"]),
    st.sampled_from([0, 1j]),
)
def test_the_norm_is_that_of_the_assembled_cycle(factors, nt, iteration, kind, points, imaginary):
    sweeps, c, g, thetas = iteration
    Z = (np.array([[1, 4, 0], [0, 2, 3], [0.1, 0, 3]]) + imaginary * np.eye(3)) / 20
    steps = [np.linalg.inv(np.eye(3) + scale * Z) for scale in np.cumprod([1, *factors])]
    u = np.eye(3 * (nt + 1), dtype=Z.dtype).reshape(nt + 1, 3, -1)
    for theta in thetas:
        weighted = [steps[0], *(theta * step for step in steps[1:])]
        u = cycle(u, 0 * u, weighted, factors, sweeps, kind == "F", c, g)
    rows = u if points == "all" else u[:: factors[0]]
    options = {"k": [factors], "relax": "F" + "CF" * sweeps, "cycle": kind, "points": points}
    options |= {"theta": thetas, "c_weight": c, "correction_weight": g}
    (row,) = mb.bound("backward-euler", matrix=Z, dt=1, nt=nt, **options).rows
    assert row["sup"] == pytest.approx(np.linalg.norm(np.vstack(rows), 2), rel=1e-6)


def test_a_run_stays_below_the_norm_of_the_residual_propagator():
    options = {"problem": "upwind-inflow:nx=8", "dt": "1/8", "k": 2, "nt": 32, "levels": 3}
    (row,) = mb.verify("backward-euler", relax="F", **options).rows
    assert 0.5 * row["predicted"] < row["observed_max"] <= row["predicted"] < 1


def test_the_larger_of_two_close_singular_values_is_found():
    K = np.array([[0.14, 0.3, 0.14], [-0.3, 0.49, 0.25], [-0.14, -0.25, 0.8]])
    steps = [step(mb.scheme("sdirk22"), sparse.csr_array(K), None, 0.93 * k) for k in (1, 2, 4)]
    u = np.eye(3 * 73).reshape(73, 3, -1)
    exact = np.linalg.norm(np.vstack(cycle(u, 0 * u, steps, (2, 2), 0, False, 1, 1)[::2]), 2)
    (row,) = mb.bound("sdirk22", matrix=K, dt=0.93, k=2, levels=3, relax="F", nt=72).rows
    assert row["sup"] == pytest.approx(exact, rel=1e-7)
