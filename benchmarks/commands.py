"""Whole commands against the time it takes to import numpy, sympy, click and rich."""

import random
import tempfile
from pathlib import Path

from measure import PROGRAM, finish, report_command


def thirteen_stages(folder):
    """A diagonally implicit tableau in decimals, which is the slow kind to read."""
    generator = random.Random(13)
    A = [[*(generator.uniform(0, 1 / 13) for _ in range(i)), 0.25] for i in range(13)]
    A[-1][0] += 1 - sum(A[-1])
    path = Path(folder, "thirteen.toml")
    path.write_text(f"A = {A}\nb = {A[-1]}\n")
    return path


def main():
    for command, target in [("--help", 0.5), ("bound sdirk34 -k 4", 1.5), ("table", 2)]:
        report_command(*command.split(), at_most=target)
    small, label = [*PROGRAM, "table", "-k", "2..7"], "table at k near 1e6 / at k near 2"
    report_command("table", "-k", "999995..1000000", at_most=1.25, label=label, against=small)
    with tempfile.TemporaryDirectory() as folder:
        for command in ("bound", "schemes"):
            label = f"{command}, 13 stages"
            report_command(command, thirteen_stages(folder), at_most=2, label=label)
        report_command("table", "--plot", Path(folder, "t.png"), at_most=4, label="table --plot")
    finish()


if __name__ == "__main__":
    main()
