"""One BLAS thread for work on an operator, unless the user has asked for a number.

That work is many small products, between which numpy's and scipy's threads wake, spin and starve
one another. On two cores they make a non-normal bound up to five times slower.
"""

import functools
import os
from collections.abc import Callable
from typing import ParamSpec, TypeVar

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_OPERATORS = ("matrix", "problem", "fine_step")


def set_default() -> None:
    """For a whole process, before numpy is imported. Every BLAS lets its own variable win."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")  # further threads soon stop spinning


def on_one_thread(study: Callable[_Parameters, _Returned]) -> Callable[_Parameters, _Returned]:
    """The same while a study runs in a user's program, if its keywords give an operator."""

    @functools.wraps(study)
    def call(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> _Returned:
        chosen = any(name in os.environ for name in _VARIABLES)
        if chosen or all(options.get(name) is None for name in _OPERATORS):
            return study(*arguments, **options)
        import scipy.linalg  # noqa: F401  # only a BLAS that is loaded can be limited
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1, "blas"):
            return study(*arguments, **options)

    return call
