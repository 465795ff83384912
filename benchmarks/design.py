"""`design` against the time it takes to import numpy, sympy, click and rich."""

import sys

from measure import finish, process_seconds, report

TARGETS = {"--stages 1": 1.5, "--stages 2": 3, "--family irk --stages 2 --sector 60": 3, "": 10}

if __name__ == "__main__":
    imports = [sys.executable, "-c", "import numpy, sympy, click, rich.table"]
    baseline = process_seconds(program=imports)
    report("importing numpy, sympy, click and rich.table, seconds", baseline)
    for options, target in TARGETS.items():
        seconds = process_seconds("design", "sdirk22", *options.split(), repeats=3)
        label = f"design sdirk22 {options}".strip() + " / imports"
        report(label, seconds / baseline, at_most=target, detail=f"{seconds:.2f} s")
    finish()
