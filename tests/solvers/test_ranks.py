"""Runs on ranks against serial runs and the cost model. The ranks here are threads."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import rank_cases
from hypothesis import given, settings
from hypothesis import strategies as st
from rank_cases import assert_part_of, logistic
from refusal import refused
from thread_ranks import on_threads, succeeding

from mgrit_bounds.method import Method
from mgrit_bounds.solvers import CoarseLevel, level, mgrit, sequential, solve
from mgrit_bounds.solvers.start import random_rows
from mgrit_bounds.studies.advise.cost import Machine
from mgrit_bounds.theory.propagators.setup import Setup


def decay(u, t0, t1):
    return u / (1 + (t1 - t0) * (1 + t0))


def assert_shared(size, run):
    """The ranks' parts make up the serial run."""
    serial, parts = run(None), succeeding(size, run)
    for part in parts:
        assert_part_of(part, serial)
    np.testing.assert_array_equal(np.concatenate([part.times for part in parts]), serial.times)
    return parts


@settings(max_examples=40)
@given(
    size=st.integers(1, 7),
    factors=st.lists(st.integers(2, 4), min_size=1, max_size=3),
    extra=st.integers(0, 40),
    relax=st.sampled_from(["F", "FCF"]),
    cycle=st.sampled_from("VF"),
    linear=st.booleans(),
)
def test_any_number_of_ranks_makes_the_serial_run(size, factors, extra, relax, cycle, linear):
    nt = math.prod(factors) + extra
    options = {"k": factors, "relax": relax, "cycle": cycle, "linear": linear, "guess": "random"}
    options |= {"nt": nt, "dt": 0.05, "source": np.cos(np.ones((nt, 2)).cumsum(axis=0))}
    assert_shared(size, lambda comm: mgrit(decay, [1, 2], max_iterations=2, comm=comm, **options))


@pytest.mark.parametrize(
    "options",
    [
        {"k": 1, "coarse": lambda u, t0, t1: u, "relax": "F"},
        {"coarse_steps": 3, "k": 4, "theta": [1, 0.5], "c_weight": 1.2, "correction_weight": 0.9},
        {"coarse": CoarseLevel(logistic, lambda u: u[:, :1], lambda u: u.repeat(2, axis=1))},
        {"guess": np.linspace(0, 1j, 48).reshape(24, 2), "residual_after_sweeps": True},
        {"norm": lambda states: abs(states).max()},
        {"norm": lambda states: abs(states).sum()},
    ],
)
def test_every_keyword_holds_on_ranks(options):
    options |= {"nt": 23, "dt": 0.05, "t0": 1, "max_iterations": 3}
    assert_shared(3, lambda comm: mgrit(logistic, [0.1, 0.4], comm=comm, **options))


def test_a_forcing_that_turns_complex_on_one_rank():
    options = {"nt": 12, "dt": 0.1, "k": 4, "lead_in": "backward-euler", "mass": [2.0]}
    options["forcing"] = lambda t: [1j if t > 1 else 1.0]
    assert_shared(5, lambda comm: solve("trapezoid", [3.0], comm=comm, **options))


def test_sequential_stepping_passes_from_rank_to_rank():
    parts = succeeding(5, lambda comm: sequential(logistic, 0.1, nt=3, dt=0.1, comm=comm))
    assert np.concatenate(parts).tolist() == sequential(logistic, 0.1, nt=3, dt=0.1).tolist()


def test_a_random_start_is_part_of_one_stream():
    whole = np.random.default_rng(7).random((9, 2, 3))
    np.testing.assert_array_equal(random_rows(7, range(4, 9), (2, 3)), whole[4:])


@pytest.mark.parametrize("size", range(1, 17))
def test_the_busiest_rank_takes_the_critical_path(size):
    nt, method = (70, Method((2, 3, 2), 1, "F")) if size % 2 else (131, Method((4, 2), 2, "V"))
    setup, machine = Setup(method, nt=nt), Machine(size)

    def counted_run(comm):
        sizes = []

        class Counting:
            def step(self, states, intervals):
                sizes.extend([intervals.dt] * len(states))
                return states / (1 + 0.01 * intervals.dt)

        options = {"k": method.factors, "relax": method.relax, "cycle": method.cycle}
        run = mgrit(Counting(), 1, nt=nt, dt=1, max_iterations=1, comm=comm, **options)
        return run.timing.critical_path, sizes.count(1)

    paths, fine_steps = zip(*succeeding(size, counted_run), strict=True)
    model = np.add(machine.opening(setup).steps, machine.iteration(setup).steps)
    assert set(paths) == {tuple(model)}
    assert max(fine_steps) == model[0]


def test_the_measured_coarse_step_is_a_single_step(monkeypatch):
    """`advise` multiplies `--cost coarse` by `--coarse-steps` itself."""
    now = [0.0]
    monkeypatch.setattr(level, "time", SimpleNamespace(perf_counter=lambda: now[0]))

    def one_second(u, t0, t1):
        now[0] += 1
        return decay(u, t0, t1)

    options = {"nt": 24, "dt": 0.1, "k": 6, "coarse_steps": 3}
    (run,) = succeeding(1, lambda comm: mgrit(one_second, 1, comm=comm, **options))
    assert (run.timing.fine_step, run.timing.coarse_step) == (1, 1)


@pytest.mark.parametrize("size", [2, 7])
def test_a_failure_on_one_rank_ends_all(size):
    succeeding(size, rank_cases.failures)


def test_an_exception_that_cannot_be_sent_keeps_its_words():
    class Local(Exception):
        pass

    def step(u, t0, t1):
        if t0 > 5:
            raise Local("too late")
        return u

    first, last = on_threads(2, lambda comm: mgrit(step, 1, nt=8, dt=1, comm=comm))
    assert (type(last), str(first)) == (Local, "too late")
    assert "On rank 1" in first.__notes__[0]


def test_what_cannot_be_shared_is_refused():
    with refused(match="no communicator"):
        mgrit(decay, 1, nt=8, dt=1, comm=4)
    mean = {"nt": 8, "dt": 1, "norm": lambda states: abs(states).mean()}
    with refused(match="slices of time"):
        succeeding(2, lambda comm: mgrit(decay, 1, comm=comm, **mean))
