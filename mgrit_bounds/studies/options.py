"""Options that several commands share, read the same way by each."""

from mgrit_bounds.errors import InputError
from mgrit_bounds.inputs.values import integer, number
from mgrit_bounds.keywords import refuse
from mgrit_bounds.method import Method, is_best

DEFAULT_LEAD_IN_STEPS = 2
DEFAULT_ITERATIONS = 100
MAX_ITERATIONS = 10**6


def check_c_weight(c_weight: object, methods: list[Method]) -> None:
    """Refuse a C-weight if no method has a sweep that it could weight."""
    if c_weight is None or any(method.sweeps for method in methods):
        return
    if is_best(c_weight) or number(c_weight, "--c-weight") != 1:
        raise InputError("--c-weight: F-relaxation has no C-sweep to weight. Use --relax FCF.")


def lead_in_length(lead_in: object, lead_in_steps: object, smallest_k: int) -> int:
    """How many of the k fine steps the lead-in scheme takes; 0 without one."""
    if lead_in is None:
        refuse({"--lead-in-steps": lead_in_steps}, "it needs --lead-in. Name a scheme there")
        return 0
    given = DEFAULT_LEAD_IN_STEPS if lead_in_steps is None else lead_in_steps
    steps = integer(given, "--lead-in-steps", least=1)
    if steps > smallest_k:
        raise InputError(
            f"--lead-in-steps: {steps} steps do not fit into k = {smallest_k}. "
            "Take fewer, or raise -k."
        )
    return steps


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
