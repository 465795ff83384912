"""`waveform` against Drews et al. (2024) and an independent implementation.

Runs of more than 2^19 unknowns take about twenty minutes together, and need `--full`.
"""

import argparse
import sys
from pathlib import Path

from measure import finish, report

import mgrit_bounds as mb

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import waveform_reference as reference


def tables(limit):
    for table in ("1", "2a", "2b"):
        cells = [cell for cell in reference.CELLS if cell["table"] == table]
        chosen = [cell for cell in cells if table == "1" or reference.unknowns(cell) <= limit]
        missed = equal = 0
        for cell in sorted(chosen, key=reference.unknowns):
            row = reference.run(cell)
            found = str(row["iterations"]) if row["converged"] else "not_converged"
            found = f"{row['error']:.1e}" if table == "1" else found
            agrees = reference.agrees(cell, row)
            equal += found == cell["published"]
            missed += not agrees
            if found != cell["published"] or not agrees:
                verdict = "allowed" if agrees else "MISSED"
                published = f"published {cell['published']}"
                print(f"  {reference.name(cell)}: {found}, {published}, {verdict}", flush=True)
        detail = f"{len(chosen)} of {len(cells)} run, {equal} as published"
        report(f"Table {table}: cells out of tolerance", missed, at_most=0, detail=detail)


def cycles(steps, **options):
    """Counts for each number of steps, with infinity for a run that does not converge."""
    rows = mb.waveform(steps=steps, **options).rows
    return [row["iterations"] if row["converged"] else float("inf") for row in rows]


def counts(limit):
    lengths = [4**power for power in range(8)]
    for nx in (32, 128, 512):
        steps = [count for count in lengths if nx * count <= limit]
        for dt in ("1/32", "1/128", "1/512"):
            found = cycles(steps, nx=nx, dt=dt, velocity=0, diffusion=1e-2, cycle="V")
            report(
                f"heat, nx = {nx}, dt = {dt}: V-cycles", max(found), at_most=5, detail=str(found)
            )
    steps = [count for count in lengths if 128 * count <= limit]
    for diffusion in (1e-2, 1e-6):
        found = cycles(steps, diffusion=diffusion, convection="upwind", cycle="V")
        report(f"upwind, ε = {diffusion:g}: V-cycles", max(found), at_most=13, detail=str(found))
    found = cycles(steps, diffusion=1e-2, cycle="V")
    report("Galerkin, ε = 0.01: V-cycles", max(found), at_most=15, detail=str(found))
    report("Galerkin, ε = 0.001, 64 steps: V-cycles", *cycles(64, cycle="V"), at_least=31)
    failures = [("V", 1e-3, [256]), ("two-grid", 1e-3, [256])]
    failures += [("V", 1e-6, [64, 128, 256]), ("two-grid", 1e-6, [128, 256])]
    for cycle, diffusion, steps in failures:
        label = f"Galerkin, ε = {diffusion:g}, from {steps[0]} steps: {cycle} cycles"
        report(label, min(cycles(steps, diffusion=diffusion, cycle=cycle)), at_least=101)
    # The independent run needed over 100 cycles here, but rounding decides that: hence no target.
    nudged = [1 + ulps * 2**-52 for ulps in range(8)]
    found = [cycles(64, diffusion=1e-6, velocity=v, max_iterations=200)[0] for v in nudged]
    label = "Galerkin, ε = 1e-06, 64 steps: two-grid cycles"
    report(label, found[0], detail=f"with v changed in its last bits: {found[1:]}")


def factors():
    for options, predicted, measured in reference.FACTORS:
        row = mb.waveform(steps=1024, smoother="jacobi", measure=True, max_iterations=1, **options)
        row = row.rows[0]
        lumped_vms = row["alpha"] > 0 and row["mass_matrix"] == "lumped"
        limits = {"at_least": 0.85, "at_most": 1.10} if predicted < 1 and not lumped_vms else {}
        label = " ".join(f"{key[:5]}={value}" for key, value in options.items())
        detail = f"{row['observed']:.3g}/{row['predicted']:.3g}, reference {measured}/{predicted:g}"
        report(f"obs/pred {label}", row["observed"] / row["predicted"], detail=detail, **limits)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="run the largest cases too")
    largest = 2**23 if parser.parse_args().full else 2**19
    factors()
    tables(largest)
    counts(largest)
    finish()
