"""Recompute the papers' tables on their smallest grids, beside the printed figures.

docs/published.md gives the results. The printed rates are in published_rates.csv, one line for
each row of a table. Everything here takes about eight minutes of one core.
"""

import argparse
import csv
import subprocess
import sys
from fractions import Fraction
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import finish, report
from scipy import linalg
from scipy.sparse.linalg import eigs

import mgrit_bounds as mb
from mgrit_bounds import progress
from mgrit_bounds.operators.problems import parse_problem

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "examples"))
import hexagon  # noqa: E402
import pipe  # noqa: E402
import star  # noqa: E402

LINES = list(csv.DictReader((HERE / "published_rates.csv").read_text().splitlines()))
# The tables whose two-level rates must be within 0.04, each up to this k.
HELD = {"3.2": 32, "3.3": 2, "3.4": 32, "3.5": 4, "3.6": 32, "B.1": 32, "B.2": 32}


class Cell(NamedTuple):
    k: int
    printed: str
    rate: float
    bound: float

    @property
    def difference(self):
        if self.printed == ">1":
            return max(1 - self.rate, 0)
        return abs(self.rate - float(self.printed))

    @property
    def above_bound(self):
        """Whether the printed rate exceeds the bound, however it was rounded."""
        if self.printed == ">1":
            return self.bound < 1
        return float(self.printed) - 0.5 * 10 ** -len(self.printed.split(".")[1]) > self.bound


@cache
def operator(name):
    """L in u' + L u = 0, in orthonormal coordinates. A diagonal L is given as a vector."""
    kind, _, setting = name.partition(":")
    key, _, value = setting.partition("=")
    if kind.startswith("pipe"):
        return np.loadtxt(pipe.spectrum_file(int(kind[-1]))).clip(0)
    if kind.startswith("star"):
        degree = int(kind[-1])
        K, M = star.assemble(degree, 16 if degree == 1 else 8)
        return linalg.eigvalsh(K.toarray(), M.toarray()).clip(0)
    if kind == "beam":
        # Every eighth eigenvalue from the largest down: the same distribution at less cost.
        beam = f"heat-fem2d:nx={8 * int(value)},ny={value},width=8,boundary=neumann"
        return np.sort(parse_problem(beam).eigenvalues())[::-8].copy()
    if kind == "hexagon":
        A, S, M = (matrix.toarray() for matrix in hexagon.assemble(4))
        to_orthonormal = linalg.inv(linalg.cholesky(M))
        A, S = (to_orthonormal.T @ matrix @ to_orthonormal for matrix in (A, S))
        return A + float(value or 0) * (S @ S if key == "dissipation" else S)
    return parse_problem(name).matrix()


def stopping_rule(line):
    """Dobrev's absolute tolerances. Friedhoff's start is not stated, so ours is relative."""
    paper, number = line["table"].split()
    if paper == "Friedhoff":
        return {"tol": 1e-10, "max_iterations": 30}
    if number in ("3.3", "3.4", "B.3"):
        courant = float(Fraction(line["dt"])) * operator(line["operator"]).shape[0]
        return {"tol": 0, "atol": 1e-14 / np.sqrt(courant)}
    return {"tol": 0, "atol": 1e-9, "max_iterations": 30 if "hexagon" in line["operator"] else 100}


def cells(line):
    """Run one row of a table from a random start. The solution is 0, so round-off sets no floor."""
    L, two_level = operator(line["operator"]), line["cycle"] == "two-level"
    setup = {"coarse": line["coarse"] or None, "relax": line["relax"], "nt": int(line["nt"])}
    setup |= {"dt": float(Fraction(line["dt"]))}
    setup |= {} if two_level else {"levels": "max", "cycle": line["cycle"]}
    friedhoff = line["table"].startswith("Friedhoff")
    for k, printed in zip(map(int, line["k"].split()), line["published"].split(), strict=True):
        run = mb.solvers.solve(line["fine"], L, k=k, guess="random", **setup, **stopping_rule(line))
        largest = friedhoff or line["table"] == "Dobrev 3.7"
        rate = max(run.ratios) if largest else np.mean(run.ratios[-5:])
        bound = np.inf
        if friedhoff and two_level:
            bound = mb.bound(line["fine"], eigenvalues=L, k=k, **setup).rows[0]["sup"]
        yield Cell(k, printed, rate, bound)


