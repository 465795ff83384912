"""Checks that every rank of a communicator makes. As a script, it runs them under mpiexec."""

import numpy as np
import pytest
from scipy.sparse import diags_array

import mgrit_bounds as mb
from mgrit_bounds import solvers

N = 1500  # a state is then too long for MPI to buffer
K = diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(N, N))


def logistic(u, t0, t1):
    return u + (t1 - t0) * np.cos(t0) * u * (1 - u)


def assert_part_of(run, serial):
    assert (run.outcome, run.work) == (serial.outcome, serial.work)
    np.testing.assert_allclose(run.residuals, serial.residuals, rtol=1e-9, atol=1e-13)
    rows = np.searchsorted(serial.times, run.times)
    np.testing.assert_array_equal(run.times, serial.times[rows])
    np.testing.assert_allclose(run.solution, serial.solution[rows], atol=1e-12)


def assert_same_rows(result, serial):
    for row, expected in zip(result.rows, serial.rows, strict=True):
        for key, value in expected.items():
            assert row[key] == value or row[key] == pytest.approx(value, rel=1e-5, abs=1e-11), key


def histories(comm):
    for options in ({"nt": 7, "k": 3}, {"nt": 37, "levels": "max", "cycle": "F"}):
        options |= {
            "dt": 0.1,
            "guess": "random",
            "max_iterations": 2,
            "forcing": lambda t: np.full(N, t),
        }
        serial = solvers.solve("sdirk22", K, **options)
        assert_part_of(solvers.solve("sdirk22", K, comm=comm, **options), serial)


def studies(comm):
    options = {"nx": 12, "nt": 22, "cycle": "F", "max_iterations": 2}
    assert_same_rows(mb.coarsen("B1", comm=comm, **options), mb.coarsen("B1", **options))


def failures(comm):
    """The last rank fails while the others wait for it, or send to it."""
    last = comm.Get_rank() == comm.Get_size() - 1

    def run_failing(error, after):
        calls = iter(range(after))

        def step(u, t0, t1):
            if last and next(calls, None) is None:
                raise error
            return u / 2

        options = {
            "nt": 8 * comm.Get_size(),
            "dt": 1,
            "levels": 3,
            "coarse": lambda *a: step(*a) / 3,
        }
        return solvers.mgrit(step, np.ones(N), comm=comm, **options)

    for after in (0, 9, 27):
        run = run_failing(solvers.StepError("no root"), after)
        assert (run.outcome, run.message) == ("failed", "no root")
    for error in (KeyboardInterrupt(), ZeroDivisionError("in the step"), mb.InputError("bad")):
        with pytest.raises(type(error)) as caught:
            run_failing(error, 17)
        assert caught.value.args == error.args
    with pytest.raises(mb.InputError, match="not positive"):
        solvers.mgrit(logistic, 1, nt=8, dt=-1, comm=comm)
    with pytest.raises(mb.InputError, match="nonesuch"):
        solvers.solve("nonesuch" if last else "sdirk22", [1.0], nt=8, dt=1, comm=comm)
    with pytest.raises(mb.InputError, match="different settings"):
        solvers.mgrit(logistic, 0.5, nt=8 + last, dt=0.1, comm=comm)
    with pytest.raises(mb.InputError, match="different settings"):
        solvers.mgrit(logistic, 0.5, nt=8, dt=0.1, residual_after_sweeps=last, comm=comm)
    with pytest.raises(mb.InputError, match="different settings"):
        mb.coarsen("A4", nx=8, levels=2 + last, comm=comm)


if __name__ == "__main__":
    from mpi4py import MPI

    for check in (failures, histories, studies):
        check(MPI.COMM_WORLD)
    if passed := MPI.COMM_WORLD.reduce(1):
        print(passed, "ranks passed")
