"""The time of `coarsen` at nx = 128, and the growth of an iteration's cost with nx nt."""

import math

from measure import call_seconds, finish, process_seconds, report

import mgrit_bounds as mb
from mgrit_bounds import progress

SIZES = (256, 512, 1024)
ITERATIONS = 5


def seconds_per_iteration(nx, **options):
    """The difference of two runs, which takes out the set-up."""
    short, long = (
        call_seconds(lambda n=n: mb.coarsen(nx=nx, max_iterations=n, **options), repeats=2)
        for n in (1, 1 + ITERATIONS)
    )
    return (long - short) / ITERATIONS


if __name__ == "__main__":
    progress.QUIET_SECONDS = 3600
    for arguments in ("A3", "A3 --coarsening uniform", "A5 --stepping explicit --cycle F"):
        seconds = process_seconds("coarsen", *arguments.split(), repeats=3)
        report(f"coarsen {arguments}: seconds", seconds)
    for case, stepping, cycle in (
        ("A4", "implicit", "V"),
        ("A4", "explicit", "F"),
        ("B1", "implicit", "V"),
        ("B1", "explicit", "F"),
    ):
        costs = [
            seconds_per_iteration(nx, case=case, stepping=stepping, cycle=cycle) for nx in SIZES
        ]
        report(
            f"{case} {stepping}, {'F-cycle' if cycle == 'F' else '2 levels'}: p in (nx nt)^p",
            math.log(costs[-1] / costs[0]) / math.log((SIZES[-1] / SIZES[0]) ** 2),
            at_most=1.15,
            detail=", ".join(f"{cost:.3f}" for cost in costs) + f" s an iteration at nx = {SIZES}",
        )
    finish()
