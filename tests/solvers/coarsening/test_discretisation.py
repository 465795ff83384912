"""Remaps, steppers and cell selection against their definitions, on random grids."""

import coarsening_by_hand as by_hand
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mgrit_bounds.solvers import Intervals
from mgrit_bounds.solvers.coarsening.grids import Grids
from mgrit_bounds.solvers.coarsening.problem import Problem
from mgrit_bounds.solvers.coarsening.remap import Remap
from mgrit_bounds.solvers.coarsening.selection import select
from mgrit_bounds.solvers.coarsening.steppers import TimeGrid, galerkin, rediscretised

TIMES = 4
seeds, sizes = st.integers(0, 10**6), st.integers(1, 20)


def random_mask(rng, nx, stride=10**6):
    return (rng.random((TIMES, nx)) < rng.random((TIMES, 1))) | (np.arange(nx) % stride == 0)


def points(mask):
    return [np.flatnonzero(row).tolist() for row in mask]


def random_states(rng, grids):
    return rng.uniform(-1, 1, grids.points.shape) * grids.present


def unit_problem(nx, speed):
    """Positions are the numbers of the points."""
    return Problem(speed, np.sin, (-0.5, nx - 0.5), 1.0, nx, 1)


def test_worked_example_of_a_remap():
    source, target = (Grids.from_mask(np.isin([range(8)], p)) for p in ([0, 2, 3, 4, 6], [0, 4, 5]))
    mapped = Remap.between(source, target)(np.array([[1.0, 2, 3, 4, 5]]))
    np.testing.assert_allclose(mapped, [[13 / 7, 16 / 5, 19 / 4]])


def test_halving_is_full_weighting_and_linear_interpolation():
    fine, coarse = Grids.uniform(8, 1, 8), Grids.uniform(8, 2, 8)
    restriction = Remap.between(fine, coarse)(np.eye(8)).T
    assert restriction[1].tolist() == [0, 0.25, 0.5, 0.25, 0, 0, 0, 0]
    np.testing.assert_array_equal(Remap.between(coarse, fine)(np.eye(4), slice(4)), 2 * restriction)


@settings(max_examples=50)
@given(seeds, sizes)
def test_a_remap_conserves_mass_and_constants(seed, nx):
    rng = np.random.default_rng(seed)
    masks = random_mask(rng, nx), random_mask(rng, nx)
    source, target = map(Grids.from_mask, masks)
    remap, values = Remap.between(source, target), random_states(rng, source)
    mapped = remap(values)
    masses = (values * source.widths).sum(axis=1), (mapped * target.widths).sum(axis=1)
    np.testing.assert_allclose(*masses, atol=1e-13)
    np.testing.assert_allclose(remap(1.0 * source.present), 1.0 * target.present, atol=1e-14)
    for i, (a, b) in enumerate(zip(*map(points, masks), strict=True)):
        expected = by_hand.remap(a, b, nx) @ values[i, : len(a)]
        np.testing.assert_allclose(mapped[i, : len(b)], expected, atol=1e-14)


@settings(max_examples=80)
@given(seeds, sizes, st.booleans(), st.sampled_from(["explicit", "implicit", "galerkin"]))
def test_a_step_satisfies_its_equation(seed, nx, burgers, kind):
    rng, dt = np.random.default_rng(seed), 0.7
    parent_mask = random_mask(rng, nx)
    mask = parent_mask & random_mask(rng, nx)
    grids, parents = Grids.from_mask(mask), Grids.from_mask(parent_mask)
    speed = None if burgers else lambda x, t: np.sin(2 * np.pi * x / nx + 3 * t) + 0.3
    if kind == "galerkin":
        stepper = galerkin(unit_problem(nx, speed), Remap.between(parents, grids), TimeGrid(dt))
    else:
        stepper = rediscretised(
            unit_problem(nx, speed), grids, TimeGrid(dt), implicit=kind == "implicit"
        )
    states = random_states(rng, grids)
    stepped = stepper.step(states[:-1:2], Intervals(range(0, TIMES - 1, 2), dt))
    for row, i in zip(stepped, range(0, TIMES - 1, 2), strict=True):
        old, new = points(mask)[i : i + 2]
        above_old, above = points(parent_mask if kind == "galerkin" else mask)[i : i + 2]
        t = dt * (i if kind == "explicit" else i + 1)
        frozen = speed and (lambda x, t=t: speed(x, t))
        u = by_hand.remap(old, above_old, nx) @ states[i, : len(old)]
        u = by_hand.remap(above_old, above, nx) @ u
        v = by_hand.remap(new, above, nx) @ row[: len(new)]
        defect = v - u + dt * by_hand.divergence(u if kind == "explicit" else v, above, nx, frozen)
        np.testing.assert_allclose(by_hand.remap(above, new, nx) @ defect, 0, atol=1e-12)
        assert not row[len(new) :].any()


@pytest.mark.parametrize(
    ("burgers", "implicit", "rule", "tolerances"),
    [
        (False, True, by_hand.implicit_stretch, [0.25] * 4),
        (True, True, by_hand.implicit_stretch, [0.25] * 4),
        (False, False, by_hand.advection_stretch, [0.25, 0.40, 0.49, 0.49]),
        (True, False, by_hand.burgers_stretch, [0.25, 0.35, 0.45, 0.45]),
    ],
)
@settings(max_examples=40)
@given(seed=seeds, nx=st.integers(2, 70), level=st.integers(0, 3))
def test_selection_follows_the_rules(burgers, implicit, rule, tolerances, seed, nx, level):
    rng, dt, k = np.random.default_rng(seed), 0.5, 2
    mask = random_mask(rng, nx, 2**level)
    parents = Grids.from_mask(mask)
    # Rough speeds, at every half point, reach the cases that smooth ones never do.
    table = rng.normal(size=(TIMES, 2 * nx)) * rng.uniform(0.5, 4)

    def speed(x, t):
        return table[np.rint(t / (k * dt)).astype(int), np.rint(2 * x).astype(int) % (2 * nx)]

    states = speed(parents.points, k * dt * np.arange(TIMES)[:, None])
    problem = unit_problem(nx, None if burgers else speed)
    times = k * dt * np.arange(TIMES)
    chosen = select(problem, parents, states, level, dt, times, implicit=implicit)
    for i, grid in enumerate(points(mask)):
        expected = by_hand.select(
            grid, nx, level, rule, lambda x, i=i: abs(speed(x, i * k * dt)) * dt, tolerances[level]
        )
        assert points(chosen)[i] == expected
