from dataclasses import replace

import assembled
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_modes import factors, iterations, modes_of, weights

from mgrit_bounds.errors import InputError
from mgrit_bounds.method import Method
from mgrit_bounds.theory.propagators.finite_grid import finite_norm
from mgrit_bounds.theory.propagators.multilevel.norms import RESOLUTION, exceeds, largest, norms
from mgrit_bounds.theory.propagators.multilevel.propagator import Hierarchy
from mgrit_bounds.theory.propagators.multilevel.worst import slowest_history
from mgrit_bounds.theory.propagators.setup import Setup
from mgrit_bounds.theory.propagators.weighted import weighted_phi

coarsenings = st.sampled_from([(3,), (2, 2), (4, 3), (2, 5), (2, 3, 2), (2, 2, 2, 2)])


def hierarchy_of(steps, ks, nt=0):
    levels = tuple(modes_of(*step) for step in zip(steps, steps[1:], ks, strict=False))
    powers = np.power.outer(np.atleast_1d(steps[0]), np.arange(nt % ks[0] + 1))
    return Hierarchy(levels, np.linalg.norm(powers, axis=1))


@settings(max_examples=30)
@given(
    st.lists(factors(1.3), min_size=5, max_size=5),
    coarsenings,
    st.integers(16, 50),
    iterations,
    st.booleans(),
    st.booleans(),
)
def test_the_norm_equals_that_of_the_assembled_cycle(steps, ks, nt, iteration, f_cycle, everywhere):
    options = {"f_cycle": f_cycle, "all_points": everywhere}
    expected = assembled.norm(steps, ks, nt, iteration.sweeps, **options, **weights(iteration))
    method = replace(iteration, factors=ks, cycle="F" if f_cycle else "V")
    found = norms(hierarchy_of(steps, ks, nt), Setup(method, nt, everywhere))
    assert found == pytest.approx([expected], rel=RESOLUTION, abs=1e-13)


