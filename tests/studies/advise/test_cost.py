"""The cost model against the steps that the real solver takes."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mgrit_bounds as mb
from mgrit_bounds.method import Method
from mgrit_bounds.solvers import mgrit
from mgrit_bounds.studies.advise.cost import Machine
from mgrit_bounds.theory.propagators.setup import Setup


class Decay:
    def step(self, states, intervals):
        return states / (1 + intervals.dt)


def counted_run(setup, iterations):
    return mgrit(
        Decay(),
        [1.0],
        nt=setup.nt,
        dt=0.3,
        k=setup.factors,
        relax=setup.method.relax,
        cycle="F" if setup.method.f_cycle else "V",
        guess="random",
        tol=0,
        max_iterations=iterations,
    )


@given(
    factors=st.lists(st.integers(2, 5), min_size=1, max_size=4),
    extra=st.integers(0, 70),
    sweeps=st.integers(0, 2),
    f_cycle=st.booleans(),
    procs=st.sampled_from([1, 2, 3, 7, 16, 1000]),
)
def test_step_counts_are_those_of_the_solver(factors, extra, sweeps, f_cycle, procs):
    setup = Setup(
        Method(tuple(factors), sweeps=sweeps, cycle="F" if f_cycle else "V"),
        2 * math.prod(factors) + extra,
    )
    run, machine = counted_run(setup, 2), Machine(procs)
    opening, each = machine.opening(setup).steps, machine.iteration(setup).steps
    assert run.iterations >= 1
    assert [work.critical_path(procs) for work in run.work] == [
        first + run.iterations * further for first, further in zip(opening, each, strict=True)
    ]


def test_a_rows_cost_is_the_solvers_work_at_the_stated_prices():
    (row,) = mb.advise(
        "sdirk33", coarse="sdirk22", nt=200, procs=12, k=3, levels=3, relax="FCF", tol=1e-4, top=1
    ).rows
    run = counted_run(
        Setup(Method((3, 3), sweeps=1, cycle=row["cycle"]), 200),
        row["iterations"],
    )
    fine, *coarse = (work.critical_path(12) for work in run.work)
    assert run.iterations == row["iterations"]
    assert row["speedup"] == pytest.approx(3 * 200 / (3 * fine + 2 * sum(coarse)))


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("backward-euler", 1),
        ("sdirk33", 3),
        ("trapezoid", 1.25),
        ("rk4", 1),
        ("dormand-prince5", 1.5),
        ("gauss4", 4),
        ("radau-iia5", 9),
        ("lobatto-iiia4", 4.25),
    ],
)
def test_cost_of_a_step(name, cost):
    assert mb.scheme(name).cost == cost


def test_the_order_of_the_stages_does_not_change_the_cost():
    reversed_dirk = mb.Tableau(A=[["1/4", "1/2"], [0, "1/4"]], b=["1/2", "1/2"])
    assert mb.scheme(reversed_dirk).cost == 2


def test_messages():
    parareal = Setup(Method((16,), sweeps=0), 256)
    # An F-relaxation, the coarse right-hand side, 7 hand-overs, and a norm over 8 processors.
    assert Machine(8).iteration(parareal).messages == 1 + 1 + 7 + 3
    assert Machine(1).iteration(parareal).messages == 0
    assert Machine(1000).iteration(parareal) == Machine(16).iteration(parareal)