def rates(table):
    paper, number = table.split()
    found = []
    lines = [line for line in LINES if line["table"] == table]
    for cycle, group in groupby(lines, lambda line: line["cycle"]):
        block = []
        for line in group:
            row = list(cells(line))
            block += row
            label = " ".join(filter(None, map(line.get, ("operator", "fine", "coarse", "dt"))))
            shown = ", ".join(f"k={cell.k} {cell.rate:.3f} ({cell.printed})" for cell in row)
            print(f"  {label} {cycle} {line['relax']}: {shown}", flush=True)
        found += block
        if paper == "Dobrev":
            held = cycle == "two-level" and number in HELD
            largest = max(cell.difference for cell in block if not held or cell.k <= HELD[number])
            label = f"{table}, {cycle}{f', k ≤ {HELD[number]}' if held else ''}: largest difference"
            report(label, largest, at_most=0.04 if held else None)
    if paper == "Friedhoff":
        close = sum(cell.difference <= 0.03 for cell in found)
        detail = f"of {len(found)}; largest difference {max(c.difference for c in found):.3f}"
        target = 70 if number == "3" else None
        report(f"{table}: cells within 0.03", close, at_least=target, detail=detail)
        report(f"{table}: printed cells above the bound", sum(c.above_bound for c in found))
        above = sum(cell.rate > cell.bound * (1 + 1e-5) for cell in found)
        report(f"{table}: our runs above the bound", above, at_most=0)


def friedhoff_1():
    """The largest φ_F over k with backward Euler on the coarse grid. Some peak as k → ∞."""
    for fine, least_k, zmax, printed in [
        ("backward-euler", 2, None, 0.298),
        ("trapezoid", 2, None, 1),
        ("tr-bdf2", 2, None, 0.316),
        ("sdirk22", 2, None, 0.316),
        ("sdirk23", 4, None, 0.301),
        ("sdirk23", 3, None, 0.392),
        ("gauss4", 2, 5, 0.298),
    ]:
        k = [*range(least_k, 65), 4096]
        rows = mb.bound(fine, coarse="backward-euler", k=k, relax="F", zmax=zmax).rows
        largest = max(row["sup"] for row in rows)
        label = f"Friedhoff 1, {fine}, k ≥ {least_k}: distance from {printed}"
        report(label, abs(largest - printed), at_most=0.0005)


def hexagon_bound():
    """On the second grid of Dobrev's Table 3.5, the bound for every nt against the slowest wave."""
    A, _, M = hexagon.assemble(8)
    (row,) = mb.bound("sdirk33", matrix=A, mass=M, dt=10 / 2048, k=2, relax="F").rows
    waves, _ = eigs(A.astype(complex), 12, M, sigma=4j)
    floor = mb.factor("sdirk33", waves * 10 / 2048, k=2, relax="F").max()
    label = f"hexagon, {A.shape[0]} unknowns: bound / φ of the slowest wave"
    detail = f"{row['sup']:.4g} / {floor:.4g}"
    report(label, row["sup"] / floor, at_least=0.999, at_most=1.03, detail=detail)


def hexagon_run():
    """A run on that grid's own 2,048 steps. The paper's rate is 0.098."""
    A, _, M = hexagon.assemble(8)
    setup = {"matrix": A, "mass": M, "dt": 10 / 2048, "nt": 2048, "k": 2, "relax": "F"}
    (row,) = mb.verify("sdirk33", max_iterations=8, **setup).rows
    label = f"hexagon, {A.shape[0]} unknowns"
    report(f"{label}: largest ratio", row["observed_max"], at_most=row["predicted"])
    report(f"{label}: distance from 0.098", abs(row["observed_mean"] - 0.098), at_most=0.04)


def howse():
    """Iterations with nx = 1,024. The paper's Table 3 has nx = nt = 8,192 and names no case."""
    for k, printed in [(2, 14), (4, 25), (8, 44), (16, 81)]:
        (row,) = mb.coarsen("A4", coarsening="none", nx=1024, k=k).rows
        report(f"Howse 3, k = {k}: iterations", row["iterations"], detail=f"({printed})")
    for table, stepping, nt, printed in [
        ("6 and 7", "explicit", 2048, 31),
        ("7", "explicit", 4096, 14),
        ("10 to 12", "implicit", 1024, 21),
        ("11", "implicit", 2048, 25),
    ]:
        (row,) = mb.coarsen("A4", stepping=stepping, nx=1024, nt=nt, cycle="F").rows
        report(f"Howse {table}, nt = {nt}: iterations", row["iterations"], detail=f"({printed})")


def main():
    parts = {line["table"]: lambda table=line["table"]: rates(table) for line in LINES}
    parts |= {"Friedhoff 1": friedhoff_1, "Howse": howse}
    parts |= {"hexagon bound": hexagon_bound, "hexagon run": hexagon_run}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="beginnings of names, as Howse or 'Dobrev 3.5'")
    parser.add_argument(
        "--all", action="store_true", help="also run coarsen_tables.py and waveform_tables.py"
    )
    arguments = parser.parse_args()
    chosen = [name for name in sorted(parts) if name.startswith(tuple(arguments.only) or "")]
    if not chosen:
        parser.error(f"the names are {', '.join(sorted(parts))}")
    progress.QUIET_SECONDS = 3600  # the tables are their own progress
    print("Printed figures stand in brackets.")
    for name in chosen:
        parts[name]()
    for script in ("coarsen_tables.py", "waveform_tables.py") if arguments.all else ():
        status = subprocess.run([sys.executable, HERE / script]).returncode
        report(f"{script}: exit status", status, at_most=0, at_least=0)
    finish()


if __name__ == "__main__":
    main()
