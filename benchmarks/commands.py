"""Whole commands against the time it takes to import numpy, sympy, click and rich."""

import random
import sys
import tempfile
from pathlib import Path

from measure import finish, process_seconds, report


def thirteen_stages(folder):
    """A diagonally implicit tableau in decimals, which is the slow kind to read."""
    generator = random.Random(13)
    A = [[*(generator.uniform(0, 1 / 13) for _ in range(i)), 0.25] for i in range(13)]
    A[-1][0] += 1 - sum(A[-1])
    path = Path(folder, "thirteen.toml")
    path.write_text(f"A = {A}\nb = {A[-1]}\n")
    return path


def main():
    imports = [sys.executable, "-c", "import numpy, sympy, click, rich.table"]
    baseline = process_seconds(program=imports)
    report("importing numpy, sympy, click and rich.table, seconds", baseline)
    for command, target in [("--help", 0.5), ("bound sdirk34 -k 4", 1.5), ("table", 2)]:
        seconds = process_seconds(*command.split())
        report(
            f"{command} / imports", seconds / baseline, at_most=target, detail=f"{seconds:.2f} s"
        )
    small, large = (process_seconds("table", "-k", ks) for ks in ("2..7", "999995..1000000"))
    report("table at k near 1e6 / at k near 2", large / small, at_most=1.25)
    with tempfile.TemporaryDirectory() as folder:
        for command in ("bound", "schemes"):
            seconds = process_seconds(command, thirteen_stages(folder))
            label = f"{command}, 13 stages / imports"
            report(label, seconds / baseline, at_most=2, detail=f"{seconds:.2f} s")
        seconds = process_seconds("table", "--plot", Path(folder, "t.png"))
        report("table --plot / imports", seconds / baseline, at_most=4, detail=f"{seconds:.2f} s")
    finish()


if __name__ == "__main__":
    main()
