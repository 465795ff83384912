import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mgrit_bounds import threads


@threads.on_one_thread
def counts(**options):
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def two_threads(monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    counts(problem="heat1d")  # loads scipy's BLAS
    with threadpool_limits(2, "blas"):
        if counts() != {2}:
            pytest.skip("this BLAS has no threads to limit")
        yield


def test_an_operator_gets_one_thread_and_the_caller_keeps_its_own(two_threads):
    assert (counts(matrix=[[1]]), counts(matrix=None)) == ({1}, {2})


def test_a_number_that_the_user_chose_stays(two_threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert counts(matrix=[[1]]) == {2}
