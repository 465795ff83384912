"""The options of a run, read the same way by every command that makes one."""

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import integer, number

DEFAULT_ITERATIONS = 100
MAX_ITERATIONS = 10**6


def reduction(tol: object) -> float:
    """The value of `--tol`, the factor by which the residual must fall."""
    value = number(tol, "--tol", above=0)
    if value >= 1:
        raise InputError(f"--tol: {value:g} is no reduction. Give a number below 1, like 1e-8.")
    return value


def iteration_limit(max_iterations: object) -> int:
    """The value of `--max-iterations`."""
    given = DEFAULT_ITERATIONS if max_iterations is None else max_iterations
    return integer(given, "--max-iterations", least=1, most=MAX_ITERATIONS)


def random_seed(seed: object) -> int:
    """The value of `--seed`; 0 if none was given."""
    return 0 if seed is None else integer(seed, "--seed", least=0)