@settings(max_examples=15)
@given(st.lists(factors(1.1), min_size=5, max_size=5), coarsenings, iterations, st.booleans())
def test_the_residual_norm_and_the_history_that_attains_it(steps, ks, iteration, f_cycle):
    k, nt = ks[0], 39
    cycle = assembled.propagator(
        steps, ks, nt, iteration.sweeps, f_cycle=f_cycle, **weights(iteration)
    )
    system = np.eye(nt // k + 1) - steps[0] ** k * np.eye(nt // k + 1, k=-1)
    matrix = system @ cycle[::k, ::k] @ assembled.lower_inverse(system)
    hierarchy, setup = (
        hierarchy_of(steps, ks),
        Setup(replace(iteration, factors=ks, cycle="F" if f_cycle else "V"), nt, False, "residual"),
    )
    expected = pytest.approx(np.linalg.norm(matrix, 2), rel=2e-7, abs=1e-12)
    assert norms(hierarchy, setup)[0] == expected
    history = slowest_history(hierarchy, setup, nt // k)
    assert np.linalg.norm(matrix @ history) / np.linalg.norm(history) == expected


@pytest.mark.parametrize("f_cycle", [False, True])
@pytest.mark.parametrize("steps", [(0.9, 0.8, 0.5), (0.9j, -0.7 + 0.2j, 0.6), (0.9, 1.5, -0.4)])
def test_every_nt_is_the_maximum_of_the_block_symbol(steps, f_cycle):
    cycle = assembled.propagator(steps, (2, 3), 6 * 60 - 1, 1, f_cycle=f_cycle)[::2, ::2]
    blocks = cycle[:, :3].reshape(-1, 3, 3)
    expected = np.linalg.norm(np.fft.fft(blocks, 2**14, axis=0), 2, axis=(1, 2)).max()
    found = norms(
        hierarchy_of(steps, (2, 3)),
        Setup(Method((2, 3), sweeps=1, cycle="F" if f_cycle else "V"), None),
    )
    assert found == pytest.approx([expected], rel=1e-6)


@settings(max_examples=10)
@given(factors(1.1), factors(0.999), iterations)
def test_two_levels_agree_with_the_scalar_symbol(fine, coarse, iteration):
    hierarchy = hierarchy_of([fine, coarse], (2,))
    expected = weighted_phi(hierarchy.levels[0], iteration)
    assert norms(hierarchy, Setup(replace(iteration, factors=(2,)))) == pytest.approx(
        expected, rel=RESOLUTION
    )


def test_two_levels_agree_with_the_closed_form_on_a_trillion_steps():
    coarse = np.array([1 - 1e-12, 1, 1 + 1e-12, 1 + 5e-11, 0.5, 1.1]) * np.exp(0.7j)
    hierarchy = hierarchy_of([np.full(6, 0.9), coarse], (2,))
    expected = finite_norm(hierarchy.levels[0], 1, 10**12)
    assert norms(hierarchy, Setup(Method((2,), sweeps=1), 2 * 10**12)) == pytest.approx(
        expected, 1e-9
    )


def test_only_an_unstable_coarsest_level_is_unbounded_for_every_nt():
    steps = np.array([[0.9, 0.9, 1, 0.9], [0.8, 1.2, 1, np.inf], [-1.0, 0.5, 1, 0.5]])
    found = norms(hierarchy_of(steps, (2, 2)), Setup(Method((2, 2), sweeps=0)), 1e-3)
    assert np.isinf(found).tolist() == [True, False, False, True]
    assert found[2] == 0


@pytest.mark.parametrize("plateau", [False, True])
def test_largest_is_the_maximum_of_the_norms(plateau):
    z = np.random.default_rng(1).permutation(np.geomspace(1e-3, 30, 150))
    z = np.minimum(z, 0.02) if plateau else z
    hierarchy = hierarchy_of([1 / (1 + m * z) for m in (1, 2, 4)], (2, 2))
    setup = Setup(Method((2, 2), sweeps=0), 64)
    index, value = largest(hierarchy, setup)
    assert norms(hierarchy[[index]], setup) == pytest.approx([value], rel=2e-10)
    assert not exceeds(hierarchy, setup, value * (1 + 1e-10)).any()


def test_largest_copes_with_nothing_but_zero_and_with_infinity():
    setup, steps = Setup(Method((2, 2), sweeps=0), 64), np.ones((3, 100))
    assert largest(hierarchy_of(steps, (2, 2)), setup)[1] == 0
    steps[2, 41] = 1e200
    assert largest(hierarchy_of(steps, (2, 2)), setup) == (41, np.inf)


def test_hopeless_set_ups_are_refused():
    with pytest.raises(InputError, match="V-cycles"):
        Setup(Method((2,) * 25, sweeps=1, cycle="F")).check()
    with pytest.raises(InputError, match="coarsest"):
        Setup(Method((4, 4), sweeps=1), 15).check()


@pytest.mark.parametrize(
    ("steps", "ks", "nt", "sweeps", "f_cycle", "g"),
    [
        ((300, 0.01, 6e3, 0.12), (2, 3, 2), 25, 2, True, 0.6),
        ((2.63, 0.01, 119, 0.46, 0.11), (2, 2, 2, 2), 20, 2, True, 1.0),
        ((0.004, 222, 2, 2e4, 2.33), (2, 2, 2, 2), 36, 2, False, 1.0),
        ((690, 0.06, 1400, 0.26, 530), (2, 2, 2, 2), 32, 2, True, 1.0),
        ((940, 0.18, 580, 290, 0.49), (2, 2, 2, 2), 39, 2, True, 0.6),
    ],
)
def test_amplifying_steps_keep_their_digits(steps, ks, nt, sweeps, f_cycle, g):
    expected = assembled.norm(steps, ks, nt, sweeps, f_cycle=f_cycle, g=g)
    setup = Setup(Method(ks, sweeps=sweeps, correction_weight=g, cycle="F" if f_cycle else "V"), nt)
    assert norms(hierarchy_of(steps, ks), setup) == pytest.approx([expected], rel=1e-6)


def test_a_small_norm_beside_a_huge_step_has_the_four_documented_digits():
    steps, ks = (0.25, 0.037, 1600, 0.69, 92), (2, 2, 2, 2)
    found = norms(hierarchy_of(steps, ks), Setup(Method(ks, sweeps=2, cycle="F"), 35))
    assert found == pytest.approx([assembled.norm(steps, ks, 35, 2, f_cycle=True)], rel=1e-4)
