"""`coarsen` against Tables 1 to 4 of Howse et al. 2019.

Arguments are the values of nx to run: by default 128 and 512, which take some minutes.
8192 is Table 3, which takes about a quarter of an hour.
"""

import sys
import time
from pathlib import Path

from measure import finish, report

import mgrit_bounds as mb
from mgrit_bounds import progress

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import howse_reference as reference


def run_table(nx):
    print(f"{f'nx = {nx}':<48} published  ours    error  seconds")
    misses, errors = 0, []
    for entry in reference.entries(nx):
        start = time.process_time()
        (row,) = mb.coarsen(**reference.options(entry)).rows
        met = reference.meets(entry, row)
        misses += not met
        errors += [row["error"]] if row["converged"] else []
        print(
            f"{reference.label(entry):<48} {entry['published']:>9}"
            f" {row['iterations'] if row['converged'] else '>100':>5} {row['error']:8.0e}"
            f" {time.process_time() - start:8.1f}{'' if met else '  MISSED'}",
            flush=True,
        )
    report(f"nx = {nx}: counts outside their tolerance", misses, at_most=0)
    report(f"nx = {nx}: largest difference from sequential stepping", max(errors), at_most=1e-7)


if __name__ == "__main__":
    progress.QUIET_SECONDS = 3600  # the table is its own progress
    for nx in sys.argv[1:] or (128, 512):
        run_table(nx)
    finish()
